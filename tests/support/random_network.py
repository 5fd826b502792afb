"""Seeded networks, and their lines found the slow way from the rules in docs/networks.md. No code is the engine's."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from . import line_by_line

NG = 0.04 * 20**1.25  # 20 thunderstorm days
SHARES = {"bare": 0.25, "screen": 0.25, "paper": 0.15, "soil": 0.1, "glass": 0.1, "armour": 0.15}


@dataclass
class RandomNetwork:
    places: dict  # node: x, y
    spans: list  # each with its `ends`, `cable`, `aerial` and `metres`
    exchanges: list
    masts: dict  # node: height
    spds: list
    equipment: list


def random_network(seed, side=6, spacing=600):
    """A random tree over a shaken grid, and some more spans that close rings. No spans cross."""
    random = np.random.default_rng(seed)
    places = {node: spacing * (np.array(node) + random.uniform(-0.2, 0.2, 2)) for node in np.ndindex(side, side)}
    pairs = [(one, other) for one, other in itertools.combinations(places, 2) if math.dist(one, other) == 1]
    shares = np.array(list(SHARES.values())) * ([1, 1, 1, 1, 0, 0] if seed % 4 == 0 else 1)
    group, spans = {node: node for node in places}, []
    for one, other in (pairs[each] for each in random.permutation(len(pairs))):
        if group[one] != group[other] or random.random() < 0.25:
            group = {node: group[one] if own == group[other] else own for node, own in group.items()}
            spans.append(
                {
                    "ends": (one, other),
                    "cable": str(random.choice(list(SHARES), p=shares / shares.sum())),
                    "aerial": bool(random.random() < 0.35),
                    "metres": math.dist(places[one], places[other]),
                }
            )

    def some(count):
        return [list(places)[each] for each in random.choice(len(places), count, replace=False)]

    masts = {node: float(random.uniform(10, 50)) for node in some(8)}
    return RandomNetwork(places, spans, some(1 + seed % 3), masts, some(8), some(2))


def routes_of(network, shuffle=None):
    """Return each route's two ends, cable and installation.

    With a seed to `shuffle` by, spans are reordered, turned round and cut.
    """
    random, routes = np.random.default_rng(shuffle), []
    for span in network.spans:
        start, end = (network.places[node] for node in span["ends"])
        cuts = [] if shuffle is None else np.sort(random.choice([0.2, 0.35, 0.5, 0.8], random.integers(3), False))
        corners = [start + (end - start) * share for share in (0, *cuts, 1)]
        for piece in zip(corners, corners[1:]):
            turned = shuffle is not None and random.random() < 0.5
            routes.append((piece[:: -1 if turned else 1], span["cable"], "aerial" if span["aerial"] else "buried"))
    return routes if shuffle is None else [routes[each] for each in random.permutation(len(routes))]


def study(world, network, shuffle=None):
    """Run `study` on the network's routes, as `routes_of` draws them."""
    from .world import line, point  # loads GeoPandas or QGIS, which the engine's tests do without

    routes = [(line(*ends), {"c": cable, "lay": laying}) for ends, cable, laying in routes_of(network, shuffle)]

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


def _is_copper(span):
    return line_by_line.CABLES[span["cable"]] is not None


def _start(way):
    return way[0]["ends"][0]


def _backward(way):
    return [{**span, "ends": span["ends"][::-1]} for span in reversed(way)]


def _cost(way):
    changes = sum(_is_copper(one) != _is_copper(other) for one, other in zip(way, way[1:]))
    return changes, sum(span["metres"] for span in way)


def _best_ways(network):
    """The way by which each node sends on in each medium. Every span is tried until none improves a way."""
    best = {(node, copper): [] for node in network.exchanges for copper in (False, True)}
    directed = [*network.spans, *_backward(network.spans)]
    improved = True
    while improved:
        improved = False
        for span, copper in itertools.product(directed, (False, True)):
            tail, head = span["ends"]
            if (tail, _is_copper(span)) in best:
                way = [*best[tail, _is_copper(span)], span]
                probe = {"cable": "bare" if copper else "glass", "metres": 0}
                if (head, copper) not in best or _cost([*way, probe]) < _cost([*best[head, copper], probe]):
                    best[head, copper], improved = way, True
    return best


