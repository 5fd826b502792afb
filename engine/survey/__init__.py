"""The survey stage: turn routes and map data into sections and entries, with all the inputs that their risk needs.

The stage takes the route layer, the sources of flash density (Ng) and soil resistivity (ρ), and any buildings, land
cover, elevation model and structures. It gives `Sections` and `Structures`, from which the package `risk` calculates.
The standards do not say how map data becomes their inputs, so these rules are ours: docs/method.md lists them. The
geometry is done by the package `spatial`, which defines part, track, station and profile.

Start with `splitting.split_routes`, then read `following.Survey` and `structures.find_structures`.

- `splitting`: the entry point, which takes a route layer to sections with their inputs.
- `routes`: reads and measures the route layer, and reads its attributes.
- `following`: follows the routes through the map data, and cuts them into uniform sections.
- `quantities`: Ng and ρ along the routes, from fields, zones, rasters and constants.
- `surroundings`: the buildings, trees and hilltops along the routes.
- `land_cover`: built-up ground and trees around a position, from a raster of classes.
- `buildings`: reads the buildings near the routes, and sums those around a position.
- `structures`: finds which lines enter which structures, and the inputs of each entry.
- `seats`: cuts the sections at exchanges that stand at a structure.
- `approaches`: finds the cable near each entry, by which the entry is judged.
- `estimate`: typical values in place of map data, for a first estimate.
"""
