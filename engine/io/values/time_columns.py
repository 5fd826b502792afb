"""The time of each row of a layer, joined from however many columns hold it.

The *date* comes from one column that `times.py` can read, or from columns of the year, month and day. Whatever it
lacks is then added from the columns of finer *parts*: the time of day or the hour, the minute, the second, and its
fraction. Columns are found by their names, in the languages of `installations.py`, and checked by what they hold.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence

import numpy as np

from ...arrays import Array, FloatArray, floats
from ...messages import InputError, listing, tr
from ...spatial.sources import Features
from .columns import Attribute
from .text import as_text, distinct, fold, words_of
from .times import (
    DAY,
    HOUR,
    MINUTE,
    READINGS,
    SECOND,
    SERIAL_1970,
    are_whole,
    clock_of,
    midnights,
    month_of,
    readings_of,
    settle,
    time_of_day,
)

_WORDS = {
    "moment": """datetime timestamp epoch datehour dateheure horodatage fechahora datahora dataora datumzeit
        datumuhrzeit zeitstempel zeitpunkt 日期时间 日期時間 发生时间""",
    "date": "date zday yyyymmdd ymd fecha data datum 日期 年月日",
    "clock": """time timeofday hhmmss hhmm hms hour hours hh hr heure heures hora horas horario tiempo tempo ora ore
        orario zeit uhrzeit stunde 时间 時間 时刻 時刻 时 時 小时 时分秒 secofday secondofday secondsofday""",
    "year": "year yr yyyy yy aaaa annee an ano anio anno jahr 年 年份",
    "month": "month mon mo mois mes mese monat 月 月份",
    "day": "day dd da dy jj dayofmonth jour dia giorno tag 日",
    "yearday": "doy dayofyear yday yearday jday julianday jourjulien diajuliano giornogiuliano tagdesjahres 年积日",
    "minute": "minute minutes min mn mi minuto minutos minuti minuten 分 分钟",
    "second": "second seconds sec secs sc ss seconde secondes segundo segundos seg secondo secondi sekunde sekunden 秒",
    "milli": """ms msec millis millisec millisecond milliseconds milliseconde millisecondes milisegundo milisegundos
        milissegundo milissegundos millisecondo millisecondi millisekunde millisekunden 毫秒""",
    "micro": """us μs usec micros microsec microsecond microseconds microseconde microsecondes microsegundo
        microsegundos microssegundo microssegundos microsecondo microsecondi mikrosekunde mikrosekunden 微秒""",
    "nano": """ns nsec nano nanos nanosec nanosecond nanoseconds nanoseconde nanosecondes nanosegundo nanosegundos
        nanossegundo nanossegundos nanosecondo nanosecondi nanosekunde nanosekunden 纳秒 奈秒""",
    "fraction": """fraction frac fracsec secfrac subsecond subseconds fractionalseconds fractionofsecond fraccion fracao
        frazione bruchteil 秒小数""",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
# Words that a name may have besides, as in Date_UTC or stroke_time.
_FILLERS = {
    *("utc", "gmt", "ut", "tu", "z", "local", "locale", "iso", "unix", "obs", "event", "stroke", "strike", "flash"),
    *("lightning", "impact", "start", "begin", "detection", "eclair", "foudre", "rayo", "raio", "descarga", "fulmine"),
    *("blitz", "de", "del", "du", "do", "da", "l", "la"),
}
_LETTERS = {"m": "month", "d": "day"}
_FRACTIONS = {"fraction": 1000, "milli": 1, "micro": 1e-3, "nano": 1e-6}  # the milliseconds in one of each
# For each part below the hour, the milliseconds in the part above it, and in one of its own.
_STEPS = {
    "minute": (HOUR, MINUTE),
    "second": (MINUTE, SECOND),
    **{role: (SECOND, unit) for role, unit in _FRACTIONS.items()},
}


def _role(name: str) -> str | None:
    """Return what a column holds by its name, which may end in a unit or a format in brackets."""
    words = [word for word in words_of(re.sub(r"[(\[（].*", "", name)) if word not in _FILLERS]
    if words[:1] == ["time"] and (part := _ROLES.get("".join(words[1:]))) in _FRACTIONS:
        return part
    return _ROLES.get("".join(words), _ROLES.get(fold(name)))


class TimeReader:
    """Reads the times of a layer batch by batch, and settles at the end how they were written.

    Attributes:
        fields: The fields that may hold a part of the time. Each batch must have them.
        used: Those of them that have given a part of it so far, coarsest first.
    """

    def __init__(self, names: Sequence[str], chosen: str | None) -> None:
        """Take the layer's field names, and the one that `TIME_FIELD` names, if any."""
        roles = {name: _role(name) for name in names}
        # MM is the month, unless another column is, and then it is the minute.
        for name in (each for each in names if re.fullmatch("mm(_2)?", each.lower())):
            roles[name] = "minute" if "month" in roles.values() else "month"
        if "year" in roles.values():  # only beside a year do single letters say enough
            letters = {letter: role for letter, role in _LETTERS.items() if role not in roles.values()}
            roles.update({name: letters[name.lower()] for name in names if name.lower() in letters})
        if chosen:
            roles = {chosen: roles.pop(chosen) or "clock", **roles}
        self._roles = {name: role for name, role in roles.items() if role}
        self._chosen, self.fields = chosen, list(self._roles)
        self.used: list[str] = []
        self._dates: list[str] = []  # the column of the date, or the columns of its parts
        # The batches so far, for each pair of a reading of the date and one of the time of day that explains them all.
        self._batches: dict[tuple[str, str], list[FloatArray]] = {}
        self._blank = 0  # the rows before the first date

    def read(self, batch: Features, wanted: Array) -> None:
        """Read a batch, and keep the times of the rows in the mask `wanted`.

        Raises:
            InputError: If a cell is no time, or is not written as the cells before it are.
        """
        columns = {name: Attribute(batch.columns[name], batch.ids, "TIME_FIELD") for name in self.fields}
        self._dates = self._dates or self._find_dates(columns)
        if not self._dates:
            self._blank += int(wanted.sum())
            return
        dates = self._read_dates(columns)
        fitting = [name for name, times in dates.items() if not np.isinf(times).any()]
        if not fitting:
            longest = max(dates.values(), key=lambda times: np.isinf(times).argmax())
            raise columns[self._dates[-1]].refuse(np.isinf(longest), _remedy())
        self.used = self.used or list(self._dates)
        parts = self._read_parts(columns, dates[fitting[0]])
        sums: dict[tuple[int, int], FloatArray] = {}  # readings that share their arrays share their sum too
        before, self._batches = self._batches, {}
        for key in itertools.product(fitting, parts):
            if key in before or not before:
                date, part = dates[key[0]], parts[key[1]]
                if (id(date), id(part)) not in sums:
                    sums[id(date), id(part)] = np.round(date + part)[wanted]
                self._batches[key] = [*before.get(key, []), sums[id(date), id(part)]]
        if not self._batches:
            raise columns[self.used[-1]].refuse(np.ones(len(batch), dtype=bool), _remedy())

    def times(self) -> FloatArray:
        """Return the kept rows' times in milliseconds since 1970, shape (rows,), with NaN where they are blank.

        Raises:
            InputError: If the whole column leaves open how its dates are written.
        """
        blank = np.full(self._blank, np.nan)
        if not self._batches:
            return blank
        clock = next(iter(self._batches))[1]
        lists = {name: batches for (name, each), batches in self._batches.items() if each == clock}
        joined = {tuple(map(id, each)): each for each in lists.values()}
        arrays = {key: np.concatenate([blank, *each]) for key, each in joined.items()}
        readings = {name: arrays[tuple(map(id, each))] for name, each in lists.items()}
        names = settle(readings) if len(arrays) > 1 else list(readings)[:1]
        if len(names) > 1:
            first, second = (readings[name] for name in names[:2])
            row = np.flatnonzero((first != second) & ~np.isnan(first))[0]
            raise InputError(
                "TIME_FIELD: the field '{field}' does not show how its dates are written: one of them may be any of "
                "{dates}. Write them with the year first, as 2024-07-01, or give a longer record.",
                field=self._dates[0],
                dates=listing(str(np.datetime64(int(each[row]), "ms"))[:10] for each in (first, second)),
            )
        return readings[names[0]]

    def _named(self, *roles: str) -> list[str]:
        """Return the fields that have one of these roles, the chosen one first."""
        return [name for name, role in self._roles.items() if role in roles]

    def _find_dates(self, columns: dict[str, Attribute]) -> list[str]:
        """Return the column that holds the date, or those of its year, month and day, or none if the batch is blank."""
        first = {name: _filled(each.column.values) for name, each in columns.items()}
        if self._chosen and not len(first[self._chosen]):
            return []
        if self._chosen and not _role(self._chosen) and np.isin(_numbers(first[self._chosen]), range(1980, 2100)).all():
            self._roles[self._chosen] = "year"  # or a time of day would be added to it, and join strokes of other days
        year = [name for name in self._named("year") if len(first[name])][:1]
        rest = self._named("month")[:1] + self._named("day")[:1] if self._named("month") else []
        rest = rest if len(rest) == 2 else self._named("yearday")[:1] or rest or self._named("day")[:1]
        has_day = bool(self._named("date") or (year and self._named("day", "yearday")))
        likely = [self._chosen] if self._chosen else []
        if self._chosen in self._named("clock"):  # its date comes before another time, such as that of the export
            likely += self._named("date")
        likely += self._named("moment", "clock") + self._named("date", "day", "month")
        dated = [name for name in likely if name not in year and self._is_dated(name, first[name], has_day=has_day)]
        return dated[:1] or (year and year + rest) or likely[: bool(self._chosen)]

    def _is_dated(self, name: str, cells: Array, *, has_day: bool) -> bool:
        """Tell whether a column begins with dates.

        A time of day such as 150405 could pass for one, and so could nanoseconds. They do not if another column
        `has_day`, or if their name shows them to be a fraction.
        """
        role = self._roles[name]
        largest = SECOND / _FRACTIONS[role] if role in _FRACTIONS else 250_000 * (role == "clock" and has_day)
        if not len(cells) or (_numbers(cells) < largest).all():
            return False
        return any(np.isfinite(times).mean() > 0.5 for times in readings_of(cells).values())

    def _read_dates(self, columns: dict[str, Attribute]) -> dict[str, FloatArray]:
        """Return the batch's dates under each reading that is left, as `readings_of` does."""
        if self._roles[self._dates[0]] != "year" or len(self._dates) == 1:
            alive = dict.fromkeys(name for name, _ in self._batches) or READINGS
            return readings_of(columns[self._dates[0]].column.values, alive)
        parts = {self._roles[name]: _numbers(columns[name].column.values) for name in self._dates}
        is_blank = np.isnan(list(parts.values())).any(axis=0)
        year, month, day = (np.nan_to_num(parts.get(role, 1), posinf=0) for role in ("year", "month", "day"))
        if "month" in parts:
            times = midnights(year, month, day)
        else:
            day = parts.get("yearday", day)
            times = np.where((day >= 1) & (day < 367), midnights(year, month, month) + (day - 1) * DAY, np.inf)
        return {"Ymd": np.where(is_blank, np.nan, times)}

    def _read_parts(self, columns: dict[str, Attribute], dates: FloatArray) -> dict[str, FloatArray]:
        """Return the milliseconds that the finer columns add to the dates, under each reading of the time of day.

        A part is added only to a time that has the part above it and nothing finer, so that none counts twice. A row
        whose part is blank or cannot be read gets no finer one, and is then too coarse to be grouped.
        """
        found = dict.fromkeys(_CLOCKS, np.zeros(len(dates)))
        if are_whole(dates, DAY):
            name = next((each for each in self._named("clock", "moment") if each not in self._dates), None)
            if name is None or self._roles[self._dates[-1]] in ("year", "month"):
                return found
            if not (clocks := _clocks(columns[name], dates, is_chosen=name == self._chosen)):
                return found
            found = clocks
            self.used += [name] * (name not in self.used)
        finer = {id(each): each for each in found.values()}
        finer = {key: self._with_finer_parts(columns, dates, each) for key, each in finer.items()}
        return {clock: finer[id(each)] for clock, each in found.items()}

    def _with_finer_parts(self, columns: dict[str, Attribute], dates: FloatArray, added: FloatArray) -> FloatArray:
        """Return times of day with the minutes, seconds and fractions that they lack."""
        finest, best = _finest(dates + added), np.nan_to_num(added)
        for role, (above, unit) in _STEPS.items():
            for name in self._named(role)[:1] if finest == above else []:
                part = _numbers(columns[name].column.values) * unit
                part = np.where(part < above + SECOND * (role == "second"), part, np.nan)  # with a leap second
                if np.isfinite(part).any():
                    added = added + part
                    finest, best = min(unit, _finest(dates + added)), np.where(np.isnan(added), best, added)
                    self.used += [name] * (name not in self.used)
        return best


