"""`keraunic:trace`."""

from __future__ import annotations

from ..engine.interface.algorithms import TRACE
from .base import KeraunicAlgorithm


class Trace(KeraunicAlgorithm):
    """Lines from exchange to customer, with induced surges."""

    spec = TRACE
