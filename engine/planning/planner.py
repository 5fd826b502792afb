"""Plan a whole network: choose measures, build them, check the result, and ask for more where a line still fails.

`plan_protection` is the entry point of the planning stage, and `Planned` is what it gives. The package's docstring
defines the words that are used here, such as need, gain and criterion (10).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, arange, fill, first_by, labels, positive
from ..heap import give_back
from ..interface.groups.plan import PlanOptions
from ..io.values.costs import Costs
from ..messages import Monitor
from ..network.judged import badness_of
from ..network.network import Network
from ..risk.media import METALLIC, base_limits
from ..risk.totals import INCOMPLETE, PROTECT, Assessment
from .apply import Recut, build
from .bill import Bill, works_of
from .breaks import required_cables
from .budget import Shares
from .choosing import Chooser, Chosen, Demands
from .devices import Devices
from .options import route_options
from .pricing import Terms
from .rods import where_rods_may_help
from .solver.problem import NO_LOAD
from .verify import Checked, check_as_traced, check_by_name

LOAD_TOLERANCE = 1e-6  # a planned load counts as above its target only if it is higher by more than this
_MARGIN = 1e-7  # load added to every need, so that a plan still passes after a file format has rounded it

# Planning without a budget
_MOST_ROUNDS = 7  # rounds of choosing and checking
_NEED_TOLERANCE = 10 * NO_LOAD  # a gain that is this near to a line's need has met it
_OVERASKED = 1.05  # a line that fails its check asks for this multiple of the gain that it lacks
_MOST_FOR_SURGES = 0.8  # if surges take this share of the target or more, safer structures alone are not tried
_TIGHTENING = 0.8  # a line's tightness is multiplied by this in each round in which it fails criterion (10)
_TIGHTEST = 0.5  # at or below this tightness, a line no longer gets another round just to tighten further

# Asking less of lines with a standby
_EASING = (0.5, 0.25, 0.0, 0.0, 0.0)  # in each round, the power of its spare factor by which a line's load may rise
_LEAST_EASING = 0.03  # if no line's load would change by this share, no round follows

# Planning within a budget
_MOST_BUDGET_ROUNDS = 7  # amounts of money that are tried
_FIRST_TRY = 1 - 1e-6  # share of the spare money that the first round spends, so that rounding cannot exceed it
_AIM = 0.997  # share of the budget that each later round aims to spend
_SPENT = 0.99  # a plan that spends this share of the budget ends the search
_LEAST_STRIDE, _MOST_STRIDE = 0.1, 0.99  # how far a new amount may lie from the low trial toward the high one


@dataclass(frozen=True)
class PlannedLines:
    """The network's lines as they are with the plan. There is one row for each line of the unplanned network.

    A listed line has the figures of the worst line that it stands for, since the plan may change which that is.
    """

    load: FloatArray  # by the worse criterion; NaN if it is unknown, or the check did not find the line again
    verdict: IntArray  # index into `VERDICTS`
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
    network: Network, costs: Costs, options: PlanOptions, monitor: Monitor, *, by_name: bool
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

    Returns:
        The plan's rows, devices and bill, and each line's load and verdict with the plan.
    """
    planner = _Planner(network, costs, options, by_name, monitor)
    chosen, checked = planner.in_full()
    any_rods = where_rods_may_help(network, planner.terms, checked.direct.max(axis=0) > 1 + LOAD_TOLERANCE)
    if any_rods.any():
        del planner, chosen, checked
        planner = _Planner(network, replace(costs, any_rods=any_rods), options, by_name, monitor)
        chosen, checked = planner.in_full()
    worst_in_full = checked.worst
    if options.budget is not None and checked.cost > options.budget:
        del chosen, checked  # a checked plan takes as much memory as the network, so only one is held
        chosen, checked = planner.within(options.budget)
    totals = checked.built.after.lines if checked.network is None else checked.network.judged.lines
    load, verdict = np.append(totals.load, np.nan)[checked.line], np.append(totals.verdict, INCOMPLETE)[checked.line]
    cut_short = checked.worst > np.maximum(worst_in_full, options.target) + LOAD_TOLERANCE
    today, worst = network.judged.lines, arange(len(load))
    worst[today.listed] = first_by(today.shown_as, -badness_of(verdict, load))
    lines = PlannedLines(load[worst], verdict[worst], cut_short[worst], worst)
    return Planned(planner.terms, options.target, checked, lines, chosen.bound, today.listed)


