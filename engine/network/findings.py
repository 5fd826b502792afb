"""Findings: the places in a network that need a look, each with its remedy.

`find_problems` searches a traced network for faults in its data, such as an end that just misses another cable. A
finding explains a verdict or casts doubt on it, but never changes one. Findings become the layer OUTPUT_FINDINGS, a
list in the results panel, and a part of the report.

A *network* here is a set of connected links, and goes by its lowest node (`Graph.network`). A *tree* is the cable that
one exchange feeds, or a whole network that has no exchange. A *loose end* is a node with only one link.

To add a kind of finding, put its name into `KINDS`, write a method of `_Search` that gives its findings, and call that
in `find_problems`. The recipe in docs/contributing.md lists what else it needs: a symbol, its texts and a test.
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, BoolArray, IntArray, arange, changes, cumsum, fill, first_by, pair_keys, total_by
from ..graph.forest import components
from ..graph.joins import Places, Routes
from ..messages import Monitor, tr
from ..notes import Note, Notes
from ..risk.sections import Sections
from ..spatial import earth
from ..spatial.drawing import Drawing
from ..spatial.proximity import contacts_in_batches, distances
from .routing import FORKED, NO_EXCHANGE
from .tracing import Traced

NEAR_MISS = 30.0  # m, ours: an end this near another network was probably meant to join it
WIDEST_JOIN = 300.0  # m; the widest JOIN_DISTANCE whose effect is worked out for the log
_WIDER_SEARCHES = (100.0, WIDEST_JOIN)  # m; how far to look, in turn, for what the near misses leave cut off
# Every kind of finding, the most pressing first.
KINDS = (
    "cannot_pass",
    "decision",
    "budget",
    "exchange_off",
    "unknown_cable",
    "gap",
    "near_miss",
    "unreached",
    "fork",
    "missing_data",
    "namesake",
    "large_earth",
    "spd_earth",
    "shared_cable",
    "ring",
)
# The notes that make a `missing_data` finding. The first that a section has counts. `_Search.missing_data` holds their
# texts in the same order, and relies on NO_GEOMETRY being first.
_MISSING = (Note.NO_GEOMETRY, Note.NO_NG, Note.NO_RHO, Note.NO_INPUT, Note.NO_EXPOSURE, Note.LOST)


@dataclass(frozen=True)
class Finding:
    """One place that needs a look. Numbers that are unknown or do not apply are NaN."""

    kind: str  # one of `KINDS`
    x: float  # in the routes' CRS, as is y; NaN for a feature without a geometry
    y: float
    detail: str  # what was found, already translated
    remedy: str  # what to do about it, already translated
    row: int = -1  # a section at that place; -1 if there is none
    length: float = math.nan  # m of cable concerned
    distance: float = math.nan  # m across the gap, or from the exchange to the cable
    accepted: bool = False  # whether the engineer has said that this finding is known
    note: str = ""  # the engineer's own words on an accepted finding


@dataclass(frozen=True)
class CutOff:
    """The cable that closing every near miss would still leave without an exchange.

    A study under Dask needs this to look for the nearest cable with an exchange in the other partitions too.
    """

    nodes: IntArray  # the nodes of that cable
    network: IntArray  # the network of each of those nodes, once the near misses are closed
    fed: IntArray  # the parts of the routes' track that do reach an exchange


@dataclass(frozen=True)
class Findings:
    """All the findings of a network, and what a wider JOIN_DISTANCE would do for it."""

    found: list[Finding]  # in the order of `KINDS`, with the accepted ones last
    would_connect: list[tuple[float, float]]  # a JOIN_DISTANCE [m], and the further km that then reach an exchange
    cut_off: CutOff | None = None

    def with_more(self, more: list[Finding]) -> Findings:
        """Return these findings and `more` together, in the order of `KINDS` and with the accepted ones last."""
        found = sorted([*self.found, *more], key=lambda each: (each.accepted, KINDS.index(each.kind)))
        return replace(self, found=found)


def find_problems(drawing: Drawing, sections: Sections, notes: Notes, traced: Traced, monitor: Monitor) -> Findings:
    """Find every kind of finding that the network itself shows, which leaves those of `cautions` and the plan.

    Args:
        drawing: The geometry, with one row for each section.
        sections: The sections of the network.
        notes: The notes of each section, which say what input it lacks.
        traced: The graph and its lines.
        monitor: Is asked whether the user has cancelled.
    """
    search = _Search(drawing, sections, traced, monitor)
    checks = (search.idle_exchanges(), search.gaps(), search.unreached(), search.forks(), search.rings())
    found = [each for check in (*checks, search.named_nodes(), search.missing_data(notes)) for each in check]
    return Findings([], search.would_connect(), search.cut_off).with_more(found)


def findings_at(
    drawing: Drawing, routes: Routes, kind: str, places: Places, texts: list[tuple[str, str]], **numbers: Array
) -> Iterator[Finding]:
    """Yield a finding of one kind at each place.

    `texts` holds each one's detail and remedy. `numbers` may give arrays of their `length` and `distance` [m].
    """
    xy, rows = routes.coordinates(drawing, places).tolist(), routes.row[routes.parts_at(places)].tolist()
    for at, text in enumerate(texts):
        x, y = xy[at]
        length, distance = (float(numbers[n][at]) if n in numbers else math.nan for n in ("length", "distance"))
        yield Finding(kind, x, y, *text, rows[at], length, distance)


def gap_texts(metres: float) -> tuple[str, str]:
    """Return the detail and the remedy for cable that lies `metres` from the nearest cable with an exchange."""
    return (
        tr("The nearest cable with an exchange is {metres:,.0f} m away.", metres=metres),
        tr("Draw the missing cable, or add the exchange that feeds this one."),
    )


def idle_texts(name: object, metres: float) -> tuple[str, str]:
    """Return the detail and the remedy for an exchange that lies `metres` from the nearest cable."""
    return (
        tr("The exchange {name} is {metres:,.0f} m from any cable.", name=name, metres=metres),
        tr("Move it onto the cable, or let it snap over {metres:,} m.", metres=math.ceil(metres)),
    )


def _whole_metres(gap: float) -> int:
    """Return the join distance, in whole metres, that closes a gap. Joining allows a few millimetres more."""
    return max(math.ceil(gap - 1e-3), 1)


class _Search:
    """The search of one network, with a method for each kind of finding. `gaps` gives two kinds.

    Attributes:
        network: The network of each link, shape (links,).
        metres: The length of each network, indexed by its lowest node, shape (nodes,).
        standing: The standing of each network (see `routing`), indexed likewise, shape (nodes,).
        misses: The places where trees come within `NEAR_MISS` of each other, as `_misses` gives them.
        cut_off: The cable that closing the near misses would not connect.
    """

    def __init__(self, drawing: Drawing, sections: Sections, traced: Traced, monitor: Monitor) -> None:
        self.drawing, self.sections, self.traced, self.monitor = drawing, sections, traced, monitor
        self.graph = graph = traced.graph
        self.network = graph.network[graph.ends[0]]
        self.metres = total_by(self.network, graph.total(sections.length), graph.node_count)
        self.standing = np.zeros(graph.node_count, np.int64)
        self.standing[self.network[traced.routing.steps.link]] = traced.routing.standing
        self.misses = self._near_misses()
        self.cut_off = self._cut_off()

    def _at(self, kind: str, places: Places, texts: list[tuple[str, str]], **numbers: Array) -> Iterator[Finding]:
        """Yield a finding of one kind at each place, as `findings_at` does."""
        yield from findings_at(self.drawing, self.graph.routes, kind, places, texts, **numbers)
        self.monitor.check()

    def _trees(self) -> IntArray:
        """Return a node that stands for each link's tree: that of its exchange, or else its network's lowest."""
        steps, tree = self.traced.routing.steps, self.network.copy()
        if self.traced.exchange is not None:
            fed = self.traced.routing.standing != NO_EXCHANGE
            tree[steps.link[fed]] = self.traced.home[self.graph.ends_of(steps)[0][steps.root[fed]]]
        return tree

    def _near_misses(self) -> tuple[IntArray, IntArray, Array]:
        """Return the `_misses` between trees, up to `NEAR_MISS`.

        A miss between the trees of two exchanges counts too, since it may hide a line from one to the other.
        """
        tree = self._trees()
        if self.traced.by_name:
            # Only the routes of one line are meant to join, so nothing can miss if each line is one tree.
            lines = np.unique(self.sections.line[self.graph.routes.row])
            tree *= len(np.unique(tree)) > len(lines)
        return self._misses(tree, NEAR_MISS)

    def _misses(self, group: IntArray, reach: float) -> tuple[IntArray, IntArray, Array]:
        """Find, for each pair of groups, where a loose end of one comes nearest to the cable of the other.

        Args:
            group: A node that stands for each link's group, shape (links,).
            reach: The widest gap that counts, in metres.

        Returns:
            For each pair in reach: the node of the loose end, the network that it misses, and the gap in metres.
        """
        graph, routes = self.graph, self.graph.routes
        loose = np.setdiff1d(np.flatnonzero((graph.degree == 1) & ~self.traced.alongside), graph.opened)
        own_link = np.zeros(graph.node_count, np.int64)  # read only at loose ends, which have just one link
        own_link[graph.ends] = arange(len(graph))
        line = self.sections.line[graph.first_row] * self.traced.by_name  # a user's line can miss only itself

        def nearest(node: IntArray, link: IntArray, distance: Array) -> tuple[IntArray, IntArray, Array]:
            """Keep the nearest of these misses for each pair of groups."""
            one, other = np.sort([group[own_link[node]], group[link]], axis=0)
            best = first_by(pair_keys(one, other, graph.node_count), np.round(distance, 3), node)
            return node[best], link[best], distance[best]

        # The largest group is usually most of the cable, so its ends look only among the other groups.
        is_other = group != np.bincount(group).argmax()
        of_others, others = is_other[own_link[loose]], np.unique(graph.part[is_other[graph.link]])
        found: list[tuple[Array, Array, Array]] = [(loose[:0], loose[:0], np.zeros(0))]
        for nodes, among in ((loose[of_others], arange(len(routes.row))), (loose[~of_others], others)):
            xyz = routes.position(graph.nodes.take(nodes if len(among) else nodes[:0]))
            for near in contacts_in_batches(routes.track, among, xyz, reach, self.monitor):
                node, part = nodes[near.point], near.part
                inside = np.clip(near.metres, 1e-6, routes.track.lengths[part] - 1e-6)
                link = np.searchsorted(graph.stations[0], routes.track.starts[part] + inside, "right") - 1
                apart = (group[own_link[node]] != group[link]) & (line[own_link[node]] == line[link])
                # An end does not miss the cable that its own link starts from.
                apart &= (graph.ends[:, None, own_link[node]] != graph.ends[None, :, link]).all(axis=(0, 1))
                found.append(nearest(node[apart], link[apart], near.distance[apart]))
        end, missed, gap = nearest(*map(np.concatenate, zip(*found)))
        return end, self.network[missed], gap

    def _cut_off(self) -> CutOff:
        """Return the cable that would still reach no exchange if every miss up to `NEAR_MISS` were closed.

        An opening that the engineer has made is no gap in the drawing, so it counts as closed too.
        """
        graph = self.graph
        node, other, _ = self.misses
        is_fed = self.standing[self.network] != NO_EXCHANGE
        mended = components(graph.node_count, *np.hstack([[graph.network[node], other], graph.network[graph.opened]]))
        nodes = np.flatnonzero(~np.isin(mended[graph.network], mended[self.network[is_fed]]))
        return CutOff(nodes, mended[graph.network[nodes]], np.unique(graph.part[is_fed[graph.link]]))

    def gaps(self) -> Iterator[Finding]:
        """Yield each `near_miss`, and then a `gap` for each network that closing those would still leave cut off.

        A gap lies at the network's node that is nearest to cable with an exchange.
        """
        graph, routes = self.graph, self.graph.routes
        node, _, distance = self.misses
        texts = [
            (
                tr("This end misses another cable by {metres:.1f} m.", metres=metres),
                tr(
                    "Snap it to that cable, or join ends up to {metres} m apart, which may add rings elsewhere.",
                    metres=_whole_metres(metres),
                ),
            )
            for metres in distance.tolist()
        ]
        yield from self._at("near_miss", graph.nodes.take(node), texts, distance=distance)

        nodes, fed = self.cut_off.nodes, self.cut_off.fed
        if len(nodes) and len(fed):
            distance = distances(routes.track, fed, routes.position(graph.nodes.take(nodes)), self.monitor)
            best = first_by(self.cut_off.network, np.round(distance, 3))
            texts = [gap_texts(metres) for metres in distance[best].tolist()]
            yield from self._at("gap", graph.nodes.take(nodes[best]), texts, distance=distance[best])

    def _bridges(self) -> tuple[IntArray, IntArray, Array]:
        """Return the gaps up to `WIDEST_JOIN` by which cut-off cable may be connected: their networks and metres.

        A gap is of no use between networks that narrower gaps connect, or that both have an exchange. So each wider
        search takes those as one group. A town of loose spans thus stays clear of pairing each with hundreds.
        """
        graph = self.graph
        node, other, distance = self.misses
        fed = np.unique(self.network[self.standing[self.network] != NO_EXCHANGE])
        for reach in _WIDER_SEARCHES if len(fed) else ():
            group = components(graph.node_count, np.append(graph.network[node], fed[1:]), np.append(other, fed[:-1]))
            if (group[self.network] == group[fed[0]]).all():
                break
            wider = self._misses(group[self.network], reach)
            node, other, distance = map(np.concatenate, zip((node, other, distance), wider))
        return graph.network[node], other, distance

    def would_connect(self) -> list[tuple[float, float]]:
        """Return rising join distances [m], each with the kilometres of cut-off cable that it would connect in all.

        A network is connected by the way to an exchange whose widest gap is narrowest. This is the bottleneck path
        problem: Dijkstra's method over the networks, with the greatest gap in place of the sum.
        """
        is_fed = self.standing != NO_EXCHANGE
        neighbours = defaultdict(list)
        for one, two, metres in zip(*(each.tolist() for each in self._bridges())):
            neighbours[one].append((metres, two))
            neighbours[two].append((metres, one))
        heap = [(0.0, each) for each in neighbours if is_fed[each]]
        widest: dict[int, float] = {}
        while heap:
            metres, network = heapq.heappop(heap)
            if network not in widest:
                widest[network] = metres
                for gap, onward in neighbours[network]:
                    if onward not in widest:
                        heapq.heappush(heap, (max(gap, metres), onward))
        gained: dict[float, float] = {}
        total = 0.0
        for network, metres in widest.items():
            if not is_fed[network]:
                total += self.metres[network] / 1000
                # Round up to one significant figure, so that the log suggests a few round distances.
                magnitude = 10 ** math.floor(math.log10(max(metres, 1.0)))
                gained[math.ceil(_whole_metres(metres) / magnitude) * magnitude] = total
        return list(gained.items())

    def _each_network(self, standing: int, nodes: BoolArray) -> IntArray:
        """Return the first of the marked nodes in each network that has this standing."""
        wanted = np.flatnonzero(nodes & (self.standing[self.graph.network] == standing))
        return wanted[first_by(self.graph.network[wanted])]

    def unreached(self) -> Iterator[Finding]:
        """Return an `unreached` finding for each network that no exchange feeds."""
        nodes = self._each_network(NO_EXCHANGE, self.graph.degree > 0)
        metres = self.metres[self.graph.network[nodes]]
        remedy = tr("Close the gap to the rest of the network, or add its exchange.")
        texts = [(tr("{km:,.2f} km of cable reach no exchange.", km=each / 1000), remedy) for each in metres.tolist()]
        return self._at("unreached", self.graph.nodes.take(nodes), texts, length=metres)

    def forks(self) -> Iterator[Finding]:
        """Return a `fork` finding for each network that forks where no exchange says which way its lines run."""
        nodes = self._each_network(FORKED, self.graph.degree > 2)
        metres = self.metres[self.graph.network[nodes]]
        remedy = tr("Give the exchange, so that lines can be followed through the forks.")
        texts = [
            (tr("{km:,.2f} km of cable fork, and have no exchange.", km=each / 1000), remedy)
            for each in metres.tolist()
        ]
        return self._at("fork", self.graph.nodes.take(nodes), texts, length=metres)

    def rings(self) -> Iterator[Finding]:
        """Return a `ring` finding at each node where a ring is opened."""
        routing = self.traced.routing
        nodes = np.unique(self.graph.ends_of(routing.steps)[1][routing.opens_ring])
        text = (
            tr("A ring is opened here, where both ways round are equally long."),
            tr(
                "If it is really open elsewhere, open it there with a decision. If this place will do, accept the "
                "finding. If it is a route drawn twice, delete one."
            ),
        )
        return self._at("ring", self.graph.nodes.take(nodes), [text] * len(nodes))

    def named_nodes(self) -> Iterator[Finding]:
        """Yield an `unknown_cable` finding for each wide gap at a named node, and a `namesake` for each such node."""
        for kind in ("unknown_cable", "namesake"):
            own = self.traced.doubts.take(self.traced.doubts.kind == kind)
            yield from self._at(kind, Places(own.route, own.station), own.texts(), distance=own.metres)

    def idle_exchanges(self) -> Iterator[Finding]:
        """Yield an `exchange_off` finding for each exchange that lies off the cable, and so feeds nothing."""
        idle = self.traced.idle_exchanges
        if idle is None or not len(idle.ids):
            return
        x, y = earth.from_degrees(self.drawing.track.crs, *earth.geodetic(idle.xyz.T))
        track = self.graph.routes.track
        for at, metres in enumerate(distances(track, arange(len(track)), idle.xyz.T, self.monitor).tolist()):
            detail, remedy = idle_texts(idle.names[at] or idle.ids[at], metres)
            yield Finding("exchange_off", float(x[at]), float(y[at]), detail, remedy, distance=metres)

    def missing_data(self, notes: Notes) -> Iterator[Finding]:
        """Yield a `missing_data` finding for each stretch of a route whose sections lack the same input.

        It lies in the middle of the stretch's first section. A feature without a geometry gets one without a place.
        """
        sections, routes = self.sections, self.graph.routes
        # Each section's cause is an index into `_MISSING`, or -1. One that is on no route can only have cause 0, which
        # is NO_GEOMETRY, since any other needs a place.
        cause = np.select([notes[note] for note in _MISSING], range(len(_MISSING)), -1)
        cause[~np.isin(arange(len(sections)), routes.row) & (cause > 0)] = 0
        # A feature of no length matters only where it is all that its line has.
        cause[sections.length == 0] = -1
        cause[~np.isin(sections.line, sections.line[routes.row])] = 0
        stretch = cumsum(changes(sections.line, sections.source, cause)) - 1
        metres = total_by(stretch, fill(sections.length, 0.0), int(stretch[-1]) + 1)
        remedies = (
            (tr("This feature has no geometry, or no length."), tr("Draw it, or delete it.")),
            (tr("There is no flash density here."), tr("Give a constant, or fill the raster's gaps.")),
            (
                tr("There is no soil resistivity here."),
                tr("Give a constant or a measurement, or fill the raster's gaps."),
            ),
            (tr("A length, height or factor is empty."), tr("Fill it in.")),
            (
                tr("Induced surges need the soil's resistivity here."),
                tr("Give a constant or a measurement, or fill the raster's gaps."),
            ),
            (
                tr("Something that counted here cannot be found."),
                tr("Give all the sections and layers of the earlier run."),
            ),
        )
        first = np.flatnonzero(changes(stretch) & (cause >= 0))
        for row in first[cause[first] == 0].tolist():
            yield Finding("missing_data", math.nan, math.nan, *remedies[0], row)
        rows = first[cause[first] > 0]
        places = routes.within_sections(rows, np.full(len(rows), 0.5))
        yield from self._at(
            "missing_data", places, [remedies[each] for each in cause[rows]], length=metres[stretch[rows]]
        )
