"""`keraunic:protect`."""

from __future__ import annotations

from ..engine.interface.algorithms import PROTECT
from .base import KeraunicAlgorithm


class Protect(KeraunicAlgorithm):
    """The cheapest measures that bring each line within its limit."""

    spec = PROTECT
