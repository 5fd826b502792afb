"""A run that cannot ask keeps a package that was edited by hand. Plain SQLite stands for any other program here."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from keraunic.engine.runtime.hand_edits import edited_in
from keraunic.tests.support.world import line, read

TABLES = ("lines", "plan", "bill", "soundings", "settings")


def study(world, path, **parameters):
    return world.study([line(0, 3000)], OUTPUT=None, OUTPUT_LINES=None, OUTPUT_PACKAGE=str(path), **parameters)


def execute(path, script):
    with closing(sqlite3.connect(path)) as database:
        for name in ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY"):  # which the spatial index calls
            database.create_function(name, 1, lambda _: None)
        database.executescript(script)


@pytest.fixture
def package(world):
    study(world, path := Path(world.file(".gpkg")))
    return path


def test_each_kind_of_edit_is_told_from_what_is_none(package, tmp_path):
    cases = {
        "VACUUM; UPDATE layer_styles SET styleQML = '<qgis/>'": [],
        "UPDATE bill SET cost = 1": ["bill"],
        "INSERT INTO bill (cost) VALUES (1); DELETE FROM plan WHERE fid = 1": ["plan", "bill"],
        "ALTER TABLE lines ADD COLUMN owner TEXT": ["lines"],
        "UPDATE soundings SET measured = 300": ["soundings"],
        "UPDATE soundings SET measured = 300; UPDATE soundings SET measured = NULL": [],
        "DELETE FROM soundings": ["soundings"],
    }
    for script, expected in cases.items():
        execute(copy := shutil.copy(package, tmp_path / "copy.gpkg"), script)
        assert edited_in(copy, TABLES) == expected, script


def test_an_edited_package_is_kept_beside_the_new_one(world, package):
    kept = [package.with_name(package.stem + ending) for ending in ("_edited.gpkg", "_edited_2.gpkg")]
    study(world, package)
    assert not kept[0].exists()
    for cost, copy in enumerate(kept):
        execute(package, f"UPDATE bill SET cost = {cost}")
        assert copy.name in study(world, package).log
    assert [set(read(f"{each}|layername=bill").column("cost")) for each in kept] == [{0}, {1}]
    assert (edited_in(package, TABLES), edited_in(kept[0], TABLES)) == ([], ["bill"])


def test_a_package_of_release_0_2_0_is_judged_by_its_times(package):
    """That release wrote the same tables in the same order, without triggers. GDAL notes the time of an edit."""
    with closing(sqlite3.connect(package)) as database:
        names = database.execute("SELECT name FROM sqlite_master WHERE name GLOB 'keraunic_*'").fetchall()
    execute(package, "".join(f"DROP TRIGGER {name};" for (name,) in names))
    assert edited_in(package, TABLES) == []
    execute(package, "UPDATE gpkg_contents SET last_change = '2999-01-01T00:00:00.000Z' WHERE table_name = 'plan'")
    assert edited_in(package, TABLES) == ["plan"]
