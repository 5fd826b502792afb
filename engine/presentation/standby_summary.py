"""The sentences on standby ways, which the log, the report and the results panel share."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray
from ..messages import tr
from ..network.network import Network
from ..risk.totals import FAILS_ABOVE


class StandbyCounts(NamedTuple):
    """How many listed lines have a standby way, and how many of those are over the limit with it and without it."""

    lines: int = 0
    over: int = 0
    over_alone: int = 0

    @classmethod
    def of(cls, metres: FloatArray, load: FloatArray, load_alone: FloatArray) -> StandbyCounts:
        """Count lines from the length of their standby, which is NaN without one, and from their two loads."""
        has_one = ~np.isnan(metres)
        return cls(int(has_one.sum()), *(int((each[has_one] > FAILS_ABOVE).sum()) for each in (load, load_alone)))

    @classmethod
    def of_network(cls, network: Network | None) -> StandbyCounts:
        """Count the listed lines of a network. Without a network, no line has a standby."""
        if network is None:
            return cls()
        lines = network.judged.lines
        return cls.of(*(each[lines.listed] for each in (lines.standby, lines.load, lines.load_alone)))

    def sentences(self) -> list[str]:
        """Return the text that says what the verdicts owe to standby ways, or an empty list if no line has one."""
        text = tr(
            "The verdicts count on traffic switching to a standby way. Lines that have one: {n:,}. "
            "Of those, over the limit: {over:,} with it, {alone:,} without it.",
            n=self.lines,
            over=self.over,
            alone=self.over_alone,
        )
        return [text] if self.lines else []
