"""An operator's own codes for installation, cable and protection."""

from __future__ import annotations

import re
from typing import Callable, TypeVar

from ...messages import tr
from ...spatial.sources import TableSource
from ...standards.cable import Catalogue
from .catalogue import cable_finder, cable_remedy
from .installations import read_installation
from .protections import protection_remedy, read_protection
from .tables import TableReader
from .text import name_key

T = TypeVar("T")
_FIELDS = {"installation": "installation", "install": "installation", "cable": "cable", "protection": "protection"}


def installation_remedy() -> str:
    """What an installation may be."""
    return tr("Use aerial, buried, radio or submarine, or map your own codes to these in a CODES table.")


class Codes:
    """A table with the columns `code`, `value` and, if a value could be of two kinds, `field`."""

    def __init__(self, reader: TableReader, table: TableSource | None, catalogue: Catalogue) -> None:
        self._values: dict[tuple[str, str], str] = {}
        readers: dict[str, tuple[Callable[[str], object], str]] = {
            "installation": (read_installation, installation_remedy()),
            "cable": (cable_finder(catalogue), cable_remedy(catalogue)),
            "protection": (read_protection, protection_remedy()),
        }
        for row in reader.rows(table, "CODES", ("code", "value"), ("field",)) if table else ():
            code, value = row.text("code", required=True), row.text("value", required=True)
            field = row.choice("field", _FIELDS)
            fields = [each for each in ([field] if field else readers) if readers[each][0](value) is not None]
            if not fields:
                remedy = readers[field][1] if field else tr("Name an installation, a catalogue cable or a protection.")
                raise row.error("value", tr("'{value}' is unknown. {remedy}", value=value, remedy=remedy))
            for each in fields:
                read = readers[each][0]
                if read(self._values.setdefault((each, _key(code)), value)) != read(value):
                    raise row.error("code", tr("'{code}' has another meaning in an earlier row. Keep one.", code=code))

    def reader(self, field: str, read: Callable[[str], T]) -> Callable[[str], T]:
        """`read`, with the operator's codes for this field looked up first."""
        return lambda text: read(self._values.get((field, _key(text)), text))


def _key(code: str) -> str:
    """A spreadsheet turns 07 into 7, and a real field turns 7 into 7.0."""
    whole = re.fullmatch(r"(-?\d+)(?:[.,]0)?", code)
    return str(int(whole[1])) if whole else name_key(code)
