"""One plan for a network: choose, build, check with the ordinary code, and ask for more where a line still fails."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, labels
from ..heap import give_back
from ..interface.groups.plan import PlanOptions
from ..io.values.costs import Costs
from ..messages import Monitor
from ..network.network import Network
from ..risk.totals import INCOMPLETE, Assessment
from .apply import Recut, build
from .bill import Bill, works_of
from .breaks import required_cables
from .budget import Shares
from .choosing import Chooser, Chosen, Demands
from .devices import Devices
from .options import route_options
from .pricing import Terms
from .solver.problem import NO_LOAD
from .verify import Checked, check_as_traced, check_by_name

_MARGIN = 1e-7  # of the limit, so that a plan still passes after a format has rounded it
_ROUNDS, _BUDGET_ROUNDS = 7, 7
_OVERASKED = 1.05  # times what a line lacks
_MOST_FOR_SURGES = 0.8  # of the target, if structures are to make do with the rest
_TIGHTENING, _TIGHTEST = 0.8, 0.5
_AIM, _SPENT = 0.997, 0.99  # of a budget: what each round aims at, and what is near enough


@dataclass(frozen=True)
class PlannedLines:
    """The network's lines with the plan."""

    load: FloatArray
    verdict: IntArray
    cut_short: BoolArray  # by the budget


@dataclass(frozen=True)
class Planned:
    """A plan, with the figures of its check."""

    terms: Terms
    target: float
    checked: Checked
    lines: PlannedLines
    line_bound: FloatArray  # of the trees that start on each of the sections' `line`s

    @property
    def costs(self) -> Costs:
        """The cost table."""
        return self.terms.costs

    @property
    def rows(self) -> Recut:
        """The plan's sections."""
        return self.checked.built.rows

    @property
    def before(self) -> Assessment:
        """The plan's rows without it."""
        return self.checked.built.before

    @property
    def after(self) -> Assessment:
        """The plan's rows with it."""
        return self.checked.built.after

    @property
    def devices(self) -> Devices:
        """What stands at single places."""
        return self.checked.devices

    @property
    def bill(self) -> Bill:
        """Quantities and costs."""
        return self.checked.bill

    @property
    def total(self) -> float:
        """The cost of everything."""
        return self.checked.cost

    @property
    def bound(self) -> float:
        """A cost that no plan can beat which gets every line as far."""
        return min(float(self.line_bound.sum()), self.total)

    @cached_property
    def measures(self) -> Array:
        """What each row gets, or None."""
        return labels(["+".join(each.measures(self.costs)) or None for each in self.terms.options], self.rows.option)

    @cached_property
    def works(self) -> dict[str, Array]:
        """The schedule."""
        return works_of(self.after.sections, self.measures, self.bill, self.devices, self.costs)


def plan_protection(
    network: Network, costs: Costs, options: PlanOptions, monitor: Monitor, *, by_name: bool
) -> Planned:
    """The cheapest plan that can be found to bring every line to the target.

    Of a line with gaps, the known part is planned. With `by_name`, the plan
    is checked as `calculate` would check it, else as `trace` would.
    """
    planner = _Planner(network, costs, options, by_name, monitor)
    chosen, checked = planner.in_full()
    worst_in_full = checked.worst
    if options.budget is not None and checked.cost > options.budget:
        del chosen, checked  # a checked plan takes as much memory as the network, so only one is held
        chosen, checked = planner.within(options.budget)
    totals = checked.built.after.lines if checked.network is None else checked.network.judged.lines
    lines = PlannedLines(
        load=np.append(totals.load, np.nan)[checked.line],
        verdict=np.append(totals.verdict, INCOMPLETE)[checked.line],
        cut_short=checked.worst > np.maximum(worst_in_full, options.target) + 1e-6,
    )
    return Planned(planner.terms, options.target, checked, lines, chosen.bound)


