"""The names by which people know traced lines, such as "Lagos – Ibadan" or "Centre → Carrer Major".

A line's field `line` is the key of its last route, which is often a bare feature id. Its name is made of the user's own
words instead:

| The line | Its name |
|---|---|
| Runs between two places that have names: exchanges, or the ends that routes name | `Lagos – Ibadan` |
| Runs from a named exchange | `Centre → Carrer Major`, after its last route that has a name |
| Starts at no named place | `Carrer Major` |
| Is one of the user's own, by `LINE_FIELD` without exchanges | Its value of that field |

A value of `LINE_FIELD` is added after a dot. Lines that would share a name get their length, then a route that only one
of them takes, then an arrow for the heading in which each arrives at its end, and only then a number. None of these
depends on the order of the features.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache, cached_property
from itertools import islice

import numpy as np

from ..arrays import Array, IntArray, labels, objects, places_in
from ..graph.joins import Places
from ..io.values.text import as_text, fold
from ..languages import local_marks
from ..messages import tr
from ..notes import Note
from .mentions import is_placeholder
from .network import Network

_LONGEST_ID = 24  # characters; a node's id serves as its name only if it is no longer, which rules out a UUID
_MOST_COMPARED = 40  # how many of a line's last routes are searched for one that its namesakes do not take


def line_names(network: Network) -> Array:
    """Return the name of each line, shape (lines,). Those of the listed lines are distinct.

    A line that is not listed has the name of the one that stands for it. Where nothing has a name, it is the line's
    field `line`.
    """
    lines, joining, exchanges = network.judged.lines, network.rules.joining, network.rules.sites.exchanges
    sites = {} if exchanges is None else dict(zip(exchanges.ids.tolist(), map(_tidy, exchanges.names.tolist())))
    if not (joining.named or joining.nodes or network.assessment.sections.route_names or any(sites.values())):
        return lines.name
    return objects(_Namer(network, sites).names())[np.searchsorted(lines.listed, lines.shown_as)]


def route_titles(network: Network, rows: IntArray) -> Array:
    """Return what people call the route of each of these sections.

    That is its own name or its two nodes, with its value of `LINE_FIELD`. A route that has none goes by its number.
    """
    sections, has_codes = network.assessment.sections, network.rules.joining.named
    _, first, route = np.unique(sections.source[rows], return_index=True, return_inverse=True)
    keys = labels(sections.line_names, sections.line[rows[first]]).tolist()
    titles = [
        _joined("", "", name, key if has_codes and key.lstrip("#") != str(source) else "") or tr("Route {key}", key=key)
        for name, key, source in zip(
            _named_routes(network, rows[first])[1], keys, sections.source[rows[first]].tolist()
        )
    ]
    return objects(titles)[route]


def _named_routes(network: Network, rows: IntArray) -> tuple[Array | None, Array]:
    """Return the two nodes that the route of each of these sections names, and the route's name or "".

    The nodes have shape (rows, 2), and are None if routes name none. A route without a name goes by its two nodes.
    """
    sections, pairs, routes = network.assessment.sections, None, np.full(len(rows), "", dtype=object)
    if (nodes := network.rules.joining.nodes) is not None:
        labels_of, names = np.append(nodes.keys.label, ""), np.append(nodes.keys.name, -1)

        @cache
        def title(key: int) -> str:
            return _tidy(labels_of[key]) if names[key] >= 0 or len(labels_of[key]) <= _LONGEST_ID else ""

        pairs = objects(list(map(title, nodes.mention[:, rows].T.ravel().tolist()))).reshape(-1, 2)
        routes = objects([" – ".join(dict.fromkeys(filter(None, pair))) for pair in pairs.tolist()])
    if sections.route_names is not None:
        ids, cells = sections.route_names
        own = objects(list(map(cache(_tidy), np.append(cells, "")[places_in(ids, sections.source[rows])].tolist())))
        routes = np.where(own == "", routes, own)
    return pairs, routes


def _tidy(cell: object) -> str:
    """Return a cell as a name on one line, or "" if it is blank or says something like "Undefined"."""
    text = " ".join(as_text(cell).split())
    return "" if is_placeholder(text) else text


def _joined(start: str, end: str, route: str, code: str) -> str:
    """Return a name from those of a line's two ends and its last route, and its `LINE_FIELD`. Any may be empty.

    >>> _joined("Lagos", "Ibadan", "", "K3"), _joined("Centre", "", "Carrer Major", "Carrer Major")
    ('Lagos – Ibadan · K3', 'Centre → Carrer Major')
    """
    if start and end:
        return f"{start} – {end} · {code}" if code else f"{start} – {end}"
    last = " · ".join(dict.fromkeys(filter(None, (route, code))))
    return " → ".join(dict.fromkeys(filter(None, (start, last, end))))


def _outer(own: Array, inner: list[str]) -> str:
    """Return the one of a route's two nodes that is not among the `inner` ones, or "" if that is not clear."""
    others = {name for name in own if not name or fold(name) not in map(fold, inner)}
    return str(others.pop()) if len(others) == 1 else ""


def _shared(texts: list[str]) -> list[list[int]]:
    """Return the indices of each text that occurs more than once."""
    alike = defaultdict(list)
    for at, text in enumerate(texts):
        alike[text].append(at)
    return [rows for rows in alike.values() if len(rows) > 1]


