"""Find everything that a run lacks, so that one error can name it all.

A run stops at its first fault. Only then does this module look for the others, so it never stops a run that would have
worked, and costs such a run no time.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from ..interface.declaring import ASSUMED_CRS, Algorithm
from ..interface.groups.estimate import SoilKind
from ..interface.groups.routes import Laying
from ..interface.specs import Takes
from ..io.values.columns import resolve_field
from ..messages import InputError, noting
from ..spatial.earth import require_crs

_SOIL_SOURCES = ("RHO", "RHO_RASTER", "RHO_ZONES", "RHO_POINTS", "RHO_FIELD")
# With any of these, a run whose INSTALLATION is aerial may still have cable that needs a resistivity.
_MAY_NEED_SOIL = ("INSTALLATION_FIELD", "CABLE", "CABLE_FIELD")


def lacks_of_layers(algorithm: Algorithm[Any], chosen: Mapping[str, Any]) -> list[InputError]:
    """Return an error for each vector layer that has no CRS, and for each chosen field that its layer lacks.

    `chosen` holds the checked value of each parameter by its name, or its error if it has no usable value.
    """
    usable = {name: value for name, value in chosen.items() if value is not None and not isinstance(value, InputError)}
    found: list[InputError] = []
    for each in algorithm.parameters:
        if each.name not in usable:
            continue
        with noting(found):
            if each.takes is Takes.FIELD and each.parent in usable:
                resolve_field(usable[each.parent], usable[each.name])
            elif each.takes is Takes.LAYER and chosen[ASSUMED_CRS.name] is None:
                require_crs(usable[each.name], each.name)
    return found


def all_at_once(faults: Iterable[InputError], chosen: Mapping[str, Any]) -> InputError:
    """Return one error that names each of a run's faults on a line of its own. A single fault stays as it is.

    Whether the routes need a resistivity shows only once they are read. So if the run has no source of one, and may
    need it, that is named too. `chosen` is as in `lacks_of_layers`.
    """
    by_text = {str(each): each for each in faults}
    if _may_lack_soil(chosen) and not any("RHO_RASTER" in text for text in by_text):
        hint = InputError(
            "No source of soil resistivity is given. Buried cable with metal needs one, and so do some aerial "
            "sheaths. Set RHO_RASTER, RHO_ZONES, RHO_FIELD or the constant RHO."
        )
        by_text[str(hint)] = hint
    if len(by_text) == 1:
        return by_text.popitem()[1]
    listed = "".join(f"\n- {text}" for text in by_text)
    return InputError("These inputs are missing or cannot be used:{faults}", faults=listed)


def _may_lack_soil(chosen: Mapping[str, Any]) -> bool:
    """Return whether a run on routes has no source of resistivity, unless all of its cable is aerial and unshielded."""
    if "RHO_RASTER" not in chosen or chosen.get("SOIL_KIND", SoilKind.UNSET) is not SoilKind.UNSET:
        return False
    is_plain_aerial = chosen["INSTALLATION"] is Laying.AERIAL and all(chosen[name] is None for name in _MAY_NEED_SOIL)
    return not is_plain_aerial and all(chosen[name] is None for name in _SOIL_SOURCES)
