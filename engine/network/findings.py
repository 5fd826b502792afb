"""Places in a network that need a look, each with its remedy."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, BoolArray, IntArray, changes, fill, first_by, total_by
from ..graph.forest import components
from ..graph.joins import Places
from ..messages import Monitor, tr
from ..notes import Note, Notes
from ..risk.sections import Sections
from ..spatial import earth
from ..spatial.drawing import Drawing
from ..spatial.proximity import contacts, distances
from .routing import FORKED, NO_EXCHANGE
from .tracing import Traced

NEAR_MISS = 30.0  # m, ours: an end this near another network was probably meant to join it
WIDEST_JOIN = 300.0  # m, up to which the effect of JOIN_DISTANCE is worked out
KINDS = ("cannot_pass", "exchange_off", "gap", "near_miss", "unreached", "fork", "missing_data", "ring")
_MISSING = (Note.NO_GEOMETRY, Note.NO_NG, Note.NO_RHO, Note.NO_INPUT, Note.NO_EXPOSURE, Note.LOST)


@dataclass(frozen=True)
class Finding:
    """One place, in the routes' CRS. Unknown numbers are NaN."""

    kind: str
    x: float
    y: float
    detail: str
    remedy: str
    row: int = -1  # a section there
    length: float = math.nan  # m of cable concerned
    distance: float = math.nan  # m


@dataclass(frozen=True)
class CutOff:
    """The cable that closing every near miss would still leave without an exchange."""

    nodes: IntArray
    network: IntArray  # of each node, with the near misses closed
    fed: IntArray  # the parts of the routes' track that do reach an exchange


@dataclass(frozen=True)
class Findings:
    """The most pressing first."""

    found: list[Finding]
    would_connect: list[tuple[float, float]]  # a JOIN_DISTANCE, and the km more that then reach an exchange
    cut_off: CutOff | None = None

    def with_more(self, more: list[Finding]) -> Findings:
        """With others, in their place."""
        return replace(self, found=sorted([*self.found, *more], key=lambda each: KINDS.index(each.kind)))


def find_problems(drawing: Drawing, sections: Sections, notes: Notes, traced: Traced, monitor: Monitor) -> Findings:
    """Everything that the network itself shows. `notes` are the sections'."""
    search = _Search(drawing, sections, traced, monitor)
    checks = (search.idle_exchanges(), search.gaps(), search.unreached(), search.forks(), search.rings())
    found = [each for check in (*checks, search.missing_data(notes)) for each in check]
    return Findings([], search.would_connect(), search.cut_off).with_more(found)


def gap_texts(metres: float) -> tuple[str, str]:
    """The detail and the remedy for cable that is cut off."""
    return (
        tr("The nearest cable with an exchange is {metres:,.0f} m away.", metres=metres),
        tr("Draw the missing cable, or add the exchange that feeds this one."),
    )


def idle_texts(name: object, metres: float) -> tuple[str, str]:
    """The detail and the remedy for an exchange off the cable."""
    return (
        tr("The exchange {name} is {metres:,.0f} m from any cable.", name=name, metres=metres),
        tr("Move it onto the cable, or let it snap over {metres:,} m.", metres=math.ceil(metres)),
    )


def _whole_metres(gap: float) -> int:
    """The join distance that closes a gap. Joining allows a few millimetres more."""
    return max(math.ceil(gap - 1e-3), 1)


