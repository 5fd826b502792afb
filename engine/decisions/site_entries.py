"""Match decisions at sites to the entries into structures, and give the entries what is built there already."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import (
    Array,
    BoolArray,
    FloatArray,
    Index,
    IntArray,
    any_by,
    expand,
    factorize,
    fill,
    first_by,
    least_by,
    pair_keys,
)
from ..graph.joins import EXACT, Places
from ..graph.seating import AT_NODE, Matches, chains
from ..io.values.costs import ENTRY_PREFIX
from ..messages import Monitor
from ..network.network import Network
from ..planning.devices import ENTRY_OFFSET
from ..risk.entries import ENTRY_MEASURES, Structures
from ..rows import distinct_rows
from ..spatial import earth
from ..spatial.neighbours import PointIndex
from ..spatial.proximity import ON_CABLE
from ..standards.protection import MEASURES, SHIELD_WIRES
from ..standards.shield_wires import extension
from ..standards.sizing import protected_lengths
from .site_points import SitePoints

ENTRY_NAMES = {f"{ENTRY_PREFIX}{name}": index for index, name in enumerate(ENTRY_MEASURES) if name}
_FULL_LENGTH = 0.99  # a built entry with this share of the length that a plan would give it counts in full
_FAR_ENOUGH = 0.9  # the share of the protected length from which an SPD that is drawn by hand is an entry's second set


class EntrySites:
    """The entries into structures that lie on a network's routes. Arrays have shape (entries on routes,).

    Attributes:
        rows: The row of each in `Assessment.ends`.
        ends: Those rows.
    """

    def __init__(self, network: Network, monitor: Monitor) -> None:
        self._network, self._monitor, self._snap = network, monitor, network.rules.joining.snap
        traced, sections = network.traced, network.assessment.sections
        self._graph = graph = traced.graph
        at_start = network.assessment.ends.at_start(sections)
        self.rows, self._places = graph.routes.section_ends(network.assessment.ends.section, at_start)
        self.ends, self._inward = network.assessment.ends.take(self.rows), np.where(at_start[self.rows], 1.0, -1.0)
        self._xyz = graph.routes.position(self._places)
        self._inside = graph.routes.moved(self._places, self._inward * ENTRY_OFFSET)
        self._link = graph.links_at(graph.routes.moved(self._places, self._inward * EXACT))
        # A route that is cut beside a structure enters it twice, so entries are compared by their cable between forks.
        self._cable = chains(graph, (graph.degree != 2) | traced.at_exchange)

    def _near(self, xyz: FloatArray, reach: float) -> tuple[IntArray, IntArray, FloatArray]:
        """Return each pair of a position and an entry within `reach` metres, and their distance."""
        if not len(self.rows) or not len(xyz):
            return self.rows[:0], self.rows[:0], np.zeros(0)
        return PointIndex(self._xyz, max(reach, AT_NODE)).pairs(xyz.T, self._monitor.check)

    def taken_by(self, points: SitePoints, seats: Matches) -> tuple[IntArray, IntArray, BoolArray]:
        """Return each pair of a point and the visit of an entry that it means. `seats` has a row for each point.

        A point takes the entries of its own cable into the nearest structure. At a node, that is every cable there,
        unless it names its line, or a study has drawn it `ENTRY_OFFSET` metres along one of them.

        Cables in one trench share even that place. Such a point takes them all only if each has a point of its own with
        the same measure. Otherwise it takes none, and is marked in the third array, which has shape (points,).
        """
        graph, count, size = self._graph, len(points), len(self._graph) + self._graph.node_count
        point, entry, metres = self._near(points.xyz, self._snap + AT_NODE)
        at_node, tip = Index(graph.ends.ravel()).find(seats.node)
        cables = pair_keys(np.append(seats.point, at_node), self._cable[np.append(seats.link, tip % len(graph))], size)
        cable = pair_keys(point, self._cable[self._link[entry]], size)
        kept = np.isin(cable, cables)

        def preferring(wanted: BoolArray) -> BoolArray:
            """Return the kept pairs that are wanted, or all of a point's kept pairs if none is."""
            return kept & (wanted | ~any_by(point, kept & wanted, count)[point])

        kept = preferring(self._network.assessment.sections.line[self.ends.section[entry]] == points.line[point])
        off = earth.norm(graph.routes.position(self._inside.take(entry)) - points.xyz[point].T)
        is_meant = (off < ON_CABLE) & (off <= least_by(point, off, count)[point] + EXACT)
        kept = preferring(is_meant | ((metres > AT_NODE) & np.isin(cable, cable[is_meant])))
        # Structures that share the nearest entry's place are all meant.
        is_nearest = kept & (metres <= least_by(point[kept], metres[kept], count)[point] + EXACT)
        structure = pair_keys(point, np.unique(self.ends.identity, return_inverse=True)[1][entry], len(self.rows))
        kept &= np.isin(structure, structure[is_nearest])

        once = np.flatnonzero(kept & is_meant)
        once = once[first_by(cable[once])]
        alike = distinct_rows(factorize(points.measure.tolist())[0][point[once]], cable[once] % size)[1]
        is_short = np.bincount(alike)[alike] < np.bincount(point[once])[point[once]]
        is_unclear = any_by(point[once], is_short, count)
        kept &= ~is_unclear[point]
        return point[kept], self.ends.visit[entry[kept]], is_unclear

    def with_sets(self, sets: SitePoints, seats: Matches, places: Places) -> tuple[IntArray, IntArray, IntArray]:
        """Find the entries that these sets of SPDs protect. `seats` and `places` have a row for each set.

        An entry's SPDs are one set at the structure, and a second where its protected length ends.

        Returns:
            The visits that have both sets. Then the pairs of a set and a visit at whose entry it stands.
        """
        graph, ends, count = self._graph, self.ends, len(self.rows)
        length, xyz = fill(protected_lengths(ends.rho)[0], 0.0), graph.routes.position(places).T
        one, entry, metres = self._near(xyz, length.max(initial=0.0) + self._snap)
        # A plan's own sets for an entry may stand nearer or further, since a route's end may have been in the way.
        is_planned, is_at_entry = sets.reason[one] == "entry", metres <= AT_NODE
        is_first = np.zeros(len(one), dtype=bool)
        candidates = np.flatnonzero(is_at_entry | (is_planned & (metres <= self._snap)))
        is_first[candidates[first_by(entry[candidates], metres[candidates])]] = True

        along = (places.station[one] - self._places.station[entry]) * self._inward[entry]
        is_ahead = (places.route[one] == self._places.route[entry]) & (along > 0)
        sections = len(self._network.assessment.sections)
        owner = expand(np.array([len(each) for each in ends.approach], dtype=np.int64))[0]
        approach = pair_keys(owner, np.concatenate([owner[:0], *ends.approach]), sections)
        row = graph.routes.row[graph.routes.parts_at(places)][one]
        is_on_way = is_ahead | np.isin(pair_keys(entry, row, sections), approach)
        is_on_way |= (graph.ends[:, self._link[entry]] == seats.node[one]).any(axis=0)
        is_beside = ~any_by(entry, is_at_entry, count)[entry]
        is_on_way |= is_beside & (self._cable[seats.link[one]] == self._cable[self._link[entry]])
        apart = np.where(is_ahead, along, metres)
        is_far = np.where(is_planned, ~is_at_entry, apart >= _FAR_ENOUGH * np.fmin(length, ends.extent)[entry])
        is_second = is_on_way & is_far & ~is_first & (apart <= length[entry] + self._snap)
        may_count = np.isin(sets.reason[one], ("", "entry", "existing"))
        has_both = any_by(entry, is_first & may_count, count) & any_by(entry, is_second & may_count, count)
        return ends.visit[has_both], one[is_at_entry], ends.visit[entry[is_at_entry]]


