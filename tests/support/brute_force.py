"""An independent sum of Fp at 5 m steps over a seeded scene. It shares no code with the engine.

The cable is unshielded under K.47, so that every flash damages.
"""

import numpy as np
import shapely

from .world import backend

A, E2 = 6378137.0, 0.00669437999014


def metres_per_degree(latitude):
    w = np.sqrt(1 - E2 * np.sin(np.radians(latitude)) ** 2)
    return np.radians(np.stack([A / w * np.cos(np.radians(latitude)), A * (1 - E2) / w**3], axis=-1))


class Scene:
    """Ng in degrees, resistivity in Web Mercator, and three towns, about a place."""

    def __init__(self, seed, centre):
        self.random = random = np.random.default_rng(seed)
        self.centre, self.scale = np.array(centre, float), metres_per_degree(centre[1])
        self.ng = random.uniform(1, 9, (40, 40)).astype("f4")
        self.ng_grid = (centre[0] - 0.2, 0.01, 0, centre[1] + 0.2, 0, -0.01)
        self.rho = (10 ** random.uniform(1.5, 3.5, (120, 120))).astype("f4")
        x, y = backend.transform([centre], 4326, 3857)[0]
        self.rho_grid = (x - 21_000, 350, 0, y + 21_000, 0, -350)
        self.towns = random.uniform(-2000, 2000, (3, 2))
        offsets = random.normal(0, 200, (3, 400, 2))
        self.houses = (self.towns[:, None] + offsets).reshape(-1, 2)
        self.floors = np.maximum(1, 9 - np.hypot(*offsets.reshape(-1, 2).T) / 35).astype(int)
        self.halves = random.uniform(4, 10, len(self.houses))

    def degrees(self, metres):
        return self.centre + metres / self.scale

    def routes(self, count=3):
        """Vertices in degrees. Each route passes through the towns."""
        order = [self.random.permutation(3) for _ in range(count)]
        ends = self.random.uniform(-4000, 4000, (count, 2, 2))
        return [
            self.degrees(np.vstack([end[0], self.towns[each] + self.random.normal(0, 60, (3, 2)), end[1]]))
            for each, end in zip(order, ends)
        ]

    def sources(self, world):
        low, high = (self.degrees(self.houses + side * self.halves[:, None]) for side in (-1, 1))
        buildings = [(shape, {"levels": int(n)}) for shape, n in zip(shapely.box(*low.T, *high.T), self.floors)]
        return {
            "NG_RASTER": world.raster(self.ng, transform=self.ng_grid, crs=4326),
            "RHO_RASTER": world.raster(self.rho, transform=self.rho_grid, crs=3857),
            "BUILDINGS": world.layer(buildings, 4326),
        }

    def frequency(self, vertices, crs, aerial):
        """Fp and length of one route, whose segments are straight in `crs`."""
        total = length = 0.0
        for start, end in zip(vertices, vertices[1:]):
            rough = np.hypot(*(np.diff(backend.transform([start, end], crs, 4326), axis=0)[0] * self.scale))
            edges = backend.transform(np.linspace(start, end, int(rough / 5) + 2), crs, 4326)
            middles = (edges[1:] + edges[:-1]) / 2
            steps = np.hypot(*(np.diff(edges, axis=0) * metres_per_degree(middles[:, 1])).T)
            ng = _cell(self.ng, self.ng_grid, middles)
            rho = _cell(self.rho, self.rho_grid, backend.transform(middles, 4326, 3857))
            arc = np.select([rho <= 100, rho >= 1000], [0.482 * rho**0.5, 0.283 * rho**0.5], 2.91 + 0.191 * rho**0.5)
            near = np.hypot(*((middles[:, None] - self.degrees(self.houses)) * self.scale).T).T <= 100
            area = near @ (2 * self.halves) ** 2
            floors = near @ ((2 * self.halves) ** 2 * self.floors) / np.maximum(area, 1e-9)
            ke = 1 + np.minimum(1, area / (np.pi * 100**2) / 0.2) * (
                np.select([floors > 6.5, floors >= 2.5], [0, 0.1], 0.5) - 1
            )
            total += (2e-6 * (18 if aerial else 2.5 * arc) * steps * ng * ke).sum()
            length += steps.sum()
        return total, length


def _cell(values, grid, xy):
    return values[((xy[:, 1] - grid[3]) / grid[5]).astype(int), ((xy[:, 0] - grid[0]) / grid[1]).astype(int)].astype(
        float
    )
