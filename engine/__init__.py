"""All of Keraunic's logic, on NumPy arrays and Shapely geometries. Knows neither QGIS nor GeoPandas."""
