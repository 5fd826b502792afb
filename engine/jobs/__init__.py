"""The jobs: one module for each algorithm, which chains the engine's stages from its options to its results.

Each job has `run(request, monitor)`. The `Request` holds the algorithm's options, as `interface/algorithms/` declares
them, and the `Monitor` takes the log and the progress. A job writes nothing. It returns an `Outcome`, from which the
adapter builds and writes the outputs that the user asked for. Both adapters, for QGIS and headless, start a job through
`run_job`, which finds the module by the algorithm's name.

Start reading at assess.py, which is short, and then study.py, which runs every stage. The number in each call of
`monitor.stage` is the percentage of the progress at which that stage ends.

Jobs that start from routes:

- split.py: cuts routes into sections, and gives each its inputs.
- assess.py: also calculates their risk from direct flashes and structures.
- writeback.py: judges routes, for the adapter to put the results on the source layer.
- study.py: assesses routes, traces and judges their lines on every risk, and plans their protection.
- route.py: finds the path for a new cable that costs least to build and to protect.

Jobs that start from stored sections:

- calculate.py: calculates the risk again from the sections' own columns.
- trace.py: finds the lines, and judges them with induced surges.
- protect.py: plans protection against direct flashes.
- redundancy.py: finds where one flash can damage both a route and its standby.

Other modules:

- collect.py: gathers the lines of a file with many layers into one layer.
- compare.py: compares the packages of two studies.
- density.py: turns located strokes into a map of ground flash density.
- design.py: works out the design values for one cable at one site.
- decided.py, soundings.py: are no jobs, but a study's stages for the decisions and for where to measure the soil.
- exchange_entries.py: is no job, but lets traced lines enter the structures at their exchanges.
- lacks.py: is no job, but finds everything that a run lacks, so that one error can name it all.
- lines.py: is no job, but holds the first stages of those that judge whole lines from routes.
- outcome.py: is no job, but holds `Outcome` and `run_job`.
"""
