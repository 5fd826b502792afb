"""Reading and writing that both adapters share: typed values, file formats, output files and PostGIS.

An adapter is the code that connects the engine to GDAL: `processing_algorithms` inside QGIS, and `headless` outside it.
Whatever the two must do alike with a user's data is here, so that they accept and refuse the same things. Nothing here
imports GDAL or QGIS. Inputs leave this package as the types of `spatial/sources.py`, and results come into it as a
`Layer` of `files/layers.py`.

A package may import only those on a later line, and `files` and `formats` may not import each other:

- `postgis` reads and writes the tables of a PostGIS database.
- `files` checks destinations, and puts output files in place whole or not at all.
- `formats` opens the input files that GDAL refuses or misreads.
- `values` reads numbers, words, units and small tables as people type them.

Each package's `__init__.py` says where to start. docs/data.md and docs/databases.md give the rules as a user sees them.
"""