class _Trial(NamedTuple):
    """One try at spending a budget."""

    money: float  # what the relaxation was allowed to spend
    cost: float  # what the plan that came of it really costs


class _Planner:
    """Plans one network by rounds of choosing and checking.

    Needs and gains have one row for each medium, shape (2, lines). They are multiples of the usual limits, so that a
    gain is the same for every line, although a line may have a limit of its own.
    """

    def __init__(self, network: Network, costs: Costs, options: PlanOptions, by_name: bool, monitor: Monitor) -> None:
        self._network, self._target, self._by_name, self._monitor = network, options.target, by_name, monitor
        judge, sections = network.judge, network.assessment.sections
        self._scale = judge.limits / base_limits(network.assessment.operator)[:, None]
        self._with_standby = with_standby = self._counts_on_standby()
        loads = np.where(with_standby, judge.service.total, judge.alone.total)
        self._need = self._need_at(loads * (judge.service.total > options.target + NO_LOAD)) * self._scale
        # Protecting a standby is another way to meet the target, which the search does not know. So nothing is certain
        # of what a line with one must gain.
        self._least_need = self._need * np.isnan(network.judged.lines.standby)
        with_surges = judge.options is not None
        # A line that fails only by surges has no need, but it still gets cells and gates, for a later round's demands.
        failing = self._need.max(axis=0) > 0
        if with_surges or judge.standbys:
            failing |= network.judged.lines.induced_load + judge.structure_load > options.target
        monitor.check()
        self.terms = Terms(costs, route_options(costs, sections), options.min_run, with_surges, options.max_rods)
        excess = (self._need / (self._need + options.target * self._scale)).max(axis=0)
        self._chooser = Chooser(network, failing, excess, with_standby, self.terms, monitor)

    def _counts_on_standby(self) -> BoolArray:
        """Return the lines whose need is taken from the load of their service, with the standby held at today's risk.

        Works do not lower the damage that one flash does to both ways. Where that is much, a line may have to lose a
        smaller share of its load by meeting the target alone, and it is then planned as if it had no standby.
        """
        judge = self._network.judge
        if judge.standbys is None:
            return np.zeros(judge.limits.shape[1], dtype=bool)
        alone, service = judge.alone.total, judge.service.total
        can_be_lowered = service - judge.of_standbys(judge.standbys.joint_risk) / judge.limits
        shares = (
            fill(self._need_at(load) / positive(of), 1.0 * (load > self._target))
            for load, of in ((service, can_be_lowered), (alone, alone))
        )
        with_standby, without = (each.max(axis=0) for each in shares)
        return np.isin(arange(alone.shape[1]), judge.standbys.line) & (with_standby <= without)

    def _need_at(self, load: FloatArray) -> FloatArray:
        """Return the gain that would bring lines with these loads to the target; 0 for those that meet it."""
        return np.where(load > self._target + NO_LOAD, load - self._target + _MARGIN, 0.0)

    def _demanding(self, need: FloatArray) -> Demands:
        """Return demands for these gains alone, with nothing asked of structures and no cable required anywhere."""
        required = np.zeros(len(self._chooser.cells), np.int16)
        return Demands(need, structure_share=np.ones(need.shape[1]), required=required)

    def _check(self, chosen: Chosen, spd_money: float = np.inf) -> Checked:
        """Build a choice, fit its devices, and judge it afresh. SPDs against surges may cost `spd_money` at most."""
        give_back()  # return what the search has freed to the system, before a second network is built
        built = build(self._network, self._chooser.gates, chosen, self.terms, self._monitor)
        if self._by_name:
            return check_by_name(self._network, built, chosen.fragments, self.terms)
        return check_as_traced(
            self._network, built, chosen.fragments, self.terms, self._target, spd_money, self._monitor
        )

    def in_full(self) -> tuple[Chosen, Checked]:
        """Return the plan without a budget, and its check.

        The search simplifies in two ways: it judges a structure by the cable of its approach alone, and it trusts SPDs
        to deal with surges. The check may prove either wrong. The lines that then fail get higher demands and are
        planned again, until none is worth another round or the rounds run out.
        """
        demands = self._demanding(self._need.copy())
        to_plan = self._need.max(axis=0) > 0
        tightness = np.ones(len(to_plan))
        rounds = 0
        while True:
            rounds += 1
            chosen = self._chooser.choose(demands, to_plan, self._least_need)
            checked = self._check(chosen)
            # Both calls raise `demands` in place, and return the lines for which another round may help.
            lacks_gain = self._ask_more_gain(demands, chosen, checked)
            lacks_room = self._make_room(demands, tightness, checked)
            to_plan = lacks_gain | lacks_room
            if rounds == _MOST_ROUNDS or not to_plan.any():
                return self._eased(demands, chosen, checked) if self._with_standby.any() else (chosen, checked)
            del checked  # free this round's planned network before the next one is built

    def _eased(self, demands: Demands, chosen: Chosen, checked: Checked) -> tuple[Chosen, Checked]:
        """Return a cheaper plan if one is found by asking less of the lines whose standby has been protected too.

        The search holds each standby at today's risk. Where both ways get works, their product falls far below the
        target. So each line may keep more load, by the square root of the factor that it has to spare, and one that
        then fails is tightened again. A plan is taken only if it leaves every line as safe as the target or as it was.
        """
        limits = np.maximum(checked.worst, self._target) + LOAD_TOLERANCE
        today = self._network.judge.service.total * self._scale
        best, tried, lines = (chosen, checked), checked, self._with_standby & (demands.need > 0)
        for ease in _EASING:
            spare = self._target / np.maximum(tried.direct, NO_LOAD)
            factor = np.where(lines, np.where(spare >= 1, spare**ease, spare / _OVERASKED), 1.0)
            if (np.abs(factor - 1) < _LEAST_EASING).all():
                break
            demands.need = np.where(lines, np.maximum(today - (today - demands.need) * factor, 0.0), demands.need)
            chosen = self._chooser.choose(demands, lines.max(axis=0), self._least_need)
            tried = self._check(chosen)
            if (tried.worst <= limits).all() and tried.cost < best[1].cost:
                best = chosen, tried
        return best

    def _ask_more_gain(self, demands: Demands, chosen: Chosen, checked: Checked) -> BoolArray:
        """Raise the need of the lines that got what they asked for and still fail criterion (11), and return them.

        A line that got less than it asked for already has all that the search can find, so asking again is futile.
        """
        lacking = self._need_at(checked.direct) * self._scale
        got_its_need = chosen.reached >= demands.need - _NEED_TOLERANCE
        asks = (lacking > 0) & got_its_need
        demands.need[asks] = (chosen.reached + _OVERASKED * lacking)[asks]
        return np.asarray(asks.any(axis=0))

    def _make_room(self, demands: Demands, tightness: FloatArray, checked: Checked) -> BoolArray:
        """Raise the demands on the lines that fail criterion (10), and return those that are worth another round.

        Surges and structures share that criterion's target, and the check has already fitted the SPDs that help. Two
        remedies remain. The structures are squeezed, which means that they must keep a smaller share of their load. If
        that cannot be enough, or the line has failed before, it is also divided by breaks.

        Each line's `tightness` is the share of the calculated room that it may use. It starts at 1, and is lowered
        here, in place, each time that the line fails, so that the demands grow from round to round.
        """
        target = self._target
        failing = self._need_at(checked.induced) > 0
        structures = checked.structures[METALLIC]
        surges = checked.induced - structures

        # The first remedy: structures may keep what the surges leave of the target, or half of it if they leave little.
        leaves_room = surges < _MOST_FOR_SURGES * target
        allowance = np.where(leaves_room, target - surges, target / 2) * tightness
        squeezed = failing & (structures > allowance)
        share = allowance / np.maximum(self._network.judge.structure_load, 1e-12) - _MARGIN
        demands.structure_share[squeezed] = np.minimum(share, demands.structure_share)[squeezed]

        # The second remedy: breaks. They cannot help a line whose structures alone take up the whole target.
        first_failure = tightness == 1
        squeezing_may_do = squeezed & leaves_room & first_failure
        divided = failing & ~squeezing_may_do & (structures < target)
        if divided.any():
            room = np.where(divided, (target - np.minimum(structures, allowance)) * tightness, np.inf)
            required = required_cables(self._network, self._chooser, self.terms, room * self._scale[METALLIC])
            # If no cell's requirement has risen, only the lines that can still be tightened go on.
            requires_more = (required > demands.required).any()
            divided &= requires_more or tightness > _TIGHTEST
            demands.required = np.maximum(demands.required, required)

        tightness[failing] *= _TIGHTENING
        return (squeezed & (tightness > _TIGHTEST)) | (divided & demands.required.any())

    def within(self, budget: float) -> tuple[Chosen, Checked]:
        """Return the plan, of those tried, that spends the most without exceeding the budget, and its check.

        SPDs against surges come first, because they remove the most load for the least money. The relaxation shares the
        rest among the lines. A real plan mostly costs more than its relaxation, because of shortest runs and their
        ends. If it does not fit, smaller amounts are tried until the real cost comes just under the budget.
        """
        # Begin with SPDs alone, as many as the budget pays for.
        best, spd_money = self._choose_for(0 * self._need), budget
        checked = self._check(best, spd_money)
        best_cost = checked.cost
        money = (budget - best_cost) * _FIRST_TRY
        if money <= 0:
            return best, checked

        shares = Shares(self._chooser, self._need, self._monitor)
        low = _Trial(0.0, best_cost)  # the latest trial within the budget
        high: _Trial | None = None  # the latest trial over it
        for _ in range(_MOST_BUDGET_ROUNDS):
            del checked  # only one planned network is held at a time
            chosen = self._choose_for(shares.needs_for(money))
            checked = self._check(chosen)
            fits = checked.cost <= budget
            if fits and checked.cost >= best_cost:
                best, best_cost, spd_money = chosen, checked.cost, np.inf
            # The first trial has all the spare money. If it fits, it is taken, even if it leaves some unspent.
            if best_cost >= _SPENT * budget or (high is None and fits):
                break
            if fits:
                low = _Trial(money, checked.cost)
            else:
                high = _Trial(money, checked.cost)
            if high is not None:
                money = _money_to_try(low, high, budget)
        if chosen is best:
            return best, checked
        del checked  # this is not the best plan's check, which was not kept and must be made again
        return best, self._check(best, spd_money)

    def _choose_for(self, need: FloatArray) -> Chosen:
        """Choose afresh for every line, with these needs and no other demands."""
        return self._chooser.choose(
            self._demanding(need), np.ones(need.shape[1], dtype=bool), np.minimum(need, self._least_need)
        )


def _money_to_try(low: _Trial, high: _Trial, budget: float) -> float:
    """Return the next amount for the relaxation, by false position between a trial under the budget and one over it."""
    stride = (_AIM * budget - low.cost) / (high.cost - low.cost)
    return low.money + (high.money - low.money) * min(max(stride, _LEAST_STRIDE), _MOST_STRIDE)
