"""What both adapters do around a job: look at its inputs beforehand, and write its outputs afterward.

A job returns an `Outcome`, which can build each layer and page but knows no destination. This package takes it from
there. Start with `outputs`.

- `outputs` is the loop that writes every output file, all of them or none.
- `finishing` prepares one table for GDAL, and then counts its rows and stores its style.
- `package` lists the tables of the one GeoPackage that holds a whole run.
- `tender` words the job sheets of a stored package, and writes their tender.
- `hand_edits` tells which tables of a package were edited since, and keeps a copy of such a package.
- `postgis_outputs` checks and writes the outputs that go to a database.
- `foreseen` says what is known of an output layer before the work, so that its table can be checked then.
- `requests` opens a run's inputs, and names every one that is missing or cannot be used.
- `preview` checks a study's inputs for the study panel, without running the study.
"""
