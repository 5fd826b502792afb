"""A layer's attributes as numbers and words, with errors that name the parameter and the feature.

`read_features` reads a layer into memory. A stage then wraps the result in `Attributes`, if the user's options name the
fields, or in `StoredColumns`, if it is a layer that Keraunic wrote. Both offer `numbers`, `meanings` and `choices`,
which treat an absent field as blank. `Attribute` does the work for one column.

A column of words is read with two arguments: `read`, which gives a text's meaning or None for an unknown text, and
`remedy`, the translated sentence that tells the user what to write instead.
"""

from __future__ import annotations

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable, Generic, Optional, TypeVar

import numpy as np

from ...arrays import Array, BoolArray, FloatArray, IntArray, arange, factorize, floats, positive
from ...interface.specs import FieldName
from ...messages import InputError, Monitor, listing, tally, tr
from ...spatial.sources import Column, Features, VectorSource, join_features
from .measurands import Measurand
from .numbers import FARTHEST, NO_UNITS, NumberReader, Reading, decimal_mark
from .text import as_text, distinct

T = TypeVar("T")
Key = TypeVar("Key")
STANDARD_PREFIX = r"^(spans|nodes)/0/"  # begins a column's name in the Open Fibre Data Standard's CSV files


def read_features(source: VectorSource, monitor: Monitor, fields: Sequence[str] | None = None) -> Features:
    """Read a whole layer into memory.

    Args:
        source: The layer.
        monitor: Gets the progress, and a warning if the layer is cut short or its ids repeat.
        fields: The fields to read, as the layer spells them. None reads them all.

    Returns:
        Every feature, in the layer's order. If the layer's ids repeat, the features are numbered from 0 instead.
    """
    parts, done, total = [], 0, max(source.count(), 1)
    for batch in source.batches(source.field_names if fields is None else list(dict.fromkeys(fields))):
        parts.append(batch)
        done += len(batch)
        monitor.advance(done / total)
    features = join_features(parts)
    warn_if_cut_short(source, done, monitor)
    if len(np.unique(features.ids)) < done:
        monitor.warn("Feature ids repeat in '{layer}', so its features are numbered from 0 instead.", layer=source.name)
        features.ids, features.renumbered = arange(done), True
    return features


def warn_if_cut_short(source: VectorSource, done: int, monitor: Monitor) -> None:
    """Warn if a file says that it has more features than the `done` that a whole read of it gave."""
    if source.path and done < source.count():
        monitor.warn(
            "'{layer}' says that it has {n:,} features, but only {found:,} could be read. "
            "It may be damaged or cut short.",
            layer=source.name,
            n=source.count(),
            found=done,
        )


def resolve_field(source: VectorSource, field: FieldName) -> str:
    """Return the layer's own spelling of a field that the user chose.

    An exact match comes first. Otherwise the name may differ in letter case, or still have the `STANDARD_PREFIX` that
    `formats/tables.py` takes off, or lack a unit in brackets that the field's name ends in. It is an `InputError`
    unless exactly one field matches.
    """
    name = field.name if field.name in source.field_names else re.sub(STANDARD_PREFIX, "", field.name)
    matches = [name] if name in source.field_names else [f for f in source.field_names if f.lower() == name.lower()]
    matches = matches or [f for f in source.field_names if f.lower().startswith(f"{name.lower()} (")]
    if len(matches) != 1:
        raise InputError(
            "{parameter}: the layer '{layer}' has no field '{field}'. Choose one of: {fields}.",
            parameter=field.parameter,
            layer=source.name,
            field=name,
            fields=listing(source.field_names, most=30),
        )
    return matches[0]


def read_numbers(texts: Sequence[str], reader: NumberReader) -> tuple[FloatArray, list[Reading]]:
    """Return each text's value, shape (texts,), and what each text held. What is no number gives NaN."""
    results = [reader.read(text) for text in texts]
    return floats([value for value, _ in results]), [reading for _, reading in results]


