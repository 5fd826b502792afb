"""A killed run's folder is cleared by the next, and a running one's never."""

import os
import subprocess
import sys

from keraunic.engine.io.files.scratch import Scratch, clear_abandoned

HOLD = (
    "import pathlib, sys; from keraunic.engine.io.files.scratch import Scratch;"
    "held = Scratch(pathlib.Path(sys.argv[1])); print(flush=True); input()"
)


def test_a_folder_is_cleared_only_once_its_process_has_gone(tmp_path):
    with subprocess.Popen([sys.executable, "-c", HOLD, tmp_path], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
        run.stdout.readline()
        (theirs,) = tmp_path.iterdir()
        ours = Scratch(tmp_path)
        assert theirs.exists()
        run.kill()
    later = Scratch(tmp_path)
    assert set(tmp_path.iterdir()) == {ours.folder, later.folder}
    ours.close()
    later.close()


def test_without_a_lock_only_an_old_folder_with_no_earlier_result_is_cleared(tmp_path):
    for name in ("recent00", "old00000", "holding0"):
        (tmp_path / f".keraunic-{name}" / "new").mkdir(parents=True)
    (tmp_path / ".keraunic-holding0" / "old-a.shp").touch()
    (tmp_path / ".keraunic-settings").mkdir()
    for path in tmp_path.rglob("*"):
        if "recent00" not in str(path):
            os.utime(path, (0, 0))
    clear_abandoned(tmp_path)
    assert sorted(path.name[10:] for path in tmp_path.iterdir()) == ["holding0", "recent00", "settings"]
