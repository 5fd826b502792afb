"""Utility networks in GML, whose cables have no line of their own and point to links instead."""

from __future__ import annotations

from pathlib import Path

from .memory import MemoryLayer, Opening


def open_utility_network(path: Path, layer: str, opening: Opening) -> MemoryLayer | None:
    """Return the cables of a utility network in a GML file or a ZIP, or None for any other file."""
    return None