@dataclass(frozen=True)
class Attribute:
    """One column of a layer, with what an error needs to say where a bad value stands."""

    column: Column
    ids: IntArray  # the feature id of each row
    parameter: str  # the parameter that errors name

    def refuse(self, wrong: Array, remedy: str) -> InputError:
        """Return an error that quotes the first row in the mask `wrong`, and counts them all. The caller raises it."""
        rows = np.flatnonzero(wrong)
        return InputError(
            "{parameter}: the field '{field}' holds '{value}' in feature {feature} ({n} like it in all). {remedy}",
            parameter=self.parameter,
            field=self.column.name,
            value=as_text(self.column.values[rows[:1]].tolist()[0]),
            feature=self.ids[rows[0]],
            n=len(rows),
            remedy=remedy,
        )

    def numbers(self, units: Measurand = NO_UNITS, *, lenient: bool = False, most: float = math.inf) -> FloatArray:
        """Return the column as numbers in the engine's unit, shape (rows,), with NaN where it is blank.

        Args:
            units: The quantity, which reads the unit that a cell or the field's name may give.
            lenient: Whether words, 0 and negative numbers count as blank, as they do in a field of heights.
            most: The largest possible value. Here it only settles whether "1.200" can be 1200; `within` enforces it.

        Raises:
            InputError: If a value is ambiguous, is infinite or over `FARTHEST`, or is a word and not `lenient`.
                Also if the field's name seems to give a unit that does not fit.
        """
        values = self.column.values
        bare = units.of_name(self.column.name, self.parameter)
        if values.dtype.kind in "biuf":
            numbers = bare(values)
        else:
            codes, texts = distinct(values)
            reader = NumberReader(units, decimal_mark(texts), largest=999.0 if lenient else most, bare=bare)
            read, readings = read_numbers(texts, reader)
            if Reading.AMBIGUOUS in readings:
                raise self.refuse(np.array([each is Reading.AMBIGUOUS for each in readings])[codes], ambiguity())
            if Reading.WORD in readings and not lenient:
                wrong = np.array([each is Reading.WORD for each in readings])[codes]
                raise self.refuse(wrong, tr("That is not a number in this field's unit: correct it, or empty it."))
            numbers = read[codes]
        if (endless := np.isinf(numbers) | (numbers > FARTHEST)).any():
            raise self.refuse(endless, tr("Give a finite number, or leave it empty."))
        return positive(numbers) if lenient else numbers

    def within(self, numbers: FloatArray, least: float = 0.0, most: float = math.inf) -> FloatArray:
        """Return this column's `numbers` unchanged, or raise `InputError` if any lies outside `least` to `most`."""
        if (numbers < least).any():
            problem = tr("It cannot be negative") if least == 0 else tr("It cannot be under {least:g}", least=least)
            raise self.refuse(numbers < least, tr("{problem}: correct it, or empty it if unknown.", problem=problem))
        if (numbers > most).any():
            raise self.refuse(numbers > most, tr("It cannot be over {most:g}: correct it, or empty it.", most=most))
        return numbers

    def words(self, read: Callable[[str], T | None], remedy: str) -> tuple[IntArray, list[T | None]]:
        """Return a code for each row, shape (rows,), and the meaning of each code, which is None for a blank.

        Each distinct text is read once. A text that `read` does not know is an `InputError` that ends in `remedy`.
        """
        codes, texts = distinct(self.column.values)
        meanings = [read(text) if text else None for text in texts]
        if unknown := [code for code, text in enumerate(texts) if text and meanings[code] is None]:
            counts = np.bincount(codes)
            raise InputError(
                "{parameter}: the field '{field}' holds unknown values: {values}; first in feature {feature}. {remedy}",
                parameter=self.parameter,
                field=self.column.name,
                values=tally({texts[code]: int(counts[code]) for code in unknown}),
                feature=self.ids[np.isin(codes, unknown)][0],
                remedy=remedy,
            )
        return codes, meanings


def remark_on_units(fields: Sequence[FieldName | None], units: Measurand, monitor: Monitor) -> None:
    """Log each field whose name, such as HEIGHT_FT, makes its numbers be converted from another unit."""
    for field in filter(None, fields):
        units.remark(field.name, field.parameter, monitor)


