"""Longitudes and latitudes as people write them: in one cell, over several columns, or both in one cell.

`angle` reads one cell. An `Axis` says which columns of a table hold one coordinate, and reads it from a row. `roles.py`
finds those columns.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...messages import tr
from ..values.numbers import NumberReader, Reading
from ..values.text import fold, plain_forms

_PART = r"(\d+(?:\.\d+)?)"
# Its groups are a leading sign or compass letter, the degrees, minutes and seconds, and a trailing compass letter.
# It takes single spaces only: with runs of them, the ways to share a run among its parts would be countless.
_ANGLE = re.compile(
    rf"([-+NSEWO]?) ?{_PART}(?: ?[-°od度: ] ?(?:{_PART}(?: ?[-'′’m分: ] ?(?:{_PART} ?(?:[\"”秒]|['′’]{{2}})?)?)?)?)?"
    r" ?([NSEWO]?)"
)
# Degrees, minutes and perhaps seconds without a separator. Its groups are what stands before, the digits, and the rest.
_PACKED = re.compile(r"([-+NSEWO]? ?)(\d{4,7})((?:[.,]\d+)? ?[NSEWO]?)")
# A compass letter in place of the degree sign, as the German, Polish and Brazilian registers of radio sites have it.
# Its groups are the degrees, the letter, the minutes, the seconds and their decimals.
_INFIXED = re.compile(r"(\d{1,3})°? ?([NSEWO]) ?(\d\d)['′’ ]?(\d\d)[.,]?(\d*)(?:[\"″”]|'')?")
_OUTER_WORD = re.compile(r"^[^\W\d]+|(?<![^\W\d])[^\W\d]+$")
# The ways in which one cell is split into two coordinates, in the order in which they are tried.
_BETWEEN = (r"\s*[;/|]\s*", r"\s*,\s+", r"(?<=[NSEWO])\s*,?\s*(?=\d)", r"\s+(?=[NSEWO]\s*\d)", r"\s+", ",")
# The compass letter for each folded word. O is west in the Romance languages, and east in German and Dutch.
SIDES = {
    fold(word): words[0].upper()
    for words in (
        "n north northern nord nördl nördliche norte noord 北 北纬",
        "s south southern sud südl südliche sur sul zuid 南 南纬",
        "e east eastern est este leste ost östl östliche oost 东 东经",
        "w west western westl westliche ouest oeste ovest 西 西经",
        "o",
    )
    for word in words.split()
}


class UnreadableCell(ValueError):
    """A cell does not give its part of a position. The arguments are its column, and the translated problem."""


def angle(text: str, sides: str) -> float:
    """Return the degrees in a text with decimals, or with minutes and seconds, or NaN for any other text.

    `sides` holds the compass letters that the text may have, "EW" or "NS". South and west are negative.

    >>> angle("30,200", "EW"), angle("10°30'36\\" S", "NS"), angle("W 1.5", "EW"), angle("1.5 N", "EW")
    (30.2, -10.51, -1.5, nan)
    """
    plain = " ".join(plain_forms(text).split()).replace(",", ".").replace("−", "-").replace("–", "-")
    try:
        return math.nan if "_" in plain else float(plain)
    except ValueError:
        match = _ANGLE.fullmatch(plain)
    if match is None or (match[1] and match[5]):
        return math.nan
    # Only the last part may have decimals. In "3.5 45.2", a whole position has slipped into one cell.
    if "." in "".join([each for each in match.group(2, 3, 4) if each][:-1]):
        return math.nan
    side = match[1] or match[5]
    if side in ("", "+", "-") and re.fullmatch(r"-?\d+ ?(- ?[\d.]*|d)", plain):
        return math.nan  # without a compass letter, 10-12 is a range
    degrees, minutes, seconds = (float(each or 0) for each in match.group(2, 3, 4))
    if side not in ("", "+", "-", *sides) or max(minutes, seconds) >= 60:
        return math.nan
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if side in ("-", "S", "W") else 1)


def lettered(text: str) -> str:
    """Return an angle with its hemisphere as a capital letter at one end, however and wherever that was written.

    >>> lettered("81.5 west"), lettered("东经116°24′"), lettered("46W360025"), lettered("28d30m36s")
    ('81.5 W', 'E116°24′', '46 36 00.25W', '28d30m36s')
    """
    if parts := _INFIXED.fullmatch(text):
        return f"{parts[1]} {parts[3]} {parts[4]}.{parts[5] or 0}{parts[2]}"
    marks = ("o", "s") if re.search(r"\d[^\d.,]+[\d.,]+ ?s$", text) else ("o",)  # of degrees, and of seconds
    return _OUTER_WORD.sub(lambda word: word[0] if word[0] in marks else side_in(word[0]) or word[0], text)


def is_packed(text: str) -> bool:
    """Return whether a text may be degrees, minutes and seconds without separators, such as 283036N."""
    return bool(_PACKED.fullmatch(text))


def unpacked(text: str, latitude: str) -> str:
    """Return a packed angle with spaces between its parts, and any other text as it is.

    In a longitude, 13000 may be 130° 00' or 1° 30' 00". The same row's `latitude` shows whether there are seconds.

    >>> unpacked("0813000W", "283036N"), unpacked("08130.5W", "2830.6N")
    ('081 30 00W', '081 30.5W')
    """
    own, model = _PACKED.fullmatch(text), _PACKED.fullmatch(latitude)
    if own is None or model is None:
        return text
    digits = own[2]
    parts = (digits[:-4], digits[-4:-2], digits[-2:]) if len(model[2]) > 4 else (digits[:-2], digits[-2:])
    return own[1] + " ".join(parts) + own[3] if parts[0] else text


def halves(text: str) -> tuple[str, str] | None:
    """Return the two coordinates of a cell that holds a whole position, in its own order, or None for any other text.

    >>> halves("(28.51, -81.5)"), halves("28,51 -81,5"), halves("283036N0813000W"), halves("28,51")
    (('28.51', '-81.5'), ('28,51', '-81,5'), ('283036N', '0813000W'), None)
    """
    inner = text.strip("()[] ") if len(text) < 100 else ""
    if text.startswith("[") and inner.count(",") == 2:
        inner = inner.rpartition(",")[0]  # a position of GeoJSON may have a height
    for separator in _BETWEEN if "." in inner or text.startswith("[") else _BETWEEN[:-1]:
        parts = re.split(separator, inner)
        if len(parts) == 2 and all(is_packed(each) or not math.isnan(angle(each, "NSEWO")) for each in parts):
            return parts[0], parts[1]
    return None


def is_blank(text: str) -> bool:
    """Return whether a cell is empty, or holds a word for "unknown"."""
    return not text or NumberReader(single=True).read(text)[1] is Reading.BLANK


def side_in(text: str) -> str:
    """Return the compass letter or sign that a whole cell stands for, or an empty text."""
    return text if text in ("+", "-") else SIDES.get(fold(text), "")


def sides_in(text: str) -> str:
    """Return the latitude's and the longitude's letter in a cell that has both hemispheres, or else an empty text.

    >>> sides_in("NW"), sides_in("West / south"), sides_in("N")
    ('NW', 'SW', '')
    """
    words = re.findall(r"\w+", text) if len(fold(text)) > 2 else list(fold(text))
    letters = "".join(sorted(map(side_in, words), key=lambda letter: letter not in "NS"))
    return letters if re.fullmatch("[NS][EWO]", letters) else ""


@dataclass(frozen=True)
class Axis:
    """The columns that hold a longitude or a latitude, by their indices in a row, and how they are written.

    Attributes:
        letters: The compass letters of this coordinate, the positive one first: "EW" or "NS".
        degrees: The column of the degrees, whole or not.
        minutes: The column of the minutes, if there is one.
        seconds: The column of the seconds, if there is one.
        side: The column of the hemisphere, if there is one.
        in_seconds: Whether the column `degrees` holds the whole angle in seconds of arc.
        packed: Whether a number such as 283036 is degrees, minutes and seconds even without a compass letter.
        reversed: Whether the header says that the values count toward the west or the south.
        letter_o: The compass letter that an O stands for, if the table shows that.
    """

    letters: str
    degrees: int
    minutes: int | None = None
    seconds: int | None = None
    side: int | None = None
    in_seconds: bool = False
    packed: bool = False
    reversed: bool = False
    letter_o: str = "O"

    @property
    def columns(self) -> tuple[int, ...]:
        """The indices of all of its columns."""
        return tuple(at for at in (self.degrees, self.minutes, self.seconds, self.side) if at is not None)

    @property
    def is_plain(self) -> bool:
        """Whether a plain number in its one column is the coordinate itself."""
        return len(self.columns) == 1 and not (self.in_seconds or self.packed or self.reversed)

    def read(self, row: Mapping[int, str], latitude: str) -> float:
        """Return the coordinate in degrees, or NaN if it is blank. `latitude` is the row's cell for that.

        Raises:
            UnreadableCell: If a cell cannot be read, is missing, or contradicts another.
        """
        text = lettered(row[self.degrees]).replace("O", self.letter_o)
        has_letter = any(letter in text for letter in self.letters)
        if not self.in_seconds and (has_letter or self.packed or self.side is not None):
            text = unpacked(text, latitude)
        value = angle(text, self.letters) / (3600 if self.in_seconds else 1)
        if math.isnan(value) and is_blank(row[self.degrees]):
            return value
        size, is_negative = abs(value), math.copysign(1, value) < 0  # which sees the sign of -0° 30'
        if self.minutes is not None:
            parts = [self._sixtieths(row, at) for at in (self.minutes, self.seconds) if at is not None]
            rest = sum(abs(part) / 60**power for power, part in enumerate(parts, 1))
            if size % 1 and abs(size % 1 - rest) > 1 / 60:
                raise UnreadableCell(self.minutes, tr("does not agree with the degrees"))
            size, is_negative = size if size % 1 else size + rest, is_negative or min(parts) < 0
        if not size <= (90 if self.letters == "NS" else 360):  # written so that NaN is refused too
            problem = tr("is not a latitude") if self.letters == "NS" else tr("is not a longitude")
            if self.letters == "EW" and not math.isnan(angle(text, "O")) and "O" in text:
                problem = tr("has the letter O, which is W in French and E in German")
            raise UnreadableCell(self.degrees, problem)
        if self.side is not None and size:
            is_negative = self._is_negative(self.side, row[self.side], is_negative, has_letter=has_letter)
        elif self.reversed and not has_letter:
            if is_negative and size:
                raise UnreadableCell(self.degrees, tr("has a sign, although the header names the hemisphere"))
            is_negative = True
        return -size if is_negative else size

    def doubtful_zero(self, cells: Mapping[int, Sequence[str]]) -> int | None:
        """Return the first row whose 0 whole degrees may have been -0, which a spreadsheet cannot store, or None.

        `cells` holds the columns of a table in which signs give the hemispheres. There is no doubt if the table shows
        that it keeps such a sign, on the degrees or on the minutes or seconds.
        """
        if self.minutes is None:
            return None
        rows = zip(*(cells[at] for at in self.columns))
        zeros = {at: row for at, row in enumerate(rows) if angle(row[0], "") == 0 and any(angle(c, "") for c in row)}
        is_kept = any(cell.startswith(("-", "−", "+")) for row in zeros.values() for cell in row)
        return None if is_kept else next(iter(zeros), None)

    def _sixtieths(self, row: Mapping[int, str], at: int) -> float:
        """Return the minutes or seconds in a column. Registers round 59.7 up to 60, so that is taken too."""
        value = angle(row[at].rstrip("'′’\"″” "), "")
        if not abs(value) <= 60:
            raise UnreadableCell(at, tr("is not a number of minutes or seconds"))
        return value

    def _is_negative(self, at: int, cell: str, is_negative: bool, *, has_letter: bool) -> bool:
        """Return whether the hemisphere's cell says south or west. `is_negative` is what the number itself says."""
        both = sides_in(cell)
        side = (both[self.letters == "EW"] if both else side_in(cell)).replace("O", self.letter_o)
        if not side and (is_negative or has_letter) and is_blank(cell):
            return is_negative
        if side not in ("+", "-", *self.letters):
            raise UnreadableCell(
                at, tr("is not the hemisphere {first} or {second}", first=self.letters[0], second=self.letters[1])
            )
        says_negative = side in ("-", self.letters[1])
        if (is_negative or has_letter) and says_negative != is_negative:
            raise UnreadableCell(at, tr("does not agree with the degrees"))
        return says_negative
