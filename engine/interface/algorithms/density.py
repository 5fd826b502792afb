"""The options and outputs of `density`."""

from __future__ import annotations

from dataclasses import dataclass

from ...spatial.sources import VectorSource
from ..declaring import Algorithm, field_of, layer, like, number, parameter
from ..groups.routes import TableOptions
from ..specs import POINTS, POLYGONS, FieldName, Gives, Output, Takes


@dataclass(frozen=True)
class DensityOptions:
    """The options of `density`: the located strokes, what is known of their record, and the size of the cells."""

    input: VectorSource = layer(
        (POINTS,), "Strokes", "Points, or a table with coordinates.", required=True, advanced=False, streamed=True
    )
    time_field: FieldName | None = field_of(
        "INPUT",
        "Time field",
        "The time, or any one of the fields that hold its parts. Unset: each point is a flash.",
        advanced=False,
    )
    years: float | None = number("Years of record", "Unset: from the first stroke to the last.", advanced=False)
    cloud_field: FieldName | None = field_of(
        "INPUT",
        "Field that marks cloud discharges",
        "IC, cloud, true or 1 is left out. CG, ground, false, 0 or a blank counts.",
        advanced=False,
    )
    cloud_values: str | None = parameter(
        Takes.TEXT, "Values that mean cloud", "Your own codes, separated by commas. All others then count as ground."
    )
    efficiency: float = number(
        "Detection efficiency", "The share of ground flashes that the service detects.", 1, most=1, advanced=False
    )
    cell: float | None = number(
        "Cell size (m)", "Unset: large enough to hold about 80 flashes.", least=100, most=1000000, advanced=False
    )
    count_field: FieldName | None = field_of(
        "INPUT", "Field of counts", "The flashes in each row of a summary by tiles. Unset: it is found by its name."
    )
    table_encoding: str | None = like(TableOptions, "table_encoding")
    coverage: VectorSource | None = layer(
        (POLYGONS,),
        "Covered ground",
        "The polygons that the strokes were clipped to, such as a corridor. Unset: inferred from the strokes.",
        advanced=False,
    )


DENSITY = Algorithm(
    "density",
    "Flash density from strokes",
    "Step by step",
    """Turns the strokes of a lightning location service into cells of ground flash density.

    Strokes within 1 s and 10 km of the first, and at most 500 ms apart, are one flash. Give the cells to a study as
    its flash density zones. Ground without a cell is unknown.""",
    DensityOptions,
    (
        Output("OUTPUT", Gives.LAYER, "Flash density cells", "In WGS 84. They serve as NG_ZONES.", POLYGONS, True),
        Output("FLASHES", Gives.NUMBER, "Flashes", "Ground flashes in the whole record."),
        Output("RECORD_YEARS", Gives.NUMBER, "Years of record", "As given, or as the times show."),
        Output("CELL_SIZE", Gives.NUMBER, "Cell size (m)", "The side of a square of the same area."),
    ),
    "strokes.csv --time-field time --output ng.gpkg",
)
