"""Times in any layout read back as the instants that Python's own `datetime` printed them from."""

from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from keraunic.engine.io.formats.memory import text_column
from keraunic.engine.messages import InputError
from keraunic.tests.support.mutations import mutated_texts, odd_texts
from keraunic.tests.support.times import read_times

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
EPOCH = datetime(1970, 1, 1)
# Ten years. The first 30 times fall on days that could be months, so the first batch settles nothing.
COUNTS = np.random.default_rng(1).integers(1_293_840_000_000, 1_609_459_200_000, 90)
TIMES = sorted((EPOCH + timedelta(milliseconds=each) for each in COUNTS.tolist()), key=lambda time: time.day > 12)
DAY, HOUR, MINUTE, SECOND = 86_400_000, 3_600_000, 60_000, 1000
FRENCH = ["janv.", "févr.", "mars", "avr.", "mai", "juin", "juil.", "août", "sept.", "oct.", "nov.", "déc."]
SPANISH = [
    "enero",
    "febrero",
    "marzo",
    "abril",
    "mayo",
    "junio",
    "julio",
    "agosto",
    "septiembre",
    "octubre",
    "noviembre",
    "diciembre",
]


def ms(time):
    return (time - EPOCH) // timedelta(milliseconds=1)


def printed(layout, time):
    """By `strftime`, with a few more codes. Windows prints no Chinese itself."""
    if callable(layout):
        return str(layout(time))
    codes = {"%3": f"{time.microsecond // 1000:03}", "%-d": time.day, "%-m": time.month, "%-H": time.hour}
    for code, value in codes.items():
        layout = layout.replace(code, str(value))
    return "".join(time.strftime(part) if part.isascii() else part for part in layout.split("|"))


def read(layouts, chosen, times=TIMES):
    cells = {name: [printed(layout, time) for time in times] for name, layout in layouts.items()}
    batches = [{name: text_column(name, each[at : at + 30]) for name, each in cells.items()} for at in (0, 30, 60)]
    return read_times(batches, chosen).tolist()