class _Planner:
    def __init__(self, network: Network, costs: Costs, options: PlanOptions, by_name: bool, monitor: Monitor) -> None:
        self._network, self._target, self._by_name, self._monitor = network, options.target, by_name, monitor
        judge, sections = network.judge, network.assessment.sections
        self._need = self._excess(judge.direct_load + judge.structure_load)
        with_surges = judge.options is not None
        failing = self._need > 0
        if with_surges:
            failing |= network.judged.lines.induced_load + judge.structure_load > options.target
        monitor.check()
        self.terms = Terms(costs, route_options(costs, sections), options.min_run, with_surges)
        self._chooser = Chooser(network, failing, self._need / (self._need + options.target), self.terms, monitor)

    def _excess(self, load: FloatArray) -> FloatArray:
        return np.where(load > self._target + NO_LOAD, load - self._target + _MARGIN, 0.0)

    def _demanding(self, need: FloatArray) -> Demands:
        return Demands(need, np.ones(len(need)), np.zeros(len(self._chooser.cells), np.int16))

    def _check(self, chosen: Chosen, spd_money: float = np.inf) -> Checked:
        give_back()
        built = build(self._network, self._chooser.gates, chosen, self.terms, self._monitor)
        if self._by_name:
            return check_by_name(self._network, built, chosen.fragments, self.terms)
        return check_as_traced(
            self._network, built, chosen.fragments, self.terms, self._target, spd_money, self._monitor
        )

    def in_full(self) -> tuple[Chosen, Checked]:
        """The search judges a structure by its own cable, and leaves surges to SPDs. The check may overrule both."""
        demands = self._demanding(self._need.copy())
        lines, tightness = self._need > 0, np.ones(len(self._need))
        rounds = 0
        while True:
            rounds += 1
            chosen = self._chooser.choose(demands, lines, self._need)
            checked = self._check(chosen)
            lines = self._ask_more_gain(demands, chosen, checked) | self._make_room(demands, tightness, checked)
            if rounds == _ROUNDS or not lines.any():
                return chosen, checked
            del checked

    def _ask_more_gain(self, demands: Demands, chosen: Chosen, checked: Checked) -> BoolArray:
        """Of the lines that got what they asked for, and still fail on direct flashes. Returns those."""
        excess = self._excess(checked.direct)
        lines: BoolArray = (excess > 0) & (chosen.reached >= demands.need - 10 * NO_LOAD)
        demands.need[lines] = (chosen.reached + _OVERASKED * excess)[lines]
        return lines

    def _make_room(self, demands: Demands, tightness: FloatArray, checked: Checked) -> BoolArray:
        """On lines that fail criterion (10), which surges and structures share. Returns those worth another round.

        Structures give way first, if that leaves them any room; else the line is divided by fibre.
        A line's `tightness` is the share of that room which it may use, and falls with each round that it fails.
        """
        target, over = self._target, self._excess(checked.induced) > 0
        surges = checked.induced - checked.structures
        leaves_room, is_hopeful = surges < _MOST_FOR_SURGES * target, tightness > _TIGHTEST
        allowance = np.where(leaves_room, target - surges, target / 2) * tightness
        squeezed = over & (checked.structures > allowance)
        share = allowance / np.maximum(self._network.judge.structure_load, 1e-12) - _MARGIN
        demands.structure_share[squeezed] = np.minimum(share, demands.structure_share)[squeezed]

        squeezing_may_do = squeezed & leaves_room & (tightness == 1)
        divided = over & ~squeezing_may_do & (checked.structures < target)
        if divided.any():
            room = np.where(divided, (target - np.minimum(checked.structures, allowance)) * tightness, np.inf)
            required = required_cables(self._network, self._chooser, self.terms, room)
            divided &= (required > demands.required).any() or is_hopeful
            demands.required = np.maximum(demands.required, required)
        tightness[over] *= _TIGHTENING
        return (squeezed & (tightness > _TIGHTEST)) | (divided & demands.required.any())

    def within(self, budget: float) -> tuple[Chosen, Checked]:
        """SPDs against surges come first, as they remove most for least. The rest goes by the relaxation's prices."""
        best, spd_money = self._choose_for(0 * self._need), budget
        checked = self._check(best, spd_money)
        best_cost = checked.cost
        # Shortest runs and ends cost more than the relaxation says, so its money is sought by false position.
        low, high = (0.0, best_cost), None
        money = (budget - best_cost) * (1 - 1e-6)
        if money <= 0:
            return best, checked
        shares = Shares(self._chooser, self._need, self._monitor)
        for _ in range(_BUDGET_ROUNDS):
            del checked
            chosen = self._choose_for(shares.needs_for(money))
            checked = self._check(chosen)
            if best_cost <= checked.cost <= budget:
                best, best_cost, spd_money = chosen, checked.cost, np.inf
            if best_cost >= _SPENT * budget or (high is None and checked.cost <= budget):
                break
            low, high = ((money, checked.cost), high) if checked.cost <= budget else (low, (money, checked.cost))
            if high is not None:
                share = (_AIM * budget - low[1]) / (high[1] - low[1])
                money = low[0] + (high[0] - low[0]) * min(max(share, 0.1), 0.99)
        if chosen is best:
            return best, checked
        del checked
        return best, self._check(best, spd_money)

    def _choose_for(self, need: FloatArray) -> Chosen:
        return self._chooser.choose(self._demanding(need), np.ones(len(need), dtype=bool), need)
