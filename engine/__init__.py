"""All of Keraunic's logic, on NumPy arrays and Shapely geometries. It knows neither QGIS nor GeoPandas.

Two adapters call the engine: `processing_algorithms` inside QGIS, and `headless` outside it. An adapter wraps the
user's layers as the sources of `spatial.sources`, and checks the parameters into a `Request`. The algorithm's job turns
that request into an `Outcome`, which `runtime` writes with the adapter's help. In a study, the data passes through
these stages:

    routes and map data
      → survey      sections and entries, with their inputs
      → risk        the damage frequency Fp and the risk Rp of each
      → network     lines, their induced surges and their verdicts
      → planning    measures, devices and their cost
      → results and presentation: layers, summaries and the report

Start with `arrays` and `rows`, the idioms in which all dense code is written. Then follow `jobs.assess`, and after it
`jobs.study`. docs/glossary.md defines the words and symbols.

The folders are listed below from the top layer to the bottom. Each may import only those below it, and folders that
share an item do not import each other. Import-linter enforces this order, which is set in pyproject.toml.

- `runtime` looks at a job's inputs beforehand and writes its outputs afterward, for both adapters.
- `jobs` has one module for each algorithm, which chains the stages.
- `comparison` matches the lines of two stored studies, makes the page that compares them, and keeps scenarios.
- `presentation` makes what people read: styles, summaries and reports.
- `results` turns results into layers, and reads stored layers back in for a later algorithm.
- `route_choice` chooses the path of a new cable among the corridors that it may follow.
- `planning` searches for the cheapest measures and devices that bring every line to its target.
- `network` traces lines from the exchanges, adds induced surges, and gives each line its verdict.
- `strokes` turns located strokes into cells of flash density. `survey` follows routes through map data, and cuts them
  into sections. `design` works out the design sheet of one cable.
- `risk` works out Fp and Rp, and knows no layer. It lies below `survey` because it defines the tables that a survey
  fills. `graph` finds how routes connect, as nodes, links and trees, and knows no lightning.
- `io` reads values as people type them, and handles file formats, output files and PostGIS.
- `interface` declares every parameter, output and field once.
- `standards` holds the documents' formulas and tables, and knows no geometry. `spatial` measures, cuts and samples, and
  knows no lightning.

Any stage may use the modules that lie directly in this folder. They are layered in the same way:

- `demo` generates a synthetic district. `failures` words an unforeseen error. `heap` returns freed memory to the
  operating system. `rows` is the base class of tables whose columns are arrays.
- `messages` has the errors, the log and the progress of a run. `notes` has the assumptions and gaps that a row can
  carry.
- `arrays` has the array idioms. `languages` translates texts and formats numbers. `secrets` hides passwords.
- `resources` locates the files that ship with Keraunic.
"""