# What a plain number may mean as a time of day. The first that fits the whole column counts.
_CLOCKS = {
    "share of a day": lambda number: np.where(number < 1, number * DAY, np.inf),
    "hours": lambda number: np.where(number <= 24, number * HOUR, np.inf),
    "hhmm": lambda number: np.where(number % 1 == 0, clock_of(number * 100), np.inf),
    "hhmmss": clock_of,
    "seconds": lambda number: np.where(number <= 86_401, number * SECOND, np.inf),
    "hhmmssfff": lambda number: clock_of(number / 1000),
}


def _clocks(attribute: Attribute, dates: FloatArray, *, is_chosen: bool) -> dict[str, FloatArray]:
    """Return a column of times of day in milliseconds, under each of the `_CLOCKS` that explains it."""
    values = attribute.column.values
    written = np.full(len(values), np.nan) if values.dtype.kind in "iuf" else floats(list(map(time_of_day, values)))
    numbers = np.full(len(values), np.nan)
    numbers[np.isnan(written)] = _numbers(values[np.isnan(written)])
    if is_chosen and np.isinf(numbers).any():
        raise attribute.refuse(np.isinf(numbers), _remedy())
    if not (is_number := np.isfinite(numbers)).any():
        return dict.fromkeys(_CLOCKS, written) if np.isfinite(written).any() else {}
    # A spreadsheet's serial time repeats the date in its whole part.
    serial = dates / DAY + SERIAL_1970
    numbers = np.where(np.floor(numbers) == serial, numbers - serial, numbers)
    found = {
        name: np.where(is_number, read(np.where(is_number, numbers, 0)), written) for name, read in _CLOCKS.items()
    }
    found = {name: times for name, times in found.items() if not np.isinf(times).any()}
    if is_chosen and not found:
        raise attribute.refuse(numbers == np.nanmax(numbers), _remedy())
    return found


