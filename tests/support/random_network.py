"""Seeded networks with rings, junctions and cables in one trench. No code is the engine's.

A network holds both what is drawn and what is true. Its `routes` are the features that the engine gets. Its `spans` say
which cable runs between which nodes, which the engine has to work out and the independent calculation is told.
`slow_lines.py` lists the lines from the spans, and `slow_loads.py` judges them.
"""

import itertools
import math
import os
from dataclasses import dataclass, field

import numpy as np
import shapely
from shapely.ops import substring

from . import line_by_line
from .slow_lines import best_ways

SHARES = {"bare": 0.25, "screen": 0.25, "paper": 0.15, "soil": 0.1, "glass": 0.1, "armour": 0.15}
COPPER = {"bare": 0.3, "screen": 0.3, "paper": 0.2, "soil": 0.2}
SHIELDED = {"bare": 0.15, "screen": 0.3, "paper": 0.3, "soil": 0.25}


@dataclass
class RandomNetwork:
    places: dict  # node: x, y
    exchanges: list = field(default_factory=list)
    masts: dict = field(default_factory=dict)  # node: height
    spds: list = field(default_factory=list)
    equipment: list = field(default_factory=list)
    routes: list = field(default_factory=list)  # each with its `shape`, `cable`, `aerial`, `limit` and `in_service`
    spans: list = field(default_factory=list)  # each with its route's values, and what `add_span` adds
    limits: tuple = (1e-3, 1e-4)  # of metallic cable by K.47, and of fibre by K.25

    def add_route(self, ends, corners, cable):
        """Draw a route between two nodes, through some corners. `cable` is what `some_cable` gives."""
        shape = shapely.LineString([self.places[ends[0]], *corners, self.places[ends[1]]])
        self.routes.append({**cable, "shape": shape, "route": len(self.routes)})
        self.add_span(self.routes[-1], ends, (0, shape.length))

    def add_span(self, route, ends, at):
        """Add the cable between two nodes, which lie `at` these metres along a route."""
        self.spans.append({**route, "ends": ends, "at": at, "metres": at[1] - at[0], "id": (route["route"], at[0])})

    def add_node(self, place):
        """Add a node off the grid, and return it."""
        self.places[(node := len(self.places))] = place
        return node

    def splice(self, place):
        """Add a node that joins all the cable that passes a place, although no route is cut there."""
        node, point = self.add_node(place), shapely.Point(place)
        for span in list(self.spans):
            at = span["shape"].project(point)
            if span["shape"].distance(point) < 1 and span["at"][0] < at < span["at"][1]:
                self.spans.remove(span)
                self.add_span(span, (span["ends"][0], node), (span["at"][0], at))
                self.add_span(span, (node, span["ends"][1]), (at, span["at"][1]))
        return node

    def along(self, ends, share, aside=0):
        """Return the place at a share of the way between two nodes, and some metres to the left of it."""
        start, end = (self.places[node] for node in ends)
        east, north = end - start
        return start + (end - start) * share + np.array([-north, east]) * aside / math.hypot(east, north)


def some_cable(random, shares, own_limits=False):
    """Choose a route's values. With `own_limits`, one in five has a limit of its own, higher or lower than usual."""
    cable = str(random.choice(list(shares), p=np.array(list(shares.values())) / sum(shares.values())))
    values = {"cable": cable, "aerial": bool(random.random() < 0.35), "limit": None, "in_service": True}
    if own_limits and random.random() < 0.2:
        values["limit"] = float(random.choice([0.5, 0.8, 2])) * (1e-3 if cable in COPPER else 1e-4)
    return values


def random_network(seed, side=6, spacing=600, *, shares=None, exchanges=None, rings=0.25, own_limits=False):
    """Make a random tree over a shaken grid. A share `rings` of the other spans is added too, and no spans cross."""
    random = np.random.default_rng(seed)
    places = {node: spacing * (np.array(node) + random.uniform(-0.2, 0.2, 2)) for node in np.ndindex(side, side)}
    pairs = [(one, other) for one, other in itertools.combinations(places, 2) if math.dist(one, other) == 1]
    network, group = RandomNetwork(places), {node: node for node in places}
    shares = shares or (COPPER if seed % 4 == 0 else SHARES)
    for one, other in (pairs[each] for each in random.permutation(len(pairs))):
        if group[one] != group[other] or random.random() < rings:
            group = {node: group[one] if own == group[other] else own for node, own in group.items()}
            network.add_route((one, other), [], some_cable(random, shares, own_limits))

    def some(count):
        return [list(places)[each] for each in random.choice(len(places), count, replace=False)]

    network.masts = {node: float(random.uniform(10, 50)) for node in some(side + 2)}
    network.exchanges, network.spds, network.equipment = some(exchanges or 1 + seed % 3), some(side + 2), some(2)
    if own_limits:
        network.limits = (float(random.choice([5e-4, 1e-3])), float(random.choice([1e-4, 4e-4])))
    return network


