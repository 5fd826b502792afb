"""The curve of a programme's benefit against money, and the sentences that say what a sum buys.

The report and the results panel both draw it, so it is made from plain columns of the jobs layer. Its point k is the
programme with the first k jobs built, and point 0 is today. A job may save less than nothing, so the curve may fall.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array, FloatArray, IntArray, arange, changes, cumsum, floats
from ..messages import tr
from .charts import round_number
from .templates import figure, money

MOST_POINTS = 400  # about how many points of a curve are drawn


class YearEnd(NamedTuple):
    """The end of one year of a programme."""

    year: int  # counted from 1
    jobs: int  # how many jobs are built by then, which is the index of its point on the curve


class Curve:
    """The cost and the customer-hours saved of the first k jobs, for every k.

    Args:
        cum_cost: The cost of each job and all before it, in the jobs' order, shape (jobs,).
        cum_hours: The customer-hours a year that they save, likewise.
        year: The year of each job; NaN or None without `YEARLY_BUDGET`.

    Attributes:
        cost: `cum_cost` with a 0 in front, so that item k is for k jobs, shape (jobs + 1,).
        hours: `cum_hours`, likewise.
        x: `cost` as a share of the whole plan's, from 0 to 1.
        y: `hours` as a share of `top`, from 0 to 1. A loss is drawn at 0.
        top: The most hours that any point saves, or 1 if none saves anything.

    >>> curve = Curve([10, 30, 100], [50, 77, 100], [1, 1, 3])
    >>> curve.jobs_within(30), curve.jobs_within(29), curve.year_ends()
    (2, 1, [YearEnd(year=1, jobs=2), YearEnd(year=3, jobs=3)])
    """

    def __init__(self, cum_cost: Array, cum_hours: Array, year: Array) -> None:
        self.cost, self.hours = np.append(0.0, floats(cum_cost)), np.append(0.0, floats(cum_hours))
        self._year = floats(year)
        self.top = float(np.nanmax(self.hours)) or 1.0
        self.x: FloatArray = self.cost / (self.cost[-1] or 1.0)
        self.y: FloatArray = np.fmax(self.hours / self.top, 0.0)

    def __len__(self) -> int:
        return len(self._year)

    def jobs_within(self, budget: float) -> int:
        """Return how many of the first jobs a sum pays for in full."""
        return max(int(np.searchsorted(self.cost, budget * (1 + 1e-9), "right")) - 1, 0)

    def drawn(self) -> IntArray:
        """Return the points to draw: the first, the last, and each that lies far enough along from the one before."""
        along = np.append(0.0, cumsum(np.hypot(np.diff(self.x), np.diff(self.y))))
        cell = np.floor(along * MOST_POINTS / 2 / (along[-1] or 1.0))
        # Both ends of a long step are kept, so that its corners stay sharp.
        return np.flatnonzero(changes(cell) | np.append(changes(cell)[1:], True))

    def year_ends(self, most: int = 8) -> list[YearEnd]:
        """Return the ends of up to `most` years, with the last among them. Without years, the list is empty.

        Of a longer programme, every second, fifth or tenth year is given, and so on. A year in which no job is finished
        has no end of its own, and the latest year before it that has one stands in.
        """
        if not len(self) or np.isnan(self._year).any():
            return []
        last = self._year[-1]
        step = 1.0
        while math.ceil(last / step) > most:
            step = round_number(step * 2.5)
        counts = np.unique(np.searchsorted(self._year, arange(1, math.ceil(last / step) + 1) * step, "right"))
        return [YearEnd(int(self._year[count - 1]), count) for count in counts[counts > 0].tolist()]

    def sentences(self, count: int, currency: str | None, *, is_upper_figure: bool) -> list[str]:
        """Return the text that says what the first `count` jobs cost, and what they save.

        Args:
            count: How many jobs are built, from 0.
            currency: The user's `CURRENCY`.
            is_upper_figure: Whether the study had no `RECORDED_FAULTS`, so that the saving must be labelled.
        """
        cost = money(self.cost[max(count, 1)] if len(self) else 0.0, currency, self.cost[-1])
        if not count:
            return [tr("That pays for no job: the first costs {cost}.", cost=cost)] if len(self) else []
        share, hours = percent(self.cost[count], self.cost[-1]), figure(self.hours[count])
        if count == 1:
            text = [tr("The first job costs {cost}, which is {share} % of the money.", cost=cost, share=share)]
        else:
            text = [
                tr(
                    "The first {n:,} jobs cost {cost}, which is {share} % of the money.",
                    n=count,
                    cost=cost,
                    share=share,
                )
            ]
        if self.hours[-1] > 0:
            share = percent(self.hours[count], self.hours[-1])
            text.append(
                tr("That buys {share} % of the benefit: {hours} customer-hours a year.", share=share, hours=hours)
            )
        else:
            text.append(tr("Customer-hours saved a year: {hours}.", hours=hours))
        return text + [tr("This is the standards' upper figure.")] * is_upper_figure


def percent(part: float, whole: float) -> str:
    """Return a share in whole per cent, without the sign. It reads 0 or 100 only if it is so.

    >>> percent(1, 3), percent(999, 1000), percent(1, 1000), percent(5, 5)
    ('33', '> 99', '< 1', '100')
    """
    share = 100 * part / whole if whole else 100.0
    return "< 1" if 0 < share <= 0.5 else "> 99" if 99.5 <= share < 100 - 1e-7 else f"{share:.0f}"
