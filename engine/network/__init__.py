"""Sections to links, lines, points and verdicts."""
