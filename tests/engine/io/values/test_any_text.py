"""Whatever a cell or a typed table holds, the result is a value or an `InputError`, and what is valid reads back.

The valid texts are printed by Python's own `format`, `csv` and `datetime`, which the readers do not use for numbers.
"""

import csv
import io
import json
import math
import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx

from keraunic.engine.arrays import arange, objects
from keraunic.engine.io.values import numbers, protections
from keraunic.engine.io.values.catalogue import cable_text, read_cable_text, read_catalogue
from keraunic.engine.io.values.codes import Codes
from keraunic.engine.io.values.columns import Attribute
from keraunic.engine.io.values.costs import read_costs
from keraunic.engine.io.values.nesting import TooDeep, parse_json
from keraunic.engine.io.values.numbers import LENGTH, NumberReader, Reading
from keraunic.engine.io.values.storeys import tag_values
from keraunic.engine.io.values.tables import TableReader, known_encoding
from keraunic.engine.io.values.text import storable
from keraunic.engine.messages import InputError, Monitor
from keraunic.engine.spatial.sources import Column, Kind, TableSource
from keraunic.engine.spatial.wkb import DEEPEST
from keraunic.tests.support.mutations import mutated_files, mutated_texts, odd_texts
from keraunic.tests.support.times import read_times

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
fewer = settings(max_examples=settings.default.max_examples // 3)
BUILT_IN = read_catalogue(TableReader(Monitor()), None)
CABLES = 'name,medium,type,R_ohm_km,Ub_kV,sheaths\n"a, b",metallic,shielded,1.5,5 kV,1\nc,fibre,B,"0,8",20,\n'
COSTS = "Prices\nmeasure;cost;unit;earth_m\nwire;€1,5;ft;\nearth_sheath;900;km;0,2 km\nspds;40;each;\nbury;no;;\n"
CODES = "field\tcode\tvalue\ninstallation\t07\tduct\n\t8\taerial\nprotection\tW\twire+kp=0.3\n"
EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)


def milliseconds(cells):
    return read_times([{"t": attribute(cells).column}], "t")


def attribute(cells):
    values = cells if isinstance(cells, np.ndarray) else objects(cells)
    return Attribute(Column("height_km", Kind.TEXT, values), arange(len(values)), "FIELD")


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("typed") / "typed.csv"

    def with_content(data):
        path.write_bytes(data)
        return TableReader(Monitor()), TableSource(path.name, path)

    return with_content


@given(st.lists(odd_texts | mutated_texts("1,234.5 m", "11'4\"", "10-12 ft", "~7,5"), max_size=3))
@example(["1e300"])
@example(["9" * 400 + "'4\""])
def test_any_cells_give_numbers_that_can_be_multiplied_or_a_refusal(cells):
    with suppress(InputError):
        assert not np.isinf(attribute(cells).numbers(LENGTH, lenient=True) ** 2).any()


@fewer
@given(
    st.floats(-1e12, 1e12),
    st.sampled_from(["{!r}", "{:.17e}", "{:+.17E}"]),
    st.sampled_from([("", 1), (" m", 1), ("km", 1000), (" ft", 0.3048)]),
    st.sampled_from("0０٠۰०"),  # the zeros of five scripts, each followed in Unicode by its other digits
)
def test_a_printed_number_reads_back_in_the_digits_of_any_script(value, form, unit, zero):
    text = form.format(value).translate({ord("0") + digit: ord(zero) + digit for digit in range(10)}) + unit[0]
    assert NumberReader(LENGTH, ".").read(text) == (approx(value * unit[1]), Reading.NUMBER)


@pytest.mark.parametrize("text", ["10³", "12¹ m", "5①", "1½", "1_0"])
def test_a_power_or_a_footnote_is_not_taken_for_one_more_digit(text):
    assert NumberReader(LENGTH).read(text)[1] is Reading.WORD


@pytest.mark.parametrize("text", ["1 to 2", "1–2", "1 kV; 2 kV"])
def test_a_range_is_no_value_in_a_catalogue(table, text):
    with pytest.raises(InputError, match=r"row 2, column 'Ub_kV'.*is not a number.*typed\.csv"):
        read_catalogue(*table(f"name,medium,type,Ub_kV\na,fibre,B,{text}\n".encode()))


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (numbers._QUANTITY.fullmatch, "1" + "." * 200_000 + "x1"),
        (numbers._QUANTITY.fullmatch, "1" + " " * 200_000 + "x1"),
        (numbers._SEPARATORS.search, "1" + " " * 200_000 + "x"),
        (protections.read_protection, "kp=" + "1" * 200_000 + "x"),
        (lambda text: tag_values(objects([text]), "height")[0], '"height"=>"' + "\\" * 80),
    ],
    ids=["dots", "spaces before a unit", "spaces in a list", "digits", "backslashes"],
)
def test_a_long_run_of_one_character_is_passed_once(read, text):
    # A pattern that tries each way to divide such a run needs hours for these.
    assert not read(text)


