"""The sentence that says why a line fails, or why it has no verdict, from the fields of its row in the lines layer.

    Induced surges fail it at the customer's end, 4.1 km from Centre; 3.8 km of unshielded aerial cable cause 86 % of
    its risk.

A study may have a great many lines, so it stores only the facts (see `network.causes`), which are put into words when
one line is shown. The panel and the report do that in Python, but a map tip is an expression that QGIS evaluates. So
`why_sentence` is written against a `Phrasing`, of which there are two: one here, and another in `tips`.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Protocol

from ..messages import tr
from ..notes import SEPARATOR, Note
from ..standards.cable import INSTALLATIONS
from .templates import figure
from .words import word

# The fields that `why_sentence` reads. A layer of an earlier release lacks some, and gets a shorter sentence.
WHY_FIELDS = (
    *("why", "why_point", "why_at_m", "why_cable", "why_laid", "why_m", "why_share"),
    *("verdict", "governs", "notes", "exchange", "exch_name", "length_m", "standby_m"),
)
_AT_START = 0.5  # m; a place this near the line's start is at it


class Phrasing(Protocol):
    """A way to make phrases from the fields of one row. Every method takes and gives phrases, unless it says text."""

    def fill(self, text: str, /, **parts: str) -> str:
        """Return a translated text as a phrase, with other phrases in place of its `{names}`."""

    def text(self, field: str) -> str:
        """Return a field's own text."""

    def number(self, field: str, factor: float, *, whole: bool = False) -> str:
        """Return a field's number times a factor, with three significant digits or as a whole number."""

    def choose(self, field: str, phrases: Mapping[str, str], otherwise: str) -> str:
        """Return the phrase under the field's value."""

    def given(self, field: str, phrase: str, otherwise: str, above: float | None = None) -> str:
        """Return the phrase if the field is not NULL, and its number is `above` a value if that is given."""

    def noted(self, phrases: Mapping[Note, str], otherwise: str) -> str:
        """Return the phrase of the first of these notes that the row has."""


class _RowPhrasing:
    """The `Phrasing` whose phrases are plain text, made from a row's values by field name. NULL is None, "" or NaN."""

    def __init__(self, row: Mapping[str, Any]) -> None:
        self._row = {name: value for name, value in row.items() if value not in (None, "") and value == value}

    def fill(self, text: str, /, **parts: str) -> str:
        return text.format(**parts)

    def text(self, field: str) -> str:
        return str(self._row.get(field, ""))

    def number(self, field: str, factor: float, *, whole: bool = False) -> str:
        value = self._row.get(field, math.nan) * factor
        return f"{value:.0f}" if whole else figure(value)

    def choose(self, field: str, phrases: Mapping[str, str], otherwise: str) -> str:
        return phrases.get(self.text(field), otherwise)

    def given(self, field: str, phrase: str, otherwise: str, above: float | None = None) -> str:
        return phrase if field in self._row and (above is None or self._row[field] > above) else otherwise

    def noted(self, phrases: Mapping[Note, str], otherwise: str) -> str:
        notes = self.text("notes").split(SEPARATOR)
        return next((phrase for note, phrase in phrases.items() if note.value in notes), otherwise)


def explain(row: Mapping[str, Any]) -> str:
    """Return why a line fails or has no verdict, given its `WHY_FIELDS` by name. It is empty for a line that passes.

    >>> explain({"verdict": "incomplete", "notes": "no Ng"})
    'It has no verdict, because the flash density is unknown on part of it.'
    """
    return why_sentence(_RowPhrasing(row))


def why_sentence(row: Phrasing) -> str:
    """Return the phrase that says why a row's line fails, or why it has no verdict. It is empty if the line passes."""
    despite = row.given("standby_m", row.fill(tr(", despite its standby way")), row.fill(""))
    largest = {
        "direct": tr("Its largest risk is from direct flashes."),
        "structures": tr("Its largest risk is from flashes to structures."),
        "induced": tr("Its largest risk is from induced surges."),
    }
    fails = row.given(
        "why",
        row.fill(tr("{failure}{despite}; {cause}."), failure=_lead(row), despite=despite, cause=_cause(row)),
        row.choose("governs", {name: row.fill(text) for name, text in largest.items()}, row.fill("")),
    )
    higher = tr(" Its risk may be higher still, because {reason}.")
    more = row.noted({note: row.fill(higher, reason=row.fill(text)) for note, text in _reasons().items()}, row.fill(""))
    reason = row.noted(
        {note: row.fill(text) for note, text in _reasons().items()}, row.fill(tr("some data is missing"))
    )
    sentences = {
        "protect": row.fill("{fails}{more}", fails=fails, more=more),
        "incomplete": row.fill(tr("It has no verdict, because {reason}."), reason=reason),
    }
    return row.choose("verdict", sentences, row.fill(""))


