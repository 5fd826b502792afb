# Quick checks before each commit. `make hooks` installs them.
# They call the Makefile, so they use the versions that CI does. It first installs missing tools, with sudo if need be.
repos:
  - repo: local
    hooks:
      - id: style
        name: Ruff's checks and format
        entry: make --silent lint-style
        language: system
        files: (\.pyi?|pyproject\.toml)$
        pass_filenames: false
      - id: imports
        name: The layers of imports
        entry: make --silent lint-imports
        language: system
        files: (\.py|pyproject\.toml)$
        pass_filenames: false
      - id: site
        name: The manual's links
        entry: make --silent site
        language: system
        files: ^(docs/|mkdocs\.yml$)
        pass_filenames: false
      - id: workflows
        name: The hosted workflow
        entry: make --silent lint-workflows
        language: system
        files: ^\.github/workflows/
        pass_filenames: false
      - id: released
        name: The files of a release stay as they are
        entry: git diff --cached --exit-code --name-only -- tests/released/0.1.0 tests/released/0.2.0 tests/released/0.3.0
        language: system
        always_run: true
        pass_filenames: false
