"""An operator's own codes for installation, cable, protection and land cover, from the table CODES.

An inventory may say 7 where Keraunic expects "duct". `Codes` wraps the usual reader of such a field, so that a code is
replaced by its value before it is read.
"""

from __future__ import annotations

import re
from typing import Callable, TypeVar

from ...messages import tr
from ...spatial.sources import TableSource
from ...standards.cable import Catalogue
from .catalogue import cable_finder, cable_remedy, is_built_in
from .cover_classes import Cover, read_cover
from .installations import read_installation
from .protections import protection_remedy, read_protection
from .tables import TableReader
from .text import name_key

T = TypeVar("T")
# The spellings that the column `field` takes, and the field that each means.
_FIELDS = {
    "installation": "installation",
    "install": "installation",
    "cable": "cable",
    "protection": "protection",
    **dict.fromkeys(("land_cover", "cover", "land_use", "lulc", "occupation du sol", "土地覆盖"), "land_cover"),
}


def installation_remedy() -> str:
    """Return the sentence that tells the user what an installation may be."""
    return tr("Use aerial, buried, radio or submarine, or map your own codes to these in a CODES table.")


class Codes:
    """The operator's codes, each checked to stand for a known installation, cable, protection or land cover.

    The table has the columns `code` and `value`, and perhaps `field`. A row without a `field` applies to every field
    that knows its value, and to the land cover only if no other does. With no table, there are no codes.

    A code comes before a cable of the same name. If that cable is one of the user's own, there is a warning, since the
    code is probably left over from before the cable was described.

    Attributes:
        overruled: The name of each such cable, by the code that comes before it.
    """

    def __init__(self, reader: TableReader, table: TableSource | None, catalogue: Catalogue) -> None:
        self._values: dict[tuple[str, str], str] = {}  # each code's value, by its field and its `_key`
        self.overruled: dict[str, str] = {}
        find_cable = cable_finder(catalogue)
        # For each field, the function that reads its values and the remedy for an unknown one.
        readers: dict[str, tuple[Callable[[str], object], str]] = {
            "installation": (read_installation, installation_remedy()),
            "cable": (find_cable, cable_remedy(catalogue)),
            "protection": (read_protection, protection_remedy()),
            "land_cover": (read_cover, tr("Use built, trees, open or no data.")),
        }
        for row in reader.rows(table, "CODES", ("code", "value"), ("field",)) if table else ():
            code, value = row.text("code", required=True), row.text("value", required=True)
            field = row.choice("field", _FIELDS)
            fields = [each for each in ([field] if field else readers) if readers[each][0](value) is not None]
            if len(fields) > 1 and "land_cover" in fields:
                fields.remove("land_cover")
            if fields == ["land_cover"] and not re.fullmatch(r"-?\d{1,9}([.,]0)?", code):
                raise row.error("code", tr("'{code}' is no class of a land cover. Give one whole number.", code=code))
            if not fields:
                remedy = readers[field][1] if field else tr("Name an installation, a catalogue cable or a protection.")
                raise row.error("value", tr("'{value}' is unknown. {remedy}", value=value, remedy=remedy))
            for each in fields:
                read = readers[each][0]
                # A code may be repeated, even with another spelling of its value, if the meaning is the same.
                if read(self._values.setdefault((each, _key(code)), value)) != read(value):
                    raise row.error("code", tr("'{code}' has another meaning in an earlier row. Keep one.", code=code))
            named = find_cable(code) if "cable" in fields else None
            if named is not None and named != find_cable(value) and not is_built_in(catalogue[named]):
                self.overruled[code] = catalogue[named].name
                reader.monitor.warn(
                    "CODES: '{code}' is read as '{value}', although CATALOGUE has a cable of that very name. To use "
                    "that cable, delete the code.",
                    code=code,
                    value=value,
                )

    @property
    def cover_classes(self) -> dict[int, Cover]:
        """What each class of the land cover means, as far as the table says."""
        return {
            int(code): cover
            for (field, code), value in self._values.items()
            if field == "land_cover" and (cover := read_cover(value))
        }

    def reader(self, field: str, read: Callable[[str], T]) -> Callable[[str], T]:
        """Return a reader like `read` that first replaces any of the operator's codes for this field by its value."""
        return lambda text: read(self._values.get((field, _key(text)), text))


def _key(code: str) -> str:
    """Return the key by which a code is compared.

    07, 7 and 7.0 are one code, because a spreadsheet turns 07 into 7, and a field of real numbers turns 7 into 7.0.
    """
    whole = re.fullmatch(r"(-?\d{1,100})(?:[.,]0)?", code)
    return str(int(whole[1])) if whole else name_key(code)
