"""Seeded networks with the shapes of real ones, on which `plan_checks.py` tries the planner.

Small random trees flatter a planner. Real networks have spans that differ a thousandfold in length, hundreds of forks
on one line, long stretches on which every metre is as good as the next, rings, and cables that share a trench.

Each function of `SHAPES` takes a seed and a size, which is roughly the number of routes. It returns the keywords of
`in_memory.network`. A shape with copper is judged for induced surges too, as in any study.
"""

import itertools
import math

import numpy as np

from .in_memory import route, site, table

FIBRE = "fibre-armoured"
# The built-in copper cables do not give their conductors, without which SPDs at a structure earn nothing.
COPPER = """
name,medium,type,R_ohm_km,It_kA,insulation,conductors,Sc_mm2,Rc_ohm_km
drop,metallic,unshielded,,,plastic,4,0.5,36
pairs,metallic,unshielded,,,plastic,20,0.2,88
feeder,metallic,shielded,5,20,plastic,100,0.2,88
"""


def trunk(seed, size):
    """Make long fibre trunks with short stubs, from one hub. Ng and the soil are the same everywhere."""
    random = np.random.default_rng(seed)
    values = {"cable": FIBRE, "ng": random.uniform(2, 4), "rho": random.uniform(300, 800)}
    return {"routes": [route(*span, **values) for span in _trunks_and_stubs(random, size)], "exchanges": [0]}


def backbone(seed, size):
    """Make the same trunks through changing Ng and soil. Some spans are aerial, and some stubs end at a mast."""
    random = np.random.default_rng(seed)
    spans, ground = _trunks_and_stubs(random, size), _Ground(random, reach=150_000, ng=3, rho=500)
    routes = [route(*span, cable=FIBRE, installation=_laying(random, 0.15), **ground.under(span)) for span in spans]
    stub_ends = [end for start, end in spans if math.dist(start, end) < 3000]
    return {"routes": routes, "exchanges": [0], "structures": _masts(random, stub_ends[::2], 20, 50)}


def street(seed, size):
    """Make one buried copper cable along a street, with a short drop to each house. The ground is uniform."""
    random = np.random.default_rng(seed)
    values = {"ng": random.uniform(1.5, 3), "rho": random.uniform(1000, 2500)}
    length = random.uniform(3500, 5000)
    taps = length * (np.arange(1, size) + random.uniform(-0.3, 0.3, size - 1)) / size
    drops = [route(at, (at, (-1) ** house * random.uniform(12, 40)), **values) for house, at in enumerate(taps)]
    return {"routes": [route(0, length, **values), *drops], "exchanges": [0]}


