"""Outputs appear together or not at all."""

import os

import pytest

from keraunic.engine.files.staging import staged
from keraunic.engine.messages import OutputError


def write_both(folder):
    with staged() as staging:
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
