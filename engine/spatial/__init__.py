"""Measuring, cutting, sampling and neighbourhoods. Knows no lightning."""
