"""Scenarios in the desktop: keeping a study under a name, and comparing two studies."""
