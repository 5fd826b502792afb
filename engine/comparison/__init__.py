"""Compares two studies by their packages, and keeps a study under a name.

The studies may have been run on different exports of a network, so nothing here relies on a feature's id or a line's
name. Everything is matched by place. In names, `a` is the first study and `b` the second.

- names.py: says what a study is called.
- scenarios.py: keeps a copy of a study under a name, and lists and removes such copies.
- stored.py: reads a study back from its package.
- ways.py: works out where each line runs, from the package's table `ways`.
- matching.py: pairs the lines of two studies.
- changes.py: says whether each line got better or worse, and makes the layer of those changes.
- works.py: finds what only one of two plans builds, and sets their bills side by side.
- inputs.py: finds the settings and the decisions that differ.
- page.py: makes the page.
"""
