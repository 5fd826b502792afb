"""The files that a run makes: where they may go, which formats take a plain table, and what a package holds."""

import errno
import os
import sqlite3
import stat
from contextlib import closing
from pathlib import Path

import pytest

from keraunic.engine.io.files import geopackage
from keraunic.engine.io.files.containers import layers_in
from keraunic.engine.jobs import assess
from keraunic.tests.support.world import IN_QGIS, LAYERS, Refused, line, read

ALONE = {"OUTPUT_ROUTES": None, "OUTPUT_STRUCTURES": None}
NO_LAYERS = dict.fromkeys(LAYERS["study"])


def dump(path):
    with closing(sqlite3.connect(path)) as database:
        return "\n".join(database.iterdump())


@pytest.mark.skipif(os.name != "nt" and os.getuid() != 0, reason="here such a folder really denies writing")
def test_a_folder_that_is_only_marked_read_only_takes_results(world):
    """Windows marks Documents so. The superuser of other systems may write to such a folder too."""
    (folder := world.folder / "Documents").mkdir()
    folder.chmod(stat.S_IREAD | stat.S_IEXEC)
    assert len(world.assess([line(0, 100)], OUTPUT=str(folder / "a.gpkg"), **ALONE).rows) == 1


@pytest.mark.parametrize(("denied", "name"), [("mkdir", "a.gpkg"), ("mkdir", "new/a.csv"), ("touch", "a.gpkg")])
def test_a_folder_that_denies_writing_is_refused_before_the_work_at_the_first_try(world, monkeypatch, denied, name):
    """As on Windows, where nothing but a trial shows it, and where folders may be allowed though files are not."""
    routes, tries = world.layer([line(0, 100)]), []

    def deny(path, *_, **__):
        tries.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(Path, denied, deny)
    monkeypatch.setattr(assess, "run", lambda *_: pytest.fail("the work has begun"))
    with pytest.raises(Refused, match=r"OUTPUT: nothing can be written at .*\(Access is denied\)\. Choose another"):
        world.assess(routes, OUTPUT=str(world.folder / name), **ALONE)
    assert (len(tries), list(world.folder.iterdir())) == (1, [Path(routes)])


def test_a_geopackage_may_have_the_signs_of_a_url_in_its_path(world):
    path = world.folder / "lot #2 at 100%25" / ("a#b%20c" + "?d" * (os.name != "nt") + ".gpkg")
    for table in ("one", "two"):
        world.assess([line(0, 100)], OUTPUT=f"{path}|layername={table}", **ALONE)
    assert (set(layers_in(path)), list(path.parent.iterdir())) == ({"one", "two"}, [path])


@pytest.mark.parametrize("spelling", ["{}", "{}|layername=risk", "ogr:dbname='{}' table=\"risk\"", "ogr:dbname='{}'"])
def test_a_new_geopackage_has_version_1_2_and_keeps_it(world, spelling):
    """The GeoPackage standard, requirement 2, writes version 1.2 as 10200."""
    path, routes = world.folder / "a.gpkg", world.layer([line(0, 100)])
    if "risk" in spelling:
        path.touch()  # as a program does that reserves a name
    world.assess(routes, OUTPUT=f"{path}|layername=first" if "dbname" in spelling else spelling.format(path), **ALONE)
    world.assess(routes, OUTPUT=spelling.format(path.as_posix()), **ALONE)
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (10200,)
    assert len(layers_in(path)) == 1 + ("dbname" in spelling)


@pytest.mark.parametrize(
    "suffix",
    [".shp", ".SHP", ".sqlite", ".geojson", ".fgb", ".csv", ".xlsx", ".ods", *[".json", ".geojsonl"] * IN_QGIS],
)
def test_a_table_without_geometry_goes_to_the_file_that_was_named(world, suffix):
    path = world.folder / f"bill{suffix}"
    try:
        run = world.study([line(0, 5000)], **{**NO_LAYERS, "OUTPUT_BILL": str(path)})
    except Refused as error:
        # The GDAL of QGIS 3.22 cannot store a FlatGeobuf's row without a geometry.
        assert (IN_QGIS, suffix, "left rows out" in str(error), "disk" in str(error)) == (True, ".fgb", True, False)  # noqa: PT017
        return
    rows = read(f"{path}|layername=bill" if suffix == ".sqlite" else path)
    assert sum(map(float, rows.column("cost"))) == pytest.approx(run["TOTAL_COST"]) != 0
    assert not any(rows.column("wkb"))


def test_a_package_keeps_no_table_of_an_earlier_run_that_this_one_does_not_write(world):
    path = world.layer([line(0, 10)])  # which has a table of the user's own
    given = {**NO_LAYERS, "OUTPUT_PACKAGE": path, "NG_FACTOR": 2}
    world.study([line(0, 5000)], COST_RANGE=True, **given)
    before = set(layers_in(Path(path)))
    world.study([line(0, 5000)], **given)
    assert (before - set(layers_in(Path(path))), "layer" in before) == ({"cost_range"}, True)
    assert "cost_range" not in dump(path)


def test_a_table_with_geometry_is_dropped_with_its_index(world):
    path = world.assess([line(0, 100)], OUTPUT=world.file(".gpkg") + "|layername=doomed", **ALONE).path
    geopackage.drop(file := Path(path.partition("|")[0]), "doomed")
    assert "doomed" not in dump(file)