def ambiguity() -> str:
    """Return the remedy for a value such as 1,200, whose separator may mark decimals or thousands."""
    return tr(
        "That is ambiguous: its separator may mark decimals or thousands, and no other value settles it. "
        "Write it as 1.2 or 1200."
    )


@dataclass(frozen=True)
class _Columns(ABC, Generic[Key]):
    """A layer's columns as numbers and words. A column that is absent reads as blank in every row.

    A subclass says in `get` what kind of key names a column.
    """

    source: VectorSource
    features: Features

    @abstractmethod
    def get(self, key: Key) -> Attribute | None:
        """Return the column that a key names, or None if it is absent."""

    def cells(self, key: Key) -> Array:
        """Return a column's values as they are stored, shape (rows,). An absent column gives None in every row."""
        attribute = self.get(key)
        return np.full(len(self.features), None) if attribute is None else attribute.column.values

    def numbers(
        self,
        key: Key,
        units: Measurand = NO_UNITS,
        *,
        lenient: bool = False,
        least: float = 0.0,
        most: float = math.inf,
    ) -> FloatArray:
        """Return a column as numbers in the engine's unit, shape (rows,), with NaN where it is blank.

        A value outside `least` to `most` is an `InputError`. `Attribute.numbers` explains `units` and `lenient`.
        """
        if attribute := self.get(key):
            return attribute.within(attribute.numbers(units, lenient=lenient, most=most), least, most)
        return np.full(len(self.features), np.nan)

    def meanings(self, key: Key, read: Callable[[str], T | None], remedy: str, blank: T) -> tuple[IntArray, list[T]]:
        """Return a code for each row, shape (rows,), and the distinct meanings that the codes index.

        Spellings that mean the same share a code. An empty cell means `blank`, which is always among the meanings.
        """
        attribute = self.get(key)
        if attribute is None:
            return np.zeros(len(self.features), np.int64), [blank]
        codes, meanings = attribute.words(read, remedy)
        merged, kinds = factorize([*(blank if each is None else each for each in meanings), blank])
        return merged[codes], kinds

    def choices(
        self, key: Key, read: Callable[[str], int | None], remedy: str, default: int
    ) -> tuple[IntArray, BoolArray]:
        """Read a column whose words each name one of a list of options, such as the catalogue's cables.

        Returns:
            The index of each row's option, which is `default` where the row is blank, and a mask of the blank rows.
                Both have shape (rows,). If the column is absent, every row has the default and none counts as blank.
        """
        codes, meanings = self.meanings(key, read, remedy, -1)
        chosen = np.array(meanings, dtype=np.int64)[codes]
        return np.where(chosen < 0, default, chosen), (chosen < 0) & (self.get(key) is not None)


@dataclass(frozen=True)
class Attributes(_Columns[Optional[FieldName]]):
    """The columns of a user's layer, each named by the `FieldName` of an option, or by None if that is unset."""

    def get(self, key: FieldName | None) -> Attribute | None:
        """Return the chosen column, or None if no field is chosen. A field that the layer lacks is an error."""
        if key is None:
            return None
        return Attribute(self.features.columns[resolve_field(self.source, key)], self.features.ids, key.parameter)


@dataclass(frozen=True)
class StoredColumns(_Columns[str]):
    """The columns of a layer that Keraunic wrote, by its own field names, in whatever case a format has left them."""

    parameter: str  # the parameter that gave the layer, which errors name

    def get(self, key: str) -> Attribute | None:
        """Return the column of this name, or None if the layer lacks it."""
        column = next((each for name, each in self.features.columns.items() if name.lower() == key.lower()), None)
        return None if column is None else Attribute(column, self.features.ids, self.parameter)


def require_fields(source: VectorSource, needed: Sequence[str], parameter: str, kind: str) -> None:
    """Refuse a layer that lacks any `needed` field, and so is not a result of this `kind`, such as sections."""
    present = {name.lower() for name in source.field_names}
    if missing := [name for name in needed if name.lower() not in present]:
        raise InputError(
            "{parameter}: '{layer}' is not a {kind} layer, as it lacks the fields {names}. "
            "Give the {kind} that assess wrote.",
            parameter=parameter,
            layer=source.name,
            kind=kind,
            names=", ".join(missing),
        )
