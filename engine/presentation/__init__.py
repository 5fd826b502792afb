"""Styles, charts and reports."""
