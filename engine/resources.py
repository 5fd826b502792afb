"""The paths of the files that ship in `resources/`, such as the cable catalogue, templates and translations."""

from __future__ import annotations

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent  # the folder of the package `keraunic`, which is also the plugin's


def resource(*parts: str) -> Path:
    """Return the path of a shipped file, given the parts of its path below `resources/`."""
    return ROOT.joinpath("resources", *parts)
