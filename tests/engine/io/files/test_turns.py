"""A run that succeeds has its results, whatever other runs and programs do to the same file meanwhile."""

import errno
import os
import sqlite3
import threading
from contextlib import closing, suppress

import pytest

from keraunic.engine.io.files import containers, destinations, replacing
from keraunic.engine.io.files.containers import tables_in
from keraunic.engine.io.files.destinations import check_writable
from keraunic.engine.io.files.scratch import is_claimed
from keraunic.engine.io.files.staging import Staging, staged
from keraunic.engine.messages import Cancelled, Monitor, OutputError

# How the container starts, and the tables that it then has.
STARTS = {
    "missing": (None, set()),
    "empty": ("", set()),
    "without tables": ("PRAGMA user_version=7", set()),
    "with a table": ("CREATE TABLE ducts (a)", {"ducts"}),
    "with a WAL": ("PRAGMA journal_mode=WAL; CREATE TABLE ducts (a)", {"ducts"}),
}


def sql(path, script):
    with closing(sqlite3.connect(path, timeout=0)) as database:
        database.executescript(f"PRAGMA synchronous=OFF; {script}")


def container(folder, start):
    file, (script, tables) = folder / "a.sqlite", STARTS[start]
    if script is not None:
        sql(file, script)
    return file, tables


def add(staging, file, table):
    with staging.file(table, file) as path:
        sql(path, f"CREATE TABLE {table} (a)")


def fail():
    raise OutputError("The server has gone.")


class Waiting(Monitor):
    """Calls `meanwhile` when its run says that it waits. That plays another run's part at a known moment."""

    def __init__(self, meanwhile):
        super().__init__()
        self.meanwhile, self.waits = meanwhile, 0

    def show(self, text, *, warning):
        self.waits += text.startswith("Waiting for another run")
        self.meanwhile()


@pytest.fixture(params=["hard links", "no hard links"])
def any_drive(request, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "not on this drive")

    if request.param == "no hard links":
        monkeypatch.setattr(os, "link", refuse)


@pytest.mark.usefixtures("any_drive")
@pytest.mark.parametrize("first_fails", [False, True])
@pytest.mark.parametrize("start", STARTS)
def test_a_second_run_waits_and_builds_on_what_the_first_leaves(tmp_path, start, first_fails):
    file, before = container(tmp_path, start)
    first = Staging(Monitor())
    add(first, file, "north")

    def finish_first():
        with suppress(OutputError):
            first.publish(fail if first_fails else None)
        first.discard()

    with staged(monitor := Waiting(finish_first)) as second:
        add(second, file, "south")
    assert (monitor.waits, tables_in(file)) == (1, {*before, "south", *([] if first_fails else ["north"])})
    assert list(tmp_path.iterdir()) == [file]


@pytest.mark.parametrize(("name", "other"), [("a.sqlite", "a.sqlite"), ("a.html", "a.html"), ("a.shp", "a.fgb")])
def test_no_run_publishes_while_another_may_still_undo(tmp_path, name, other):
    """The last pair would share a.qml. The waiting run can be cancelled."""

    def write(file, monitor, then=None):
        with staged(monitor, then=then) as staging, staging.file("OUTPUT", file) as path:
            path.write_text("some text")

    def second_run():
        monitor = Waiting(lambda: setattr(monitor, "is_cancelled", lambda: True))
        with pytest.raises(Cancelled):
            write(tmp_path / other, monitor)

    write(tmp_path / name, Monitor(), second_run)
    assert [each.name for each in tmp_path.iterdir()] == [name]


def test_a_waiting_run_holds_none_of_its_files_and_delays_nobody_else(tmp_path):
    """Otherwise two runs that want two files in opposite orders would wait for each other."""
    one, two, first = tmp_path / "one.sqlite", tmp_path / "two.sqlite", Staging(Monitor())
    add(first, two, "north")

    def finish_first():
        assert not is_claimed(one)
        add(first, one, "north")
        first.publish()
        first.discard()

    with staged(Waiting(finish_first)) as second:
        second.reserve({"one": one, "two": two})
        for file in (one, two):
            add(second, file, "south")
    assert tables_in(one) == tables_in(two) == {"north", "south"}


