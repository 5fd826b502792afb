"""Plan a whole network, in full or within a budget, and hold the finished plan.

`plan_protection` is the entry point of the planning stage, and `Planned` is what it gives. The package's docstring
defines the words that are used here, such as need, gain and criterion (10).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, arange, first_by, labels
from ..interface.groups.plan import PlanOptions
from ..io.values.costs import Costs
from ..messages import Monitor
from ..network.judged import badness_of
from ..network.network import Network
from ..risk.totals import INCOMPLETE, PROTECT, Assessment
from .apply import Recut
from .bill import Bill, works_of
from .budget import within_budget
from .devices import Devices
from .options import route_options
from .pricing import Terms
from .rods import where_rods_may_help, without_large_earths
from .rounds import LOAD_TOLERANCE, Rounds
from .site_devices import SiteOrders
from .site_terms import SiteTerms
from .steering import CableRules
from .verify import Checked

_MOST_RETRIES = 3  # times that a network is planned again because a forbidden device has turned up


@dataclass(frozen=True)
class PlannedLines:
    """The network's lines as they are with the plan. There is one row for each line of the unplanned network.

    A listed line has the figures of the worst line that it stands for, since the plan may change which that is.
    """

    load: FloatArray  # by the worse criterion; NaN if it is unknown, or the check did not find the line again
    verdict: IntArray  # index into `VERDICTS`
    target: FloatArray  # the plan's target, or today's load if that is so near to it that the line gets no works
    cut_short: BoolArray  # the budget leaves the line above the target, and worse than the full plan would
    worst: IntArray  # the line whose figures these are


@dataclass(frozen=True)
class Planned:
    """A finished plan, with the figures of its check. Result layers, summaries and reports are made from it."""

    terms: Terms
    target: float  # the load that the plan aims to bring every line to
    checked: Checked
    lines: PlannedLines
    line_bound: FloatArray  # lower bound on the cost of the trees that start on each `line`, shape (line names,)
    listed: IntArray  # the lines that are shown and counted
    full_cost: float  # what the plan would cost without a budget
    budget: float | None = None  # the most that it was meant to cost

    @property
    def failing(self) -> IntArray:
        """The listed lines that are still over the limit."""
        return self.listed[self.lines.verdict[self.listed] == PROTECT]

    @property
    def costs(self) -> Costs:
        """The cost table that the plan was made with."""
        return self.terms.costs

    @property
    def rows(self) -> Recut:
        """The plan's rows: the sections, cut wherever their option changes."""
        return self.checked.built.rows

    @property
    def before(self) -> Assessment:
        """The assessment of the plan's rows without its measures."""
        return self.checked.built.before

    @property
    def after(self) -> Assessment:
        """The assessment of the plan's rows with its measures in place."""
        return self.checked.built.after if self.checked.network is None else self.checked.network.assessment

    @property
    def devices(self) -> Devices:
        """The SPDs, converters, earths and protected entries, each at its place."""
        return self.checked.bill.devices

    @property
    def bill(self) -> Bill:
        """The bill of quantities, and the cost of each row."""
        return self.checked.bill

    @property
    def total(self) -> float:
        """The plan's total cost: runs, devices and protected entries."""
        return self.checked.cost

    @property
    def bound(self) -> float:
        """A lower bound on the cost of any plan that gets every line as far as this one does."""
        return min(float(self.line_bound.sum()), self.total)

    @cached_property
    def measures(self) -> Array:
        """The measures of each row as text, such as "bury+two_wires", or None where nothing is built."""
        return labels(["+".join(each.measures(self.costs)) or None for each in self.terms.options], self.rows.option)

    @cached_property
    def works(self) -> dict[str, Array]:
        """The schedule of works, as columns by name: each stretch of one measure, and each new device."""
        return works_of(self.after.sections, self.measures, self.bill, self.costs)


