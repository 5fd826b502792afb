"""What the log and the results panel say of the ranges."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..messages import tr
from .templates import figure


def summarise_ranges(numbers: Mapping[str, Any]) -> list[str]:
    """From a study's numeric outputs."""
    text = [tr("Verdicts that change within the range of the inputs: {n:,}.", n=numbers["LINES_HINGING"])]
    return text if numbers["COST_LOW"] is None else [*text, cost_sentence(numbers["COST_LOW"], numbers["COST_HIGH"])]


def cost_sentence(low: float, high: float) -> str:
    """What a plan costs at each end."""
    return tr(
        "A plan costs {low} at the low end, and {high} at the high end.", low=figure(low, 4), high=figure(high, 4)
    )


def hinge_words() -> dict[str, str]:
    """For each value of `hinges_on`."""
    return {"lightning": tr("hinges on lightning"), "soil": tr("hinges on soil"), "both": tr("hinges on both")}
