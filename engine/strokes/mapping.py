"""Make the cells of a record's flashes, by the best evidence of which ground it covers.

That evidence is, in this order: the tiles of a summary, the polygons of `COVERAGE`, the tiles of coarsely rounded
strokes, the flashes' spacing if they keep to corridors, and otherwise their outline.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..arrays import FloatArray, cumsum, floats
from ..io.values.times import SECOND, are_whole
from ..messages import InputError, Monitor
from ..spatial.equal_area import EqualArea
from .cells import ENOUGH, FEW, DensityCells, cells_near, count_cells, fitting_size, pooled_cells, share_in_few
from .coverage import clipped, covered_flashes
from .record import Strokes
from .spacing import NARROWEST, Spacing, spacing_of
from .tiles import FlashTiles, find_tiles, rounded_part

_FIRST_LOOK, _CLOSE_LOOK = 20_000, 1_000_000  # the flashes at which the spacing is measured to judge it, and to use it
_FILLED = 0.96  # flashes that cover a smaller share of the ground within their outline were clipped
_PATCHY = 0.85  # or they come in clusters, but under this share the doubt gets a warning
_FINE = 0.3  # cells are too small for an outline if those with few flashes hold more than this share of all
_CHAIN = 0.75  # tiles with a lower `fill` form chains, as along a corridor
_PATCH = 25  # so few tiles are mostly at the edge even if they form a square
_WIDER = 1.1  # a `COVERAGE` that is this much larger than the flashes' spacing allows is not theirs
_REACHED = 0.98  # nor is one of which a smaller share lies near flashes


def map_flashes(
    flashes: Strokes, plane: EqualArea, size: float | None, coverage: Any, monitor: Monitor
) -> DensityCells:
    """Count a record's flashes in cells, and say in the log how their covered ground was found.

    Args:
        flashes: The first stroke of each flash, or the rows of a summary.
        plane: The equal-area plane that the cells lie on.
        size: The side of a cell in metres, or None to choose one.
        coverage: The covered ground as a Shapely geometry on that plane, or None.
        monitor: Takes the messages.
    """
    xy, time, counts = plane.project(flashes.longitude, flashes.latitude), flashes.time, flashes.count
    tiles = find_tiles(xy, counts)
    if counts is None and _is_summary(xy, time, tiles):
        monitor.warn(
            "No tile has two rows for one time, so INPUT seems to be a summary, but it has no field of counts. "
            "Each row counts as one flash, and Ng may be far too low. Set COUNT_FIELD."
        )
    if tiles:
        monitor.remark(
            "The positions lie on a grid of about {m:,} m. Each one's flashes are spread over its tile.",
            m=round(tiles.width),
        )
        if tiles.around is not None and (counts is not None or coverage is None):
            return _from_tiles(tiles, size, coverage, monitor, is_summary=counts is not None)
        xy = tiles.scattered()
    elif counts is not None:  # the rows of one place become one
        places, place = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
        xy, counts = np.column_stack([places.real, places.imag]), floats(np.bincount(place, counts))
        time = np.full(len(xy), np.nan)
    elif part := rounded_part(xy):
        rows, tiles = part
        xy[rows] = tiles.scattered()
        tiles = replace(tiles, fill=1.0)  # the exact positions show how narrow the ground is
    if coverage is not None:
        xy, kept = covered_flashes(xy, coverage, tiles.width if tiles else 0, monitor)
        xy, time, counts = xy[kept], time[kept], None if counts is None else counts[kept]
    size = size or max(fitting_size(xy), tiles.width if tiles else 0)
    spacing = spacing_of(xy, time, _FIRST_LOOK, monitor)
    if coverage is not None and spacing:
        layout = cells_near(xy, 2 * np.maximum(spacing.reach, np.median(spacing.reach) + 1), size)
        layout = replace(layout, shapes=clipped(layout.shapes, coverage))
        area = shapely.area(layout.shapes)
        most = spacing.area * spacing.clustering * (_WIDER + 2 / np.sqrt(len(xy)))  # with room for chance
        if coverage.area <= min(most, area.sum() / _REACHED):
            return pooled_cells(layout, layout.total(counts), area)
        monitor.warn(
            "COVERAGE has {km2:,} km², but the flashes seem to cover only about {covered:,} km² of it. Its area is not "
            "used, since Ng would be too low. Give the very polygons that the strokes were clipped to.",
            km2=round(coverage.area / 1e6),
            covered=round(min(spacing.ground.sum(), area.sum()) / 1e6),
        )
    if spacing is None:
        return _within(count_cells(xy, size, counts), coverage)
    # Cells with few flashes show no outline, and many are empty by chance.
    is_fine = share_in_few(xy, size) > _FINE
    cells = count_cells(xy, fitting_size(xy) if is_fine else size, counts)
    outlined = 1e6 * cells.area.sum()
    length = np.hypot(*np.ptp(np.quantile(xy, (0.01, 0.99), axis=0), axis=0))
    is_strip = spacing.area / length < min(2 * cells.size, length / 20)
    has_gaps = spacing.area * spacing.clustering < _FILLED * outlined and not spacing.is_stormy
    # Rounding may close those gaps. Storms leave the tiles beside a flash's own emptier too, as do ungrouped strokes.
    is_chain = tiles is not None and tiles.fill < _CHAIN and not are_whole(time, SECOND) and not spacing.is_stormy
    is_clipped = spacing.is_thin or is_strip or has_gaps or is_chain
    if is_clipped or is_fine:
        closer = spacing_of(xy, time, _CLOSE_LOOK, monitor) if len(xy) >= _FIRST_LOOK else None
        cells = _from_spacing(xy, counts, closer or spacing, size)
    if is_clipped:
        cells = _narrowed(cells, tiles, monitor) if tiles and counts is None else cells
        monitor.warn(
            "The flashes keep to narrow ground, as if they were clipped to a corridor. From their spacing, it has "
            "about {km2:,} km². That errs toward a higher Ng. If you have its polygons, give them as COVERAGE.",
            km2=round(cells.area.sum()),
        )
    elif spacing.area < _PATCHY * outlined and not is_fine:
        monitor.warn(
            "The flashes lie in patches, which are taken for storms. If they were clipped to the patches instead, Ng "
            "is too low: give their polygons as COVERAGE."
        )
    return _within(cells, coverage)


def _is_summary(xy: FloatArray, time: FloatArray, tiles: FlashTiles | None) -> bool:
    """Tell whether rows without counts are one for each tile and period, or one for each tile in all."""
    if tiles is None and are_whole(time, SECOND):  # no position repeats, so no lattice has been looked for yet
        xy, time = xy[:_FIRST_LOOK], time[:_FIRST_LOOK]
        tiles = find_tiles(xy, np.ones(len(xy)))
    return tiles is not None and tiles.has_one_row_each(time)


def _from_spacing(xy: FloatArray, counts: FloatArray | None, spacing: Spacing, size: float) -> DensityCells:
    """Return the cells of flashes whose spacing shows their ground. A stray is in none."""
    kept, weights = spacing.reach > 0, np.ones(len(xy)) if counts is None else counts
    layout = cells_near(xy[kept], spacing.reach[kept], size)
    area = layout.total(spacing.ground[kept])
    # A cell with enough flashes to be judged alone covers no more than itself.
    area = np.where(layout.total() >= FEW, np.minimum(area, shapely.area(layout.shapes)), area)
    cells = pooled_cells(layout, layout.total(weights[kept]), area)
    return replace(cells, strays=cells.strays + round(weights[~kept].sum()))


def _from_tiles(
    tiles: FlashTiles, size: float | None, coverage: Any, monitor: Monitor, *, is_summary: bool
) -> DensityCells:
    """Return the cells of full tiles, each of which shares its flashes and its area among the cells that it touches."""
    covered, at_edge = tiles.covered(is_summary=is_summary)
    if empty := int((tiles.flashes == 0).sum()):
        monitor.warn(
            "Tiles that count 0 in every row: {n:,}. They are taken as covered ground without lightning. If the "
            "service does not cover them, delete their rows, or Ng is too low.",
            n=empty,
        )
    if size is None:  # as in `fitting_size`, a tenth of the flashes lie in tiles as sparse as this one, or more so
        density = np.sort(tiles.flashes / tiles.area)
        sparse = density[np.searchsorted(cumsum(density), density.sum() / 10)]
        size = max(float(np.sqrt(ENOUGH / sparse)), tiles.width)
    xy, tile, reach = tiles.divided(size)
    layout, share = cells_near(xy, reach, size), len(tiles.xy) / len(xy)
    flashes, area = (share * layout.total(each[tile]) for each in (tiles.flashes, covered))
    cells = _within(pooled_cells(layout, flashes, area, is_sure=True), coverage)
    if coverage is not None and not len(cells.flashes):
        raise InputError("No stroke lies inside COVERAGE. Check the CRS of both layers.")
    is_corridor = at_edge > 0.7 and len(tiles.xy) > _PATCH and not is_summary
    return _narrowed(cells, tiles, monitor) if is_corridor else cells


def _within(cells: DensityCells, coverage: Any) -> DensityCells:
    """Return cells trimmed to a coverage whose area is not used. Their counts, areas and densities stay."""
    if coverage is None:
        return cells
    shapes = clipped(cells.shapes, coverage)
    kept = shapely.area(shapes) > 1
    columns = {name: getattr(cells, name)[kept] for name in ("flashes", "area", "density", "is_borrowed")}
    return replace(cells, shapes=shapes[kept], **columns)


def _narrowed(cells: DensityCells, tiles: FlashTiles, monitor: Monitor) -> DensityCells:
    """Return the cells of a corridor less the ground that the rounding of its positions may have added, and say so.

    A corridor that is no wider than a tile has a `fill` of about a half or less, and nothing shows its width. It is
    then taken for the narrowest. Wider ones seem too wide by less. The figures come from simulated flashes.
    """
    narrowest = NARROWEST / np.hypot(NARROWEST, tiles.width)
    share = float(max(np.interp(tiles.fill, (0.55, 0.8, 0.95), (narrowest, 0.88, 1)), narrowest))
    if round(1 / share, 1) > 1:
        monitor.warn(
            "The positions are rounded to about {m:,} m, which hides how narrow their ground is. In case it is a "
            "narrow corridor, Ng is raised by a factor of {factor:.1f}. For the true Ng, give its polygons as "
            "COVERAGE.",
            m=round(tiles.width),
            factor=1 / share,
        )
    return replace(cells, area=cells.area * share, density=cells.density / share)
