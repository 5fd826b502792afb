"""Result layers, out and back in."""
