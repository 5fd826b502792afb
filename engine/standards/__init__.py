"""Formulas and tables of the four documents. Knows no geometry."""
