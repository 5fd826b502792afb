"""What the desktop adds to the provider: a menu, the demo and the results panel."""
