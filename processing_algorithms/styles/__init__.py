"""Putting the engine's styles on QGIS layers."""
