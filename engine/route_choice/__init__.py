"""Choose the path of a new cable: the one between two points that costs least to build and to protect. K.47 7.1.

A corridor is a line that the cable may follow, such as a road, and a path is one way along corridors from the start to
the end. The package takes surveyed corridors, and gives a few paths to show. Start reading at `run` in jobs/route.py,
which calls these modules and the planner. docs/routes.md has the rules.

- corridors.py: joins the corridors into a graph, and later turns paths through it into sections of their own.
- candidates.py: finds the paths that are worth planning in full, by putting a price on load.
- detours.py: lists the paths between two nodes in order of weight, for candidates.py.
- alternatives.py: picks the best of the planned paths, and a few that differ from it enough to be shown.
"""
