"""Sections and entries to Fp and Rp. Knows no layer."""
