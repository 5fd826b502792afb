"""The `density` job: turn the strokes that a lightning location service has recorded into cells of Ng."""

from __future__ import annotations

import numpy as np
import shapely

from ..interface import fields
from ..interface.algorithms.density import DensityOptions
from ..interface.declaring import Request
from ..io.files.layers import Layer, own_columns
from ..messages import InputError, Monitor, tr
from ..presentation.templates import figure
from ..spatial import earth, wkb
from ..spatial.equal_area import EqualArea
from ..strokes.cells import ENOUGH, DensityCells
from ..strokes.coverage import read_coverage
from ..strokes.flashes import first_strokes
from ..strokes.mapping import map_flashes
from ..strokes.record import Strokes, read_strokes, with_known_fields, years_of
from .outcome import Outcome


def run(request: Request[DensityOptions], monitor: Monitor) -> Outcome:
    """Group the strokes into flashes, count those in cells of an equal-area plane, and give each cell's Ng."""
    options = with_known_fields(request.options)
    if options.cloud_values and not options.cloud_field:
        raise InputError("CLOUD_VALUES needs CLOUD_FIELD. Choose the field that holds them.")
    monitor.stage("Reading strokes", 60)
    strokes = read_strokes(options, monitor)
    years = years_of(strokes, options.years, monitor)
    monitor.stage("Grouping strokes into flashes", 80)
    rows = len(strokes.time) if strokes.count is None else round(strokes.count.sum())
    if strokes.count is None and (options.time_field or np.isnan(strokes.time).all()):
        first = first_strokes(strokes, monitor)
        strokes = Strokes(strokes.time[first], strokes.longitude[first], strokes.latitude[first])
    flashes = len(strokes.time) if strokes.count is None else rows
    monitor.stage("Counting flashes", 90)
    plane = EqualArea.around(strokes.longitude, strokes.latitude)
    coverage = read_coverage(options.coverage, plane, monitor) if options.coverage else None
    cells = map_flashes(strokes, plane, options.cell, coverage, monitor)
    _check_counts(cells, flashes, monitor)
    ng = cells.density / years / options.efficiency
    values = {
        "flashes": cells.flashes,
        "area_km2": cells.area,
        "years": np.full(len(ng), float(years)),
        "Ng": ng,
        "basis": np.where(cells.is_borrowed, "around", "own").astype(object),
    }
    shapes = wkb.Wkb.of(shapely.to_wkb(plane.in_degrees(cells.shapes), byte_order=1).tolist())
    crs = earth.require_crs(options.input, "INPUT").wgs84()
    layer = Layer(own_columns(fields.DENSITY, values), "density", shapes, wkb.MULTIPOLYGON, crs)
    summary = tr(
        "Ground strokes: {strokes:,}. Flashes: {flashes:,}. Years: {years}. Cells of {km} km: {n:,}. Mean Ng: {ng}.",
        strokes=rows,
        flashes=flashes,
        years=figure(years),
        km=figure(cells.size / 1000),
        n=len(ng),
        ng=figure(float(np.average(ng, weights=cells.area))),
    )
    numbers = {"FLASHES": flashes, "RECORD_YEARS": years, "CELL_SIZE": cells.size}
    return Outcome({"OUTPUT": lambda: layer}, numbers=numbers, summary=[summary])


def _check_counts(cells: DensityCells, flashes: int, monitor: Monitor) -> None:
    """Refuse a record that gives no cell, and warn of cells with few flashes and of flashes that lie in no cell."""
    if not len(cells.flashes):
        raise InputError(
            "The flashes ({n:,}) are too few or too scattered for a density. Give a longer record, or a larger CELL.",
            n=flashes,
        )
    if few := int((cells.flashes < ENOUGH).sum()):
        monitor.warn(
            "Cells with fewer than 80 flashes: {few:,} of {n:,}. Their Ng is less sure than ±20 %. "
            "A larger CELL holds more.",
            few=few,
            n=len(cells.flashes),
        )
    if cells.strays:
        monitor.warn("Flashes too scattered for a density: {n:,}. Their ground is left unknown.", n=cells.strays)
