"""The values with which another tool's dialog starts: those of the study panel, wherever the two share a parameter."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from qgis.core import QgsProject

from ...engine.interface.algorithms import ALGORITHMS
from ...engine.interface.algorithms.study import STUDY
from ...engine.io.values.units import SoilUnit
from ...engine.messages import InputError
from ..results.group import find_group, study_layers
from .settings import Settings


def starting_values(name: str, project: QgsProject) -> dict[str, Any]:
    """Return the panel's values for the parameters of the algorithm `name`, as its dialog takes them.

    A tool that takes other layers than the routes as its INPUT gets neither the routes nor their fields. One that
    takes a study's sections gets those of the last run, and a comparison gets that run as its second study.
    """
    settings = Settings(project)
    settings.load()
    given, ours = settings.parameters(), {each.name: each for each in STUDY.parameters}
    theirs = {each.name: each for each in ALGORITHMS[name].parameters}
    takes_routes = theirs["INPUT"].label == ours["INPUT"].label
    values = {}
    for spec in (ours[each] for each in theirs if each in ours):
        # The study's default is handed over too where the tool has another, as for the target load.
        value = given.get(spec.name, None if spec.default == theirs[spec.name].default else spec.default)
        if value is not None and (takes_routes or "INPUT" not in (spec.name, spec.parent)):
            with suppress(InputError):  # a dialog's box cannot show what is no number
                theirs[spec.name].checked(value)
                values[spec.name] = value
    # Only a study takes a kind of soil. The others get its resistivity as their constant.
    if "RHO" in theirs and "RHO" not in values and (kind := ours["SOIL_KIND"].checked(given.get("SOIL_KIND"))):
        values["RHO"] = float(SoilUnit(ours["RHO_UNIT"].checked(given.get("RHO_UNIT")), 0).convert(kind.value))
    package = settings.package
    if "OTHER" in theirs and package.is_file():
        values["OTHER"] = str(package)
    if theirs["INPUT"].stored:
        group = find_group(project, package)
        if sections := study_layers(group, package).get("sections") if group is not None else None:
            values["INPUT"] = sections.id()
    return values
