"""How cable connects: the nodes, links and trees of a network. Nothing here knows about lightning.

The package takes the geometry of sections, and gives a graph with the tools to walk it and to sum along it.
`engine/network` uses them to find and judge lines. Start with `forest`, which defines a step, and then read `joins` and
`graph`.

- `forest`: trees held as arrays, with sums along them, and the connected components of a graph.
- `joins`: strings sections back into routes, and finds where routes join and where sites sit on them.
- `graph`: cuts the joined routes into nodes and links.
- `openings`: takes links off their nodes, where the cable is not through-connected.
- `seating`: matches points to the cable by place, however the routes are cut.
- `trenches`: tells cables that lie side by side from cables that join.
- `shortest_paths`: the best way to every node from the nearest exchange, by Dijkstra's method.
- `rings`: the cable that lies on rings, as stretches, and the cheapest way through them.
- `meeting`: a quick test, without a graph, of whether the user's own lines meet end to end.
"""
