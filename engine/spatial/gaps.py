"""Fill the gaps of a raster along a track with the value of the nearest valid cell.

A *gap* is a stretch of the track over which the raster has no usable value. The survey fills gaps only if the user has
set `FILL_DISTANCE`.
"""

from __future__ import annotations

from typing import Callable

import numpy as np
import shapely

from ..arrays import Array, FloatArray, groups
from ..messages import InputError
from . import earth
from .grid import Grid
from .profile import SAMPLE_SPACING, Profile, divide, intervals
from .track import Track

MOST_CELLS = 2000  # how many cells away from a gap the search may reach
_PATCH = 20_000.0  # m over which a cell's size on the ground is taken as constant


def fill_gaps(
    profile: Profile,
    track: Track,
    grid: Grid,
    clean: Callable[[FloatArray], FloatArray],
    distance: float,
    check: Callable[[], None],
) -> Profile:
    """Find a value for each gap in a raster's profile, by sampling the gap at most `SAMPLE_SPACING` apart.

    Args:
        profile: The raster's `value` along the track, NaN in the gaps.
        track: The track that the profile follows.
        grid: The raster.
        clean: Turns the values of cells into usable values, or into NaN.
        distance: How far to look for a valid cell, in metres.
        check: Raises if the user has cancelled.

    Returns:
        A profile that holds only the fillings. Its `value` is the cleaned value of the nearest valid cell. It is NaN
            where `profile` has a value, and where no valid cell is in reach.

    Raises:
        InputError: If the search would have to reach over more than `MOST_CELLS` cells.
    """
    starts, ends = intervals(track, [profile.starts])
    gaps = np.isnan(profile.at((starts + ends) / 2)["value"])
    _, sample_starts, length = divide(starts[gaps], ends[gaps], SAMPLE_SPACING)
    found = _nearest(grid, *grid.cells_of(track.position(sample_starts + length / 2)), clean, distance, check)
    starts = np.concatenate([starts[~gaps], sample_starts])
    order = np.argsort(starts)
    return Profile(starts[order], {"value": np.append(np.full((~gaps).sum(), np.nan), found)[order]}).compact()


def _nearest(
    grid: Grid,
    column: Array,
    row: Array,
    clean: Callable[[FloatArray], FloatArray],
    distance: float,
    check: Callable[[], None],
) -> FloatArray:
    """Return the value of the nearest valid cell within `distance` metres of each point, or NaN.

    The points are given by fractional column and row, and may lie outside the raster. They are grouped into square
    *patches* of cells. A patch is small enough for its cells to have one size in metres, so one window of the raster
    and one plane search serve all of its points. Of cells that are equally near, the largest value counts.
    """
    layout = grid.source.layout
    result = np.full(len(column), np.nan)
    central = earth.norm(grid.cell_vectors(np.array([layout.width / 2]), np.array([layout.height / 2]))[1])[0]
    side = int(np.clip(np.nan_to_num(_PATCH / central), 1, 256))  # cells along a side of a patch
    if grid.crs.is_geographic and layout.transform:
        # A point just west of the raster has been carried a whole turn east; bring it back.
        turn = 360 / abs(layout.transform[1] or 1.0)
        column = np.where(column > (layout.width + turn) / 2, column - turn, column)
    placed = np.flatnonzero(np.abs(column) + np.abs(row) < 1e9)
    patches = np.floor(np.stack([column[placed], row[placed]]) / side).astype(np.int64)
    for _, members in groups((patches[1] << 32) + patches[0]):
        corner = patches[:, members[0]] * side
        across, down = grid.cell_vectors(*(corner[:, None] + side / 2))
        size = np.array([earth.norm(across)[0], earth.norm(down)[0]])  # m; a cell's width and height
        if not (size > 0).all():
            continue
        reach = np.ceil(distance / size).astype(np.int64)
        low, high = np.maximum(corner - reach, 0), np.minimum(corner + side + reach, (layout.width, layout.height))
        if (high <= low).any():
            continue
        if (high - low).max() > 2 * MOST_CELLS + side:
            raise InputError(
                "FILL_DISTANCE reaches over more than {most:,} cells of '{layer}'. Give {metres:,.0f} m or less.",
                most=MOST_CELLS,
                layer=grid.source.name,
                metres=(MOST_CELLS - 1) * size.min(),
            )
        window = clean(grid.window(*low.tolist(), *(high - low).tolist()))
        # The nearest valid cell always lies on the rim of the valid area, so only the rim goes into the tree.
        valid = np.pad(~np.isnan(window), 1)
        surrounded = valid[:-2, 1:-1] & valid[2:, 1:-1] & valid[1:-1, :-2] & valid[1:-1, 2:]
        rows, columns = np.nonzero(valid[1:-1, 1:-1] & ~surrounded)
        left, top = (columns + low[0]) * size[0], (rows + low[1]) * size[1]
        tree = shapely.STRtree(shapely.box(left, top, left + size[0], top + size[1]))
        targets = placed[members]
        points = shapely.points(column[targets] * size[0], row[targets] * size[1])
        point, cell = tree.query_nearest(points, max_distance=distance)
        np.fmax.at(result, targets[point], window[rows[cell], columns[cell]])
        check()
    return result
