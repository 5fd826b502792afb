"""A killed run's folder is cleared by the next, and a running one's never."""

import os
import sqlite3
import subprocess
import sys
from pathlib import Path

from keraunic.engine.io.files import scratch
from keraunic.engine.io.files.scratch import Scratch, clear_abandoned, is_claimed

HOLD = (
    "import pathlib, sys; from keraunic.engine.io.files.scratch import Scratch;"
    "held = Scratch(pathlib.Path(sys.argv[1])); held.claim(pathlib.Path('a.gpkg')); print(flush=True); input()"
)


def test_a_folder_is_cleared_and_its_claim_lapses_only_once_its_process_has_gone(tmp_path):
    with subprocess.Popen([sys.executable, "-c", HOLD, tmp_path], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
        run.stdout.readline()
        (theirs,) = tmp_path.iterdir()
        ours = Scratch(tmp_path)
        assert theirs.exists()
        assert is_claimed(tmp_path / "a.gpkg")
        run.kill()
    assert not is_claimed(tmp_path / "a.gpkg")
    later = Scratch(tmp_path)
    assert set(tmp_path.iterdir()) == {ours.folder, later.folder}
    ours.close()
    later.close()


def test_without_a_lock_only_an_old_folder_with_no_earlier_result_is_cleared(tmp_path):
    for name in ("recent00", "old00000", "holding0"):
        (tmp_path / f".keraunic-{name}" / "new").mkdir(parents=True)
    (tmp_path / ".keraunic-holding0" / "old-a.shp").touch()
    (tmp_path / ".keraunic-settings").mkdir()
    (tmp_path / ".keraunic-folder00.trial").mkdir()
    (tmp_path / ".keraunic-file0000.trial").touch()
    for path in tmp_path.rglob("*"):
        if "recent00" not in str(path):
            os.utime(path, (0, 0))
    clear_abandoned(tmp_path)
    assert sorted(path.name[10:] for path in tmp_path.iterdir()) == ["holding0", "recent00", "settings"]


def test_a_folder_is_not_cleared_while_it_is_being_made(tmp_path, monkeypatch):
    """Another run clears after each step, up to the one that takes the lock."""
    mkdir, connect = Path.mkdir, sqlite3.connect

    def then_clear(step):
        def call(*arguments, **options):
            result = step(*arguments, **options)
            if "timeout" not in options:  # which is the clearing's own look at a lock
                clear_abandoned(tmp_path)
            return result

        return call

    monkeypatch.setattr(Path, "mkdir", then_clear(mkdir))
    monkeypatch.setattr(sqlite3, "connect", then_clear(connect))
    ours = Scratch(tmp_path)
    clear_abandoned(tmp_path)
    assert all(each.is_dir() for each in (ours.new, ours.old, ours.spare))
    ours.close()


def test_an_earlier_result_stays_if_its_run_ends_while_another_looks_at_the_folder(tmp_path, monkeypatch):
    theirs, was_taken = Scratch(tmp_path), scratch._was_taken

    def after_their_end(lock):
        (theirs.old / "a.shp").touch()
        theirs.close(keep=True)
        return was_taken(lock)

    monkeypatch.setattr(scratch, "_was_taken", after_their_end)
    clear_abandoned(tmp_path)
    assert (theirs.old / "a.shp").exists()
