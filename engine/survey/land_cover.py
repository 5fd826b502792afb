"""Work out from a raster of land cover how built-up a place is, and whether trees surround it.

A share of the ground is measured at points that are spread evenly over a disc. So it depends neither on the raster's
CRS nor on the size or the shape of its cells. Points without data count as open ground. The rules are ours: see
docs/surroundings.md.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, arange
from ..io.values.cover_classes import WORLD_COVER, Cover, is_other_product, is_world_cover
from ..messages import InputError, Monitor, listing, tr
from ..spatial.grid import Grid, raster_crs
from ..spatial.mosaic import Mosaic, TiledSource, tiles_of
from ..spatial.sources import Crs
from ..standards.environment import RURAL_OCCUPANCY

LEAST_BUILT = RURAL_OCCUPANCY  # a smaller share of built-up cover may be just the road that the cable follows
TREE_RADIUS = 30.0  # m within which trees count
TREE_SHARE = 2 / 3  # of that disc. The edge of a wood gives a half, so this needs trees on both sides
COARSE_CELL = 35.0  # m; a larger cell hides clearings, and a road that is one cell wide nearly reaches `LEAST_BUILT`
_WORLD_COVER_CELL = 15.0  # m; its cells are smaller than this, also once they are reprojected
_MOST_UNKNOWN = 0.02  # the share of unknown classes above which a raster is not taken for WorldCover
_BLANKS = (0, 255)  # the classes that mean no data, unless CODES says otherwise
_POSITIONS_AT_ONCE = 10_000


def _disc(count: int) -> FloatArray:
    """Return an even number of points that each stand for the same area of the unit disc, shape (2, count).

    Half of them lie on a sunflower's spiral, which follows no row of cells. The others lie opposite those, so that a
    straight edge through the centre has exactly half of the points on each side.
    """
    nth = arange(count // 2) + 0.5
    angle = nth * np.pi * (3 - np.sqrt(5)) / 2  # half of the golden angle, since each point has its opposite
    half = np.sqrt(nth / len(nth)) * np.stack([np.cos(angle), np.sin(angle)])
    return np.hstack([half, -half])


_ROUGH_DISC, _FINE_DISC = _disc(48), _disc(600)


@dataclass(frozen=True)
class LandCover:
    """The opened land cover, and what its classes mean."""

    mosaic: Mosaic
    classes: Mapping[int, Cover]
    radius: float  # m around a position within which built-up cover counts
    is_presumed: bool  # whether the classes are taken as WorldCover's, though neither the raster nor CODES says so
    probed: Counter[float]  # how often each value occurs in some windows all over the raster

    @classmethod
    def open(
        cls, source: TiledSource, own: Mapping[int, Cover], radius: float, like: Crs, monitor: Monitor
    ) -> LandCover:
        """Check the tiles, and settle what their classes mean. `own` has those that CODES gives.

        CODES replaces WorldCover's classes altogether, unless the tiles say that they are WorldCover.

        Raises:
            InputError: If a tile cannot be used, or CODES is silent and the names or the cells are not WorldCover's.
        """
        tiles = tiles_of(source)
        mosaic = Mosaic.of([Grid(each, raster_crs(each, like, "LAND_COVER", monitor, classes=True)) for each in tiles])
        if not own and (other := next(filter(is_other_product, tiles), None)):
            raise InputError(
                "LAND_COVER: by its name or its metadata, '{layer}' is not ESA WorldCover, so its classes mean other "
                "things. {remedy}",
                layer=other.name,
                remedy=_remedy(),
            )
        is_declared = all(map(is_world_cover, tiles))
        classes = {**dict.fromkeys(_BLANKS, Cover.NO_DATA), **(WORLD_COVER if is_declared or not own else {}), **own}
        cover = cls(mosaic, classes, radius, not (own or is_declared), _probe(mosaic, monitor))
        cover._unknown(cover.probed)
        cell = float(np.nan_to_num(mosaic.cell_sizes).max().round())
        if cover.is_presumed and cell > _WORLD_COVER_CELL:
            monitor.warn(
                "LAND_COVER is read as ESA WorldCover, but it does not say that it is, and its cells are {cell:.0f} m "
                "wide, not 10 m. Other maps use the same numbers for other things. {remedy}",
                cell=cell,
                remedy=_remedy(),
            )
        if cell > COARSE_CELL:
            monitor.warn(
                "LAND_COVER has cells of {cell:.0f} m, which hide clearings and the gaps between houses. So it may "
                "give too much credit. Use a finer one, such as ESA WorldCover.",
                cell=cell,
            )
        return cover

    def _numbers(self, cover: Cover) -> list[int]:
        """Return the classes that mean this cover."""
        return sorted(number for number, meaning in self.classes.items() if meaning is cover)

    def _share(self, cover: Cover, xyz: FloatArray, offsets: FloatArray, monitor: Monitor) -> FloatArray:
        """Return the share of the points around each position that have this cover, shape (n,)."""
        share, numbers = np.zeros(xyz.shape[1]), self._numbers(cover)
        for start in range(0, len(share) * bool(numbers), _POSITIONS_AT_ONCE):
            rows = slice(start, start + _POSITIONS_AT_ONCE)
            values = self.mosaic.around(xyz[:, rows], offsets, monitor.check)
            share[rows] = sum(np.count_nonzero(values == number, axis=1) for number in numbers) / offsets.shape[1]
        return share

    def under(self, xyz: FloatArray, monitor: Monitor) -> FloatArray:
        """Return the class at each position in `xyz`, which has shape (3, n), or NaN where there are no data."""
        values = self.mosaic.under(xyz, monitor.check)
        return np.where(np.isin(values, self._numbers(Cover.NO_DATA)), np.nan, values)

    def occupancy(self, xyz: FloatArray, monitor: Monitor) -> FloatArray:
        """Return the share of built-up cover within the radius of each position, or 0 if it is under `LEAST_BUILT`."""
        # Most of a country is far from that share, and a few points show so.
        share = self._share(Cover.BUILT, xyz, self.radius * _ROUGH_DISC, monitor)
        rows = np.flatnonzero(share >= LEAST_BUILT / 4)
        share[rows] = self._share(Cover.BUILT, xyz[:, rows], self.radius * _FINE_DISC, monitor)
        return np.where(share >= LEAST_BUILT, share, 0.0)

    def is_wooded(self, xyz: FloatArray, monitor: Monitor) -> BoolArray:
        """Return whether trees surround each position: they cover `TREE_SHARE` of the ground within `TREE_RADIUS`."""
        return self._share(Cover.TREES, xyz, TREE_RADIUS * _ROUGH_DISC, monitor) > TREE_SHARE - 1e-9

    def review(self, seen: Counter[float], monitor: Monitor) -> None:
        """Log how the classes were read. `seen` counts the samples of each class along the routes.

        Raises:
            InputError: If the classes are only presumed to be WorldCover's, and those along the routes are not.
        """
        monitor.remark(
            "LAND_COVER: the classes of trees are {trees}, and those of built-up ground are {built}.",
            trees=listing(self._numbers(Cover.TREES), most=20) or "–",
            built=listing(self._numbers(Cover.BUILT), most=20) or "–",
        )
        if unknown := sorted({*self._unknown(seen), *self._unknown(self.probed)}):
            monitor.warn(
                "LAND_COVER: these classes are unknown, and earn nothing: {classes}. {remedy}",
                classes=_shown(unknown),
                remedy=_remedy(),
            )

    def _unknown(self, counts: Counter[float]) -> list[float]:
        """Return the unknown classes among these, or raise an `InputError` if they disprove that it is WorldCover."""
        unknown = sorted(counts.keys() - self.classes.keys())
        with_data = sum(count for number, count in counts.items() if number not in _BLANKS)
        if self.is_presumed and sum(counts[each] for each in unknown) > _MOST_UNKNOWN * with_data:
            raise InputError(
                "LAND_COVER has classes that ESA WorldCover has not: {classes}. {remedy}",
                classes=_shown(unknown),
                remedy=_remedy(),
            )
        return unknown


def count_classes(values: FloatArray) -> Counter[float]:
    """Return how often each value occurs, leaving out NaN."""
    numbers, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    return Counter(dict(zip(numbers.tolist(), counts.tolist())))


def _probe(mosaic: Mosaic, monitor: Monitor, side: int = 64) -> Counter[float]:
    """Count the values in 4 × 4 windows of each of a few tiles, since the routes alone may meet too few classes."""
    counts: Counter[float] = Counter()
    for grid in mosaic.grids[:: len(mosaic.grids) // 6 + 1]:
        layout = grid.source.layout
        width, height = min(side, layout.width), min(side, layout.height)
        for row in {(layout.height - height) * nth // 3 for nth in range(4)}:
            for column in {(layout.width - width) * nth // 3 for nth in range(4)}:
                counts += count_classes(grid.window(column, row, width, height))
            monitor.check()
    return counts


def _shown(classes: list[float]) -> str:
    return listing(dict.fromkeys(f"{each:g}" for each in classes), most=12)


def _remedy() -> str:
    return tr("Say what each class means in CODES, with the field land_cover and the value built, trees or open.")
