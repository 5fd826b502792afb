"""Routes in metres, and flashes drawn at a known density on any ground."""

import numpy as np
import shapely


def _branches(start, angle, length, forks):
    end = (start[0] + length * np.cos(angle), start[1] + length * np.sin(angle))
    turns = (-0.6, 0.6) if forks else ()
    return [[start, end], *(each for turn in turns for each in _branches(end, angle + turn, 0.65 * length, forks - 1))]


_STREETS = [[(at, 0), (at, 20_000)] for at in range(0, 20_001, 5000)]
ROUTES = {
    "zigzag": shapely.LineString([(3000 * n, 3000 * (n % 2)) for n in range(30)]),
    "grid": shapely.MultiLineString([*_STREETS, *([point[::-1] for point in line] for line in _STREETS)]),
    "tree": shapely.MultiLineString(_branches((0, 0), 1.5, 16_000, 4)),
}


def drawn_in(ground, per_km2, seed):
    """Exactly so many flashes per km² of the ground, each at a random place on it."""
    count, bounds = round(per_km2 * ground.area / 1e6), np.reshape(ground.bounds, (2, 2))
    xy = np.random.default_rng(seed).uniform(*bounds, (round(1.5 * count * ground.envelope.area / ground.area), 2))
    shapely.prepare(ground)
    return xy[shapely.contains_xy(ground, *xy.T)][:count]
