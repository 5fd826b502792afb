"""Surges that nearby flashes induce in metallic lines, and the transition points that they damage (IEC 61663-2)."""
