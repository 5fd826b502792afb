"""An archive is refused before it is unpacked if it is too large, encrypted or not what it says."""

import gzip
import struct
import zipfile
import zlib

import pytest

from keraunic.engine.io.formats import limits
from keraunic.engine.io.formats.limits import check_archive
from keraunic.engine.messages import InputError

SPACES = b" " * 1_000_000  # it packs to about 1,000 bytes


def zipped(folder, name="doc.kml", method=zipfile.ZIP_DEFLATED, **stated):
    """A ZIP of `SPACES` and a small file. Its directory states these things of the first."""
    with zipfile.ZipFile(folder / "sent.zip", "w", method) as archive:
        archive.writestr(name, SPACES)
        archive.writestr("small.txt", "a", zipfile.ZIP_STORED)
        for key, value in stated.items():
            setattr(archive.getinfo(name), key, value)
    return folder / "sent.zip"


@pytest.fixture
def low_limit(monkeypatch):
    monkeypatch.setattr(limits, "SMALL", 1000)


def test_a_small_archive_may_pack_to_any_ratio(tmp_path):
    check_archive(zipped(tmp_path), "INPUT")


def test_stated_sizes_are_judged_before_anything_is_inflated(tmp_path, monkeypatch):
    monkeypatch.delattr(limits, "_length")
    with pytest.raises(InputError, match=r"INPUT: '.*sent.zip' unpacks to more"):
        check_archive(zipped(tmp_path, file_size=limits.SMALL), "INPUT")


@pytest.mark.usefixtures("low_limit")
def test_a_large_archive_may_pack_as_real_data_do(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", "".join(f"{'<td>cable</td>' * 30}{n}" for n in range(2000)))
    assert (tmp_path / "a.kmz").stat().st_size < 2000 * 420 / 80
    check_archive(tmp_path / "a.kmz", "INPUT")


@pytest.mark.usefixtures("low_limit")
def test_a_padded_table_has_only_the_highest_limit(tmp_path):
    check_archive(zipped(tmp_path, "routes.DBF"), "INPUT")
    with pytest.raises(InputError, match="unpacks to more"):
        check_archive(zipped(tmp_path, "masts.dbf", file_size=limits.MOST_BYTES), "INPUT")


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        ({"file_size": 1000}, "CRC"),
        ({"file_size": 2_000_000}, "cut short"),
        ({"CRC": zlib.crc32(b"other")}, "CRC"),
        ({"flag_bits": 1}, "'doc.kml' in it needs a password"),
        ({"method": zipfile.ZIP_BZIP2}, "other than Deflate"),
    ],
)
def test_a_file_that_is_not_as_stated_is_refused_if_it_is_to_be_read(tmp_path, stated, cause):
    path = zipped(tmp_path, **stated)
    check_archive(path, "INPUT", ["small.txt"])
    with pytest.raises(InputError, match=f"sent.zip' cannot be read .*{cause}"):
        check_archive(path, "INPUT")


@pytest.mark.usefixtures("low_limit")
def test_a_gzip_is_measured_whatever_size_it_states(tmp_path):
    path = tmp_path / "a.csv.gz"
    path.write_bytes(gzip.compress(SPACES * 3)[:-4] + struct.pack("<I", 5))
    with pytest.raises(InputError, match=r"a.csv.gz' unpacks to more"):
        check_archive(path, "INPUT")


def test_an_archive_is_inflated_once_until_it_changes(tmp_path, monkeypatch):
    path = tmp_path / "a.gz"
    path.write_bytes(gzip.compress(SPACES))
    check_archive(path, "INPUT")
    with monkeypatch.context() as patch:
        patch.delattr(limits, "_length")
        check_archive(path, "INPUT")
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="cannot be read"):
        check_archive(path, "INPUT")
