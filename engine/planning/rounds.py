"""Plan a network for given targets: choose measures, build them, check the result, and ask for more where it fails.

The package's docstring defines the words that are used here, such as need, gain and criterion (10).
"""

from __future__ import annotations

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, arange, fill, floats, positive
from ..heap import give_back
from ..messages import Monitor
from ..network.network import Network
from ..risk.media import METALLIC, base_limits
from ..risk.totals import FAILS_ABOVE
from .apply import build
from .breaks import fibre_through, required_cables
from .choosing import Chooser, Chosen, Demands
from .pricing import Terms
from .solver.problem import NO_LOAD
from .verify import Checked, check_as_traced, check_by_name

LOAD_TOLERANCE = 1e-6  # a planned load counts as above its target only if it is higher by more than this
_MARGIN = 1e-7  # load added to every need, so that a plan still passes after a file format has rounded it

_FINISHED = 1.01  # a line that passes today, at no more than this multiple of the target, gets no works

_MOST_ROUNDS = 7  # rounds of choosing and checking
_NEED_TOLERANCE = 10 * NO_LOAD  # a gain that is this near to a line's need has met it
_OVERASKED = 1.05  # a line that fails its check asks for this multiple of the gain that it lacks
_MOST_FOR_SURGES = 0.8  # if surges take this share of the target or more, safer structures alone are not tried
_TIGHTENING = 0.8  # a line's tightness is multiplied by this in each round in which it fails criterion (10)
_TIGHTEST = 0.5  # at or below this tightness, a line no longer gets another round just to tighten further

# Asking less of lines with a standby
_EASING = (0.5, 0.25, 0.0, 0.0, 0.0)  # in each round, the power of its spare factor by which a line's load may rise
_LEAST_EASING = 0.03  # if no line's load would change by this share, no round follows


class Drafted(NamedTuple):
    """A choice of measures, and its check."""

    chosen: Chosen
    checked: Checked


