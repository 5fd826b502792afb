"""The parts of a Shapefile, loose or in a ZIP, are accepted or refused by name, whatever their bytes."""

import io
import itertools
import struct
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from keraunic.engine.interface.specs import LINES
from keraunic.engine.io.formats import shape_records
from keraunic.engine.io.formats.damage import SHAPEFILE, check_dataset, checked
from keraunic.engine.io.formats.shapefiles import LATIN_1, choose_member, odd_projection, shapefile_text
from keraunic.engine.messages import InputError
from keraunic.tests.support.files import shapefile_parts
from keraunic.tests.support.spoiling import opening, spoiled

PARTS = {**shapefile_parts(["Émile", "Zoë", "Ana"], "utf-8"), ".cpg": b"UTF-8"}
SECOND = 100 + 88  # the offset of the second record in the .shp


@pytest.fixture(scope="module")
def inspect(tmp_path_factory):
    """Write parts by their suffixes, or the bytes of a ZIP. Check them as an adapter does, and give the encoding."""
    folder, numbers = tmp_path_factory.mktemp("shapefiles"), itertools.count()

    def inspect(parts, encoding=None):
        path = folder / f"cables{next(numbers)}.{'zip' if isinstance(parts, bytes) else 'shp'}"
        for suffix, data in ({".zip": parts} if isinstance(parts, bytes) else parts).items():
            path.with_suffix(suffix).write_bytes(data)
        lent = opening([LINES], encoding)
        member = choose_member(path, "", lent)
        check_dataset(member, "INPUT")
        list(checked([], member, SHAPEFILE, "", 0))
        odd_projection(member, lent)
        return shapefile_text(member, lent)

    return inspect


def zipped(parts, *stems):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for stem, (suffix, data) in itertools.product(stems or ["gis/a"], parts.items()):
            archive.writestr(zipfile.ZipInfo(stem + suffix), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def changed(suffix, at, new):
    return {**PARTS, suffix: PARTS[suffix][:at] + new + PARTS[suffix][at + len(new) :]}


@st.composite
def spoiled_parts(draw):
    suffix = draw(st.sampled_from(list(PARTS)))
    words = [b"utf-16", b"hex", b"idna", b"\r", b"\xe9"]
    return {**PARTS, suffix: draw(st.one_of(spoiled(st.just(PARTS[suffix]), words), st.binary(max_size=120)))}


@given(
    st.one_of(
        spoiled_parts(),
        spoiled_parts().map(zipped),
        spoiled(st.sampled_from([zipped(PARTS), zipped({".shp": PARTS[".shp"]}, "a", "b")])),
    )
)
def test_any_bytes_give_an_encoding_or_an_error_that_names_the_file(inspect, parts):
    try:
        inspect(parts)
    except InputError as error:
        message = str(error)
    else:
        return
    assert "cables" in message


@given(
    st.lists(st.text("aéЖ敷 ", max_size=6), max_size=3),
    st.sampled_from([b"", b"UTF-8", b"1252", b"gibberish"]),
    st.booleans(),
)
def test_whole_parts_in_utf8_are_accepted_and_lose_no_letter(inspect, names, named, in_zip):
    parts = {**shapefile_parts(names, "utf-8"), ".cpg": named}
    found = inspect(zipped(parts) if in_zip else parts)
    used = found.name or {b"UTF-8": "utf-8", b"1252": "cp1252"}.get(named, "ascii")
    assert [name.encode().decode(used).encode(used).decode() for name in names] == names
    assert not found.guessed_for


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({**PARTS, ".shx": PARTS[".shx"][:-8]}, r"\.shx' is cut short"),
        ({**PARTS, ".shp": b""}, r"\.shp' is cut short"),
        ({**PARTS, ".dbf": b""}, r"\.dbf' is cut short"),
        (changed(".dbf", len(PARTS[".dbf"]) - 30, bytes(30)), r"\.dbf' is cut short"),
        (changed(".dbf", 4, b"\2"), "2 rows for 3 shapes"),
        (changed(".dbf", 48, b"\x50"), "header is broken"),
        (changed(".shx", 108, bytes(8)), "feature 1 is broken"),
        (changed(".shp", SECOND, bytes(88)), "feature 1 is broken"),
        (changed(".shp", SECOND + 48, b"\3"), "feature 1 is broken"),
        (changed(".shp", SECOND + 48, b"\1"), "feature 1 is broken"),
    ],
)
def test_broken_parts_are_refused(inspect, monkeypatch, parts, message):
    monkeypatch.setattr(shape_records, "CHUNK", 50)
    with pytest.raises(InputError, match=message):
        inspect(parts)


def test_a_row_without_a_shape_and_a_padded_record_are_no_damage(inspect):
    inspect(changed(".shp", SECOND + 8, bytes(4)))
    inspect(changed(".shp", SECOND + 48, struct.pack("<2I4d", 1, 0, 30.2, 10.21, 0, 0)))


def test_a_shapefile_in_a_zip_is_never_read_backwards(inspect, monkeypatch):
    def seek(file, offset, original=zipfile.ZipExtFile.seek):
        assert offset >= file.tell()
        return original(file, offset)

    parts = changed(".shp", SECOND + 48, struct.pack("<2I4d", 1, 0, 30.2, 10.21, 0, 0))  # a padded record
    parts[".shx"] = parts[".shx"][:-8] + parts[".shx"][-16:-8]  # which two rows share
    monkeypatch.setattr(zipfile.ZipExtFile, "seek", seek)
    inspect(zipped(parts))


def test_a_zip_with_backslashes_is_checked_too(inspect):
    with pytest.raises(InputError, match="cut short"):
        inspect(zipped({**PARTS, ".dbf": PARTS[".dbf"][:-30]}, "gis\\a"))


def test_text_that_is_not_in_the_named_encoding_is_read_as_if_none_were_named(inspect):
    parts = {**shapefile_parts(["Север", "Запад"], "cp1251"), ".cpg": b"UTF-8"}
    assert (inspect(parts).name, inspect(parts).overruled) == (LATIN_1, "UTF-8")
    assert inspect(parts, "cp1251").name == "CP1251"
    assert inspect({**parts, ".cpg": b"1251"}, "cp1250").name is None
