"""The search for the cheapest protection."""
