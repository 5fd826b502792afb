"""Plain words for the names that files and scripts use."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from ..interface.algorithms import ALGORITHMS
from ..interface.declaring import Algorithm
from ..io.values.costs import CABLE_PREFIX
from ..messages import tr

# A text in single quotes, or a word that is no part of a path.
_TOKEN = re.compile(r"(?<!\w)'[^']*'(?!\w)|(?<![\w/\\.-])\w+(?![\w/\\-]|\.\w)", re.ASCII)


def measure_names() -> dict[str, str]:
    """The plain name of each measure and device."""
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
        "entry": tr("Protected entry"),
        "entry_wire": tr("One shield wire at an entry"),
        "entry_two_wires": tr("Two shield wires at an entry"),
        "entry_protective_duct": tr("Protective duct at an entry"),
        "entry_protective_cable": tr("Lightning-protective cable at an entry"),
        "entry_steel_tube": tr("Steel tube at an entry"),
    }


def measure_name(name: str) -> str:
    """A measure or a device, or several joined by plus signs or semicolons. A user's own name stays as it is.

    >>> measure_name("bury+two_wires"), measure_name("cable:4+2 pairs+wire")
    ('Burial of the cable + Two shield wires', 'New cable (4+2 pairs) + One shield wire')
    """
    names = measure_names()
    return " + ".join(
        tr("New cable ({name})", name=part.removeprefix(CABLE_PREFIX))
        if part.startswith(CABLE_PREFIX)
        else names.get(part, part)
        for part in measure_parts(name)
    )


def measure_parts(name: str) -> list[str]:
    """The single measures of a combination."""
    # A cable's name may hold a plus sign, so only one before a known name separates.
    return re.split(rf"(?:\+|; )(?={CABLE_PREFIX}|(?:{'|'.join(measure_names())})(?:[+;]|$))", name)


def word(name: str) -> str:
    """An installation, an environment, a property of a cable, or a term of its failure current."""
    words = {
        "buried": tr("buried"),
        "aerial": tr("aerial"),
        "radio": tr("radio link"),
        "submarine": tr("submarine"),
        "rural": tr("open country"),
        "suburban": tr("among houses"),
        "urban": tr("in town"),
        "urban_tall": tr("among tall buildings"),
        "hilltop": tr("on a hilltop"),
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
    """A message, followed by the dialog's label for each id in it. The message itself is never changed.

    >>> with_labels("Give NG or DEM, not 'RHO'.", ALGORITHMS["assess"])
    "Give NG or DEM, not 'RHO'. [NG = “Flash density constant”; DEM = “Elevation raster”]"
    """
    labels = {each.name: each.label for each in algorithm.parameters}
    labels.update({each.name: each.label for each in algorithm.destinations})
    labels.pop("CRS", None)  # in a message, that is the ordinary word
    named = {name: tr(labels[name]) for name in _TOKEN.findall(text) if name in labels}
    key = [
        name + " = " + tr("“{label}”", label=label) for name, label in named.items() if f"{name} ({label})" not in text
    ]
    return f"{text} [{'; '.join(key)}]" if key else text


class PlainWords:
    """Rewrites a message of the log for a reader who has seen no script: ids become labels.

    Text in single quotes is the user's own and stays, as do `own_names`.
    """

    def __init__(self, algorithm: Algorithm[Any], own_names: Iterable[str | None] = ()) -> None:
        # The algorithm that ran comes last, so that its labels win.
        labels = {each.name: each.label for one in (*ALGORITHMS.values(), algorithm) for each in one.parameters}
        # The other measures' ids are plain words already.
        labels.update({name: text for name, text in measure_names().items() if "_" in name or name == "spds"})
        self._words = {name: tr("“{label}”", label=tr(label)) for name, label in labels.items()} | _columns()
        for name in self._words.keys() & own_names:
            del self._words[name]

    def __call__(self, text: str) -> str:
        """The message in plain words."""
        return _TOKEN.sub(lambda match: self._words.get(match[0], match[0]), text)
