"""Text whose columns are parted by spaces.

Spaces may also stand inside a cell, as between a date and its time, and a cell may be blank. So a table is split by
counting its words only if every one of its first lines then has as many cells as the header. Otherwise it is split at
its *gutters*: the places where the header and all of those lines have a space.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

_DATE = r"(?:\d{1,4}[-/.]\w{1,4}[-/.]\d{1,4}|\d{8})"
_DATE_AND_TIME = _DATE + r" {1,2}\d\d?:\d\d[\d:.,]*(?: ?[AP]M)?(?: ?(?:UTC|GMT|Z|[-+]\d\d:\d\d))?(?!\S)"
_WORD = re.compile(r'"[^"]*"|\S+')
_WORD_OR_TIME = re.compile(rf"{_DATE_AND_TIME}|{_WORD.pattern}")
_PHRASE = re.compile(r"\S+(?: \S+)*")  # words that only single spaces part
_BRACKETS = r"[(\[][^()\[\]]{0,40}[)\]]"
_NAME = rf'"[^"]*"|(?:{_BRACKETS}|\S)+(?: (?:{_BRACKETS}|(?:UTC|GMT)\b))*'
_HEADING = re.compile(_NAME)  # one word, with its unit
# A heading of several words. "date time" stays two headings.
_LONG_HEADING = re.compile(rf"(?=dat|fecha|day)(?:{_NAME})|{_PHRASE.pattern}", re.IGNORECASE)
_COMMENT = re.compile(r"\s*(#+|%|!|//)")
Span = tuple[int, int]  # the first place in a line, and the one after the last


def is_comment(line: str) -> bool:
    """Return whether a line begins with a mark of a comment. #12 is a name."""
    return bool(_COMMENT.match(line)) and not re.match(r"\s*#\d", line)


def uncommented(line: str) -> str:
    """Return a line with spaces in place of its mark of a comment, which a header may have."""
    mark = _COMMENT.match(line)
    return " " * mark.end() + line[mark.end() :] if mark else line


@dataclass(frozen=True)
class Alignment:
    """The way in which one table's lines are split into cells.

    Attributes:
        header: The header's cells.
        cell: What a cell looks like, if the lines can be split by counting their cells.
        spans: Where each column lies in a line. It is empty if the lines are not aligned.
    """

    header: list[str]
    cell: re.Pattern[str] | None
    spans: Sequence[Span]

    def split(self, line: str) -> list[str] | None:
        """Return a line's cells, or None if it is unclear which column each of its words is in."""
        if self.cell and len(cells := self.cell.findall(line)) == len(self.header):
            return [cell.strip('"') for cell in cells] if '"' in line else cells
        return _cut(line, self.spans)


def find_alignment(header: str, lines: Sequence[str]) -> Alignment:
    """Return the way to split a table that has this line as its header, and these as its first lines of data."""
    spans = _columns(header, lines)
    for heading, cell in (
        (_LONG_HEADING, _WORD_OR_TIME),
        (_LONG_HEADING, _WORD),
        (_HEADING, _WORD_OR_TIME),
        (_HEADING, _WORD),
        (_PHRASE, _PHRASE),
    ):
        names = [name.strip('"') for name in heading.findall(header)]
        if lines and all(len(cell.findall(line)) == len(names) for line in lines):
            is_aligned = all(_cut(line, spans) == cell.findall(line) for line in lines)
            return Alignment(names, cell, spans if is_aligned else ())
    return Alignment(_cut(header, spans) or [], None, spans)


def _cut(line: str, spans: Sequence[Span]) -> list[str] | None:
    """Return the words of a line in the column that each touches or is nearest to, or None if one touches two."""
    if not spans:
        return None
    cells: list[list[str]] = [[] for _ in spans]
    for word in _WORD.finditer(line):
        gaps = [max(start - word.end(), word.start() - end) for start, end in spans]
        if sum(gap < 0 for gap in gaps) > 1:
            return None
        cells[gaps.index(min(gaps))].append(word[0].strip('"'))
    return [" ".join(words) for words in cells]


def _runs(spans: Sequence[Span]) -> Iterator[Span]:
    """Yield the stretches of a line that any of these spans cover, from left to right."""
    ordered = sorted(spans)
    for at, (start, end) in enumerate(ordered):
        if at == 0:
            first, last = start, end
        elif start > last:
            yield first, last
            first = start
        last = max(last, end)
    if ordered:
        yield first, last


def _columns(header: str, lines: Sequence[str]) -> list[Span]:
    """Return where each column lies, by the gutters.

    A stretch between two gutters that lacks a heading, or that lacks cells, is part of its neighbour if one space parts
    them, or a date and its time, or if the neighbour lacks the other.
    """
    headings = [each.span() for each in _HEADING.finditer(header)]
    words = list({each.span() for line in lines for each in _WORD.finditer(line)})
    times = {each.span() for line in lines for each in re.finditer(_DATE_AND_TIME, line)}
    runs = list(_runs(headings + words))
    has = [tuple(any(start <= at < end for at, _ in spans) for spans in (headings, words)) for start, end in runs]
    joined = list(runs)
    for at, own in enumerate(has):
        near = []  # the width of the gutter to each neighbour that it may join, and the stretch that the two cover
        for other in (at - 1, at + 1) if not all(own) else ():
            if 0 <= other < len(runs):
                (start, left), (right, end) = sorted((runs[at], runs[other]))
                gap = 0 if any(first < left and right < last for first, last in times) else right - left
                if gap <= 1 or has[other] == own[::-1]:
                    near.append((gap, (start, end)))
        joined += [min(near)[1]] if near else []
    return list(_runs(joined))