def plan_protection(
    network: Network,
    costs: Costs,
    options: PlanOptions,
    monitor: Monitor,
    *,
    by_name: bool,
    steering: CableRules | None = None,
    orders: SiteOrders | None = None,
    users: FloatArray | None = None,
) -> Planned:
    """Return the cheapest plan that can be found to bring every line to the target load.

    A line that cannot reach the target gets the least load that the measures can give it. If a line has gaps in its
    data, the known part is planned. If the full plan costs more than the budget, a plan within the budget is returned
    instead. Earths of more than `MAX_RODS` rods are offered only along the lines that cannot pass without them.

    Args:
        network: The traced network as it is today. Induced surges are planned for only if its rules judge them.
        costs: The measures that may be used, and their prices.
        options: The target load, the shortest run in metres, and the budget in the unit of the costs.
        monitor: Takes the progress, and may cancel the run.
        by_name: If true, the sections that share a `line` are one whole line, and the plan is checked on direct flashes
            and structures, as `calculate` would check it. If false, it is checked as `trace` would.
        steering: What decisions force and forbid along the cable. What is forced is built even beyond the budget.
        orders: What decisions say of devices and protected entries at single places.
        users: The customers on each section's route, by which a budget weighs the lines. If None, they weigh alike.

    Returns:
        The plan's rows, devices and bill, and each line's load and verdict with the plan.
    """
    sections, with_surges = network.assessment.sections, network.judge.options is not None
    terms = Terms(
        costs,
        route_options(costs, sections),
        options.min_run,
        with_surges,
        options.max_rods,
        steering=steering,
        users=users,
    )
    if orders is not None or steering is not None:
        terms = replace(terms, sites=SiteTerms(network, orders or SiteOrders.none(network), steering))
    planned = _planned(network, terms, options, monitor, by_name=by_name)
    for _ in range(_MOST_RETRIES):
        if terms.sites is None or (sites := terms.sites.stricter(planned.devices, planned.checked.built)) is None:
            break
        del planned  # only one plan is held at a time
        terms = replace(terms, sites=sites)
        planned = _planned(network, terms, options, monitor, by_name=by_name)
    return planned


def _planned(network: Network, terms: Terms, options: PlanOptions, monitor: Monitor, *, by_name: bool) -> Planned:
    """Return the plan on these terms. See `plan_protection`."""
    start = network if terms.sites is None else terms.sites.with_forced(monitor)
    rounds = Rounds(start, terms, options.target, monitor, by_name=by_name)
    drafted = rounds.meeting(rounds.target)
    any_rods = where_rods_may_help(network, terms, drafted.checked.direct.max(axis=0) > 1 + LOAD_TOLERANCE)
    if any_rods.any():
        del rounds, drafted  # a checked plan takes as much memory as the network, so only one is held
        rounds = Rounds(start, replace(terms, any_rods=any_rods), options.target, monitor, by_name=by_name)
        drafted = rounds.meeting(rounds.target)
    chosen, checked = without_large_earths(rounds, drafted)
    del drafted
    in_full, full_cost = checked.worst, checked.cost
    budget = options.budget_for(full_cost)
    if budget is not None and full_cost > budget:
        del chosen, checked
        chosen, checked = within_budget(rounds, in_full, full_cost, budget, monitor)

    totals = checked.built.after.lines if checked.network is None else checked.network.judged.lines
    load, verdict = np.append(totals.load, np.nan)[checked.line], np.append(totals.verdict, INCOMPLETE)[checked.line]
    cut_short = checked.worst > np.maximum(in_full, rounds.target) + LOAD_TOLERANCE
    today, worst = network.judged.lines, arange(len(load))
    worst[today.listed] = first_by(today.shown_as, -badness_of(verdict, load))
    lines = PlannedLines(load[worst], verdict[worst], rounds.target[worst], cut_short[worst], worst)
    return Planned(rounds.terms, options.target, checked, lines, chosen.bound, today.listed, full_cost, budget)
