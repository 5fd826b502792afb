"""Tell from the spacing of flashes how much ground they cover, however narrow or winding that ground is.

A flash and its four nearest neighbours span a convex hull. Where flashes fall at random, that hull's mean area is a
fixed share of the ground for one flash, and hardly depends on whether the five lie in a disc or along a strip. So each
hull measures the *ground* that its flash stands for, and their sum is the covered area.

In a corridor with few flashes, though, a hull may span a bend or a junction, and take in ground that is not covered.
Such ground is called *thin*, and shows by its flat hulls. There the large hulls are discounted. If the flashes are also
far apart, a narrow corridor that winds between them looks just like a wide one, and the narrow one is assumed.

The constants come from simulated flashes, and tests/engine/strokes/test_corridors.py checks the result.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Array, FloatArray, arange
from ..io.values.times import HOUR, MINUTE
from ..messages import Monitor
from .quadtree import Quadtree

NARROWEST = 250  # m; the width of a corridor that may be narrower than its flashes can show
_NEIGHBOURS = 4
_HULL = 0.83  # a hull's mean area on open ground, in units of the ground for one flash
_GEOMETRIC = 0.8  # its geometric mean, as a share of that mean
# A hull's *roundness* is its area over the squared distance to the farthest neighbour. Its geometric mean is 0.59 on
# open ground, and hardly less in clusters. Ground counts as thin at the first of these, and as open at the second.
_ROUNDNESS = (0.4, 0.585)
_THIN = 0.52  # a whole record whose roundness is surely less than this is thin
_SPARSE = (750, 1000)  # m to the farthest neighbour, between which flashes cease to show the bends of thin ground
_RUN = 128  # flashes that are judged together, as they come along the quadtree's curve
_REACH = 3  # so many times the usual distance to the farthest neighbour bridge the gaps on open ground
_STRAY = 10  # a flash whose neighbours are so many times farther off than usual shows nothing of the ground
_BURST = 2000  # m; flashes in one minute and in one square of this side may be strokes of one flash
_STORM = 3 * HOUR  # flashes that are closer in time may be of one storm
_BATCH = 50_000


@dataclass(frozen=True)
class Spacing:
    """What the spacing of a record's flashes shows. The arrays have one value for each flash."""

    ground: FloatArray  # m² that the flash stands for, which err on the small side
    reach: FloatArray  # m round the flash that may be taken as covered; 0 for a stray
    area: float  # m²; about the largest covered area that the spacing allows, if the flashes fall at random
    clustering: float  # the factor by which the area may be larger still, because they come in clusters
    is_thin: bool
    is_stormy: bool  # most flashes are nearest to one of the same storm, so the gaps between them are the weather's


def spacing_of(xy: FloatArray, time: FloatArray, sample: int, monitor: Monitor) -> Spacing | None:
    """Measure the spacing of flashes, or return None if they are too few to show any.

    Args:
        xy: The flashes on the equal-area plane, in metres, shape (flashes, 2).
        time: Their times in milliseconds, or NaN.
        sample: About the most flashes to measure at. Each then serves for those that follow it along the curve.
        monitor: Is asked whether the run is cancelled.
    """
    rows = _independent(xy, time)
    if len(rows) < 20:
        return None
    tree = Quadtree(xy[rows])
    step = len(rows) // sample + 1
    measured, hulls, radii = tree.xy[::step], [], []
    for start in range(0, len(measured), _BATCH):
        monitor.check()
        groups = tree.xy[tree.nearest(measured[start : start + _BATCH], _NEIGHBOURS + 1)]
        hulls.append(shapely.area(shapely.convex_hull(shapely.linestrings(groups))))
        radii.append(np.hypot(*(groups[:, -1] - groups[:, 0]).T))
    radius = np.concatenate(radii)
    hull = np.maximum(np.concatenate(hulls), 1e-3 * radius**2)
    runs = max(round(len(hull) / _RUN), 1)
    run = arange(len(hull)) * runs // len(hull)

    def mean_in_run(values: FloatArray) -> FloatArray:
        return np.asarray((np.bincount(run, values) / np.bincount(run))[run])

    usual = np.maximum(np.exp(mean_in_run(np.log(radius))), np.median(radius))
    is_stray = radius > _STRAY * usual
    roundness = np.log(np.where(is_stray, np.median(hull / radius**2), hull / radius**2))
    ground = np.where(is_stray, np.median(hull), hull) / _HULL
    geometric = np.exp(mean_in_run(np.log(ground)))
    # Bends and clusters both raise the mean further above the geometric mean than chance does, which gives about 1.03.
    excess = mean_in_run(ground) * _GEOMETRIC / geometric / 1.03
    # Bends raise the geometric mean too, though less. On thin ground it is lowered for them, by up to about half.
    discounted = geometric * np.clip(excess**-3, 0.52, 1.1)
    thinness = np.interp(np.exp(mean_in_run(roundness)), _ROUNDNESS, (1, 0))
    error = 1.2 / np.sqrt(len(hull))  # the standard error of a mean of these hulls, as a share of it
    least = ground ** (1 - thinness) * discounted**thinness / (1 + (2 + thinness) * error)
    if is_thin := bool(roundness.mean() + 2 * error < np.log(_THIN)):
        # Along a strip, a flash stands for a length of just over half the distance to its farthest neighbour. No
        # corridor is taken to fill less than about a quarter of the ground that the hulls span.
        narrowest = np.maximum(NARROWEST * 0.56 * usual, 0.3 * geometric)
        least *= np.minimum(narrowest / mean_in_run(least), 1) ** np.interp(usual, _SPARSE, (0, 1))
    likely = ground ** (1 - thinness) * (geometric / _GEOMETRIC) ** thinness

    def for_each_flash(values: FloatArray, others: float) -> FloatArray:
        spread = np.full(len(xy), others)
        spread[rows[tree.order]] = np.repeat(np.where(is_stray, 0, values), step)[: len(rows)]
        return spread

    return Spacing(
        for_each_flash(least, 0.0),
        for_each_flash((_REACH + 2 * thinness) * usual, 1.0),
        float(likely.mean() * len(rows) * (1 + error / 2)),
        max(float(np.exp(np.mean(5 * (1 - thinness) * np.log(excess)))), 1),
        is_thin,
        _is_stormy(tree, time[rows[tree.order]]),
    )


def _is_stormy(tree: Quadtree, time: FloatArray) -> bool:
    """Tell whether a flash's nearest neighbour is of the same storm far more often than any other flash is."""
    sample = np.random.default_rng(0).integers(len(time), size=500)
    others = np.column_stack([tree.nearest(tree.xy[sample], 2)[:, 1], sample[::-1]])
    nearest, by_chance = (np.abs(time[others] - time[sample, None]) < _STORM).mean(axis=0)
    return bool(nearest > by_chance + 0.5)


def _independent(xy: FloatArray, time: FloatArray) -> Array:
    """Return the rows of one flash at each position and in each burst, since more would pass for dense ground."""
    rows = np.unique(np.round(xy[:, 0], 2) + 1j * np.round(xy[:, 1], 2), return_index=True)[1]
    minute = np.floor(time[rows] / MINUTE)
    if np.isnan(minute).any() or len(np.unique(minute[:100_000])) < 100:  # such times tell no bursts apart
        return rows
    column, row = (xy[rows] // _BURST).astype(np.int64).T
    burst = (minute.astype(np.int64) << 32) + (column << 16) + row
    shuffled = np.random.default_rng(0).permutation(len(rows))  # or the westernmost would always be the one
    return np.asarray(rows[shuffled[np.unique(burst[shuffled], return_index=True)[1]]])
