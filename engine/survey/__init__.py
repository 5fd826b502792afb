"""Routes and map data to sections and entries."""
