"""Follow the decisions along the cable: put what is built in place, and turn the rest into rules for the planner."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, any_by, factorize, fill, groups, total_by
from ..io.values.costs import BURY, DEVICES, EARTH_SHEATH, ENTRY_PREFIX, WIRES_PREFIX, Costs, measure_named
from ..messages import tr
from ..notes import Note, Notes
from ..planning.options import Option, built, route_options
from ..planning.steering import EVERYTHING, CableRule, CableRules
from ..risk.sections import Sections
from ..spatial.proximity import ON_CABLE
from ..survey.splitting import Split
from .matching import Matched
from .objections import DecisionRecord, Objection
from .reading import BUILT, FORBID, FORCE

_LEAST_REPORTED = 10 * ON_CABLE  # m; where decisions overlap by less, that comes of rounding


@dataclass(frozen=True)
class _Pairs:
    """Pairs of a decision and a section that it takes, and the objections that are gathered on them."""

    matched: Matched
    decision: IntArray
    row: IntArray
    metres: FloatArray  # the length of each pair's section
    objections: list[Objection]

    @classmethod
    def of(cls, matched: Matched, split: Split) -> _Pairs:
        """Return the pairs of all the decisions, with no objection yet."""
        decision, row = matched.sections_of(split)
        return cls(matched, decision, row, split.sections.length[row], [])

    def naming(self, action: int, name: str) -> BoolArray:
        """Return the pairs whose decision has this action, and this among its measures."""
        decisions = self.matched.decisions
        is_named = np.array([name in each for each in decisions.measures.tolist()])
        return np.asarray((is_named & (decisions.action == action))[self.decision])

    def names(self, action: int) -> list[str]:
        """Return the measures that the decisions with this action name."""
        decisions = self.matched.decisions
        return sorted(set().union(*decisions.measures[decisions.action == action].tolist()))

    def lengths(self, pairs: BoolArray) -> list[tuple[int, float]]:
        """Return each decision among the marked pairs, with the metres of those, unless they are only a sliver."""
        metres = total_by(self.decision, self.metres * pairs, len(self.matched.decisions))
        return [(each, float(metres[each])) for each in np.flatnonzero(metres > _LEAST_REPORTED).tolist()]

    def object_to(self, pairs: BoolArray, detail: str, remedy: str) -> None:
        """Object once to each decision among the marked pairs."""
        self.objections.extend(Objection(each, detail, remedy) for each, _ in self.lengths(pairs))

    def object_to_unsuited(self, pairs: BoolArray, measure: str) -> None:
        """Object to each decision among the marked pairs, since its measure does not suit their cable."""
        remedy = tr("Choose a measure that suits the cable and its installation, such as bury+wire on aerial cable.")
        for each, metres in self.lengths(pairs):
            detail = tr("'{measure}' cannot be built on {metres:,.0f} m of its cable.", measure=measure, metres=metres)
            self.objections.append(Objection(each, detail, remedy))


def _option_of(name: str, sections: Sections) -> Option | None:
    """Return the option that builds one measure along the cable, or None if the name is a device's or an entry's."""
    if name in DEVICES or name.startswith(ENTRY_PREFIX):
        return None
    _, cable = measure_named(name, sections.catalogue) or (name, None)
    if cable is not None:
        return Option(cable=cable)
    return {BURY: Option(bury=True), EARTH_SHEATH: Option(earth=True)}.get(name, Option(laid=name))


def _has(option: Option, sections: Sections, costs: Costs) -> BoolArray:
    """Return the sections that have the one measure of this option already, or are metal-free and so need none."""
    if option.bury:
        has = ~(sections.aerial | sections.mixed)
    elif option.earth:
        has = sections.earth_spacing <= costs.earth_spacing
    elif option.laid:
        has = sections.has_measure(costs.laid(option.laid))
    else:
        has = sections.cable == option.cable
    return np.asarray(has | sections.of_cable(lambda cable: cable.dielectric))


def with_built(matched: Matched, split: Split, costs: Costs) -> tuple[Split, Matched]:
    """Return the sections with the measures in place that are decided as built, and the decisions with any objections.

    A measure earns nothing on cable that it does not suit. `costs` gives the factor of the user's own shield wires,
    and the earths of a sheath whose decision does not describe them.
    """
    pairs, sections, decisions = _Pairs.of(matched, split), split.sections, matched.decisions
    # What a plan may order does not limit what exists, so nothing is ruled out here.
    costs = replace(costs, refused=set())
    options = {name: option for name in pairs.names(BUILT) if (option := _option_of(name, sections))}
    waiting = {name: pairs.naming(BUILT, name) for name in options}
    for name in [name for name in options if name.startswith(WIRES_PREFIX) and name not in costs.wires]:
        detail = tr("The shielding factor of '{measure}' is unknown.", measure=name)
        pairs.object_to(waiting.pop(name), detail, tr("Give it a row in the cost table, with its eta."))
    spacing = fill(decisions.spacing, costs.earth_spacing)[pairs.decision]
    # The cost table's resistance goes only with its own spacing, and never overrides one that is given.
    is_undescribed = np.isnan(decisions.spacing) & np.isnan(decisions.earth)
    resistance = np.where(is_undescribed, costs.earth_resistance, decisions.earth)[pairs.decision]
    if EARTH_SHEATH in waiting:
        remedy = tr("Fill in the decision's field earth_m, or give earth_sheath a row in the cost table.")
        pairs.object_to(waiting[EARTH_SHEATH] & ~(spacing > 0), tr("The spacing of its earths is unknown."), remedy)
        waiting[EARTH_SHEATH] &= spacing > 0
    cables = [name for name in waiting if options[name].cable is not None]
    laid_on = sum(1 * any_by(pairs.row, waiting[name], len(sections)) for name in cables) + np.zeros(len(sections))
    for name in cables:
        detail = tr("Another decision says that a different cable is built here, so neither counts.")
        pairs.object_to(waiting[name] & (laid_on[pairs.row] > 1), detail, tr("Delete the one that is out of date."))
        waiting[name] &= laid_on[pairs.row] <= 1

    # A measure may suit the cable as it was, or only once that is buried or replaced. So each has a second turn.
    changed = np.zeros(len(sections), dtype=bool)
    for name in 2 * sorted(waiting, key=lambda name: options[name].bury or name in cables):
        option = options[name]
        kinds, earths = factorize(zip(spacing.tolist(), fill(resistance, -1.0).tolist()) if option.earth else [()])
        for kind, earth in enumerate(earths):
            own = waiting[name] & (kinds == kind)
            if not own.any():
                continue
            if earth:
                costs = replace(costs, earth_spacing=earth[0], earth_resistance=np.nan if earth[1] < 0 else earth[1])
            has = _has(option, sections, costs)
            builds = any_by(pairs.row, own, len(sections)) & option.suits(sections, costs) & ~has
            sections, changed = built(sections, [Option(), option], builds.astype(np.int64), costs), changed | builds
            waiting[name] &= ~(own & (has | builds)[pairs.row])
    for name, left in waiting.items():
        pairs.object_to_unsuited(left, name)
    if changed.any():
        notes = Notes(len(sections)) | sections.notes
        notes.add(Note.BUILT, changed)
        split = replace(split, sections=replace(sections, notes=notes), unbuilt=split.sections)
    return split, replace(matched, objections=[*matched.objections, *pairs.objections])


def rules_and_record(matched: Matched, split: Split, costs: Costs | None) -> tuple[CableRules | None, DecisionRecord]:
    """Return what the decisions force and forbid on each section, and what has become of every decision.

    Args:
        matched: The decisions and their cable.
        split: The sections as they are today, with what is built.
        costs: The cost table, or None if the study makes no plan. There are then no rules.
    """
    pairs, decisions, sections = _Pairs.of(matched, split), matched.decisions, split.sections
    is_blank = np.array([not each for each in decisions.measures.tolist()])[pairs.decision]
    action = decisions.action[pairs.decision]
    pairs.object_to(
        is_blank & (action != FORBID), tr("It names no measure."), tr("Fill in its field measure, or delete it.")
    )
    for each in (BUILT, FORCE):
        for name in (name for name in pairs.names(each) if _option_of(name, sections) is None):
            detail = tr("'{measure}' stands at one place, and is not laid along the cable.", measure=name)
            pairs.object_to(pairs.naming(each, name), detail, tr("Give it as a point in SITE_DECISIONS."))

    rules = None
    if costs is not None and (action != BUILT).any():
        forbidden = {name: pairs.naming(FORBID, name) for name in pairs.names(FORBID)}
        forbidden[EVERYTHING] = is_blank & (action == FORBID)
        rules = _rules(pairs, sections, costs, forbidden)
    metres = total_by(pairs.decision, pairs.metres, len(decisions))
    objections = sorted([*matched.objections, *pairs.objections], key=lambda each: each.decision)
    return rules, DecisionRecord(decisions, objections, metres)


def _names_by_section(pairs: _Pairs, marked: dict[str, BoolArray], size: int) -> tuple[IntArray, list[frozenset[str]]]:
    """Return a code for each section, and the set of names that each code stands for.

    `marked` gives the pairs that put each name on their section.
    """
    names: dict[int, set[str]] = defaultdict(set)
    for name, own in marked.items():
        for row in pairs.row[own].tolist():
            names[row].add(name)
    codes, kinds = factorize([frozenset(), *map(frozenset, names.values())])
    of_section = np.zeros(size, np.int64)
    of_section[list(names)] = codes[1:]
    return of_section, kinds


def _rules(pairs: _Pairs, sections: Sections, costs: Costs, forbidden: dict[str, BoolArray]) -> CableRules:
    """Return the rule of each section, and object to whatever is forced and cannot be had."""
    size = len(sections)
    barred, bars = _names_by_section(pairs, forbidden, size)
    forced = {}
    for name in pairs.names(FORCE):
        own, option = pairs.naming(FORCE, name), _option_of(name, sections)
        if option is None:
            continue
        if name not in costs.prices:
            detail = tr("'{measure}' has no price, so the plan cannot order it.", measure=name)
            pairs.object_to(own, detail, tr("Give it a cost in the cost table."))
            continue
        is_barred = np.array([CableRule(forbidden=each).forbids(name) for each in bars])[barred[pairs.row]]
        lacks = own & ~_has(option, sections, costs)[pairs.row]
        detail = tr("Another decision forbids '{measure}' on some of its cable, and prevails there.", measure=name)
        pairs.object_to(lacks & is_barred, detail, tr("Delete or shorten one of the two."))
        is_needless = ~any_by(pairs.decision, lacks, len(pairs.matched.decisions))[pairs.decision]
        detail = tr("Its cable has '{measure}' already, or holds no metal.", measure=name)
        pairs.object_to(own & is_needless, detail, tr("Delete the decision."))
        forced[name] = lacks & ~is_barred

    wanted, sets = _names_by_section(pairs, forced, size)
    options = {frozenset(each.measures(costs)): each for each in route_options(costs, sections)}
    is_forcing = np.any([np.zeros(len(pairs.row), dtype=bool), *forced.values()], axis=0)
    is_shared = np.bincount(pairs.row, is_forcing, size) > 1
    for code, rows in groups(wanted.copy()):
        option = options.get(sets[code])
        if code:
            refused = rows if option is None else rows[~option.suits(sections.take(rows), costs)]
            own, wanted[refused] = is_forcing & np.isin(pairs.row, refused), 0
            clash = own & is_shared[pairs.row] & (option is None) & (len(sets[code]) > 1)
            detail = tr("Another decision forces a measure here that cannot be built with this one, so neither is.")
            pairs.object_to(clash, detail, tr("Delete or shorten one of the two."))
            pairs.object_to_unsuited(own & ~clash, "+".join(sorted(sets[code])))
    kinds, of_section = np.unique(wanted * len(bars) + barred, return_inverse=True)
    return CableRules(
        [CableRule(sets[kind // len(bars)], bars[kind % len(bars)]) for kind in kinds.tolist()], of_section
    )
