"""Steering on the map: the engineer picks a part of the plan or of the cable, decides on it, and plans again.

Modules:

- tables.py: the engineer's own tables, and the styled layers that show them.
- store.py: which layers hold a project's decisions, and the changes to them, with undo.
- replacing.py: which earlier decisions a new one takes the place of.
- steering.py: the course of a decision, from the check that the study may be steered to the change of cost.
- cable_map.py, picks.py: runs, stretches and devices as plane geometry, and the rows that a decision on one adds.
- study_map.py: reads a study's layers into those.
- tool.py, picker.py: the map tool, and what its clicks pick.
- page.py, decision_list.py, footer.py: the widgets in the results panel. Start with page.py.
"""
