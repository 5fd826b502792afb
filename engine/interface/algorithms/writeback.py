"""The options and outputs of `writeback`."""

from __future__ import annotations

from dataclasses import dataclass

from ..declaring import Algorithm, group, like
from ..groups.network import NetworkOptions, SurgeOptions
from ..groups.routes import RouteOptions
from ..groups.structures import StructureOptions
from . import common
from .assess import AssessOptions
from .study import SHARED_SNAP, StudyOptions

_ADVANCED = {"advanced": True}  # as in a study, the dialog shows only what a first run needs
_LATER = {"added_later": True}  # models from before `writeback` traced lines have no value for these
_LINE_FIELD_HELP = (
    "Without exchanges, features that share a value form one line, to which the limit applies, and any other feature "
    "is a line. With exchanges it only names the routes."
)
_EXCHANGES_HELP = (
    "Where lines start. With them, each route gets the verdict of the worst whole line along it, as in a study."
)


@dataclass(frozen=True)
class WritebackOptions(AssessOptions):
    """The options of `writeback`: those of `assess`, and those with which `study` traces and judges whole lines."""

    routes: RouteOptions = group(RouteOptions, line_field={"help": _LINE_FIELD_HELP, **_ADVANCED})
    structures: StructureOptions = group(StructureOptions, snap=SHARED_SNAP)
    network: NetworkOptions = group(
        NetworkOptions,
        exchanges={"help": _EXCHANGES_HELP},
        spds_field={"name": "SPD_COUNT_FIELD"},  # the structures already have a SPDS_FIELD
        exchange=_ADVANCED,
        equipment=_ADVANCED,
        earthed_field=_ADVANCED,
        spds=_ADVANCED,
        join_distance=_LATER,
    )
    induced: bool = like(
        StudyOptions, "induced", help="Only with exchanges. On metallic lines, they do most of the damage.", **_LATER
    )
    surges: SurgeOptions = group(SurgeOptions, between_buildings={**_ADVANCED, **_LATER})


WRITEBACK = Algorithm(
    "writeback",
    "Write results onto the route layer",
    "Step by step",
    """Assesses routes and puts their results on the route layer itself.

    With exchanges, each route gets the verdict of the worst whole line along it, as in a study. Without them, each
    route or named line is judged alone, and on direct flashes only.

    A layer that is open in QGIS gets one edit, which you can undo or save. A file given by its path is saved at once.
    If anything fails, nothing changes. A field of yours that has a result's name is kept as name_in; results of an
    earlier run are replaced.

    An open layer or a GeoPackage also gets a style that shows the verdicts. Your own style is kept beside it.""",
    WritebackOptions,
    common.TOTALS,
    f"routes.gpkg --exchanges exchanges.gpkg {common.SOURCES}",
    on_dask=True,
)
