"""Standby ways: what a line between two exchanges gains if its traffic can switch to another way.

K.47 7.6, K.25 7.5 and IEC 61663-1 7.5 count a second route as protection. Direct flashes then stop the service by:

1. damage to cable that both ways use, and to structures that both enter or that stand at their ends;
2. one flash that reaches both ways, by IEC 61663-1 annex D: see `trench_damage`;
3. damage to both on the same thunderstorm day, at the rate Fp1·Fp2/Td. This formula is ours.

So each step of the line gets a *weight*: the share of its damages that stop the service. That is 1 on shared cable.
Elsewhere it is Fp2/Td plus the share that the second case takes, and never more than 1. docs/networks.md states the
rules for users.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import (
    Array,
    BoolArray,
    FloatArray,
    IntArray,
    any_by,
    arange,
    changes,
    cumsum,
    fill,
    groups,
    pair_keys,
    positive,
    total_by,
)
from ..graph.forest import Forest
from ..graph.rings import Stretches
from ..graph.trenches import Trenches
from ..messages import Monitor
from ..notes import Note
from ..risk.totals import Assessment
from ..spatial.drawing import Drawing
from .structure_risk import EntrySteps, entry_steps, structure_risk
from .tracing import Traced
from .trench_damage import JointDamage

# What a damage to the standby costs depends on how much of the line it stands in for, which is known only once it is
# found. So the search is tried with these multiples of a first estimate, and the best of the ways is kept.
_ESTIMATES = (4.0, 1.0, 0.25, 0.0625)
_PER_METRE = 1e-15  # load that each metre counts for in the search, so that the shorter of two harmless ways wins
_PER_SHARED_METRE = 1e-9  # the same on the line's own cable, which is more, so that any other harmless way wins


@dataclass(frozen=True)
class Standbys:
    """The lines that have a standby way, and what it saves them.

    Attributes:
        line: Those lines, in rising order. The next five arrays have one item for each, on their last axis.
        metres: The length of the standby.
        cable: The risk from flashes to the cable that no longer stops the service, in each medium.
        structures: The same for flashes to structures.
        joint_risk: The part of the remaining risk that is due to the second case, in each medium.
        same_day: The same for the third case.
        ways: The steps of those lines, with one chain for each. The next four arrays have one item for each step.
        step: The step of `Traced.forest` that it is a copy of.
        weight: Its weight without the second case, which protecting the cable does not lower.
        whole_weight: Its weight with the second case.
        shared: Whether the standby runs along it too.
        apart: The entries whose structure the standby does not share, and their steps of `ways`, shape (2, pairs).
        joint: The pairs of stretches that one flash can damage together.
        beside: For each line and each such pair on its two ways: the line, and the row of `joint`, shape (2, pairs).
        stretch: The stretch of each link of the graph, or -1.
        detours: Each of those lines with each link that only its standby runs along, shape (2, pairs).
    """

    line: IntArray
    metres: FloatArray
    cable: FloatArray
    structures: FloatArray
    joint_risk: FloatArray
    same_day: FloatArray
    ways: Forest
    step: IntArray
    weight: FloatArray
    whole_weight: FloatArray
    shared: BoolArray
    apart: IntArray
    joint: JointDamage
    beside: IntArray
    stretch: IntArray
    detours: IntArray


def find_standbys(drawing: Drawing, assessment: Assessment, traced: Traced, monitor: Monitor) -> Standbys | None:
    """Find the standby that leaves each line between two exchanges the least risk. Return None if no line has one.

    Args:
        drawing: The geometry, with one row for each section.
        assessment: The sections and structures, with their risks.
        traced: The graph and its lines.
        monitor: Is asked whether the user has cancelled.
    """
    graph, forest, trunk = traced.graph, traced.forest, traced.lines.trunk
    if traced.exchange is None or not trunk.any():
        return None
    stops = traced.at_exchange | _changes_loss(assessment, traced)
    stretches = Stretches(traced.home[graph.ends], any_by(forest.link, trunk, len(graph)), stops)
    on_ring = np.append(stretches.on_ring, False)[stretches.of_link]
    candidates = np.flatnonzero(
        forest.down(on_ring[forest.link] & trunk, np.logical_or)[forest.leaves] & trunk[forest.leaves]
    )
    if not len(candidates):
        return None
    # A route that is drawn twice is one cable, which cannot stand in for itself.
    is_twice = graph.any(assessment.sections.notes[Note.DUPLICATE])
    joint = JointDamage.of(drawing, assessment, graph, np.where(on_ring & ~is_twice, stretches.of_link, -1), monitor)
    search = _Search(assessment, traced, stretches, joint, is_twice)
    days = traced.lowest(assessment.sections.td)
    found = []
    for line in candidates.tolist():
        steps = forest.way_to(int(forest.leaves[line]))
        if way := search.best_way(steps, float(days[line])):
            found.append((line, steps, way))
        monitor.check()
    return _weighed(assessment, traced, search, found, days) if found else None


def _changes_loss(assessment: Assessment, traced: Traced) -> BoolArray:
    """Return the nodes at which the medium changes, or aerial cable meets buried cable.

    A stretch must end there. Its joint damages are spread over all its risk, so each must cost the same.
    """
    graph = traced.graph
    kind = (2 * assessment.results.fibre + assessment.sections.aerial)[graph.first_row]
    seen = np.zeros((4, graph.node_count), dtype=bool)
    seen[kind, graph.ends] = True
    return np.asarray(seen.sum(axis=0) > 1)


class _Search:
    """The search for each line's standby among the stretches, whose sums it holds as lists.

    Attributes:
        beside: For each stretch, the rows of `joint` in which it is the working one, by the standby's stretch.
    """

    def __init__(
        self, assessment: Assessment, traced: Traced, stretches: Stretches, joint: JointDamage, is_twice: BoolArray
    ) -> None:
        sections, results, graph = assessment.sections, assessment.results, traced.graph
        self.stretches, self.joint, self._traced = stretches, joint, traced

        def total(of_links: Array) -> FloatArray:
            return total_by(stretches.of_link + 1, of_links, len(stretches) + 1)[1:]

        self.metres, self.fp, load = (total(graph.total(each)) for each in (sections.length, results.fp, results.load))
        self.is_twice = total(is_twice) > 0
        unfit = traced.without_result(assessment) | graph.any(
            sections.notes[Note.OUT_OF_SERVICE] | sections.notes[Note.NOT_BUILT]
        )
        usable = stretches.on_ring & ~self.is_twice & (total(unfit) == 0)
        # What a stretch costs a standby: its damages if the line does not use it, and otherwise its load. That is
        # raised a trifle, so that a harmless line has a standby too.
        self._if_taken = np.where(usable, self.fp + _PER_METRE * self.metres, np.inf).tolist()
        self._fp, self._load = self.fp.tolist(), (load * stretches.on_ring).tolist()
        self._if_shared = ((load + _PER_SHARED_METRE * self.metres) * stretches.on_ring).tolist()
        # The nodes of each stretch, and those but exchanges that it leaves beside another cable.
        self._nodes: dict[int, set[int]] = defaultdict(set)
        self._in_trench: dict[int, set[int]] = defaultdict(set)
        node, stretch = graph.ends.T.ravel(), np.repeat(stretches.of_link, 2)
        has_mate = Trenches(graph, traced.tolerance).has_mate(np.zeros(len(graph), np.int64))
        at_exchange = traced.at_exchange[node]
        for found, arcs in ((self._nodes, stretch >= 0), (self._in_trench, has_mate & ~at_exchange)):
            for each, at in zip(stretch[arcs].tolist(), node[arcs].tolist()):
                found[each].add(at)
        self.beside: dict[int, dict[int, int]] = defaultdict(dict)
        for row, (working, standby) in enumerate(zip(joint.working.tolist(), joint.standby.tolist())):
            self.beside[working][standby] = row
        self._joint_share = np.minimum(fill(joint.frequency / positive(self.fp[joint.working]), 0.0), 1.0).tolist()

    def joint_share(self, stretch: int, way: set[int]) -> float:
        """Return the share of a stretch's damages that come from flashes which also reach these other stretches."""
        return sum(self._joint_share[row] for other, row in self.beside[stretch].items() if other in way)

    def best_way(self, steps: list[int], days: float) -> list[int]:
        """Return the stretches of the best standby for the line with these steps and this Td, if it has any."""
        traced = self._traced
        own = set(self.stretches.of_link[traced.forest.link[steps]].tolist())
        ends = int(traced.home[traced.ends[0][steps[0]]]), int(traced.home[traced.ends[1][steps[-1]]])
        if not days > 0 or any(self.is_twice[each] and self.stretches.on_ring[each] for each in own):
            return []
        extra: dict[int, float] = defaultdict(float)
        for stretch in own:
            for other, row in self.beside[stretch].items():
                extra[other] += self._joint_share[row] * self._load[stretch]

        def remaining(way: list[int]) -> float:
            """Return the load from the line's cable on rings that stops the service, with this standby."""
            other, unshared = set(way) - own, own - set(way)
            same_day = sum(self._fp[each] for each in other) / days
            saved = (self._load[each] * max(1 - same_day - self.joint_share(each, other), 0.0) for each in unshared)
            return round(-sum(saved), 12)

        estimate, ways = max(sum(self._load[each] for each in own) / days, 1e-9), []
        if_shared = {each: self._if_shared[each] for each in own}
        for times in _ESTIMATES:
            while barred := self._ambiguous(
                way := self.stretches.cheapest(ends, self._if_taken, times * estimate, if_shared, extra), own
            ):
                extra.update(dict.fromkeys(barred, np.inf))
            ways += [way] * (not own.issuperset(way))
            if not any(if_shared[each] for each in own.intersection(way)):
                break  # it avoids all that can be avoided, so a lower estimate would find it again
        return min(ways, key=remaining, default=[])

    def _ambiguous(self, way: list[int], own: set[int]) -> list[int]:
        """Return the stretches by which a way changes to or from the line's `own` cable within a trench.

        The map joins all the cables that are cut there, though only one of them is really spliced to the line's.
        """
        changes_at = (
            (one, other) if other in own else (other, one)
            for one, other in zip(way, way[1:])
            if (one in own) != (other in own)
        )
        return [apart for apart, shared in changes_at if self._in_trench[apart] & self._nodes[shared]]


