"""The order in which a dialog asks for parameters: by topic, from the network to the report."""

from __future__ import annotations

from collections.abc import Iterable

from .specs import Parameter

# The topics in a dialog's order, each with the parameters that begin it. A parameter that is not named here follows the
# nearest named one that is declared before it.
_TOPICS = {
    "routes": ("INPUT", "SECOND", "OTHER", "STRUCTURE_RISKS", "CABLE", "LENGTH", "ASSUMED_CRS"),
    "exchanges": ("EXCHANGES", "START"),
    "lightning": ("NG_RASTER", "NG", "COVERAGE"),
    "soil": ("RHO_RASTER", "RHO"),
    "ranges": ("NG_FACTOR",),
    "surroundings": ("BUILDINGS",),
    "masts": ("STRUCTURES",),
    "limits": ("STANDARD", "TOLERABLE_RISK", "INDUCED", "BETWEEN_BUILDINGS"),
    "costs": ("PLAN", "BUILD_COST", "COSTS"),
    "programme": ("USERS_FIELD",),
    "decisions": ("DECISIONS",),
    "sections": ("MAX_LENGTH",),
    "report": ("TITLE",),
}
_RANKS = {name: rank for rank, name in enumerate(name for names in _TOPICS.values() for name in names)}


def by_topic(declared: Iterable[Parameter]) -> list[Parameter]:
    """Return an algorithm's parameters in the order of its dialog.

    Scripts and models refer to parameters by name, so they do not depend on this order.
    """
    ranked = []
    rank = 0
    for each in declared:
        rank = _RANKS.get(each.name, rank)
        ranked.append((rank, each))
    return [each for _, each in sorted(ranked, key=lambda pair: pair[0])]
