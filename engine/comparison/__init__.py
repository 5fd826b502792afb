"""Compares two studies by their packages, and keeps a study under a name.

- names.py: says what a study is called.
"""
