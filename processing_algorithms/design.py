"""`keraunic:design`."""

from __future__ import annotations

from ..engine.interface.algorithms import DESIGN
from .base import KeraunicAlgorithm


class Design(KeraunicAlgorithm):
    """Design values for one cable at one site."""

    spec = DESIGN
