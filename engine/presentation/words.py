"""Plain words for the names that files and scripts use, such as `two_wires` or `NG_RASTER`.

Layers and cost tables hold such names in every language, and messages call a parameter by its *id*, the name that
scripts use. A person at a dialog knows only its label. `with_labels` adds the labels to a message for QGIS's log, and
`PlainWords` puts them in place of the ids for the report and the study panel.

The tables of words are built by functions, so that they are translated into the language that is current at the call.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from ..interface.algorithms import ALGORITHMS
from ..interface.declaring import Algorithm
from ..io.values.costs import CABLE_PREFIX, WIRES_PREFIX
from ..messages import tr

# Matches a whole word that may be an id, unless it is part of a path or a file name. It also matches a text in single
# quotes as a whole. That is the user's own text, and matching it whole keeps the words inside from being taken for ids.
_TOKEN = re.compile(r"(?<!\w)'[^']*'(?!\w)|(?<![\w/\\.-])\w+(?![\w/\\-]|\.\w)", re.ASCII)


def measure_names() -> dict[str, str]:
    """Return the plain name of each measure and device, by its stored name."""
    return {
        "wire": tr("One shield wire"),
        "two_wires": tr("Two shield wires"),
        "protective_duct": tr("Protective duct"),
        "protective_cable": tr("Lightning-protective cable"),
        "steel_tube": tr("Steel tube"),
        "support_wire": tr("Earthed support wire"),
        "earth_sheath": tr("Earthing of the sheath"),
        "bury": tr("Burial of the cable"),
        "dielectric": tr("Metal-free fibre"),
        "spds": tr("Surge protectors (SPDs)"),
        "spd": tr("Surge protectors (SPDs)"),
        "converter": tr("Copper-to-fibre converter"),
        "earth": tr("Earth rod"),
        "setup": tr("Setting up"),
        "spd_pair": tr("SPDs for one pair"),
        "entry": tr("Protected entry"),
        "entry_wire": tr("One shield wire at an entry"),
        "entry_two_wires": tr("Two shield wires at an entry"),
        "entry_protective_duct": tr("Protective duct at an entry"),
        "entry_protective_cable": tr("Lightning-protective cable at an entry"),
        "entry_steel_tube": tr("Steel tube at an entry"),
    }


def measure_name(name: str) -> str:
    """Return the plain name of a measure or a device, or of several that are joined by plus signs or semicolons.

    A name that is not known, such as that of a user's own cable, stays as it is.

    >>> measure_name("bury+two_wires"), measure_name("cable:4+2 pairs+wire")
    ('Burial of the cable + Two shield wires', 'New cable (4+2 pairs) + One shield wire')
    """
    return " + ".join(map(_single_name, measure_parts(name)))


def _single_name(name: str) -> str:
    """Return the plain name of one measure or device."""
    if name.startswith(CABLE_PREFIX):
        return tr("New cable ({name})", name=name.removeprefix(CABLE_PREFIX))
    if name.startswith(WIRES_PREFIX):
        return tr("Shield wires ({name})", name=name.removeprefix(WIRES_PREFIX))
    return measure_names().get(name, name)


@lru_cache(maxsize=256)
def measure_parts(name: str) -> tuple[str, ...]:
    """Split a combination of measures, such as `bury+two_wires`, into the stored names of its single measures."""
    # A user's own name may hold a plus sign, so a sign separates only if a known measure or a prefix follows it.
    separator = rf"(?:\+|; )(?={CABLE_PREFIX}|{WIRES_PREFIX}|(?:{'|'.join(measure_names())})(?:[+;]|$))"
    return tuple(re.split(separator, name))


def place_text(longitude: float, latitude: float) -> str:
    """Return a place as the latitude and longitude that any map takes, or "" if it has no coordinates.

    >>> place_text(1.5218, 42.5075)
    '42.50750, 1.52180'
    """
    return f"{latitude:.5f}, {longitude:.5f}" if math.isfinite(longitude + latitude) else ""


def word(name: str) -> str:
    """Return the plain word for an installation, an environment, a cable's property or a term of its failure current.

    Any other name is returned as it is.
    """
    words = {
        "buried": tr("buried"),
        "aerial": tr("aerial"),
        "radio": tr("radio link"),
        "submarine": tr("submarine"),
        "mixed": tr("partly aerial"),
        "rural": tr("open country"),
        "suburban": tr("among houses"),
        "urban": tr("in town"),
        "urban_tall": tr("among tall buildings"),
        "hilltop": tr("on a hilltop"),
        "wooded": tr("among trees"),
        "metallic": tr("metallic"),
        "fibre": tr("fibre"),
        "hybrid": tr("hybrid"),
        "shielded": tr("shielded"),
        "unshielded": tr("unshielded"),
        "paper": tr("paper insulation"),
        "plastic": tr("plastic insulation"),
        "Ia_kA": tr("the catalogue's Ia"),
        "no metal": tr("no metal"),
        "no test data": tr("no test data"),
        "every flash damages": tr("every flash damages"),
    }
    return words.get(name, name)


def _columns() -> dict[str, str]:
    """Return plain words for the catalogue's columns and the fields that messages name."""
    return {
        "R_ohm_km": tr("sheath resistance"),
        "Ub_kV": tr("breakdown voltage"),
        "It_kA": tr("test current"),
        "Ic_kA": tr("connection current"),
        "Ia_kA": tr("failure current"),
        "Sc_mm2": tr("conductor cross-section"),
        "Rc_ohm_km": tr("conductor resistance"),
        "radius_mm": tr("radius"),
        "entry_plan": tr("the plan for entries"),
    }