@given(
    st.lists(odd_texts | mutated_texts("2024-07-01T15:04:05.678+02:00", "2024/07/01 5:04", "1719846245,5"), max_size=2)
    | st.lists(st.floats(), max_size=2).map(np.array)
    | st.lists(st.datetimes() | st.dates() | st.integers() | st.none(), max_size=2)
)
@example(np.array([1e308]))
def test_any_cells_give_times_from_1980_to_2100_or_a_refusal(cells):
    with suppress(InputError):
        times = milliseconds(cells)
        assert all(1979 <= (EPOCH + timedelta(milliseconds=each)).year <= 2100 for each in times[~np.isnan(times)])


@fewer
@given(st.integers(320 * 10**9, 4000 * 10**9), st.integers(-48, 56), st.sampled_from("T "))
def test_a_printed_time_reads_back(count, quarters, separator):
    time = (EPOCH + timedelta(milliseconds=count)).astimezone(timezone(timedelta(minutes=15 * quarters)))
    cells = [time, time.isoformat(separator), time.strftime("%Y/%m/%d %H:%M:%S,%f%z"), str(count), f"{count / 1000}"]
    assert milliseconds([*cells, count * 10**6]).tolist() == [count] * 6


def test_an_impossible_time_zone_is_refused():
    with pytest.raises(InputError, match="Give times"):
        milliseconds(["2024-07-01T15:04+99:99"])


@fewer
@given(mutated_files(CABLES))
def test_any_bytes_give_a_catalogue_whose_cables_can_be_stored_or_a_refusal(table, data):
    with suppress(InputError):
        for cable in read_catalogue(*table(data)).cables[len(BUILT_IN.cables) :]:
            assert not re.search(rb":-?Infinity|\\u0000", cable_text(cable).encode().replace(b"\\\\", b""))


@fewer
@given(mutated_files(COSTS))
@example(b"measure,cost,unit\nwire,1e308,ft\n")
def test_any_bytes_give_finite_costs_or_a_refusal(table, data):
    with suppress(InputError):
        assert all(0 < price < math.inf for price in read_costs(*table(data), BUILT_IN).prices.values())


@fewer
@given(mutated_files(CODES), odd_texts)
@example(CODES.encode(), "9" * 5000)
def test_any_bytes_give_codes_that_take_any_text_or_a_refusal(table, data, cell):
    with suppress(InputError):
        assert isinstance(Codes(*table(data), BUILT_IN).reader("installation", str)(cell), str)


@fewer
@given(mutated_texts(*map(cable_text, BUILT_IN.cables)))
@example('{"name":"\\ud83d","medium":"fibre","type":"A"}')
@example('{"name":' + "[" * 5000)
def test_any_stored_cable_can_be_stored_again_or_is_lost_or_refused(text):
    with suppress(InputError):
        if cable := read_cable_text(text, "INPUT", 1):
            cable_text(cable).encode()


@fewer
@given(
    st.text("ab é敷,;|\t\"'\n", max_size=8),
    st.floats(0.001, 400),
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_a_printed_catalogue_reads_back(table, name, value, delimiter, mark, quoting, encoding):
    text = io.StringIO()
    rows = [["name", "medium", "type", "Ub_kV"], [f"x{name}x", "fibre", "B", f"{value:.4f}".replace(".", mark)]]
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows(rows)
    cable = read_catalogue(*table(text.getvalue().encode(encoding))).cables[-1]
    assert (cable.name, cable.breakdown_voltage) == (f"x{name}x", round(value, 4))


@pytest.mark.parametrize(
    ("rows", "problem"),
    [('wire,1,"cheap\nbury,9,\n', "quote is not closed"), ("wire,1" + "\0" * 512 + "0,\n", "zero bytes")],
    ids=["quote", "hole"],
)
def test_a_typed_table_that_may_have_lost_rows_is_refused(table, rows, problem):
    text = "measure,cost,note\n" + rows + "# " + "a remark " * 600
    with pytest.raises(InputError, match=rf"COSTS, row 2: .*{problem}.*'typed\.csv'"):
        read_costs(*table(text.encode()), BUILT_IN)


@pytest.mark.parametrize("name", ["hex", "undefined", "cp\0"], ids=repr)
def test_a_codec_that_is_no_encoding_is_refused(name):
    with pytest.raises(InputError, match="TABLE_ENCODING"):
        known_encoding(name)


@fewer
@given(st.integers(DEEPEST - 2, DEEPEST + 2), st.text('[]{}"\\é', max_size=6), st.booleans())
def test_json_is_read_up_to_the_limit_whatever_its_strings_hold(levels, text, is_ascii):
    value = text * 40
    for level in range(levels):
        value = [text, value] if level % 2 else {text: value}
    printed = json.dumps(value, ensure_ascii=is_ascii)
    if levels <= DEEPEST:
        assert parse_json(printed) == parse_json(printed.encode("utf-8-sig")) == value
    else:
        with pytest.raises(TooDeep):
            parse_json(printed)


@fewer
@given(st.lists(st.none() | st.text(st.sampled_from("aé\0\ud83d\udc80\U0001f600"), max_size=3), max_size=3))
def test_any_text_becomes_storable_and_a_sound_one_stays(cells):
    for cell, stored in zip(cells, storable(cells)):
        assert b"\0" not in (stored or "").encode()
        assert stored == cell or set(cell) & set("\0\ud83d\udc80")