class _Search:
    """One method for each kind of finding."""

    def __init__(self, drawing: Drawing, sections: Sections, traced: Traced, monitor: Monitor) -> None:
        self.drawing, self.sections, self.traced, self.monitor = drawing, sections, traced, monitor
        self.graph = graph = traced.graph
        self.network = graph.network[graph.ends[0]]  # of each link
        self.metres = total_by(self.network, graph.total(sections.length), graph.node_count)  # of each network
        self.standing = np.zeros(graph.node_count, np.int64)
        self.standing[self.network[traced.routing.steps.link]] = traced.routing.standing
        self.of_part = np.zeros(len(graph.routes.row), np.int64)
        self.of_part[graph.part] = self.network[graph.link]
        self.misses = self._misses()
        self.cut_off = self._cut_off()

    def _at(self, kind: str, places: Places, texts: list[tuple[str, str]], **numbers: Array) -> Iterator[Finding]:
        routes = self.graph.routes
        xy, rows = routes.coordinates(self.drawing, places).tolist(), routes.row[routes.parts_at(places)].tolist()
        for at, text in enumerate(texts):
            x, y = xy[at]
            length, distance = (float(numbers[n][at]) if n in numbers else math.nan for n in ("length", "distance"))
            yield Finding(kind, x, y, *text, rows[at], length, distance)
        self.monitor.check()

    def _trees(self) -> IntArray:
        """A node that stands for each link's tree: its exchange, or the network's own if it has none."""
        steps, tree = self.traced.routing.steps, self.network.copy()
        if self.traced.exchange is not None:
            fed = self.traced.routing.standing != NO_EXCHANGE
            tree[steps.link[fed]] = self.graph.ends_of(steps)[0][steps.root[fed]]
        return tree

    def _searches(self, loose: IntArray, tree: IntArray) -> list[tuple[IntArray, IntArray, float]]:
        """Which ends look for cable, among which parts, and how far."""
        searches: list[tuple[IntArray, IntArray, float]] = []
        every = np.arange(len(self.of_part))
        cut_off = self.standing == NO_EXCHANGE
        if len(parts := np.flatnonzero(cut_off[self.of_part])):
            searches += [(loose[cut_off[self.graph.network[loose]]], every, WIDEST_JOIN), (loose, parts, WIDEST_JOIN)]
        expected = len(np.unique(self.sections.line[self.graph.routes.row])) if self.traced.by_name else 1
        if len(np.unique(tree[~cut_off[self.network]])) > expected:
            searches.append((loose, every, NEAR_MISS))
        return searches

    def _misses(self) -> tuple[IntArray, IntArray, Array]:
        """The nearest approach of a loose end to each other tree: the end's node, the other network, and the distance.

        A miss between the trees of two exchanges counts too, since it may hide a line from one to the other.
        """
        graph, routes, tree = self.graph, self.graph.routes, self._trees()
        loose = np.flatnonzero(graph.degree == 1)
        own_link = np.zeros(graph.node_count, np.int64)  # a loose end has only one
        own_link[graph.ends] = np.arange(len(graph))
        found = [(loose[:0], loose[:0], np.zeros(0))]
        for nodes, among, reach in self._searches(loose, tree):
            near = contacts(routes.track, among, routes.position(graph.nodes.take(nodes)), reach, self.monitor)
            node, part = nodes[near.point], near.part
            inside = np.clip(near.metres, 1e-6, routes.track.lengths[part] - 1e-6)
            link = np.searchsorted(graph.stations[0], routes.track.starts[part] + inside, "right") - 1
            apart = tree[own_link[node]] != tree[link]
            # An end does not miss the cable that its own link starts from.
            apart &= (graph.ends[:, None, own_link[node]] != graph.ends[None, :, link]).all(axis=(0, 1))
            if self.traced.by_name:  # only the pieces of one line are meant to join
                line = self.sections.line[graph.first_row]
                apart &= line[link] == line[own_link[node]]
            found.append((node[apart], link[apart], near.distance[apart]))
        node, link, distance = map(np.concatenate, zip(*found))
        one, other = np.sort([tree[own_link[node]], tree[link]], axis=0)
        best = first_by(one * graph.node_count + other, np.round(distance, 3), node)
        return node[best], self.network[link[best]], distance[best]

    def _cut_off(self) -> CutOff:
        graph = self.graph
        node, other, _ = (each[self.misses[2] <= NEAR_MISS] for each in self.misses)
        fed = np.flatnonzero(self.standing[self.of_part] != NO_EXCHANGE)
        mended = components(graph.node_count, graph.network[node], other)  # with the near misses closed
        nodes = np.flatnonzero(~np.isin(mended[graph.network], mended[self.of_part[fed]]))
        return CutOff(nodes, mended[graph.network[nodes]], fed)

    def gaps(self) -> Iterator[Finding]:
        """Near misses, and for cable that they would still leave cut off, its nearest approach to an exchange's."""
        graph, routes = self.graph, self.graph.routes
        node, _, distance = (each[self.misses[2] <= NEAR_MISS] for each in self.misses)
        texts = [
            (
                tr("This end misses another cable by {metres:.1f} m.", metres=metres),
                tr("Snap it to that cable, or join ends up to {metres} m apart.", metres=_whole_metres(metres)),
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

    def would_connect(self) -> list[tuple[float, float]]:
        """A network is connected by the way to an exchange whose widest gap is narrowest."""
        node, other, distance = self.misses
        neighbours = defaultdict(list)
        for one, two, metres in zip(self.graph.network[node].tolist(), other.tolist(), distance.tolist()):
            neighbours[one].append((metres, two))
            neighbours[two].append((metres, one))
        heap = [(0.0, each) for each in neighbours if self.standing[each] != NO_EXCHANGE]
        widest: dict[int, float] = {}
        while heap:
            metres, network = heapq.heappop(heap)
            if network not in widest:
                widest[network] = metres
                for gap, onward in neighbours[network]:
                    heapq.heappush(heap, (max(gap, metres), onward))
        gained: dict[float, float] = {}
        total = 0.0
        for network, metres in widest.items():
            if self.standing[network] == NO_EXCHANGE:
                total += self.metres[network] / 1000
                step = 10 ** math.floor(math.log10(max(metres, 1.0)))
                gained[math.ceil(_whole_metres(metres) / step) * step] = total
        return list(gained.items())

    def _each_network(self, standing: int, nodes: BoolArray) -> IntArray:
        """The first of these nodes in each network of this standing."""
        wanted = np.flatnonzero(nodes & (self.standing[self.graph.network] == standing))
        return wanted[first_by(self.graph.network[wanted])]

    def unreached(self) -> Iterator[Finding]:
        """Each network that no exchange feeds."""
        nodes = self._each_network(NO_EXCHANGE, self.graph.degree > 0)
        metres = self.metres[self.graph.network[nodes]]
        remedy = tr("Close the gap to the rest of the network, or add its exchange.")
        texts = [(tr("{km:,.2f} km of cable reach no exchange.", km=each / 1000), remedy) for each in metres.tolist()]
        return self._at("unreached", self.graph.nodes.take(nodes), texts, length=metres)

    def forks(self) -> Iterator[Finding]:
        """Each network that forks, where no exchange says which way its lines run."""
        nodes = self._each_network(FORKED, self.graph.degree > 2)
        metres = self.metres[self.graph.network[nodes]]
        remedy = tr("Give the exchange, so that lines can be followed through the forks.")
        texts = [
            (tr("{km:,.2f} km of cable fork, and have no exchange.", km=each / 1000), remedy)
            for each in metres.tolist()
        ]
        return self._at("fork", self.graph.nodes.take(nodes), texts, length=metres)

    def rings(self) -> Iterator[Finding]:
        """Where each ring is opened."""
        routing = self.traced.routing
        nodes = np.unique(self.graph.ends_of(routing.steps)[1][routing.opens_ring])
        text = (
            tr("A ring is opened here, where both ways round are equally long."),
            tr("If it is really open elsewhere, or is a route drawn twice, draw it so."),
        )
        return self._at("ring", self.graph.nodes.take(nodes), [text] * len(nodes))

    def idle_exchanges(self) -> Iterator[Finding]:
        """Exchanges that feed nothing."""
        idle = self.traced.idle_exchanges
        if idle is None or not len(idle.ids):
            return
        x, y = earth.from_degrees(self.drawing.track.crs, *earth.geodetic(idle.xyz.T))
        track = self.graph.routes.track
        for at, metres in enumerate(distances(track, np.arange(len(track)), idle.xyz.T, self.monitor).tolist()):
            detail, remedy = idle_texts(idle.names[at] or idle.ids[at], metres)
            yield Finding("exchange_off", float(x[at]), float(y[at]), detail, remedy, distance=metres)

    def missing_data(self, notes: Notes) -> Iterator[Finding]:
        """Each run of sections that lack the same input."""
        sections, routes = self.sections, self.graph.routes
        cause = np.select([notes[note] for note in _MISSING], range(len(_MISSING)), -1)
        cause[~np.isin(np.arange(len(sections)), routes.row) & (cause > 0)] = 0
        # A feature of no length matters only where it is all that its line has.
        cause[sections.length == 0] = -1
        cause[~np.isin(sections.line, sections.line[routes.row])] = 0
        run = np.cumsum(changes(sections.line, sections.source, cause)) - 1
        metres = total_by(run, fill(sections.length, 0.0), int(run[-1]) + 1)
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
        first = np.flatnonzero(changes(run) & (cause >= 0))
        for row in first[cause[first] == 0].tolist():
            yield Finding("missing_data", math.nan, math.nan, *remedies[0], row)
        rows = first[cause[first] > 0]
        places = routes.within_sections(rows, np.full(len(rows), 0.5))
        yield from self._at("missing_data", places, [remedies[each] for each in cause[rows]], length=metres[run[rows]])
