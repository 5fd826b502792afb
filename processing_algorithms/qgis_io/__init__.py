"""QGIS layers as the engine's sources, and its results as QGIS layers."""