class _Namer:
    """The naming of one network's listed lines. A name that is unknown is "".

    Attributes:
        leaves: The last step of each listed line.
        row: The first section of each step.
        nodes: The two nodes that each step's route names, in no order, shape (steps, 2); None if routes name none.
        routes: The name of each step's route, and then one more "". A route without one goes by its two nodes.
        named: The last step with a named route on the way to each step, or -1.
    """

    def __init__(self, network: Network, sites: dict[int, str]) -> None:
        self.traced, self.lines, self.sections = network.traced, network.judged.lines, network.assessment.sections
        self.sites, self.has_codes, forest = sites, network.rules.joining.named, network.traced.forest
        self.leaves, self.row = forest.leaves[self.lines.listed], self.traced.graph.first_row[forest.link]
        self.drawing = network.drawing
        self.nodes, routes = None, np.full(len(forest), "", dtype=object)
        if not self.traced.by_name:
            self.nodes, routes = _named_routes(network, self.row)
        self.routes, self.named = np.append(routes, ""), forest.latest(routes != "")

    def names(self) -> list[str]:
        """Return the name of each listed line."""
        listed, (starts, ends) = self.lines.listed, self._ends()
        names = list(map(_joined, starts, ends, self.routes[self.named[self.leaves]].tolist(), self._codes()))
        # The name of one end alone does not tell a line from its exchange.
        is_bare = [bool(name) and name in (start, end) for name, start, end in zip(names, starts, ends)]
        names = [name or key for name, key in zip(names, self.lines.name[listed].tolist())]
        counts, kilometres = Counter(names), (self.lines.length[listed] / 1000).tolist()
        found = [
            f"{name} ({local_marks(f'{km:.{2 if km < 10 else 1}f}')} km)" if counts[name] > 1 or bare else name
            for name, km, bare in zip(names, kilometres, is_bare)
        ]
        # The two halves of a ring are equally long, and end on the same route.
        for rows in _shared(found):
            ways = [list(islice(self._routes_back(at), _MOST_COMPARED)) for at in rows]
            takers = Counter(name for way in ways for name in set(way))
            for at, way in zip(rows, ways):
                if via := next((name for name in way if takers[name] == 1), ""):
                    found[at] = f"{found[at][:-1]}, via {via})"
        for rows in _shared(found):
            for at, arrow in zip(rows, self._arrivals[rows].tolist()):
                found[at] = f"{found[at][:-1]} {arrow})"
        # Nodes are numbered by their position on the Earth.
        tail, head = (each[self.leaves].tolist() for each in self.traced.ends)
        for rows in _shared(found):
            for number, at in enumerate(sorted(rows, key=lambda at: (head[at], tail[at])), 1):
                found[at] += f" #{number}"
        return found

    @cached_property
    def _arrivals(self) -> Array:
        """The arrow that points the way in which each listed line runs over the second half of its last step."""
        graph, forest = self.traced.graph, self.traced.forest
        link = forest.link[self.leaves]
        middle = graph.routes.coordinates(self.drawing, Places(graph.route[link], graph.stations[:, link].mean(axis=0)))
        east, north = (graph.coordinates(self.drawing, self.traced.ends[1][self.leaves]) - middle).T[:2]
        return objects(list("→↗↑↖←↙↓↘"))[np.round(np.arctan2(north, east) / (np.pi / 4)).astype(np.int64) % 8]

    def _routes_back(self, line: int) -> Iterator[str]:
        """Yield the names of the routes of a listed line, step by step from its end to its start."""
        step = self.leaves[line]
        while step >= 0 and (step := self.named[step]) >= 0:
            yield self.routes[step]
            step = self.traced.forest.parent[step]

    def _codes(self) -> list[str]:
        """Return the value of `LINE_FIELD` on each line's last route, if there is such a field and it is not blank."""
        if not self.has_codes:
            return [""] * len(self.leaves)
        sections, rows = self.sections, self.row[self.leaves]
        own = zip([sections.line_names[each] for each in sections.line[rows].tolist()], sections.source[rows].tolist())
        return ["" if name.startswith("#") and name.lstrip("#") == str(source) else name for name, source in own]

    def _ends(self) -> tuple[list[str], list[str]]:
        """Return the name of the place where each line starts, and where it ends: an exchange, or else a named node.

        Inventories often swap `from` and `to`, so the order of the two says nothing. A route's outer node is the one
        that its neighbour along the line does not name.
        """
        traced, forest, leaves = self.traced, self.traced.forest, self.leaves
        exchange = np.full(traced.graph.node_count, np.nan) if traced.exchange is None else traced.exchange
        starts, ends = (
            [self.sites.get(each, "") for each in exchange[nodes].tolist()]
            for nodes in (traced.ends[0][forest.root[leaves]], traced.ends[1][leaves])
        )
        if self.nodes is None:
            return starts, ends
        source = self.sections.source[self.row]
        is_new = forest.is_root | (source != source[forest.parent])
        second = forest.latest(forest.down(is_new.astype(np.int64)) <= 2)[leaves]
        last_but_one = forest.parent[forest.latest(is_new)[leaves]]
        # An exchange may stand in mid-span, and a ring is opened there. Neither place is a route's node.
        is_fed, in_ring = ~np.isnan(self.lines.exchange), self.lines.notes[Note.RING_END]
        for at, (line, leaf) in enumerate(zip(self.lines.listed.tolist(), leaves.tolist())):
            is_one_route = last_but_one[at] < 0
            if not (starts[at] or is_one_route or is_fed[line]):
                starts[at] = _outer(self.nodes[forest.root[leaf]], list(self.nodes[second[at]]))
            if starts[at] and not (ends[at] or in_ring[line]):
                inner = [starts[at]] if is_one_route else list(self.nodes[last_but_one[at]])
                ends[at] = _outer(self.nodes[leaf], inner)
            if ends[at] and not is_fed[line]:  # without an exchange, a line runs whichever way it happens to be drawn
                starts[at], ends[at] = sorted((starts[at], ends[at]))
        return starts, ends
