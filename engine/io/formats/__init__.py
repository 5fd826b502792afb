"""Input files that GDAL refuses or misreads, opened in one way for both adapters.

An adapter offers each file to `opening.open_own`, with an `Opening` that says what the input is for. It gets back a
`MemoryLayer`, which the engine reads like any other `VectorSource`, or None if GDAL should read the file. Start at
`opening.py`, and then read `memory.py`. docs/data.md has the rules, under "Vector files".

`limits.py` states how deeply any input may nest and how far an archive may inflate, and checks archives and XML.

Files that the engine parses itself:

- `opening.py` chooses a reader by a file's suffix and first bytes.
- `memory.py` holds such a layer in memory, and builds its columns and geometries.
- `tables.py` reads CSV files and spreadsheets whose rows have coordinates.
- `coordinates.py` finds the columns that hold those coordinates, and makes geometries of them.
- `kml.py` reads KML and KMZ.
- `json_files.py` reads GeoJSON lines, and the JSON of the Open Fibre Data Standard.

Help with files that GDAL parses:

- `drawings.py` leaves out what is not cable in a DXF.
- `shapefiles.py` finds datasets in a ZIP, and the encoding of a Shapefile.
- `damage.py` refuses a damaged file that GDAL would read in part. `shape_records.py` has its checks of a Shapefile.
- `geopackage_facts.py` finds a GeoPackage table's true count and extent.
"""
