# The manual as a site. `make site` builds it into build/site, and fails on a broken link or a page that is not listed.
site_name: Keraunic
site_description: Lightning risk along telecommunication lines
site_dir: build/site
strict: true
use_directory_urls: false # so that the pages also open from the disk

theme:
  name: readthedocs
  highlightjs: false # It would be fetched from another site.

extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - index.md
      - tutorial.md
      - worked-example.md
      - glossary.md
  - Using it:
      - study-panel.md
      - results.md
      - report.md
      - programme.md
      - sheets.md
      - printing.md
      - steering.md
      - decisions.md
      - scenarios.md
      - outputs.md
      - writeback.md
      - databases.md
      - headless.md
      - languages.md
      - upgrading.md
  - Your data:
      - data.md
      - vector-files.md
      - tables.md
      - units.md
      - surroundings.md
      - density.md
  - How it works:
      - method.md
      - networks.md
      - induced-surges.md
      - redundancy.md
      - plans.md
      - planner.md
      - routes.md
      - ranges.md
  - Look-up:
      - reference.md
      - clauses.md
      - performance.md
      - contributing.md