def _finest(times: FloatArray) -> float:
    """Return the largest of an hour, a minute and a second that all the known times are whole multiples of, or 0."""
    return next((unit for unit in (HOUR, MINUTE, SECOND) if are_whole(np.round(times), unit)), 0)


def _filled(values: Array) -> Array:
    """Return the first few cells of a column that are not blank."""
    rows = (row for row, cell in enumerate(values.tolist()) if as_text(cell))
    return values[list(itertools.islice(rows, 20))]


def _numbers(values: Array) -> FloatArray:
    """Return a column of numbers or names of months, with NaN for a blank and infinity for anything else."""
    if values.dtype.kind in "iuf":
        return np.where((values < 0) | (values > 1e19), np.inf, floats(values))
    codes, texts = distinct(values)
    is_number = re.compile(r"\d{0,19}[.,]?\d{1,19}([eE]-\d\d?)?").fullmatch
    read = [
        each.replace(",", ".") if is_number(each) else (month_of(each) or "inf") if each else "nan" for each in texts
    ]
    return floats(list(map(float, read)))[codes]


def _remedy() -> str:
    return tr(
        "Give times since 1980, all written in one way, such as 2024-07-01T15:04:05.678Z or milliseconds since 1970. "
        "A time of day needs a field named date beside it."
    )
