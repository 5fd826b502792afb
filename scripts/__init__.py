"""Commands for building, documenting and demonstrating Keraunic. Run them through the Makefile."""