def _chains(traced: Traced, owner: IntArray, link: IntArray, forward: BoolArray) -> Traced:
    """Return the network with other lines: one chain of these links for each `owner`."""
    forest = Forest(np.where(changes(owner), -1, arange(len(owner)) - 1), link, forward)
    return replace(traced, lines=replace(traced.lines, forest=forest, rivals=np.zeros((2, 0), np.int64)))


def _weighed(
    assessment: Assessment,
    traced: Traced,
    search: _Search,
    found: list[tuple[int, list[int], list[int]]],
    days: FloatArray,
) -> Standbys:
    """Work out the weights and the savings. `found` holds each line with its steps and the stretches of its standby."""
    graph, forest, stretch, count = traced.graph, traced.forest, search.stretches.of_link, len(found)
    line, step = np.array([each[0] for each in found]), np.concatenate([each[1] for each in found])
    owner = np.repeat(arange(count), [len(each[1]) for each in found])
    links_of = dict(groups(stretch))
    other_links = [np.concatenate([links_of[each] for each in way]) for _, _, way in found]
    other_owner, other_link = np.repeat(arange(count), list(map(len, other_links))), np.concatenate(other_links)
    ours, theirs = pair_keys(owner, forest.link[step], len(graph)), pair_keys(other_owner, other_link, len(graph))
    shared, is_apart = np.isin(ours, theirs), ~np.isin(theirs, ours)
    own = _chains(traced, owner, forest.link[step], forest.forward[step])
    other = _chains(traced, other_owner, other_link, other_link >= 0)
    apart, other_apart = _entered_apart(assessment, own, other)
    entered, other_entered = structure_risk(assessment, own, apart), structure_risk(assessment, other, other_apart)

    # A standby that enters a structure of unknown risk earns nothing.
    other_fp = total_by(other_owner, graph.total(assessment.results.fp)[other_link] * is_apart, count)
    last = np.flatnonzero(np.roll(changes(other_owner), -1))
    other_fp = np.where(other_entered.gaps[last] > 0, np.inf, other_fp + other_entered.frequency[last])
    weight = np.where(shared, 1.0, np.minimum(other_fp / days[line], 1.0)[owner])

    joint_share, beside = [], []
    for number, steps, way in found:
        stretches = stretch[forest.link[steps]].tolist()
        elsewhere, unshared = set(way).difference(stretches), set(stretches).difference(way)
        shares = {each: search.joint_share(each, elsewhere) for each in unshared}
        joint_share += [shares.get(each, 0.0) for each in stretches]
        beside += [(number, row) for each in unshared for near, row in search.beside[each].items() if near in elsewhere]

    def summed(risks: FloatArray, share: FloatArray) -> FloatArray:
        """Sum a share of the steps' risks, shape (2, steps), over each line."""
        return np.stack([total_by(owner, each * share, count) for each in risks])

    cable = np.stack([graph.total(each)[own.forest.link] for each in assessment.results.risks])
    structures = np.stack([each - own.forest.before(each, 0.0) for each in entered.risks])
    return Standbys(
        line=line,
        metres=total_by(other_owner, graph.total(assessment.sections.length)[other_link], count),
        cable=summed(cable, np.maximum(1 - weight - joint_share, 0.0)),
        structures=summed(structures, 1 - weight),
        joint_risk=summed(cable, np.minimum(joint_share, 1 - weight)),
        same_day=summed(cable + structures, weight * ~shared),
        ways=own.forest,
        step=step,
        weight=weight,
        whole_weight=np.minimum(weight + joint_share, 1.0),
        shared=shared,
        apart=np.stack([apart.entry, apart.step]),
        joint=search.joint,
        beside=np.array(beside, np.int64).reshape(-1, 2).T,
        stretch=stretch,
        detours=np.stack([line[other_owner], other_link])[:, is_apart],
    )


def _entered_apart(assessment: Assessment, own: Traced, other: Traced) -> tuple[EntrySteps, EntrySteps]:
    """Return the entries into the structures that only the line enters, and into those that only its standby enters.

    The two networks have one chain for each line, in the same order. A structure at an end of the line counts for both.
    """
    identities, identity = np.unique(assessment.ends.identity, return_inverse=True)
    ours, theirs = (entry_steps(assessment, each, each.forest) for each in (own, other))
    owner, other_owner = cumsum(own.forest.is_root)[ours.step] - 1, cumsum(other.forest.is_root)[theirs.step] - 1
    our_keys = pair_keys(owner, identity[ours.entry], len(identities))
    their_keys = pair_keys(other_owner, identity[theirs.entry], len(identities))
    ends = own.home[np.stack([own.ends[0][own.forest.is_root], own.ends[1][own.forest.leaves]])]
    at_end = (own.home[ours.node] == ends[:, owner]).any(axis=0)
    common = np.append(np.intersect1d(our_keys, their_keys), our_keys[at_end])
    return ours.take(~np.isin(our_keys, common)), theirs.take(~np.isin(their_keys, common))
