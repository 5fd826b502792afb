"""What both adapters share when they write results into files.

A job gives each result as a `Layer`, and the user names its destination, which becomes a `Place`. Before any work,
`destinations.py` refuses a destination that would destroy data. After the work, an adapter writes each layer with GDAL
into a hidden folder, and `staging.py` puts all of a run's files in place together. A failure or a cancel therefore
leaves earlier results whole.

Start at `layers.py` and `places.py` for the two types, and then read `staging.py`. docs/outputs.md has the rules.

What is written:

- `layers.py` defines a result layer, and fits its names and texts to a format.
- `shapes.py` gives a layer the one geometry type that a database's table needs.
- `workbook.py` writes tables as an Excel workbook for people to fill in.

Where it goes:

- `places.py` turns any path or URI into a file and a layer, so that two can be compared.
- `destinations.py` checks the destinations against the inputs and each other.

How it gets there:

- `staging.py` waits for a run's turn, puts its files in place, and undoes that if anything fails.
- `scratch.py` makes the hidden folders, tells what other runs claim, and clears the folders that a killed run left.
- `replacing.py` puts one file and its companions in place, in one rename where that can be done.
- `access.py` gives a new file the permissions of the one that it replaces.
- `containers.py` looks into an existing GeoPackage or SQLite file, and changes it in one transaction.
- `geopackage.py` writes rows and styles into a GeoPackage directly, through SQLite.
- `rtree.py` builds a GeoPackage's spatial index in bulk.
"""