class Rounds:
    """Plans one network by rounds of choosing and checking.

    Needs and gains have one row for each medium, shape (2, lines). They are multiples of the usual limits, so that a
    gain is the same for every line, although a line may have a limit of its own.

    Attributes:
        today: Each line's known load today, by the worse criterion, shape (lines,).
        target: The load that a full plan brings each line to, shape (lines,).
        scale: Each line's own limit as a multiple of the usual one, shape (2, lines).
        chooser: Holds the cells, the gates and the latest choice.
    """

    def __init__(self, network: Network, terms: Terms, target: float, monitor: Monitor, *, by_name: bool) -> None:
        """Prepare to plan for a target, or for any higher ones. The arguments are those of `plan_protection`."""
        self.network, self.terms, self._by_name, self._monitor = network, terms, by_name, monitor
        judge, lines = network.judge, network.judged.lines
        self.scale = judge.limits / base_limits(network.assessment.operator)[:, None]
        by_surges = (lines.induced_load + judge.structure_load) * terms.with_surges
        self.today = np.maximum(judge.service.total.max(axis=0), by_surges)
        is_finished = self.today[lines.shown_as] <= min(_FINISHED * target, FAILS_ABOVE)
        self.target = np.where(is_finished & (self.today > target), self.today + _MARGIN, target)
        self._with_standby = self._counts_on_standby()
        self._loads = np.where(self._with_standby, judge.service.total, judge.alone.total)

        # A line that fails only by surges has no need, but it still gets cells and gates, for a later round's demands.
        need = self.need_for(self.target)
        failing = need.max(axis=0) > 0
        if terms.with_surges or judge.standbys:
            failing |= lines.induced_load + judge.structure_load > self.target
        # What is forced may add risk, as a new joint does. So the lines through it get cells and gates too.
        self._forced = np.zeros(len(failing), dtype=bool)
        if terms.steering is not None:
            self._forced = network.traced.at_worst(floats(terms.steering.is_forced)) > 0
        failing |= self._forced
        monitor.check()
        shortfall = (need / (need + self.target * self.scale)).max(axis=0)
        self.chooser = Chooser(network, failing, shortfall, self._with_standby, terms, monitor)

    def _counts_on_standby(self) -> BoolArray:
        """Return the lines whose need is taken from the load of their service, with the standby held at today's risk.

        Works do not lower the damage that one flash does to both ways. Where that is much, a line may have to lose a
        smaller share of its load by meeting the target alone, and it is then planned as if it had no standby.
        """
        judge = self.network.judge
        if judge.standbys is None:
            return np.zeros(judge.limits.shape[1], dtype=bool)
        alone, service = judge.alone.total, judge.service.total
        can_be_lowered = service - judge.of_standbys(judge.standbys.joint_risk) / judge.limits
        shares = (
            fill(_need_at(load, self.target) / positive(of), 1.0 * (load > self.target))
            for load, of in ((service, can_be_lowered), (alone, alone))
        )
        with_standby, without = (each.max(axis=0) for each in shares)
        return np.isin(arange(alone.shape[1]), judge.standbys.line) & (with_standby <= without)

    def need_for(self, target: FloatArray) -> FloatArray:
        """Return the gain that would bring each line to its target by criterion (11)."""
        return _need_at(self._loads * (self.network.judge.service.total > target + NO_LOAD), target) * self.scale

    def demands_for(self, target: FloatArray) -> Demands:
        """Return demands for the gain that these targets need, and for nothing else."""
        required, barred = np.zeros(len(self.chooser.cells), np.int16), np.zeros(len(self.chooser.gates.step), bool)
        return Demands(self.need_for(target), np.ones(len(target)), required, barred)

    def load_with(self, gain: FloatArray | float) -> FloatArray:
        """Return the load by criterion (11) that the search expects each line to have with a gain, shape (lines,)."""
        return np.asarray(np.minimum(self._loads - gain / self.scale, self.network.judge.service.total).max(axis=0))

    def _drafted(self, demands: Demands, to_plan: BoolArray, target: FloatArray) -> Drafted:
        """Choose anew for the marked lines, build the choice, fit its devices, and judge it afresh."""
        # Protecting a standby is another way to meet the target, which the search does not know. So nothing is certain
        # of what a line with one must gain.
        least_need = self.need_for(target) * np.isnan(self.network.judged.lines.standby)
        chosen = self.chooser.choose(demands, to_plan, least_need)
        give_back()  # return what the search has freed to the system, before a second network is built
        built = build(self.network, self.chooser.gates, chosen, self.terms, self._monitor)
        if self._by_name:
            return Drafted(chosen, check_by_name(self.network, built, chosen.fragments, self.terms))
        return Drafted(
            chosen, check_as_traced(self.network, built, chosen.fragments, self.terms, target, self._monitor)
        )

    def meeting(self, target: FloatArray, demands: Demands | None = None) -> Drafted:
        """Return the cheapest plan that can be found to bring each line to its target, which may be infinite.

        The search simplifies in two ways: it judges a structure by the cable of its approach alone, and it trusts SPDs
        to deal with surges. The check may prove either wrong. The lines that then fail get higher demands and are
        planned again, until none is worth another round or the rounds run out. The first round asks for `demands`,
        or else only for the gain that each line needs.
        """
        self.chooser.clear()
        to_plan, tightness = np.full(len(target), demands is not None), np.ones(len(target))
        demands = deepcopy(demands) or self.demands_for(target)
        to_plan |= (demands.need.max(axis=0) > 0) | self._forced
        for _ in range(_MOST_ROUNDS - 1):
            drafted = self._drafted(demands, to_plan, target)
            # These calls raise `demands` in place, and return the lines for which another round may help.
            to_plan = self._ask_more_gain(demands, drafted, target)
            # What is forbidden at a site is got round first, since that may be all that fails a line.
            at_sites = self._get_round_sites(demands, drafted.checked, target)
            to_plan |= at_sites if at_sites.any() else self._make_room(demands, tightness, drafted.checked, target)
            if not to_plan.any():
                break
            del drafted  # free this round's planned network before the next one is built
        else:
            drafted = self._drafted(demands, to_plan, target)
        return self._eased(demands, drafted, target) if self._with_standby.any() else drafted

    def _eased(self, demands: Demands, drafted: Drafted, target: FloatArray) -> Drafted:
        """Return a cheaper plan if one is found by asking less of the lines whose standby has been protected too.

        The search holds each standby at today's risk. Where both ways get works, their product falls far below the
        target. So each line may keep more load, by the square root of the factor that it has to spare, and one that
        then fails is tightened again. A plan is taken only if it leaves every line as safe as the target or as it was.
        """
        limits = np.maximum(drafted.checked.worst, target) + LOAD_TOLERANCE
        today = self.network.judge.service.total * self.scale
        best, tried, lines = drafted, drafted, self._with_standby & (demands.need > 0)
        for ease in _EASING:
            spare = np.where(lines, target, 1.0) / np.maximum(tried.checked.direct, NO_LOAD)
            factor = np.where(lines, np.where(spare >= 1, spare**ease, spare / _OVERASKED), 1.0)
            if (np.abs(factor - 1) < _LEAST_EASING).all():
                break
            demands.need = np.where(lines, np.maximum(today - (today - demands.need) * factor, 0.0), demands.need)
            tried = self._drafted(demands, lines.max(axis=0), target)
            if (tried.checked.worst <= limits).all() and tried.checked.cost < best.checked.cost:
                best = tried
        return best

    def _ask_more_gain(self, demands: Demands, drafted: Drafted, target: FloatArray) -> BoolArray:
        """Raise the need of the lines that got what they asked for and still fail criterion (11), and return them.

        A line that got less than it asked for already has all that the search can find, so asking again is futile.
        """
        chosen, checked = drafted
        lacking = _need_at(checked.direct, target) * self.scale
        got_its_need = chosen.reached >= demands.need - _NEED_TOLERANCE
        asks = (lacking > 0) & got_its_need
        demands.need[asks] = (chosen.reached + _OVERASKED * lacking)[asks]
        return np.asarray(asks.any(axis=0))

    def _get_round_sites(self, demands: Demands, checked: Checked, target: FloatArray) -> BoolArray:
        """Require fibre through each zone in which the plan needs SPDs that are forbidden, and return its lines."""
        if (sites := self.terms.sites) is None:
            return np.zeros(len(target), dtype=bool)
        cells, required = self.chooser.cells, demands.required
        fibre = fibre_through(sites.in_need_of_fibre(checked, target), self.network, self.chooser, self.terms)
        demands.required = np.where(fibre > 0, fibre, required)
        return sites.lines_along(self.network.traced.routing.steps.link[cells.step[demands.required != required]])

    def _make_room(self, demands: Demands, tightness: FloatArray, checked: Checked, target: FloatArray) -> BoolArray:
        """Raise the demands on the lines that fail criterion (10), and return those that are worth another round.

        Surges and structures share that criterion's target, and the check has already fitted the SPDs that help. Two
        remedies remain. The structures are squeezed, which means that they must keep a smaller share of their load. If
        that cannot be enough, or the line has failed before, it is also divided by breaks.

        Each line's `tightness` is the share of the calculated room that it may use. It starts at 1, and is lowered
        here, in place, each time that the line fails, so that the demands grow from round to round.
        """
        failing = _need_at(checked.induced, target) > 0
        structures = checked.structures[METALLIC]
        surges = checked.induced - structures

        # The first remedy: structures may keep what the surges leave of the target, or half of it if they leave little.
        leaves_room = surges < _MOST_FOR_SURGES * target
        allowance = np.where(leaves_room, target - surges, target / 2) * tightness
        squeezed = failing & (structures > allowance)
        share = allowance / np.maximum(self.network.judge.structure_load, 1e-12) - _MARGIN
        demands.structure_share[squeezed] = np.minimum(share, demands.structure_share)[squeezed]

        # The second remedy: breaks. They cannot help a line whose structures alone take up the whole target.
        first_failure = tightness == 1
        squeezing_may_do = squeezed & leaves_room & first_failure
        divided = failing & ~squeezing_may_do & (structures < target)
        if divided.any():
            room = np.where(divided, (target - np.minimum(structures, allowance)) * tightness, np.inf)
            required = required_cables(self.network, self.chooser, self.terms, room * self.scale[METALLIC])
            # If no cell's requirement has risen, only the lines that can still be tightened go on.
            requires_more = (required > demands.required).any()
            divided &= requires_more or tightness > _TIGHTEST
            demands.required = np.maximum(demands.required, required)

        tightness[failing] *= _TIGHTENING
        return (squeezed & (tightness > _TIGHTEST)) | (divided & demands.required.any())


def _need_at(load: FloatArray, target: FloatArray) -> FloatArray:
    """Return the gain that would bring lines with these loads to their targets; 0 for those that meet them."""
    return np.where(load > target + NO_LOAD, load - target + _MARGIN, 0.0)
