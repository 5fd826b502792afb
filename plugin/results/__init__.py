"""Results in the desktop: their layer group, the panel and the print layout."""