def expected(unit):
    return [ms(time) // unit * unit for time in TIMES]


@pytest.mark.parametrize(
    ("layout", "unit"),
    [
        *[(each, DAY) for each in ("%Y%m%d", "%y%m%d", "%d%m%Y", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d", "%d-%b-%y")],
        *[(each, DAY) for each in ("%Y|年|%-m|月|%-d|日", "%B %d, %Y", "%-d.%-m.%Y", "%Y-%m-%dZ")],
        *[(each, HOUR) for each in ("%Y%m%d%H", "%Y-%m-%dT%H")],
        *[
            (each, MINUTE)
            for each in ("%Y%m%d%H%M", "%y%m%d%H%M", "%Y%m%d_%H%M", "%d/%m/%Y %Hh%M", "%-m/%-d/%y %-H:%M")
        ],
        *[
            (each, SECOND)
            for each in ("%Y%m%d%H%M%S", "%y%m%d%H%M%S", "%a, %d %b %Y %H:%M:%S GMT", "%d.%m.%Y %H.%M.%S")
        ],
        *[(each, SECOND) for each in ("%a %b %d %H:%M:%S %Y", "%Y|年|%m|月|%d|日|%H|时|%M|分|%S|秒")],
        *[(each, 1) for each in ("%Y%m%d%H%M%S.%3", "%Y%m%d%H%M%S%3", "%Y%m%dT%H%M%S.%3Z", "%Y%m%d %H:%M:%S.%f")],
        *[(each, 1) for each in ("%d/%m/%Y %H:%M:%S.%f", "%m/%d/%y %I:%M:%S.%3 %p", "%d.%m.%Y, %H:%M:%S,%3")],
        *[(each, 1) for each in ("%Y-%m-%d %H:%M:%S:%3", "%Y-%m-%d_%H:%M:%S.%f000 UTC", "%Y-%jT%H:%M:%S.%3")],
        *[(each, 1) for each in ("%Y-%m-%d %H:%M:%S.%3 CEST", "%d-%b-%y %I.%M.%S.%f000 %p")],
        (lambda time: f"mardi {time.day} {FRENCH[time.month - 1]} {time.year} à {time:%H:%M}", MINUTE),
        (lambda time: f"{time.day} de {SPANISH[time.month - 1]} de {time.year}", DAY),
        (lambda time: f"{time:%Y/%m/%d} {'上下'[time.hour // 12]}午 {time:%I:%M:%S}", SECOND),
        (lambda time: f"{time + timedelta(hours=2):%d/%m/%Y %H:%M} UTC+2", MINUTE),
        (lambda time: f"{(time - datetime(1899, 12, 30)) / timedelta(days=1):.9f}".replace(".", ","), 1),
        (lambda time: (time - datetime(1899, 12, 30)).days, DAY),
        (lambda time: ms(time) // 1000, SECOND),
        (lambda time: ms(time) // HOUR * 3600, HOUR),
        (lambda time: ms(time) * 10**6, 1),
        (lambda time: f"{ms(time) / 1000:.12e}", 1),
    ],
)
def test_one_column_is_read_in_the_way_that_all_its_cells_allow(layout, unit):
    assert read({"when": layout}, "when") == expected(unit)


def seconds_of_day(time):
    return ms(time) % DAY / 1000


@pytest.mark.parametrize(
    "layouts",
    [
        {"date": "%Y/%m/%d", "time": "%H:%M:%S.%f"},
        {"Heure (UTC)": "%H:%M:%S,%3", "Date": "%d/%m/%Y"},
        {"Fecha": "%Y-%m-%d 00:00:00", "Hora": "%I:%M:%S %p", "Milisegundos": "%3"},
        {"Datum": "%d.%m.%y", "Uhrzeit": "1899-12-30 %H:%M:%S.%3"},
        {"Fecha del rayo": "%d/%m/%Y", "Hora de la descarga": "%H:%M:%S.%3"},
        {"Date de l'impact": "%d/%m/%Y", "Heure TU": "%H:%M:%S.%3"},
        {"Year": "%Y", "m": "%-m", "d": "%-d", "Time": "%H:%M:%S.%3"},
        {"AAAA": "%Y", "MM": "%m", "JJ": "%d", "HH": "%H", "MN": "%M", "SS": "%S.%3"},
        {"DATE_UTC": "%Y%m%d", "TIME_UTC": "%H%M%S.%3"},
        {"day": "%Y-%m-%d", "time": lambda time: f"{seconds_of_day(time) / 86_400:.10f}"},
        {"date": "%Y-%m-%d", "time": lambda time: f"{ms(time) / DAY + 25_569:.9f}"},
        {"year": "%Y", "month": "%m", "day": "%d", "hour": "%H", "minute": "%M", "second": "%S", "nano": "%f000"},
        {"Année": "%y", "Mois": "%b", "Jour": "%d", "Heure": "%H", "Minute": "%M", "Seconde": "%S,%3"},
        {"年": "%Y", "月": "%-m", "日": "%-d", "时": "%-H", "分": "%M", "秒": "%S", "毫秒": "%3"},
        {"YYYY": "%Y", "MM": "%m", "DD": "%d", "HH": "%H", "mm_2": "%M", "SS": "%S.%f"},
        {"year": "%Y", "doy": "%j", "time (UT sec of day)": seconds_of_day},
        {"anno": "%Y", "giorno": "%j", "ora": "%H%M", "secondi": "%S.%3"},
        {"日期時間": "%Y-%m-%d %H:%M:%S", "奈秒": "%f000"},
        {"timestamp": lambda time: ms(time) // 1000, "fraction": "0.%f"},
        {"time": "%Y-%m-%dT%H:%M:%S.%3Z", "year": "%Y", "hour": "%H", "min": "%M", "ms": "%3"},
    ],
)
def test_a_time_in_several_columns_is_joined_whichever_is_named(layouts):
    for chosen in (None, *layouts):
        assert read(layouts, chosen) == expected(1), chosen


def test_columns_that_only_look_like_parts_are_left_alone():
    others = {"lat_minutes": "%M", "sec": "%S", "ms": "%3", "NS": "N", "rise_time": "12.5", "data": "abc"}
    assert read({"date": "%Y-%m-%d", **others}, "date") == expected(DAY)
    assert read({"t": "%Y-%m-%d %H:%M:%S", "NS": "N", "date": "2020-01-01"}, "t") == expected(SECOND)
    export = {"timestamp": "2024-01-01 10:00:00", "date": "%Y-%m-%d", "time": "%H:%M:%S"}
    assert read(export, "time") == expected(SECOND)


def test_a_year_under_an_unknown_name_gets_no_time_of_day():
    assert read({"rok": "%Y", "time": "%H:%M:%S.%3"}, "rok") == [ms(datetime(time.year, 1, 1)) for time in TIMES]


@pytest.mark.parametrize(
    "layouts", [{"p": "%Y%m"}, {"p": "%Y-%m"}, {"p": "%b %Y"}, {"year": "%Y", "p": "", "mes": "%m"}]
)
def test_a_month_is_read_as_its_first_day(layouts):
    assert read(layouts, next(iter(layouts))) == [ms(datetime(time.year, time.month, 1)) for time in TIMES]


@pytest.mark.parametrize(
    ("layout", "times", "error"),
    [
        ("%d/%m/%Y", TIMES[:30] * 3, "does not show how its dates are written.*year first"),
        ("%Y%m%d%H", TIMES[:1] * 90, "does not show how its dates are written"),
        (lambda time: time.strftime("%d/%m/%Y" if time in TIMES[:60] else "%m/%d/%Y"), TIMES, "written in one way"),
        ("%H:%M:%S", TIMES, "needs a field named date"),
        ("2.01107E+13", TIMES, "since 1980"),
        ("%Y-%m-%d 25:00", TIMES, "since 1980"),
    ],
)
def test_what_the_whole_column_leaves_open_is_refused(layout, times, error):
    with pytest.raises(InputError, match=error):
        read({"t": layout}, "t", times)


def test_blank_rows_and_batches_stay_blank_and_a_missing_part_stops_the_finer_ones():
    date = ("", "", "2014-07-25", "2014-07-25", "")
    cells = {"date": date, "time": ("", "", "", "01:00:02", "01:00:02"), "ms": ("", "", "5", "5", "5")}
    batches = [{name: text_column(name, each[rows]) for name, each in cells.items()} for rows in (np.s_[:2], np.s_[2:])]
    day = ms(datetime(2014, 7, 25))
    assert np.nan_to_num(read_times(batches, "date")).tolist() == [0, 0, day, day + HOUR + 2005, 0]


@settings(max_examples=settings.default.max_examples // 2)
@given(
    st.dictionaries(
        st.sampled_from(["date", "time", "year", "month", "day", "doy", "minute", "second", "ms"]),
        odd_texts | mutated_texts("25/07/14 3:04 PM", "20110701150405.123", "2014", "7", "15:04:05", "25 juil. 2014"),
        min_size=1,
    )
)
@example({"year": "2014", "doy": "9" * 19})
def test_any_columns_give_times_or_a_refusal(cells):
    with suppress(InputError):
        times = read_times([{name: text_column(name, [text]) for name, text in cells.items()}], next(iter(cells)))
        assert np.isnan(times[0]) or 1979 <= (EPOCH + timedelta(milliseconds=times[0])).year <= 2101
