"""`keraunic:calculate`."""

from __future__ import annotations

from ..engine.interface.algorithms import CALCULATE
from .base import KeraunicAlgorithm


class Calculate(KeraunicAlgorithm):
    """Results from the sections' own columns."""

    spec = CALCULATE
