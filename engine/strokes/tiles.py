"""Spread rounded positions, and counts by tile, over the ground that they stand for.

Positions that were rounded lie on a lattice, and each stands for one *tile* of it. Counted as they are, they would give
stripes of too high and too low a density, as a cell holds now more rows of the lattice and now fewer. The lattice is
found from each position's nearest neighbours, so it may be in degrees, in minutes or in the metres of any projection.
A tile is the parallelogram of the lattice's two shortest steps, which are its *sides*.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Array, BoolArray, FloatArray, IntArray, arange, pair_keys
from .quadtree import Quadtree

_REPEATS = 0.05  # if a smaller share of the flashes repeats a position, any rounding is too fine to matter
_FULL = 5  # if the usual tile has this many flashes, chance leaves hardly any tile empty
_NEIGHBOURS = 12  # these include the eight around a tile that is up to three times as long as it is wide
_SAMPLE = 30_000  # about the most tiles whose sides are measured, if the tiles are not full
_WINDOW = arange(-6, 7)  # the tiles along the quadtree's curve that vote on a tile's sides
_POINTS = 2_000_000  # about the most points that full tiles are divided into


@dataclass(frozen=True)
class FlashTiles:
    """The tiles that have a row, each once."""

    xy: FloatArray  # the centres in metres, shape (tiles, 2)
    sides: FloatArray  # shape (tiles, 2, 2): two vectors in metres
    flashes: FloatArray
    of_row: IntArray  # the tile of each row of the record
    around: IntArray | None  # if the tiles are full, each one's neighbours, shape (tiles, n), with -1 for none
    fill: float  # the flashes in a tile beside a flash's own, over the others in its own: 1 on open ground, else less

    @property
    def area(self) -> FloatArray:
        """Each tile's area in m²."""
        return np.abs(_cross(self.sides[:, 0], self.sides[:, 1]))

    @property
    def width(self) -> float:
        """The side in metres of a square as large as the usual tile."""
        return float(np.sqrt(np.median(self.area)))

    def has_one_row_each(self, time: FloatArray) -> bool:
        """Tell whether no two rows share a tile and a time, though chance would make many strokes do so."""
        periods, period = np.unique(np.nan_to_num(time), return_inverse=True)
        by_chance = len(time) ** 2 / (2 * len(periods) * len(self.xy))
        return by_chance > 10 and len(np.unique(pair_keys(period, self.of_row, len(self.xy)))) == len(time)

    def scattered(self) -> FloatArray:
        """Return a position for each row of the record, drawn at random in its tile, but the same in every run.

        The record's edge runs through its outermost tiles. A position beyond their centres would widen its ground, and
        so dilute Ng. Such a position moves to the opposite side of its tile.
        """
        tile = np.sort(self.of_row)
        shares = np.random.default_rng(0).uniform(-0.5, 0.5, (len(tile), 2))
        steps = np.einsum("ns,nsd->nd", shares, self.sides[tile])
        outline = shapely.convex_hull(shapely.linestrings(self.xy))
        shapely.prepare(outline)
        steps[~shapely.intersects_xy(outline, *(self.xy[tile] + steps).T)] *= -1
        xy = np.empty((len(tile), 2))
        xy[np.argsort(self.of_row)] = self.xy[tile] + steps
        return xy

    def covered(self, *, is_summary: bool) -> tuple[FloatArray, float]:
        """Return the area [m²] that the data covers in each full tile, and the share of the tiles that are at its edge.

        The edge may cut through a tile, which then has too few flashes. So such a tile is taken to be covered only so
        far that it is as dense as its inner neighbours. If it has none, it is as dense as its densest neighbour, unless
        the record `is_summary`, whose tiles are as a rule whole.
        """
        around = np.zeros((len(self.xy), 0), dtype=np.int64) if self.around is None else self.around
        is_inner = (around >= 0).sum(axis=1) >= 8
        density, inner = np.append(self.flashes / self.area, 0)[around], np.append(is_inner, False)[around]
        with np.errstate(divide="ignore", invalid="ignore"):
            of_inner = (density * inner).sum(axis=1) / inner.sum(axis=1)
            usual = np.where(inner.any(axis=1), of_inner, 0 if is_summary else density.max(axis=1))
            return np.where(is_inner, self.area, np.fmin(self.area, self.flashes / usual)), float(1 - is_inner.mean())

    def divided(self, size: float) -> tuple[FloatArray, IntArray, FloatArray]:
        """Divide each tile evenly into parts that are small beside a cell of this size [m].

        Returns:
            The parts' centres, shape (parts, 2), the tile of each, and the distance [m] from its centre to its sides.
        """
        parts = int(np.clip(12 * self.width / size, 2, max(np.sqrt(_POINTS / len(self.xy)), 2)))
        shares = (np.array(list(itertools.product(range(parts), repeat=2))) + 0.5) / parts - 0.5
        xy = self.xy[:, None] + np.einsum("ps,nsd->npd", shares, self.sides)
        tile = np.repeat(arange(len(self.xy)), parts**2)
        return xy.reshape(-1, 2), tile, np.linalg.norm(self.sides, axis=2).max(axis=1)[tile] / parts / 2


