"""Located strokes → flashes → cells of ground flash density."""
