"""Turn cells into the solver's `Problem`: what each option would cost and gain in each cell.

This is where lightning becomes plain numbers. A gain is found by building the option on the section and calculating it
with the same formulas as the assessment. The costs are those of prices.py, and two small charges that steer the search.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, any_by, fill, groups
from ..graph.forest import Tree
from ..io.values.costs import CONVERTER, Costs
from ..messages import Monitor
from ..notes import Notes
from ..risk.direct import Results, calculate
from ..risk.sections import Sections
from ..risk.totals import Assessment
from ..standards.editions import DOCUMENTS
from ..standards.protection import SUPPORT_WIRE, SUPPORT_WIRE_SPACING, Measure, protection_factor
from ..standards.shield_wires import extension
from .cells import Cells
from .options import Option, built
from .prices import price_per_end, price_per_joint, price_per_metre, set_price, setup_price, wire_price
from .solver.problem import NEAR, Problem
from .steering import CableRules

if TYPE_CHECKING:
    from .site_terms import SiteTerms

# The search charges this many metres of fibre for a converter without a price, so that a plan does not squander them.
_UNPRICED_CONVERTER = 5.0
_TIE_BREAK = 0.5  # m charged at each end of a run, so that of two equal plans the one with fewer runs wins


@dataclass(frozen=True)
class Terms:
    """What a plan may build, and by which rules."""

    costs: Costs
    options: list[Option]  # everywhere else, an option is an index into this list
    min_run: float  # m, the shortest run that may be built
    with_surges: bool  # induced surges are judged, so a transition point that the plan creates needs SPDs
    max_rods: float = 12  # the most rods that one earth may have, wherever a line can pass without more
    any_rods: BoolArray | None = None  # the sections that may get larger earths, since their lines cannot pass without
    steering: CableRules | None = None  # what decisions force and forbid along the cable
    sites: SiteTerms | None = None  # what they say of devices and protected entries
    users: FloatArray | None = None  # the customers on each section's route, by which a budget weighs the lines

    @property
    def forces(self) -> bool:
        """Whether decisions force anything into the plan, whatever the lines need."""
        at_sites = self.sites is not None and self.sites.orders.forces
        return at_sites or (self.steering is not None and bool(self.steering.is_forced.any()))

    def permitted(self, rows: IntArray) -> BoolArray:
        """Return whether the decisions let each of today's sections `rows` have each option, shape (rows, options)."""
        if self.steering is None:
            return np.ones((len(rows), len(self.options)), dtype=bool)
        return self.steering.permitted(self.options, self.costs, rows)

    def permits(self, cells: Cells, option: int) -> BoolArray:
        """Return whether the decisions of both kinds let each cell have one option, shape (cells,)."""
        found = np.ones(len(cells), dtype=bool)
        if self.steering is not None:
            found &= self.steering.permitted([self.options[option]], self.costs, cells.row)[:, 0]
        if self.sites is not None:
            found &= self.sites.allows(cells, self)[:, option]
        return found

    def holds(self, sections: Sections) -> BoolArray:
        """Return whether each option satisfies a demand for the cable and burial of each, shape (demand, option)."""
        return np.array([[each.holds(wanted, sections) for each in self.options] for wanted in self.options])

    @property
    def quantum(self) -> float:
        """The unit in which the solver compares costs: a power of two, at most 1/256 of the lowest price above 0.

        Multiples of a power of two add up exactly in any order, so rounding cannot decide between equal costs.
        """
        least = min((price for price in self.costs.prices.values() if price > 0), default=1.0)
        return 2.0 ** (math.floor(math.log2(least)) - 8)


