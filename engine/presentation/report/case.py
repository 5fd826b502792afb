"""The case for a study's plan: what it buys, the curve of benefit against money, and the first jobs.

`case_of` returns plain values for the templates `report/case.html` and `report/jobs.html`.
"""

from __future__ import annotations

from collections import defaultdict
from types import SimpleNamespace

import numpy as np

from ...arrays import arange, cumsum
from ...io.values.costs import SETUP
from ...planning.planner import Planned
from ...planning.provisional import openings_of_works
from ...programme.programme import Programme
from ...risk.totals import PASS, PROTECT
from ..charts import round_number
from ..curve import Curve, percent
from .subject import Subject

MOST_JOBS, MOST_YEARS = 10, 6  # rows in the table of jobs, and in the table by year
MARKED_SHARE = 0.3  # the curve points out what this share of the money buys
_SHARES = (0.1, MARKED_SHARE, 0.5, 0.75, 1.0)  # of the money: the rows beside the curve, where there are no years
_VISIBLE = 0.005  # of the plot's height: a smaller fall of the curve needs no explanation
_MOST_DOTS = 30  # a curve of up to so many jobs has a dot for each


def case_of(subject: Subject) -> SimpleNamespace | None:
    """Return what a study's plan buys, or None if the run has no programme or the plan has no job.

    Savings, and the figures of today that they are set against, are scaled by `RECORDED_FAULTS`.
    """
    programme, planned, after = subject.programme, subject.planned, subject.with_plan
    if programme is None or planned is None or after is None or not len(programme.jobs):
        return None
    jobs, lines = programme.jobs, subject.lines
    return SimpleNamespace(
        count=len(jobs),
        # A line that is no longer known to fail may still have no verdict, and has then not been brought within.
        mended=int(((lines.verdict == PROTECT) & (after.verdict == PASS) & lines.is_listed).sum()),
        damages=programme.scale * programme.damages.total,
        hours=programme.scale * programme.hours_lost,
        whole=_figures(programme, slice(None)),
        rest=_figures(programme, slice(MOST_JOBS, None)),
        jobs=_first_jobs(programme, planned),
        is_estimated=bool(jobs.is_estimated.any()),
        curve=_curve(programme) if len(jobs) > 1 else None,
    )


def _figures(programme: Programme, rows: slice) -> SimpleNamespace:
    """Return the cost of some jobs together, and the customer-hours, damages and money that they save a year."""
    jobs = programme.jobs
    columns = {"cost": jobs.cost, "hours": jobs.hours_saved, "damages": jobs.damages_saved, "saving": programme.savings}
    return SimpleNamespace(**{name: float(column[rows].sum()) for name, column in columns.items()})


def _first_jobs(programme: Programme, planned: Planned) -> list[SimpleNamespace]:
    """Return the rows of the table of jobs. Each lists its `measures` with units and quantities, dearest first."""
    works, jobs, years = programme.works, programme.jobs, programme.years
    is_provisional, rows = openings_of_works(planned, works) >= 0, []
    for at in range(min(len(jobs), MOST_JOBS)):
        own = np.flatnonzero((works["job"] == at + 1) & (works["measure"] != SETUP))
        sums: dict[tuple[str, str], np.ndarray] = defaultdict(lambda: np.zeros(2))
        for row in own.tolist():
            sums[works["measure"][row], works["unit"][row]] += works["cost"][row], works["quantity"][row]
        rows.append(
            SimpleNamespace(
                **vars(_figures(programme, slice(at, at + 1))),
                name=programme.names[at],
                year=years[at],
                lines_over=jobs.lines_over[at],
                is_estimated=jobs.is_estimated[at],
                is_provisional=is_provisional[own].any(),
                measures=[(*key, sums[key][1]) for key in sorted(sums, key=lambda key: -sums[key][0])],
            )
        )
    return rows


def _curve(programme: Programme) -> SimpleNamespace:
    """Return the curve, ready to draw. Positions are in per cent of the plot, from its top left corner.

    `stages` are the rows of the table beside it: the ends of the years if there are any, or else shares of the money.
    `marked` is the stage that `MARKED_SHARE` of the money reaches, as `reached` counts it.
    """
    jobs, years = programme.jobs, programme.years
    curve = Curve(cumsum(jobs.cost), cumsum(jobs.hours_saved), years)
    x, y, total = (100 * curve.x).round(2), (100 - 100 * curve.y).round(2), curve.cost[-1]

    def stage(count: int, year: int | None = None) -> SimpleNamespace:
        return SimpleNamespace(
            x=x[count],
            y=y[count],
            year=year,
            jobs=count,
            cost=curve.cost[count],
            money=percent(curve.cost[count], total),
            benefit=percent(curve.hours[count], curve.hours[-1]) if curve.hours[-1] > 0 else None,
            lines_over=jobs.lines_over[count - 1],
        )

    def reached(share: float) -> int:
        """Return how many jobs a share of the money pays for, and one more if they would use under a third of it."""
        count = curve.jobs_within(share * total)
        return count + int(jobs.cost[:count].sum() < share * total / 3) if count else 1

    def ticks(most: float) -> list[tuple[float, float]]:
        values = arange(0, most * 1.0001, round_number(most / 2.4)) if most else np.zeros(0)
        return [(round(100 * each / most, 2), each) for each in values.tolist()]

    ends = [stage(each.jobs, each.year) for each in curve.year_ends(MOST_YEARS)]
    points = [(x[at], y[at]) for at in curve.drawn().tolist()]
    return SimpleNamespace(
        line=" ".join(f"{across:g},{down:g}" for across, down in points),
        dots=points[1:] if len(jobs) <= _MOST_DOTS else [],
        falls=bool((np.maximum.accumulate(curve.y) - curve.y > _VISIBLE).any()),
        money_ticks=ticks(total),
        hour_ticks=ticks(curve.top),
        years=ends,
        skips_years=0 < len(ends) < len(np.unique(years)),
        stages=ends or [stage(count) for count in dict.fromkeys(map(reached, _SHARES))],
        marked=stage(reached(MARKED_SHARE)),
        sentences=curve.sentences(
            reached(MARKED_SHARE), programme.options.currency, is_upper_figure=programme.is_upper_figure
        ),
    )