def village(seed, size):
    """Make a shielded feeder with side streets, most of them aerial, and their drops. Some drops enter a structure."""
    random = np.random.default_rng(seed)
    ground, streets = _Ground(random, reach=2000, ng=5, rho=1000), max(2, round(math.sqrt(size)))
    corners = np.cumsum([random.uniform(1500, 2500), *random.uniform(200, 600, streets - 1)])
    spans = [((start, 0), (end, 0)) for start, end in zip([0, *corners], corners)]
    routes, houses = [route(*span, cable="feeder", **ground.under(span)) for span in spans], []
    for number, x in enumerate(corners):
        length, laying = (-1) ** number * random.uniform(400, 1500), _laying(random, 0.6)
        values = {"installation": laying, **ground.under([(x, 0), (x, length)])}
        routes.append(route(x, (x, length), cable="pairs", **values))
        for y in np.linspace(0, length, max(1, size // streets - 2) + 2)[1:-1]:
            houses.append((x + random.choice([-1, 1]) * random.uniform(35, 80), y))
            routes.append(route((x, y), houses[-1], cable="drop", **values))
    structures = _masts(random, houses[::5], 6, 25)
    return {"routes": routes, "exchanges": [0], "structures": structures, "CATALOGUE": table(COPPER)}


def trench(seed, size):
    """Make copper cables that leave an exchange in one trench, and turn off it one by one."""
    random = np.random.default_rng(seed)
    ground = _Ground(random, reach=3000, ng=4, rho=800)
    spans = _in_one_trench(random, size, length=5000)
    routes = [route(*span, cable=("feeder", "pairs")[cable % 2], **ground.under(span)) for cable, span in spans]
    return {"routes": routes, "exchanges": [0], "CATALOGUE": table(COPPER)}


def duct(seed, size):
    """Make fibre cables that share a trench along a highway in the same way."""
    random = np.random.default_rng(seed)
    ground = _Ground(random, reach=40_000, ng=3, rho=500)
    spans = _in_one_trench(random, size, length=60_000)
    return {"routes": [route(*span, cable=FIBRE, **ground.under(span)) for _, span in spans], "exchanges": [0]}


def mesh(seed, size):
    """Make a national fibre mesh with rings. Two in three of its nodes are exchanges, and the rest are junctions."""
    random = np.random.default_rng(seed)
    places, spans = _grid(random, size, spacing=45_000, rings=0.4)
    ground = _Ground(random, reach=150_000, ng=3, rho=500)
    routes = [route(*span, cable=FIBRE, **ground.under(span)) for span in spans]
    return {"routes": routes, "exchanges": _some(random, places, 2 / 3)}


def town(seed, size):
    """Make a copper mesh with rings and a few exchanges. It is partly aerial, and enters some structures."""
    random = np.random.default_rng(seed)
    places, spans = _grid(random, size, spacing=900, rings=0.25)
    ground = _Ground(random, reach=3000, ng=3, rho=800)
    routes = [
        route(*span, cable=str(cable), installation=_laying(random, 0.3), **ground.under(span))
        for span, cable in zip(spans, random.choice(["feeder", "pairs"], len(spans), p=[0.3, 0.7]))
    ]
    return {
        "routes": routes,
        "exchanges": _some(random, places, 1 / 16),
        "structures": _masts(random, _some(random, places, 1 / 6), 8, 30),
        "CATALOGUE": table(COPPER),
    }


SHAPES = {each.__name__: each for each in (trunk, backbone, street, village, trench, duct, mesh, town)}


class _Ground:
    """Ng and resistivity that change smoothly over about `reach` metres, around these typical values."""

    def __init__(self, random, reach, ng, rho):
        self._waves, self._phases = random.normal(0, 2 / reach, (2, 3, 2)), random.uniform(0, 2 * math.pi, (2, 3))
        self._ng, self._rho = ng, rho

    def under(self, span):
        """Return the values in the middle of a span. Ng is within a factor of 2 of the typical one, and ρ of 4."""
        swing = np.sin(self._waves @ np.mean(span, axis=0) + self._phases).mean(axis=1)
        return {"ng": self._ng * 2 ** swing[0], "rho": self._rho * 4 ** swing[1]}


def _trunks_and_stubs(random, size):
    """Return the two ends of each span of a tree from the origin.

    Two in three are trunk spans of 5 to 120 km, which mostly go on from the last one. The rest are stubs of 50 m to
    2 km. Spans may cross, which does not join them.
    """
    nodes, spans = [(np.zeros(2), 0.0)], []  # each node of a trunk has its place, and the bearing that led there
    for number in range(size):
        is_stub, forks = number % 3 == 2, random.random() < 0.3
        start, bearing = nodes[random.integers(len(nodes)) if is_stub or forks else -1]
        bearing += random.choice([-1, 1]) * random.uniform(*((0.7, 1.6) if is_stub or forks else (0, 0.5)))
        length = math.exp(random.uniform(*np.log((50, 2000) if is_stub else (5000, 120_000))))
        end = start + length * np.array([math.cos(bearing), math.sin(bearing)])
        spans.append((tuple(start), tuple(end)))
        if not is_stub:
            nodes.append((end, bearing))
    return spans


def _in_one_trench(random, size, length):
    """Return the number of the cable, and the corners, of each route in a trench along the x axis.

    The cables lie within 40 cm of each other. Every third one is cut at a manhole a quarter of the way along, so the
    map does not say which of those is spliced to which.
    """
    count, manhole, spans = max(4, size * 3 // 4), length / 4, []
    for cable, turn in enumerate(length * (0.3 + 0.7 * (np.arange(count) + random.uniform(0.2, 0.8, count)) / count)):
        y = 0.4 * cable / count
        way_out = [(turn, y), (turn, (-1) ** cable * length * random.uniform(0.05, 0.4))]
        if cable % 3:
            spans.append((cable, [(0, y), *way_out]))
        else:
            spans += [(cable, [(0, y), (manhole, y)]), (cable, [(manhole, y), *way_out])]
    return spans


def _grid(random, size, spacing, rings):
    """Return the nodes of a shaken grid, and the spans of a random tree over it with a share `rings` of the others."""
    side = max(3, round(math.sqrt(size / (1 + rings))))
    places = {at: tuple(spacing * (at + random.uniform(-0.35, 0.35, 2))) for at in np.ndindex(side, side)}
    neighbours = [pair for pair in itertools.combinations(places, 2) if math.dist(*pair) == 1]
    group, spans = {at: at for at in places}, []
    for one, other in (neighbours[each] for each in random.permutation(len(neighbours))):
        if group[one] != group[other] or random.random() < rings:
            group = {at: group[one] if own == group[other] else own for at, own in group.items()}
            spans.append((places[one], places[other]))
    return list(places.values()), spans


def _some(random, places, share):
    """Choose a share of the places, and at least one."""
    return [places[each] for each in random.choice(len(places), math.ceil(share * len(places)), replace=False)]


def _masts(random, places, lowest, highest):
    """Put a structure at each place, with a height in metres between these two."""
    return [site(place, height=random.uniform(lowest, highest)) for place in places]


def _laying(random, aerial_share):
    """Choose between aerial and buried."""
    return "aerial" if random.random() < aerial_share else "buried"
