"""The lists of lightning strokes that have no header: those of WWLLN, and Vaisala's UALF.

WWLLN is the World Wide Lightning Location Network, and UALF the Universal ASCII Lightning Format. A format is known by
the shape of its lines alone. Of its columns, those that a study can use get plain names, with the time as ISO text.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

_NUMBER = r"(?:[-+]?[\d.,]+(?:e[-+]?\d+)?|nan|-?inf)"
_DECIMAL = r"[-+]?\d{1,3}(?:[.,]\d+)?"
_MOMENT = r"(?:19|20)\d\d(?: \d\d?){5} \d{1,9}"  # year, month, day, hour, minute, second and nanosecond


@dataclass(frozen=True)
class StrokeFormat:
    """One format of a list of strokes.

    Attributes:
        name: The name by which errors call it.
        shape: A pattern for a whole line, with one space between its cells.
        time: The index of the first cell of the time.
        fields: The index of the cell for each field, but for `time`.
    """

    name: str
    shape: re.Pattern[str]
    time: int
    fields: Mapping[str, int]

    @property
    def header(self) -> list[str]:
        """The names of the fields."""
        return ["time", *self.fields]

    def split(self, line: str) -> list[str] | None:
        """Return the cell for each field, or None if the line is not in this format."""
        cells = _cells(line)
        if not self.shape.fullmatch(" ".join(cells)):
            return None
        if "/" in cells[self.time]:
            year, month, day = cells[self.time].split("/")
            hour, minute, seconds = cells[self.time + 1].split(":")
            second, _, fraction = seconds.replace(",", ".").partition(".")
        else:
            year, month, day, hour, minute, second, nanoseconds = cells[self.time : self.time + 7]
            fraction = nanoseconds.zfill(9)  # they are written without leading zeros
        time = f"{year}-{month:0>2}-{day:0>2}T{hour:0>2}:{minute:0>2}:{second:0>2}.{fraction[:6]:0<6}Z"
        return [time, *(cells[at] for at in self.fields.values())]


def _cells(line: str) -> list[str]:
    """Return a line's cells. Commas part them, unless the line has only spaces, tabs or semicolons before a number."""
    line = line.replace('"', "").replace("/ ", "/").replace(": ", ":")
    has_commas = "," in line[:12] or line.count(",") >= len(line.replace(";", " ").split())
    return (line.replace(",", " ") if has_commas else line).replace(";", " ").replace("|", " ").split()


def _ualf(start: str, time: int, width: int, **fields: int) -> StrokeFormat:
    """Return a version of UALF, whose lines have `width` cells. Of the four flags at the end, cloud is first."""
    shape = rf"{start} {_MOMENT} {_DECIMAL} {_DECIMAL}(?: {_NUMBER}){{{width - time - 13}}}(?: [01]){{4}}"
    return StrokeFormat(
        "UALF",
        re.compile(shape, re.I),
        time,
        {"latitude": time + 7, "longitude": time + 8, **fields, "cloud": width - 4},
    )


def _wwlln(**energy: int) -> StrokeFormat:
    """Return a format of WWLLN. Its residual is not negative, and at least four stations locate a stroke."""
    moment = r"\d{4}/\d\d?/\d\d? \d\d?:\d\d?:\d\d?(?:[.,]\d+)?"
    shape = rf"{moment} {_DECIMAL} {_DECIMAL} \d\d?(?:[.,]\d+)? (?:0?[4-9]|[1-9]\d)(?: {_NUMBER}){{{len(energy)}}}"
    fields = {"latitude": 2, "longitude": 3, "residual": 4, "stations": 5, **energy}
    return StrokeFormat("WWLLN", re.compile(shape, re.I), 0, fields)


_FORMATS = (
    _wwlln(),  # A files
    _wwlln(energy=6, energy_error=7, energy_stations=8),  # AE files
    _ualf("[01]", 1, 25, peak_current=10, multiplicity=11, sensors=12),
    _ualf(r"1 \d+", 2, 28, peak_current=12, multiplicity=14, sensors=15),
    _ualf(r"2 \d+", 2, 30, peak_current=13, multiplicity=15, sensors=17),
)


def find_format(lines: Sequence[str]) -> StrokeFormat | None:
    """Return the format of the first of these lines of data, if most of the others have it too."""
    for each in _FORMATS:
        if lines and each.split(lines[0]) and 2 * sum(bool(each.split(line)) for line in lines) > len(lines):
            return each
    return None
