"""Steering on the map: the engineer picks a part of the plan or of the cable, decides on it, and plans again.

Modules:

- tables.py: the engineer's own tables, and the styled layers that show them.
- store.py: which layers hold a project's decisions, and the steps that change them, with undo.
"""
