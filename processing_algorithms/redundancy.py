"""`keraunic:redundancy`."""

from __future__ import annotations

from ..engine.interface.algorithms import REDUNDANCY
from .base import KeraunicAlgorithm


class Redundancy(KeraunicAlgorithm):
    """Damage to two routes by one flash."""

    spec = REDUNDANCY