def problem_of(assessment: Assessment, cells: Cells, is_open: BoolArray, terms: Terms, monitor: Monitor) -> Problem:
    """Return the solver's problem for these cells, with no needs yet.

    Args:
        assessment: The whole network's sections and their results today.
        cells: The cells of one batch.
        is_open: Whether anything may be built on each cell, shape (cells,).
        terms: The options, their prices and the shortest run.
        monitor: May cancel the run.

    Returns:
        The problem. Its tables of gains and costs have shape (cells, options).
    """
    tree, metres, broken, options = cells.tree(), cells.metres, cells.broken, terms.options
    # Gains and prices are worked out per metre for each section, and `row` then spreads them over its cells.
    rows, row = np.unique(cells.row, return_inverse=True)
    sections = replace(assessment.sections.take(rows), own_limit=None)  # the planner's loads are by the usual limits
    gain = _gains(sections, assessment, rows, terms, monitor)
    price = np.column_stack([price_per_metre(each, sections, terms.costs) for each in options])
    joint = np.column_stack([joint_charge(each, sections, terms) for each in options])

    # A joint costs something only where copper runs on into copper today. The larger cable decides how much.
    metallic = sections.metallic[row]
    in_copper = metallic & tree.before(metallic, False) & ~broken
    # Where the longest unbroken way is under the shortest run, a run of that whole length will do.
    shortest = np.minimum(terms.min_run, tree.depths(metres, broken)[1])
    allowed = ~np.isnan(gain)[row] & is_open[:, None]
    allowed[:, 0] = True
    gain, joint = fill(gain, 0.0)[row], np.maximum(joint[row], joint[row[tree.parent]])
    if terms.sites is not None:
        allowed &= terms.sites.allows(cells, terms)
        joint += terms.sites.joint_penalty(cells, terms)
    if terms.steering is not None:
        _steer(allowed, gain, shortest, cells, sections.rho[row], terms.steering, terms)
    return Problem(
        parent=tree.parent,
        metres=metres,
        broken=broken,
        shortest=shortest,
        need=np.zeros(len(cells)),
        gain=gain * metres[:, None],
        price=price[row] * metres[:, None],
        allowed=where_a_run_fits(allowed, tree, metres, broken, shortest),
        ending=_endings(sections, row, cells, tree, terms),
        joint=np.where(in_copper[:, None], joint, 0.0),
        setup=np.full(len(cells), setup_price(terms.costs)),
        quantum=terms.quantum,
    )


def _steer(
    allowed: BoolArray,
    gain: FloatArray,
    shortest: FloatArray,
    cells: Cells,
    rho: FloatArray,
    steering: CableRules,
    terms: Terms,
) -> None:
    """Change the first three tables of a problem in place, so that it obeys the decisions. `rho` is each cell's."""
    tree, metres, costs = cells.tree(), cells.metres, terms.costs
    allowed &= terms.permitted(cells.row)
    # A shield wire runs on past the end of its run, so it must stop that far short of where it is forbidden. At a fork
    # it can be led along another branch, so the cable beyond is not affected.
    stems = Tree(np.where(cells.broken | (tree.before(tree.children, 0) > 1), -1, tree.parent))
    for wire in dict.fromkeys(each.laid for each in terms.options if each.laid and wire_price(each, costs)):
        if (barred := steering.forbids(wire)[cells.row]).any():
            too_near = _near(stems, metres, barred, fill(extension(rho), 0.0))
            allowed &= ~np.outer(too_near, [each.laid == wire for each in terms.options])
    # What is forced is built even where its effect is unknown, and as short as it is drawn.
    forced = steering.forced_option(terms.options, costs, cells.row)
    own = np.flatnonzero(forced)
    allowed[own, forced[own]] = True
    drawn = tree.depths(metres, cells.broken | (forced != tree.before(forced, 0)))[1]
    shortest[own] = np.minimum(shortest, drawn)[own]
    # It may add risk. The search would make up for that even on a line that has room, so it is left to the check.
    gain[own, 1:] -= np.minimum(gain[own, forced[own]], 0.0)[:, None]


def joint_charge(option: Option, sections: Sections, terms: Terms) -> FloatArray:
    """Return what the search charges on each section for a joint between its copper and cable that has this option."""
    costs = terms.costs
    is_unpriced = option.is_metal_free(sections) and CONVERTER not in costs.prices
    price = price_per_joint(option, sections, costs, with_surges=terms.with_surges)
    return price + is_unpriced * _UNPRICED_CONVERTER * option.price(costs)


def _endings(sections: Sections, row: IntArray, cells: Cells, tree: Tree, terms: Terms) -> FloatArray:
    """Return what the search charges where a run starts or ends, shape (cells, options). `row` is each cell's section.

    The two ends of a run of support wire pay for the SPDs at the two ends of its shield, also if they lie just off it.
    A cell before a fork is spared that, since a run pays for an end at every branch that it passes, and the shield does
    not end there.
    """
    costs, options = terms.costs, terms.options
    per_end = [price_per_end(each, sections, costs) + _TIE_BREAK * each.price(costs) for each in options]
    ending = np.column_stack(per_end)[row]
    for index, option in enumerate(options):
        shielded = option.bonds_to_shield(sections)[row]
        if shielded.any():
            goes_on = shielded & tree.before(shielded, False) & ~cells.broken
            # A set that the run does not reach takes a set-up of its own. A new cable's shield ends with its run.
            is_apart = goes_on & any_by(tree.parent, goes_on, len(tree)) & (option.cable is None)
            each_end = set_price(option, sections, costs)[row] + is_apart * setup_price(costs)
            is_charged = _near(tree, cells.metres, shielded, SUPPORT_WIRE_SPACING) & (tree.children <= 1)
            ending[:, index] += each_end * is_charged
    return ending