def find_lines(network):
    """Each line as its spans, and `end`, `ring` or `trunk`."""
    best = _best_ways(network)
    ways = [way for (_, copper), way in best.items() if way and _is_copper(way[-1]) == copper]
    used = {frozenset(way[-1]["ends"]) for way in ways}
    lines, walked = [], []
    for span in network.spans:
        if frozenset(span["ends"]) in used:
            continue
        there, back = ([*best[each["ends"][0], _is_copper(span)], each] for each in (span, *_backward([span])))
        walked += [there, back]
        if _start(there) != _start(back):
            lines.append((there + _backward(back[:-1]), "trunk"))
            continue
        half = (_cost(there)[1] + _cost(back)[1] - span["metres"]) / 2
        for way in (there, back):
            last = {**span, "ends": (way[-1]["ends"][0], None), "metres": half - _cost(way[:-1])[1]}
            last["beyond"] = way[-1]["ends"][1], span["metres"] - last["metres"]  # the span's other node, and how far
            lines.append(([*way[:-1], last], "ring"))
    ends = [way for way in ways if not any(other[:-1] == way for other in ways + walked)]
    for node in network.places:
        arriving = [way for way in ends if way[-1]["ends"][1] == node]
        degree = sum(node in span["ends"] for span in network.spans)
        if len(arriving) == degree == 2 and _start(arriving[0]) != _start(arriving[1]):
            lines.append((arriving[0] + _backward(arriving[1]), "trunk"))  # copper meets another exchange's fibre
        else:
            lines += [(way, "end") for way in arriving]
    return lines


def point_risks(network, way, kind):
    """Return the Rpi of each point of a line, as `line_by_line.risks` names them."""
    spans = [
        {**span, "spd": span["ends"][1] in network.spds, "equipment": span["ends"][1] in network.equipment}
        for span in way
    ]
    return line_by_line.risks(spans, _start(way) in network.spds, kind == "trunk")


def structure_load(network, way):
    """Return the load from the masts that a line enters or passes, each by its worst span."""
    return sum(
        max((line_by_line.structure_load(span, NG, height) for span in _counted(network, way, node)), default=0)
        for node, height in network.masts.items()
    )


def _counted(network, way, mast):
    """The spans by which a mast counts for a line: its own, and those whose current reaches it in 8√ρ = 160 m."""
    counted = [span for span in way if mast in span["ends"]]
    metal = [span for span in (*network.spans, *_backward(network.spans)) if span["cable"] != "glass"]
    for entry in (span for span in metal if _start([span]) == mast):
        # The current runs out along this span, and never back through the mast into another.
        metres, onward = {}, [entry | {"gone": entry["metres"]}]
        while onward:
            span = onward.pop()
            if (node := span["ends"][1]) != mast and span["gone"] <= metres.get(node, 160):
                metres[node] = span["gone"]
                onward += [each | {"gone": span["gone"] + each["metres"]} for each in metal if _start([each]) == node]
        for span in (each for each in way if each["cable"] != "glass"):
            near = [metres.get(node, math.inf) for node in span["ends"]]
            if "beyond" in span:  # a ring opens along it, so the current may also come from the span's other node
                node, rest = span["beyond"]
                near.append(rest + (0 if entry["ends"] == (node, _start([span])) else metres.get(node, math.inf)))
            counted += [entry] * (min(near) <= 160)
    return counted


def judge(network, way, kind):
    """A line's length, its Rpi and its load: IEC 61663-2 (10) and (11)."""
    induced = max(point_risks(network, way, kind).values(), default=0)
    direct = sum(line_by_line.direct_load(span, NG) for span in way)
    return _cost(way)[1], induced, max(direct, 1000 * induced) + structure_load(network, way)
