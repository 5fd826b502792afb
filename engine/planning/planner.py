"""One plan for a network: choose, build, check with the ordinary code, and ask for more where a line still fails."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, labels, total_by
from ..interface.groups.plan import PlanOptions
from ..messages import Monitor
from ..network.network import Network
from ..reading.costs import Costs
from ..risk.totals import INCOMPLETE, Assessment
from .bill import Bill, works_of
from .breaks import required_cables
from .budget import Shares
from .building import Recut, build
from .checking import Checked, check_as_traced, check_by_name
from .choosing import Chooser, Demands
from .devices import Devices
from .options import route_options
from .pricing import Terms
from .problem import NO_LOAD

_MARGIN = 1e-7  # of the limit, so that a plan still passes after a format has rounded it
_ROUNDS, _BUDGET_ROUNDS = 7, 7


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
    full = checked = planner.in_full()
    if options.budget is not None and full.cost > options.budget:
        checked = planner.within(options.budget)
    worst, worst_in_full = (np.maximum(each.direct, each.induced) for each in (checked, full))
    if checked.network is None:
        load, verdict = checked.built.after.lines.load, checked.built.after.lines.verdict
    else:
        load, verdict = checked.network.judged.lines.load, checked.network.judged.lines.verdict
    lines = PlannedLines(
        load=np.append(load, np.nan)[checked.line],
        verdict=np.append(verdict, INCOMPLETE)[checked.line],
        cut_short=worst > np.maximum(worst_in_full, options.target) + 1e-6,
    )
    sections = network.assessment.sections
    bound = total_by(sections.line[planner.chooser.cells.row], planner.bound, len(sections.line_names))
    return Planned(planner.terms, options.target, checked, lines, bound)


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
        self.chooser = Chooser(network, failing, self._need / (self._need + options.target), self.terms, monitor)
        self.bound = self.chooser.bound

    def _excess(self, load: FloatArray) -> FloatArray:
        return np.where(load > self._target + NO_LOAD, load - self._target + _MARGIN, 0.0)

    def _demanding(self, need: FloatArray) -> Demands:
        return Demands(need, np.ones(len(need)), np.zeros(len(self.chooser.cells), np.int64))

    def _check(self, spd_money: float = np.inf) -> Checked:
        built = build(self._network, self.chooser, self.terms, self._monitor)
        if self._by_name:
            return check_by_name(self._network, built, self.terms)
        return check_as_traced(self._network, built, self.terms, self._target, spd_money, self._monitor)

    def in_full(self) -> Checked:
        """The search judges a structure by its own cable, and leaves surges to SPDs. The check may overrule both."""
        chooser, target = self.chooser, self._target
        demands = self._demanding(self._need.copy())
        lines, tightness = self._need > 0, np.ones(len(self._need))
        for _ in range(_ROUNDS):
            chooser.choose(demands, lines, self._need)
            checked = self._check()
            excess = self._excess(checked.direct)
            lines = (excess > 0) & (chooser.reached >= demands.need - 10 * NO_LOAD)
            demands.need[lines] = (chooser.reached + 1.05 * excess)[lines]

            # Surges and structures share criterion (10). Structures give way first, if that leaves them any room.
            over = self._excess(checked.induced) > 0
            surges = checked.induced - checked.structures
            allowance = np.where(surges < 0.8 * target, target - surges, target / 2) * tightness
            squeezed = over & (checked.structures > allowance)
            share = allowance / np.maximum(self._network.judge.structure_load, 1e-12) - _MARGIN
            demands.structure_share[squeezed] = np.minimum(share, demands.structure_share)[squeezed]
            divided = over & (~squeezed | (surges >= 0.8 * target) | (tightness < 1)) & (checked.structures < target)
            if divided.any():
                room = np.where(divided, (target - np.minimum(checked.structures, allowance)) * tightness, np.inf)
                required = required_cables(self._network, chooser, self.terms, room)
                divided &= (required > demands.required).any() or (tightness > 0.5)
                demands.required = np.maximum(demands.required, required)
            tightness[over] *= 0.8
            lines |= (squeezed & (tightness > 0.5)) | (divided & demands.required.any())
            if not lines.any():
                break
        self.bound = chooser.bound.copy()
        return checked

    def within(self, budget: float) -> Checked:
        """SPDs against surges come first, as they remove most for least. The rest goes by the relaxation's prices."""
        chooser, every = self.chooser, np.ones(len(self._need), dtype=bool)
        chooser.choose(self._demanding(0 * self._need), every, 0 * self._need)
        best, self.bound = self._check(budget), chooser.bound.copy()
        shares = Shares(chooser, self._need, self._monitor)
        # Shortest runs and ends cost more than the relaxation says, so its money is sought by false position.
        low, high = (0.0, best.cost), None
        money = (budget - best.cost) * (1 - 1e-6)
        for _ in range(_BUDGET_ROUNDS if money > 0 else 0):
            need = shares.needs_for(money)
            chooser.choose(self._demanding(need), every, need)
            checked = self._check()
            if best.cost <= checked.cost <= budget:
                best, self.bound = checked, chooser.bound.copy()
            if best.cost >= 0.99 * budget or (high is None and checked.cost <= budget):
                break
            low, high = ((money, checked.cost), high) if checked.cost <= budget else (low, (money, checked.cost))
            if high is not None:
                share = (0.997 * budget - low[1]) / (high[1] - low[1])
                money = low[0] + (high[0] - low[0]) * min(max(share, 0.1), 0.99)
        return best