def with_built_entries(
    network: Network, visit: IntArray, entry: IntArray, metres: Array
) -> tuple[Structures, BoolArray]:
    """Return the network's entries with these protected entries in place, and which of those given count for nothing.

    An entry that is shorter than a plan would make it earns by its length, like one that the structures' own fields
    give. It counts for nothing where those fields are in use already.

    Args:
        network: The network.
        visit: The visit that each protected entry is on.
        entry: Its index into `ENTRY_MEASURES`.
        metres: Its length as a plan bills it, with the extension of shield wires. NaN stands for the full length.
    """
    ends, size = network.assessment.ends, len(network.assessment.structures)
    first = np.searchsorted(ends.visit, visit)
    beyond = extension(ends.rho[first]) * np.isin(entry, [ENTRY_MEASURES.index(name) for name in SHIELD_WIRES])
    is_short = metres < _FULL_LENGTH * (protected_lengths(ends.rho[first])[0] + beyond)
    in_use = np.array([bool(each) for each in ends.protections])[ends.protection[first]] | (ends.spds[first] > 0)
    full, short = np.zeros((2, size), np.int64)
    np.maximum.at(full, visit[~is_short], entry[~is_short])
    own = np.flatnonzero(is_short & ~in_use)
    own = own[first_by(visit[own], -entry[own])]
    length, on_metal = np.full(size, np.nan), network.assessment.sections.metallic[ends.section[first]]
    short[visit[own]], length[visit[own]] = entry[own], np.maximum(metres - beyond * on_metal, 0.0)[own]
    is_given = short[ends.visit] > 0
    ends = replace(
        ends.upgraded(full[ends.visit], ends.planned_spds),
        protections=[*ends.protections, *((MEASURES[name],) for name in ENTRY_MEASURES if name)],
        protection=np.where(is_given, len(ends.protections) + short[ends.visit] - 1, ends.protection),
        protected_length=np.where(is_given, length[ends.visit], ends.protected_length),
    )
    return ends, is_short & in_use