def lay_alongside(network, random, cable, *, cut, to_node):
    """Lay one more cable from the first exchange, in the trench of a way over the grid. Return that way.

    It is one route, or is `cut` at every node on the way. It stops in the middle of the last span, or runs `to_node`.
    Between two nodes it strays up to 40 cm from the other cable, so that it is no copy of that.
    """
    grid = RandomNetwork(network.places, network.exchanges)
    grid.spans = [each for each in network.spans if len(each["shape"].coords) == 2]
    ways = [way for way in best_ways(grid).values() if way and way[0]["ends"][0] == network.exchanges[0]]
    way = ways[random.integers(len(ways))][:3] if ways else []  # a longer one has too many continuations to list
    # Beyond a change of medium, two ways would tie that change at different nodes.
    way = list(itertools.takewhile(lambda span: (span["cable"] in COPPER) == (way[0]["cable"] in COPPER), way))
    start, corners = network.exchanges[0], []
    for span in way:
        is_last, end = span is way[-1], span["ends"][1]
        corners.append(network.along(span["ends"], 0.42, random.uniform(0.1, 0.4)))
        if is_last and not to_node:
            end = network.add_node(network.along(span["ends"], 0.47 + len(network.routes) % 4 * 0.02))
        if cut or is_last:
            network.add_route((start, end), corners, cable)
            start, corners = end, []
        else:
            corners.append(network.places[end])
    return way


def add_branch(network, route, cable, *, backward):
    """Add a branch that starts in the trench of a route of the grid, follows it either way, and then turns off."""
    spans = [each for each in network.spans if each["route"] == route]
    ends = (spans[0]["ends"][0], spans[-1]["ends"][1])
    start, turn = (0.35, 0.2) if backward else (0.2, 0.35)
    nodes = network.splice(network.along(ends, start)), network.add_node(network.along(ends, turn, 45))
    network.add_route(nodes, [network.along(ends, turn, 0.2)], cable)


def with_trenches(network, seed, shares=None):
    """Lay up to three cables alongside others, add two branches that start in a trench, and return the network."""
    random, count = np.random.default_rng([seed, 1]), len(network.routes)
    shares = shares or {span["cable"]: 1 for span in network.spans}
    for _ in range(random.integers(1, 4)):
        cut, to_node = random.random(2) < 0.5
        lay_alongside(network, random, some_cable(random, shares), cut=cut, to_node=to_node)
    for route in random.choice(count, 2, replace=False):
        add_branch(network, route, some_cable(random, shares), backward=random.random() < 0.5)
    return network


def mixed_network(seed, side=4, **given):
    """Make a network with one to five exchanges. Odd seeds have trenches, and every third has limits of its own."""
    usual = {"exchanges": 1 + seed % 5, "rings": (0.1, 0.3)[seed % 7 % 2], "own_limits": seed % 3 == 0}
    network = random_network(seed, side, shares=COPPER if seed // 2 % 3 == 0 else SHARES, **{**usual, **given})
    return with_trenches(network, seed) if seed % 2 else network


def seeds(count):
    """Return the seeds of a test: `count` of them, or as many as KERAUNIC_SEEDS asks for."""
    return range(int(os.environ.get("KERAUNIC_SEEDS", count)))


def routes_of(network, shuffle=None):
    """Return the routes to draw. With a seed to `shuffle` by, they are reordered, turned round and cut.

    No cut is made near a corner, where it would enter a mast, or near another cut, where it would join two cables.
    """
    if shuffle is None:
        return network.routes
    random, routes = np.random.default_rng(shuffle), []
    corners = np.vstack([shapely.get_coordinates(each["shape"]) for each in network.routes])
    clear = min(35, min(each["shape"].length for each in network.routes) / 3)
    for route in network.routes:
        shape, cuts = route["shape"], []
        for at in np.sort(random.uniform(0, shape.length, random.integers(4))):
            place = shapely.get_coordinates(shape.interpolate(at))
            if np.hypot(*(corners - place).T).min() > clear:
                corners, cuts = np.vstack([corners, place]), [*cuts, at]
        for ends in zip([0, *cuts], [*cuts, shape.length]):
            piece = substring(shape, *ends)
            routes.append({**route, "shape": piece.reverse() if random.random() < 0.5 else piece})
    return [routes[each] for each in random.permutation(len(routes))]


def _laying(route):
    return "aerial" if route["aerial"] else "buried"


def in_memory(network, shuffle=None):
    """Return the network as the keywords of `in_memory.network` and `in_memory.study`."""
    from .in_memory import route, site, table

    def drawn(each):
        values = {"cable": each["cable"], "installation": _laying(each), "limit": each["limit"], "ng": line_by_line.NG}
        return route(*each["shape"].coords, **values, status="operational" if each["in_service"] else "decommissioned")

    return {
        "routes": [drawn(each) for each in routes_of(network, shuffle)],
        **{name: [network.places[at] for at in getattr(network, name)] for name in ("exchanges", "equipment", "spds")},
        "structures": [site(network.places[node], height=height) for node, height in network.masts.items()],
        "CATALOGUE": table(line_by_line.CATALOGUE),
        "TOLERABLE_METALLIC": network.limits[0],
        "TOLERABLE_FIBRE": network.limits[1],
    }


def study(world, network, shuffle=None):
    """Run `study` on the network's routes, as `routes_of` draws them."""
    from .world import line, point  # loads GeoPandas or QGIS, which the engine's tests do without

    routes = [
        (line(*each["shape"].coords), {"c": each["cable"], "lay": _laying(each)})
        for each in routes_of(network, shuffle)
    ]

    def at(nodes):
        return [point(*network.places[node]) for node in nodes]

    return world.study(
        routes,
        exchanges=[network.places[node] for node in network.exchanges],
        CATALOGUE=world.table(line_by_line.CATALOGUE),
        CABLE_FIELD="c",
        INSTALLATION_FIELD="lay",
        NG=20,
        NG_UNIT=1,
        STRUCTURES=world.layer([(mast, {"h": h}) for mast, h in zip(at(network.masts), network.masts.values())]),
        STRUCTURE_HEIGHT_FIELD="h",
        SPDS=world.layer(at(network.spds)),
        EQUIPMENT=world.layer(at(network.equipment)),
        MAX_LENGTH=None if shuffle is None else 170,
    )
