"""Values and tables as people type them."""
