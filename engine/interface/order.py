"""The order in which a dialog asks for parameters: by topic, from the network to the report."""

from __future__ import annotations

from collections.abc import Iterable

from .specs import Parameter

# Each name brings along the parameters that are declared after it, up to the next that is named here.
_TOPICS = {
    "routes": ("INPUT", "SECOND", "STRUCTURE_RISKS", "CABLE", "LENGTH", "ASSUMED_CRS"),
    "exchanges": ("EXCHANGES", "START"),
    "lightning": ("NG_RASTER", "NG"),
    "soil": ("RHO_RASTER", "RHO"),
    "ranges": ("NG_FACTOR",),
    "surroundings": ("BUILDINGS",),
    "masts": ("STRUCTURES",),
    "limits": ("STANDARD", "TOLERABLE_RISK", "INDUCED", "BETWEEN_BUILDINGS"),
    "costs": ("PLAN", "BUILD_COST", "COSTS"),
    "sections": ("MAX_LENGTH",),
    "report": ("TITLE",),
}
_RANKS = {name: rank for rank, name in enumerate(name for names in _TOPICS.values() for name in names)}


def by_topic(declared: Iterable[Parameter]) -> list[Parameter]:
    """An algorithm's parameters in a dialog's order. Scripts and models go by name, so they do not depend on it."""
    ranked = []
    rank = 0
    for each in declared:
        rank = _RANKS.get(each.name, rank)
        ranked.append((rank, each))
    return [each for _, each in sorted(ranked, key=lambda pair: pair[0])]
