"""The sentences on how sure a study is, which the log, the report and the results panel share.

A verdict *hinges* on an input if it changes within that input's range. docs/ranges.md explains the range.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..messages import tr
from .templates import money


def summarise_ranges(numbers: Mapping[str, Any], currency: str | None = None) -> list[str]:
    """Return the lines of the log on how many verdicts hinge on the inputs and, if known, the range of the cost.

    `numbers` holds a study's numeric outputs by name.
    """
    text = [tr("Verdicts that change within the range of the inputs: {n:,}.", n=numbers["LINES_HINGING"])]
    low, high = numbers["COST_LOW"], numbers["COST_HIGH"]
    return text if low is None else [*text, cost_sentence(low, high, currency)]


def cost_sentence(low: float, high: float, currency: str | None = None) -> str:
    """Return the sentence that gives a plan's cost at the low and the high end of the inputs' range."""
    return tr(
        "A plan costs {low} at the low end, and {high} at the high end.",
        low=money(low, currency, high),
        high=money(high, currency),
    )


def hinge_words() -> dict[str, str]:
    """Return the words to show for each stored value of the field `hinges_on`."""
    return {"lightning": tr("hinges on lightning"), "soil": tr("hinges on soil"), "both": tr("hinges on both")}
