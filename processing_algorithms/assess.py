"""`keraunic:assess`."""

from __future__ import annotations

from ..engine.interface.algorithms import ASSESS
from .base import KeraunicAlgorithm


class Assess(KeraunicAlgorithm):
    """From routes and map data to risk."""

    spec = ASSESS
