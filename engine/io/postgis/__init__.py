"""PostGIS, for both adapters. Each hands in its own driver."""
