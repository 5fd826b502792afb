"""Turn the strokes that a lightning location service recorded into cells of ground flash density.

A *stroke* is one discharge, and a *flash* is one or more strokes close together in time and place. The standards'
density Ng counts flashes. The package takes a layer of points with times, and gives flashes per km² in square cells.
`jobs/density.py` calls the modules in this order, and divides by the years and the detection efficiency to get Ng.
docs/density.md has the rules.

- `record`: reads the ground strokes, and finds how many years they span. `columns` finds and reads their counts and
  types.
- `flashes`: groups strokes into flashes.
- `mapping`: chooses how the covered ground is found, and makes the cells. It calls the rest.
- `tiles`: spreads rounded positions, and counts by tile, over the ground that they stand for.
- `spacing`: tells from the flashes' spacing how much ground they cover, as in a corridor.
- `coverage`: reads the polygons of `COVERAGE`, and clips to them.
- `cells`: chooses a size of cell, and counts the flashes in each cell.
- `quadtree`: finds each flash's nearest neighbours.
"""