def _distance(row: Phrasing) -> str:
    """Return how far the place is from the line's start, such as "4.1 km from Centre"."""
    start = row.given("exchange", row.fill(tr("its exchange")), row.fill(tr("its start")))
    start = row.given("exch_name", row.text("exch_name"), start)
    away = row.fill(tr("{km} km from {start}"), km=row.number("why_at_m", 0.001), start=start)
    return row.given("why_at_m", away, row.fill(tr("where the line starts")), above=_AT_START)


def _lead(row: Phrasing) -> str:
    """Return the first half of the sentence, which names the risk and, unless structures govern, the place."""
    points = {
        "TE": row.given("why_at_m", row.fill(tr("at the far exchange")), row.fill(tr("at the exchange")), _AT_START),
        "TS": row.fill(tr("at the customer's end")),
        "TM": row.fill(tr("at equipment")),
        "T3": row.fill(tr("at the end of a shield")),
    }
    point = row.choose(
        "why_point",
        {name + side: phrase for name, phrase in points.items() for side in ("", "+")},
        row.fill(tr("at a joint between two kinds of cable")),
    )
    at_point = row.fill(tr("{point}, {distance}"), point=point, distance=_distance(row))
    along = row.given(
        "why_at_m",
        row.fill(tr("and are worst {distance}"), distance=_distance(row)),
        row.fill(tr("adding up over its {km} km"), km=row.number("length_m", 0.001)),
    )
    leads = {
        "induced": row.fill(tr("Induced surges fail it {place}"), place=at_point),
        "induced+structures": row.fill(
            tr("Induced surges, with flashes to structures, fail it {place}"), place=at_point
        ),
        "direct": row.fill(tr("Direct flashes fail it, {place}"), place=along),
        "direct+structures": row.fill(tr("Direct flashes, with those to structures, fail it, {place}"), place=along),
        "structures+direct": row.fill(tr("Flashes to structures, with those to the cable, fail it")),
        "structures+induced": row.fill(tr("Flashes to structures, with induced surges, fail it")),
    }
    return row.choose("why", leads, row.fill(tr("Flashes to structures fail it")))


def _cause(row: Phrasing) -> str:
    """Return the second half of the sentence, which names the cable or the structure that causes most of the risk."""
    own = {"cable": row.text("why_cable"), "percent": row.number("why_share", 100, whole=True)}
    laid = row.choose("why_laid", {name: row.fill(word(name)) for name in INSTALLATIONS}, row.fill(word("mixed")))
    cable = tr("{km} km of {cable} {laid} cable cause {percent} % of its risk")
    structure = tr("the structure {distance}, on {cable} cable, causes {percent} % of its risk")
    trench = tr("a worse cable in its trench, which may be the one that goes on, causes {percent} % of its risk")
    culprit = row.given(
        "why_m",
        row.fill(cable, km=row.number("why_m", 0.001), laid=laid, **own),
        row.fill(structure, distance=_distance(row), **own),
    )
    return row.choose("why_laid", {"trench": row.fill(trench, **own)}, culprit)


def _reasons() -> dict[Note, str]:
    """Return what each note says is missing, with the most basic first."""
    return {
        Note.NO_EXCHANGE: tr("it reaches no exchange"),
        Note.FORKED: tr("its cable forks, and no exchange says which way it runs"),
        Note.UNKNOWN_CABLE: tr("over 1 km of its cable is not drawn"),
        Note.TOO_MANY_PAIRS: tr("too many lines run through its cable to judge them all"),
        Note.NO_GEOMETRY: tr("one of its routes has no geometry"),
        Note.NO_NG: tr("the flash density is unknown on part of it"),
        Note.NO_RHO: tr("the soil's resistivity is unknown on part of it"),
        Note.NO_INPUT: tr("a length, a height or a factor is empty on part of it"),
        Note.NO_EXPOSURE: tr("induced surges need the soil's resistivity or Td, which part of it lacks"),
        Note.LOST: tr("something that counted in its earlier verdict cannot be found"),
    }


def point_label(name: str) -> str:
    """Return the short label of a transition point in a profile, given its name in the standard, such as "T3+"."""
    labels = {"TE": tr("exchange"), "TS": tr("customer"), "TM": tr("equipment"), "T3": tr("shield end")}
    return labels.get(name.rstrip("+"), tr("joint"))
