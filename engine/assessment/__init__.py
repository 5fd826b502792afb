"""From routes and map data to sections, structures and their risk."""
