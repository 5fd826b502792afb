"""The options and outputs of `route`."""

from __future__ import annotations

from dataclasses import dataclass

from ...messages import InputError
from ...spatial.sources import Location, TableSource
from ..declaring import Algorithm, field_of, group, like, number, parameter
from ..groups.network import NetworkOptions, SurgeOptions
from ..groups.plan import PlanOptions
from ..groups.routes import RouteOptions
from ..groups.structures import StructureOptions
from ..specs import LINES, FieldName, Gives, Output, Takes
from . import common
from .assess import AssessOptions
from .study import StudyOptions

_ADVANCED = {"advanced": True}  # the change that moves a parameter under Advanced Parameters
_PLACE = "A click on the map, or x,y with its CRS if that is not the routes': 1.52,42.51 [EPSG:4326]."


@dataclass(frozen=True)
class BuildCostOptions:
    """The sources of the cost to build a metre of cable along a corridor. At least one must be given."""

    build_cost: float | None = number(
        "Cost to build a metre",
        "In the unit of the cost table. Serves where the field is empty.",
        least=0,
        advanced=False,
    )
    build_cost_field: FieldName | None = field_of("INPUT", "Build cost field", "Each corridor's cost per metre.")

    def __post_init__(self) -> None:
        if self.build_cost is None and self.build_cost_field is None:
            raise InputError("The cost to build is missing. Give BUILD_COST or BUILD_COST_FIELD, in the unit of COSTS.")


@dataclass(frozen=True)
class RouteSearchOptions(AssessOptions):
    """The options of `route`: those of `assess` on corridors, the line's two ends, the prices, and induced surges."""

    routes: RouteOptions = group(
        RouteOptions,
        input={"label": "Corridors", "help": "Lines that a cable may follow, such as roads."},
        line_field={"label": "Corridor name field", "help": "Names the corridors that a path follows.", **_ADVANCED},
        cable_field=_ADVANCED,
        installation_field=_ADVANCED,
    )
    structures: StructureOptions = group(StructureOptions, structures=_ADVANCED)
    start: Location = parameter(Takes.POINT, "Start of the line", _PLACE, required=True, advanced=False)
    end: Location = parameter(Takes.POINT, "End of the line", _PLACE, required=True, advanced=False)
    join_distance: float = like(NetworkOptions, "join_distance", added_later=False)
    building: BuildCostOptions = group(BuildCostOptions)
    costs: TableSource | None = like(PlanOptions, "costs")
    target: float = like(PlanOptions, "target", advanced=True, added_later=False)
    min_run: float = like(PlanOptions, "min_run", advanced=True)
    max_rods: float = like(PlanOptions, "max_rods")
    induced: bool = like(StudyOptions, "induced", added_later=True)
    surges: SurgeOptions = group(SurgeOptions, between_buildings={"added_later": True, **_ADVANCED})


ROUTE = Algorithm(
    "route",
    "Find a safer route",
    "Protection",
    """Finds the path between two points that costs least to build and to protect against lightning.

    Each path is judged and planned as a study would, with its exchange at the start: on direct flashes, the structures
    at its ends, and induced surges.

    Paths follow the corridors, which join at their ends and at shared vertices. The result holds a few
    alternatives, from the shortest to the least exposed. One that cannot pass, or lacks data, is never the best.

    The built-in costs are relative examples. Give your own table before you spend money on the plan.""",
    RouteSearchOptions,
    (
        Output("OUTPUT", Gives.LAYER, "Alternatives", "Paths with their length, load and costs.", LINES, True),
        Output("TOTAL_COST", Gives.NUMBER, "Cost", "To build and protect the best path. NULL if there is none."),
    ),
    f"roads.gpkg --start 1.52,42.51 --end 1.58,42.54 --build-cost 10 {common.SOURCES} --output paths.gpkg",
)
