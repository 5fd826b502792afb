"""Geometry on the Earth: measuring lines, cutting them, sampling maps along them and finding what is near.

The package takes layers and rasters in any CRS, and gives lengths in metres on the WGS 84 ellipsoid, values along
lines, and cut geometry. It knows nothing of lightning. Start with `track`, then read `profile`.

These words recur:

- A *part* is one line string of a geometry, and a *segment* runs between two of its vertices or knots.
- A *track* lays all parts end to end on one axis of ground metres. A *station* is a distance on that axis.
- A *knot* is a vertex, or a point that a track adds to divide a long segment.
- A *place* on the drawn lines is a vertex's index plus the share of the way to the next vertex, such as 7.25.
- A *position* is an Earth-centred x, y, z in metres. An array named `xyz` has shape (3, n), except in a table of
  rows such as `Sites`, where it is (n, 3).
- A *profile* holds values along a track, each of which is constant over an interval of stations.

An argument named `check` is called during long work, and raises if the user has cancelled.

Input:

- `sources`: the protocols through which the engine sees layers, rasters and coordinate systems.
- `wkb`: well-known binary, read and written in bulk.
- `shapes`: Shapely geometries from well-known binary, mended where they are invalid.
- `metadata`: the units and descriptions that a raster declares.
- `axes`: NetCDF grids whose axes are in an unusual order.

Measuring:

- `earth`: positions on the ellipsoid, and checks that coordinates fit their CRS.
- `polylines`: a layer's lines as flat arrays, and stretches cut from them.
- `track`: lines measured on the ellipsoid.
- `drawing`: lines together with their track.
- `strays`: vertices that lie absurdly far from their line.
- `footprints`: the centroids and areas of buildings.
- `flat`: a local plane for each part of a track.
- `equal_area`: a projection that keeps areas true.

Sampling:

- `profile`: values along a track, and sampling at a regular spacing.
- `grid`: a raster's values at points and along a track.
- `weighted`: the sum of a long series of a raster's bands, each converted first.
- `mosaic`: one or many raster tiles, read as one around positions.
- `gaps`: the nearest valid cell, where a raster has no data.
- `zones`: the values of polygons or of measured points along a track.
- `hilltops`: which positions are hilltops in an elevation model.
- `sectioning`: the grouping of intervals into uniform sections, and means over those.

Searching:

- `neighbours`: the points that lie near other points.
- `keyed`: the distances between points that share a key, however far apart they are.
- `proximity`: the segments of a track that lie near points.
- `coverage`: the boxes to read from a layer beside a track, and the division of a track into compact groups.
"""
