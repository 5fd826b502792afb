"""What can be said of a run's output layers before its work, so that their PostGIS tables can be checked then.

Some fields appear only if the data call for them. Those are not foreseen, and a table that lacks one is refused when
the layer is written.
"""

from __future__ import annotations

from typing import Any

from ..interface import fields
from ..interface.declaring import Request
from ..io.postgis.rights import Foreseen
from ..io.postgis.writing import sql_type
from ..spatial.sources import Kind

_SECTIONS = (*fields.SECTION_INPUTS, *fields.SECTION_RESULTS, fields.SETTINGS, fields.CHECKSUM)
_PLAN = (*_SECTIONS, *fields.PLAN)
_BY_OUTPUT = {
    "OUTPUT_ROUTES": fields.ROUTES,
    "OUTPUT_STRUCTURES": [each for each in fields.STRUCTURES if each.name != "Rp_alone"],
    "OUTPUT_LINES": fields.TRACED_LINES,
    "OUTPUT_POINTS": fields.POINTS,
    "OUTPUT_UNREACHED": fields.UNREACHED,
    "OUTPUT_FINDINGS": fields.FINDINGS,
    "OUTPUT_SOUNDINGS": fields.SOUNDINGS,
    "OUTPUT_PLAN": _PLAN,
    "OUTPUT_DEVICES": fields.DEVICES,
    "OUTPUT_BILL": fields.BILL[1:],  # a study's bill is not by line
    "OUTPUT_WORKS": fields.WORKS,
    "OUTPUT_JOBS": fields.JOBS,
}
# The fields of the output that is called just OUTPUT, by algorithm.
_BY_ALGORITHM = {
    **dict.fromkeys(("study", "assess", "calculate"), _SECTIONS),
    "split": (*fields.SECTION_INPUTS, fields.SETTINGS, fields.CHECKSUM),
    "protect": _PLAN,
    "trace": fields.POINTS,
    "redundancy": fields.REDUNDANCY,
    "compare": fields.COMPARED,
    "route": fields.ALTERNATIVES,
    "density": fields.DENSITY,
    "collect": fields.COLLECTED,
}
# The fields that some runs leave out of a plan, and out of the lines.
_NOT_IN_EVERY_PLAN = {"entry_plan", "rods", "run_was", "own_was"}
_NOT_IN_ALL_LINES = {"load_low", "load_high", "hinges_on", "load_plan", "verd_plan", "way", "way_plan"}


def may_have_structures(request: Request[Any]) -> bool:
    """Return whether the run may write structures: it is given some, or its stored sections point to some."""
    if not any(each.name == "OUTPUT_STRUCTURES" for each in request.algorithm.destinations):
        return False
    is_given = any(request.values.get(name) is not None for name in ("STRUCTURES", "STRUCTURE_RISKS"))
    is_stored = "STRUCTURE_RISKS" in request.values
    return is_given or (is_stored and "enters_in" in request.values["INPUT"].field_names)


def foresee(request: Request[Any], name: str) -> Foreseen:
    """Return what the layer of the output `name` is sure to be like."""
    algorithm = request.algorithm
    declared = _BY_ALGORITHM[algorithm.name] if name == "OUTPUT" else _BY_OUTPUT[name]
    unsure = _NOT_IN_EVERY_PLAN if declared is _PLAN else _NOT_IN_ALL_LINES if name == "OUTPUT_LINES" else set()
    columns = {each.name: sql_type(Kind(each.type)) for each in declared if each.name not in unsure}
    source = request.values.get("STRUCTURES" if name == "OUTPUT_STRUCTURES" else "INPUT")
    has_geometry = any(each.geometry for each in algorithm.destinations if each.name == name)
    # The structures, the cells and the collected lines may be in another coordinate system than the input.
    follows_input = has_geometry and name != "OUTPUT_STRUCTURES" and algorithm.name not in ("density", "collect")
    crs = getattr(source, "crs", None) if follows_input else None
    return Foreseen(columns, getattr(source, "field_names", ()), has_geometry, crs)
