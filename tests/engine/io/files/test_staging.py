"""Outputs appear together or not at all."""

import errno
import os
import shutil
import sqlite3
import threading
from contextlib import closing, nullcontext, suppress

import pytest

from keraunic.engine.io.files.staging import staged
from keraunic.engine.messages import Cancelled, Monitor, OutputError


def write_both(folder):
    with staged(Monitor()) as staging:
        for name in ("a.gpkg", "b.gpkg"):
            with staging.file(name, folder / name) as path:
                path.write_text("new")


def test_a_move_that_fails_undoes_the_earlier_ones(tmp_path, monkeypatch):
    """The second file is busy, after the first has been replaced."""
    replace = os.replace

    def refuse_b(source, target):
        if target == tmp_path / "b.gpkg":
            raise OSError("in use")
        replace(source, target)

    for name in ("a.gpkg", "b.gpkg"):
        (tmp_path / name).write_text("old")
    monkeypatch.setattr(os, "replace", refuse_b)
    with pytest.raises(OutputError, match=r"b\.gpkg.*in use"):
        write_both(tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.gpkg": "old", "b.gpkg": "old"}


def test_an_old_files_journal_goes_with_it(tmp_path):
    (tmp_path / "a.gpkg-wal").write_text("old")
    write_both(tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.gpkg": "new", "b.gpkg": "new"}


def test_a_file_that_may_not_be_moved_is_written_where_it_is(tmp_path, monkeypatch):
    """As on Windows, while another program has it open."""
    replace, held = os.replace, tmp_path / "b.gpkg"

    def refuse_b(source, target):
        if held in (source, target):
            raise PermissionError("in use")
        replace(source, target)

    held.write_text("old, and longer")
    monkeypatch.setattr(os, "replace", refuse_b)
    write_both(tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.gpkg": "new", "b.gpkg": "new"}


class CancelledWhen(Monitor):
    def __init__(self, condition):
        super().__init__()
        self.is_cancelled = condition


@pytest.mark.parametrize("keeps_open_files", [False, True])
def test_a_cancel_does_not_wait_for_the_disk(tmp_path, monkeypatch, keeps_open_files):
    """The hidden folder goes at once, or on Windows as soon as the flush lets go of its file."""
    disk_is_done, rmtree, threads = threading.Event(), shutil.rmtree, set(threading.enumerate())
    monkeypatch.setattr(os, "fsync", lambda _: disk_is_done.wait(60))
    if keeps_open_files:  # so that every system plays the part of Windows
        monkeypatch.setattr(shutil, "rmtree", lambda *given, **more: disk_is_done.is_set() and rmtree(*given, **more))
    (tmp_path / "a.csv").write_text("old")
    with (
        pytest.raises(Cancelled),
        staged(CancelledWhen(lambda: True)) as staging,
        staging.file("a", tmp_path / "a.csv") as path,
    ):
        path.write_text("new")
    disk_is_done.set()
    for thread in set(threading.enumerate()) - threads:
        thread.join(30)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.csv": "old"}


@pytest.mark.parametrize(
    ("cause", "remedy"),
    [
        (OSError(errno.ENOSPC, "full"), "Check that the disk has room"),
        (OSError(f"Failure writing DBF record: {os.strerror(errno.ENOSPC)}"), "Check that the disk has room"),
        (sqlite3.OperationalError("database or disk is full"), "Check that the disk has room"),
        (sqlite3.OperationalError("database is locked"), "no other program has the file open"),
        (PermissionError(errno.EACCES, "denied"), "Check that you may write there"),
        (OSError("SRS is mandatory"), "another format"),
    ],
)
def test_the_remedy_fits_the_cause(tmp_path, cause, remedy):
    with (
        pytest.raises(OutputError, match=remedy) as raised,
        staged(Monitor()) as staging,
        staging.file("a", tmp_path / "a.csv"),
    ):
        raise cause
    assert ("has room" in str(raised.value)) == ("has room" in remedy)


@pytest.mark.parametrize(("code", "kept"), [(errno.EIO, "old"), (errno.EINVAL, "new")])
def test_a_file_that_does_not_reach_the_disk_replaces_nothing_unless_the_disk_cannot_say(
    tmp_path, monkeypatch, code, kept
):
    def refuse(_):
        raise OSError(code, "refused")

    monkeypatch.setattr(os, "fsync", refuse)
    (tmp_path / "a.gpkg").write_text("old")
    with pytest.raises(OutputError, match="refused") if kept == "old" else nullcontext():
        write_both(tmp_path)
    assert (tmp_path / "a.gpkg").read_text() == kept


def test_a_large_geopackage_stays_as_it_was_whenever_its_copying_is_cancelled(tmp_path):
    """40 MB take three steps each way."""
    file = tmp_path / "a.sqlite"
    with closing(sqlite3.connect(file)) as database:
        database.executescript("CREATE TABLE own AS SELECT 'old' AS mark, zeroblob(40000000) AS filler")

    def revise(looks):
        left = iter(range(looks))
        with (
            suppress(Cancelled),
            staged(CancelledWhen(lambda: next(left, None) is None)) as staging,
            staging.file("a", file) as path,
            closing(sqlite3.connect(path)) as copy,
        ):
            copy.executescript("PRAGMA synchronous=OFF; PRAGMA journal_mode=OFF; UPDATE own SET mark='new'")
        with closing(sqlite3.connect(file)) as database:
            assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            return database.execute("SELECT mark FROM own").fetchone()[0]

    assert [revise(looks) for looks in range(5)] == ["old"] * 4 + ["new"]
    assert list(tmp_path.iterdir()) == [file]
