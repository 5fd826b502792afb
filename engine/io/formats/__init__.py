"""Input files that GDAL refuses or misreads, opened in one way for both adapters.

An adapter offers each file to `opening.open_own`, with an `Opening` that says what the input is for. It gets back a
`MemoryLayer`, which the engine reads like any other `VectorSource`, or None if GDAL should read the file. Start at
`opening.py`, and then read `memory.py`. docs/vector-files.md and docs/tables.md have the rules.

`limits.py` states how deeply any input may nest and how far an archive may inflate, and checks archives and XML.

`opening.py` chooses a reader by a file's suffix and first bytes. `memory.py` holds a layer that the engine has parsed.

Tables with coordinates:

- `tables.py` is the one way from rows of text to a layer, and reads spreadsheets.
- `text_files.py` finds a text file's layout: CSV, columns that spaces part (`aligned.py`), or a list of strokes without
  a header (`stroke_lists.py`).
- `coordinates.py` chooses the columns that hold the positions, by what `roles.py` reads in their names.
- `placements.py` makes geometries of those columns, and `angles.py` reads degrees, minutes and seconds.
- `netcdf.py` reads lists of points in NetCDF.
- `like_files.py` reads a folder or a ZIP of like files as one layer.

Operators' exports:

- `kml.py` reads KML and KMZ, and `descriptions.py` the attributes in their descriptions.
- `utility_networks.py` reads the cables of INSPIRE and IMKL, whose objects and lines `gml.py` parses.
- `markup.py` parses XML for both, and `crs_names.py` finds the code in the name of a CRS.
- `json_files.py` reads JSON that is not one GeoJSON document. `json_lists.py` finds the lists of records in it, and
  `json_layers.py` makes a layer of one.

Help with files that GDAL parses:

- `downloads.py` warns of a download that says that its server cut it short.
- `tiles.py` finds the raster tiles that a folder, a pattern or a list names.
- `drawings.py` leaves out what is not cable in a DXF.
- `shapefiles.py` finds datasets in a ZIP, and the encoding of a Shapefile.
- `damage.py` refuses a damaged file that GDAL would read in part. `shape_records.py` has its checks of a Shapefile.
- `geopackage_facts.py` finds a GeoPackage table's true count and extent.
"""
