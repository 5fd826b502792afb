"""`keraunic:split`."""

from __future__ import annotations

from ..engine.interface.algorithms import SPLIT
from .base import KeraunicAlgorithm


class Split(KeraunicAlgorithm):
    """Sections with their inputs."""

    spec = SPLIT
