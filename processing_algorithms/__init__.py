"""The Processing provider: QGIS reads, the engine computes, QGIS writes."""
