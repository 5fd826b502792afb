"""The options that say how far the lightning and soil data may be off, which gives each verdict its range."""

from __future__ import annotations

from dataclasses import dataclass

from ..declaring import number, parameter
from ..specs import Takes


@dataclass(frozen=True)
class RangeOptions:
    """The factors by which Ng and ρ may be off. They are the user's own judgement, and not confidence intervals."""

    ng_factor: float = number(
        "Lightning may be off by a factor of",
        "Flash density may be this many times higher or lower. 1 takes it as known.",
        1.5,
        least=1,
        most=100,
        added_later=True,
    )
    rho_factor: float = number(
        "Soil may be off by a factor of",
        "Resistivity may be this many times higher or lower, except near a measured point. 1 takes it as known.",
        2,
        least=1,
        most=100,
        added_later=True,
    )
    cost_range: bool = parameter(
        Takes.FLAG,
        "Cost the plan at both ends of the range",
        "Plans twice more, so it takes up to three times as long.",
        False,
        advanced=True,
        added_later=True,
    )
