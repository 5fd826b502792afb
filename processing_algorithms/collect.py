"""`keraunic:collect`."""

from __future__ import annotations

from ..engine.interface.algorithms import COLLECT
from .base import KeraunicAlgorithm


class Collect(KeraunicAlgorithm):
    """The lines of a many-layered file."""

    spec = COLLECT