def _near(tree: Tree, metres: FloatArray, marked: BoolArray, reach: FloatArray | float) -> BoolArray:
    """Return the cells that are marked, or lie within `reach` metres before or after a marked one on some line."""
    end = tree.down(metres)
    start, last = end - metres, tree.latest(marked)
    next_start = -tree.most_below(np.where(marked, -start, -np.inf))
    return np.asarray(((last >= 0) & (start - end[last] < reach)) | (next_start - end < reach))


def _gains(sections: Sections, assessment: Assessment, rows: IntArray, terms: Terms, monitor: Monitor) -> FloatArray:
    """Return the load that each option removes per metre of each section, shape (sections, options).

    It is NaN where the option cannot be built or its effect is unknown. `rows` are the indices of `sections` in the
    assessment.
    """
    has_own_limits = assessment.sections.own_limit is not None
    before = calculate(sections, assessment.operator)[1].load if has_own_limits else assessment.results.load[rows]
    gain = np.full((len(rows), len(terms.options)), np.nan)
    gain[:, 0] = 0.0
    # A measure that is laid around the cable changes only Kp. So options that differ only in that measure share one
    # calculation, of the option beneath them. The short cut is not taken if a section is hybrid, or both aerial and
    # buried, because such a section counts the worse of several calculations. Nor is it for a support wire, which also
    # earths the sheath.
    is_plain = not (sections.hybrid.any() or sections.mixed.any())
    beneath = [
        each if each.laid == SUPPORT_WIRE or not is_plain else replace(each, laid=None) for each in terms.options
    ]
    for base in dict.fromkeys(beneath):
        suits = {
            at: each.suits(sections, terms.costs) for at, each in enumerate(terms.options) if at and beneath[at] == base
        }
        suited = np.flatnonzero(np.any([np.zeros(len(rows), dtype=bool), *suits.values()], axis=0))
        if not len(suited):
            continue
        changed = built(sections.take(suited), [base], np.zeros(len(suited), np.int64), terms.costs)
        changed, results = calculate(changed, assessment.operator)
        for index, mask in suits.items():
            laid, load = terms.options[index].laid, results.load
            if laid is not None and laid != base.laid:
                load = _load_within(terms.costs.laid(laid), changed, results)
            can_gain = results.current > 0 if laid in terms.costs.wires else True
            gain[suited, index] = np.where(mask[suited] & can_gain, (before[suited] - load) / changed.length, np.nan)
        monitor.check()
    is_limited = True if terms.any_rods is None else ~terms.any_rods[rows]
    for index, option in enumerate(terms.options):
        gain[option.exceeds_rods(sections, terms.costs, terms.max_rods) & is_limited, index] = np.nan
    return gain


def _load_within(measure: Measure, sections: Sections, results: Results) -> FloatArray:
    """Return each section's load with one more measure around its cable. Of several measures, the lowest Kp counts."""
    kp = results.kp.copy()
    for document, rows in groups(sections.document):
        current, aerial = results.current[rows], sections.aerial[rows]
        own = protection_factor((measure,), DOCUMENTS[document], current, aerial, Notes(len(rows)))
        kp[rows] = np.minimum(kp[rows], own)
    return results.flashes * results.probability * kp * results.loss / results.limit


def where_a_run_fits(allowed: BoolArray, tree: Tree, metres: Array, broken: Array, shortest: Array) -> BoolArray:
    """Bar each option from the stretches that suit it but are too short to hold a run.

    `allowed` has shape (cells, options), and is changed in place and returned.
    """
    fitting: dict[bytes, BoolArray] = {}  # a cache, because many options suit the same cells
    for option in range(1, allowed.shape[1]):
        suits = allowed[:, option]
        if (key := suits.tobytes()) not in fitting:
            starts = broken | (suits != tree.before(suits, False))
            fitting[key] = suits & (tree.depths(metres, starts)[1] >= shortest - NEAR)
        allowed[:, option] = fitting[key]
    return allowed
