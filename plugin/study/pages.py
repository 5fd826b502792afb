"""Which parameter stands on which page, and what the panel calls it."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

from ...engine.interface.algorithms.study import STUDY
from ...engine.interface.declaring import parameters_of
from ...engine.interface.groups import map_data, network, operator, plan, programme, routes, structures
from ...engine.interface.specs import Parameter, Takes
from ...engine.messages import tr
from ...engine.presentation.words import in_labels

DAYS = "DAYS"  # the panel's own: it becomes NG and NG_UNIT where there is no other source


@dataclass
class Page:
    """One page of the panel. Its main parameters are in view, and the others of its groups are under "More"."""

    title: str
    names: str
    groups: tuple[type, ...] = ()
    more: list[str] = field(default_factory=list)

    @property
    def main(self) -> list[str]:
        """The names of the main parameters, in the order shown."""
        return self.names.split()


def declarations() -> dict[str, Parameter]:
    """Every parameter of the panel. Its labels and help still have to be translated."""
    declared = {each.name: each for each in STUDY.parameters}
    del declared["BUDGET_SHARE"]  # the budget's own box takes a percentage
    del declared["SHEET_JOBS"]  # sheets and tenders are made in the results panel
    days = Parameter(
        DAYS,
        Takes.NUMBER,
        tr("Thunderstorm days a year"),
        tr("For a first estimate, where you have no other lightning data. Your weather service publishes it."),
        positive=True,
        most=365,
    )
    declared["EXCHANGE"] = replace(declared["EXCHANGE"], help=tr("Press the button, then click on the map."))
    return {**declared, DAYS: days}


def own_labels() -> dict[str, str]:
    """Return the panel's labels for the ids that the algorithm's dialog labels otherwise."""
    return {"OUTPUT_PACKAGE": tr("Results"), "BUDGET_SHARE": tr("Budget")}


def in_panel_words(text: str) -> str:
    """Return a message with the panel's labels in place of the parameters' ids."""
    return in_labels(text, STUDY, **own_labels())


def first_named(text: str) -> str:
    """Return the id of the first of the panel's parameters that a message names, or "" if it names none."""
    declared = declarations()
    return next((word for word in re.findall(r"(?<!')\b[A-Z_]+\b", text, re.ASCII) if word in declared), "")


def pages() -> list[Page]:
    """A parameter that no page names goes with its layer or its group, or else on the last page."""
    found = [
        Page(
            tr("Network"),
            "INPUT ASSUMED_CRS CABLE CATALOGUE INSTALLATION EXCHANGES EXCHANGE SNAP JOIN_DISTANCE STANDBY LINE_FIELD "
            "EQUIPMENT SPDS",
            (network.NetworkOptions,),
        ),
        Page(
            tr("Cables"),
            "CABLE_FIELD INSTALLATION_FIELD PROTECTION_FIELD CODES",
            (routes.RouteOptions, routes.TableOptions),
        ),
        Page(
            tr("Lightning and soil"),
            f"NG_RASTER NG_UNIT {DAYS} RHO_RASTER RHO_UNIT RHO_POINTS SOIL_KIND NG_FACTOR RHO_FACTOR",
            (map_data.LightningOptions, map_data.SoilOptions, map_data.CuttingOptions),
        ),
        Page(
            tr("Surroundings"),
            "BUILDINGS FLOORS_FIELD LAND_COVER DEM STRUCTURES STRUCTURE_HEIGHT_FIELD STRUCTURE_HEIGHT",
            (map_data.SurroundingsOptions, structures.StructureOptions),
        ),
        Page(
            tr("Limits and costs"),
            "PLAN COSTS CURRENCY BUDGET YEARLY_BUDGET TARGET COST_RANGE DECISIONS SITE_DECISIONS "
            "STANDARD TOLERABLE_RISK TOLERABLE_METALLIC TOLERABLE_FIBRE TOLERABLE_FIELD INDUCED",
            (plan.PlanOptions, programme.ProgrammeOptions, operator.OperatorOptions, network.SurgeOptions),
        ),
        Page(tr("Savings and report"), "USERS_FIELD REPAIR_COST OUTAGE_COST RECORDED_FAULTS TITLE AUTHOR"),
    ]
    main = {name: page for page in found for name in page.main}
    grouped = {each.name: page for page in found for kind in page.groups for each in parameters_of(kind)}
    homes = {**grouped, **main}
    for each in (each for each in declarations().values() if each.name not in main):
        follows = each.parent if each.parent not in ("", "INPUT") else each.name
        homes.get(follows, found[-1]).more.append(each.name)
    return found