def with_labels(text: str, algorithm: Algorithm[Any]) -> str:
    """Return a message, followed by the dialog's label for each of the algorithm's ids that it names.

    The message itself is never changed. An id whose label already follows it in brackets is not explained again.

    >>> with_labels("Give NG or DEM, not 'RHO'.", ALGORITHMS["assess"])
    "Give NG or DEM, not 'RHO'. [NG = “Flash density constant”; DEM = “Elevation raster”]"
    """
    labels = {each.name: each.label for each in algorithm.parameters}
    labels.update({each.name: each.label for each in algorithm.destinations})
    labels.pop("CRS", None)  # in a message, CRS is the ordinary abbreviation and not the parameter
    named = {name: tr(labels[name]) for name in _TOKEN.findall(text) if name in labels}
    key = [
        name + " = " + tr("“{label}”", label=label) for name, label in named.items() if f"{name} ({label})" not in text
    ]
    return f"{text} [{'; '.join(key)}]" if key else text


def in_labels(text: str, algorithm: Algorithm[Any], **own: str) -> str:
    """Return a message for someone at a dialog or a panel, with each id replaced by the label that they see.

    `own` holds the translated labels that differ from the algorithm's.

    >>> in_labels("NG (Flash density constant) is 'RHO'. See OUTPUT.", ALGORITHMS["assess"])
    "“Flash density constant” is 'RHO'. See “Sections”."
    """
    # A message may name another algorithm's parameter. The one that runs comes last, so that its labels win.
    declared = [each for one in (*ALGORITHMS.values(), algorithm) for each in one.parameters if each.name != "CRS"]
    labels = {each.name: tr(each.label) for each in declared}
    labels.update({each.name: tr(each.label) for each in algorithm.destinations})
    for name in labels.keys() & _TOKEN.findall(text):
        text = text.replace(f"{name} ({labels[name]})", name)
    labels.update(own)
    return _TOKEN.sub(lambda match: tr("“{label}”", label=labels[match[0]]) if match[0] in labels else match[0], text)


class PlainWords:
    """A function that rewrites a message of the log for a reader who has seen no script.

    It replaces each parameter's id by its label, and the stored names of measures and columns by plain words. Text in
    single quotes is the user's own and stays. So does any word in `own_names`, such as a line that is called `DEM`.
    """

    def __init__(self, algorithm: Algorithm[Any], own_names: Iterable[str | None] = ()) -> None:
        # A message may name another algorithm's parameter. The one that ran comes last, so that its labels win.
        labels = {each.name: each.label for one in (*ALGORITHMS.values(), algorithm) for each in one.parameters}
        # Measures such as `wire` and `bury` are ordinary words too, so they are left alone.
        labels.update({name: text for name, text in measure_names().items() if "_" in name or name == "spds"})
        self._words = {name: tr("“{label}”", label=tr(label)) for name, label in labels.items()} | _columns()
        for name in self._words.keys() & own_names:
            del self._words[name]

    def __call__(self, text: str) -> str:
        """Return the message in plain words."""
        return _TOKEN.sub(lambda match: self._words.get(match[0], match[0]), text)
