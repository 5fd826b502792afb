"""Choosing the path of a new cable among the corridors that it may follow, for the `route` algorithm."""
