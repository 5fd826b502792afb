"""Outputs appear together or not at all."""

import errno
import os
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
        if source == tmp_path / "b.gpkg":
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


def test_a_cancel_does_not_wait_for_the_disk(tmp_path, monkeypatch):
    disk_is_done = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: disk_is_done.wait(60))
    (tmp_path / "a.csv").write_text("old")
    with (
        pytest.raises(Cancelled),
        staged(CancelledWhen(lambda: True)) as staging,
        staging.file("a", tmp_path / "a.csv") as path,
    ):
        path.write_text("new")
    disk_is_done.set()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.csv": "old"}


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
