"""Numbers, words, units and small tables, read as people type them.

This package takes a layer's columns, the unit that a raster declares, and the user's catalogue, codes and costs. It
gives arrays in the engine's units, and typed values such as a `Catalogue` or `Costs`. A value that cannot be read, or
could mean two things, is as a rule an `InputError` that says where the value stands and how to correct it. The sentence
that says how is called the *remedy*.

Start at `columns.py` for a layer's fields, and at `tables.py` for a typed table. docs/data.md and docs/units.md list
what is accepted.

One cell:

- `text.py` turns a cell into text, compares texts whatever their case and accents, and quotes names for SQL.
- `nesting.py` parses JSON, and refuses JSON and WKT that are nested too deeply.
- `unit_words.py` lists the spellings of units, and `notation.py` finds them in a name, a cell or metadata.
- `measurands.py` works out what they mean for one quantity, and converts its numbers.
- `numbers.py` reads a number, with its unit and its decimal mark.
- `installations.py` reads the words for how a cable is laid.
- `protections.py` reads the measures that a cable already has.

A layer's fields:

- `columns.py` reads a whole column as numbers or words, and names the feature that holds a bad value.
- `times.py` reads one column of the times of lightning strokes, and `time_columns.py` joins a time from several.
- `storeys.py` finds and reads the floors of buildings.
- `building_kinds.py` tells buildings above the ground from a layer's other features.
- `route_kinds.py` finds the routes that are radio links or out of service.

Typed tables:

- `tables.py` finds a table's encoding, delimiter and header, and reads its rows.
- `workbooks.py` refuses a spreadsheet of which GDAL would give only a part.
- `catalogue.py` reads the cable catalogue.
- `codes.py` reads the operator's own codes for installations, cables, protections and land cover.
- `cover_classes.py` says what the classes of a land cover mean.
- `costs.py` reads the cost table.

Units of map data:

- `units.py` converts lightning and soil data from the unit that the options give.
- `map_units.py` reconciles the unit that a field or a raster gives with that of the options.
- `declared.py` opens a raster by the unit and the dates that it declares.
- `calendars.py` reads the time that each band covers, and `series.py` combines the bands into a mean year.
"""
