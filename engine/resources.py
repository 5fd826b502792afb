"""The files that ship in `resources/`."""

from __future__ import annotations

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def resource(*parts: str) -> Path:
    """The path of a shipped file."""
    return ROOT.joinpath("resources", *parts)
