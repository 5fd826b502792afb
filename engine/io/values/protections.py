"""The protection that a cable already has, read from a `protection` value.

A value names measures of `standards/protection.py`, such as `wire`, or gives a factor of the user's own: the protection
factor as `kp=0.3`, or the shielding factor as `eta=0.35`. Several may be joined, as in `wire+kp=0.3`.
"""

from __future__ import annotations

import re

from ...messages import tr
from ...standards.protection import MEASURES, Measure, Protection, shielding
from .text import fold

_NAMES = {
    **{fold(name): measure for name, measure in MEASURES.items()},
    **dict.fromkeys(("shieldwire", "onewire", "1wire"), MEASURES["wire"]),
    **dict.fromkeys(("twoshieldwires", "2wires"), MEASURES["two_wires"]),
    "supportingwire": MEASURES["support_wire"],
}
_NOTHING = ("", "none", "no", "unprotected")
_SEPARATORS = re.compile(r"[;+|]|,(?!\d)")  # a comma before a digit is a decimal mark
_FACTOR = re.compile(r"(kp|eta|η)\s*[=:]\s*((?:\d*[.,])?\d+(?:e-\d+)?)")


def read_protection(text: str) -> Protection | None:
    """Return the distinct measures that a text names, or None if it cannot be read.

    A blank or "none" gives no measures. Kp may be from 0 to 1, and η must be above 0 and at most 1.
    """
    measures = []
    for part in _SEPARATORS.split(text.lower()):
        if match := _FACTOR.fullmatch(part.strip()):
            value = float(match[2].replace(",", "."))
            if value > 1 or (value == 0 and match[1] != "kp"):
                return None
            measures.append(Measure(f"kp={value!r}", kp=value) if match[1] == "kp" else shielding(value))
        elif fold(part) in _NAMES:
            measures.append(_NAMES[fold(part)])
        elif fold(part) not in _NOTHING:
            return None
    return tuple(dict.fromkeys(measures))


def protection_remedy() -> str:
    """Return the sentences that tell the user what a protection value may be."""
    return tr(
        "Use {names}, none, or a factor from 0 to 1 such as kp=0.3 or eta=0.35; or map your codes in CODES. "
        "An ordinary duct is an installation, not a protection.",
        names=", ".join(MEASURES),
    )