def find_tiles(xy: FloatArray, counts: FloatArray | None) -> FlashTiles | None:
    """Return the tiles of a record, or None if its positions lie on no lattice, or on one too fine to matter.

    `xy` has the rows' positions in metres, shape (rows, 2), and `counts` their flashes, if the record is a summary.
    """
    places, place = np.unique(np.round(xy[:, 0], 2) + 1j * np.round(xy[:, 1], 2), return_inverse=True)
    if len(places) < 4 or (counts is None and len(places) > (1 - _REPEATS) * len(xy)):
        return None
    tree = Quadtree(np.column_stack([places.real, places.imag]))
    of_row = np.argsort(tree.order)[place]
    flashes = np.bincount(of_row, counts).astype(np.float64)
    is_full = bool(np.median(flashes) >= _FULL or not flashes.all())  # a summary with zeros lists all its tiles
    step = 1 if is_full else len(flashes) // _SAMPLE + 1
    nearest = tree.nearest(tree.xy[::step], min(_NEIGHBOURS + 1, len(flashes)))[:, 1:]
    steps = tree.xy[nearest] - tree.xy[::step, None]
    if (sides := _sides(steps, is_full=is_full)) is None:
        return None
    # Each neighbour's place in units of the sides, which on a lattice is two whole numbers.
    first, second = sides[:, None, 0], sides[:, None, 1]
    units = np.stack([_cross(steps, second), _cross(first, steps)], axis=2) / _cross(first, second)[..., None]
    is_whole = (np.abs(units - np.round(units)) < 0.15).all(axis=2)
    if is_whole[:, :6].mean() < 0.5:
        return None
    around = np.where(is_whole & (np.abs(units) < 1.5).all(axis=2), nearest, -1)
    own, beside = flashes[::step], np.append(flashes, 0)[around].sum(axis=1) / 8
    pairs = max(float(own @ (own - 1)) / 2, 2)
    fill = float(own @ beside / 2 / (pairs - np.sqrt(pairs)))  # with room for chance, where few flashes share a tile
    sides = np.repeat(sides, step, axis=0)[: len(flashes)]
    return FlashTiles(tree.xy, sides, flashes, of_row, around if is_full else None, fill)


def rounded_part(xy: FloatArray) -> tuple[BoolArray, FlashTiles] | None:
    """Return a mask of the rows that repeat a position, and their tiles, if only a part of a record was rounded.

    Older years often have fewer decimals. The exact positions of the others then hide the lattice from `find_tiles`.
    """
    key = xy @ (1, np.pi)  # one number for each position, which is far quicker to sort
    if len(np.unique(key)) > (1 - _REPEATS) * len(xy):
        return None
    place = np.unique(key, return_inverse=True)[1]
    repeats = np.bincount(place)[place] > 1
    return (repeats, tiles) if (tiles := find_tiles(xy[repeats], None)) else None


def _sides(steps: FloatArray, *, is_full: bool) -> FloatArray | None:
    """Return each tile's sides, shape (tiles, 2, 2), from the steps to its neighbours, shape (tiles, neighbours, 2).

    They are the shortest step, and the shortest way to the next row of the lattice beside it. A tile that lacks a
    neighbour would get too long a side, so the tiles near it vote: the median area wins among full tiles, and the least
    among others. The result is None if the tiles lie in one row, which does not show how wide they are.
    """
    first = steps[:, 0]
    squared = (first**2).sum(axis=1, keepdims=True)
    beside = np.abs(_cross(first[:, None], steps)) / squared  # each neighbour's offset, in lengths of the first side
    beside[beside < 0.5] = np.inf
    if not len(voters := np.flatnonzero(np.isfinite(beside).any(axis=1))):
        return None
    second = steps[arange(len(steps)), (beside <= 1.3 * beside.min(axis=1, keepdims=True)).argmax(axis=1)]
    second = second - first * np.round((first * second).sum(axis=1, keepdims=True) / squared)
    middle = np.clip(np.searchsorted(voters, arange(len(steps))), _WINDOW[-1], max(len(voters) - 1 - _WINDOW[-1], 0))
    nearby = voters[(middle[:, None] + _WINDOW) % len(voters)]
    ranked = np.argsort(np.abs(_cross(first, second))[nearby], axis=1)
    return np.asarray(np.stack([first, second], axis=1)[nearby[arange(len(steps)), ranked[:, _WINDOW[-1] * is_full]]])


def _cross(first: FloatArray, second: FloatArray) -> Array:
    """Return the signed area of the parallelogram of two vectors, whose x and y are in the last axis."""
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