@pytest.mark.parametrize("start", STARTS)
def test_what_another_program_saves_during_a_run_stays(tmp_path, start):
    file, before = container(tmp_path, start)
    staging = Staging(Monitor())
    add(staging, file, "ours")
    sql(file, "CREATE TABLE theirs (a)")
    with pytest.raises(OutputError, match=r"another program changed it meanwhile\)\. Run again"):
        staging.publish()
    staging.discard()
    assert tables_in(file) == {*before, "theirs"}


@pytest.mark.usefixtures("any_drive")
def test_a_container_that_appears_at_the_last_moment_stays(tmp_path, monkeypatch):
    file = tmp_path / "a.sqlite"
    monkeypatch.setattr(replacing, "give_access", lambda *_: sql(file, "CREATE TABLE theirs (a)"))
    with pytest.raises(OutputError, match="another program changed it"), staged(Monitor()) as staging:
        add(staging, file, "ours")
    assert tables_in(file) == {"theirs"}


@pytest.mark.parametrize(("start", "winner"), [("with a table", "ours"), ("with a WAL", "theirs")])
def test_a_save_between_the_last_comparison_and_the_change_is_locked_out_or_noticed(
    tmp_path, monkeypatch, start, winner
):
    (file, _), back_up, saved = container(tmp_path, start), containers._back_up, set()

    def after_another_program(*arguments):
        with suppress(sqlite3.OperationalError):
            sql(file, "CREATE TABLE theirs (a)")
            saved.add("theirs")
        back_up(*arguments)

    with suppress(OutputError):
        with staged(Monitor()) as staging:
            add(staging, file, "ours")
            monkeypatch.setattr(containers, "_back_up", after_another_program)
        saved.add("ours")
    assert saved == tables_in(file) - {"ducts"} == {winner}
    assert list(tmp_path.iterdir()) == [file]


@pytest.mark.parametrize("start", STARTS)
def test_an_undo_never_takes_away_what_another_program_has_saved_since(tmp_path, start):
    (file, before), report = container(tmp_path, start), tmp_path / "a.html"

    def save_and_fail():
        sql(file, "CREATE TABLE theirs (a)")
        fail()

    staging = Staging(Monitor())
    with staging.file("report", report) as path:
        path.write_text("new")
    add(staging, file, "ours")
    with pytest.raises(OutputError, match=r"server has gone.*a\.sqlite' could not be put back \(another program"):
        staging.publish(save_and_fail)
    staging.discard()
    assert (tables_in(file), report.exists()) == ({*before, "ours", "theirs"}, False)
    assert [tables_in(each) for each in tmp_path.glob(".*/old/*")] == [before] * (start != "missing")


@pytest.mark.parametrize("lock", ["BEGIN; SELECT * FROM ducts", "BEGIN IMMEDIATE", "BEGIN EXCLUSIVE"])
def test_a_brief_lock_is_waited_for_before_the_work_and_after_it(tmp_path, lock):
    file, _ = container(tmp_path, "with a table")
    with closing(sqlite3.connect(file, isolation_level=None, check_same_thread=False)) as other:
        other.executescript(lock)
        (release := threading.Timer(0.3, other.rollback)).start()
        check_writable("OUTPUT", file)
        release.join()
        monitor = Monitor()
        with staged(monitor) as staging:
            add(staging, file, "ours")
            other.executescript(lock)
            monitor.is_cancelled = other.rollback  # the run looks for a cancel while it waits
    assert tables_in(file) == {"ducts", "ours"}


def test_a_long_lock_is_refused_before_the_work_unless_another_run_holds_it(tmp_path, monkeypatch):
    monkeypatch.setattr(destinations, "_PATIENCE", 0)
    (file, _), run = container(tmp_path, "with a table"), Staging(Monitor())
    run.reserve({"OUTPUT": file})
    with closing(sqlite3.connect(file, isolation_level=None)) as saving:
        saving.execute("BEGIN EXCLUSIVE")
        check_writable("OUTPUT", file)
        run.discard()
        with pytest.raises(OutputError, match="locked by another program"):
            check_writable("OUTPUT", file)
