"""A project's own files go along when it is saved, saved under another name, renamed, moved or copied."""

import json
import shutil
from pathlib import Path

import pytest
from qgis import core

from keraunic.plugin.steering.store import DecisionStore, OwnRow
from keraunic.plugin.steering.tables import SOIL
from keraunic.plugin.study.guarding import project_faults
from keraunic.plugin.study.homes import unsaved_studies
from keraunic.plugin.study.moving import FileMover
from keraunic.plugin.study.settings import Settings
from keraunic.plugin.study.tables import read_rows, save_code

pytestmark = pytest.mark.usefixtures("world")
CODES = [["7", "buried", "installation", ""]]


class Engineer:
    """A project, and the messages that its user has been shown."""

    def __init__(self):
        self.project, self.told = core.QgsProject(), []
        self.mover = FileMover(self.project, lambda text, _: self.told.append(text))
        self.store = DecisionStore(self.project)

    @property
    def settings(self):
        settings = Settings(self.project)
        settings.load()
        return settings

    def measure(self, rho):
        crs = core.QgsCoordinateReferenceSystem("EPSG:4326")
        self.store.apply("", add=[OwnRow(SOIL, core.QgsGeometry.fromWkt("Point(1 2)"), crs, {"rho": rho})])

    def work(self, rho=1.0):
        self.measure(rho)
        self.settings.choose("CODES", str(save_code(self.settings, "installation", "7", "buried")))
        (self.settings.own_file("_scenarios") / "a").mkdir(parents=True)
        (self.settings.own_file("_scenarios") / "a" / "a.html").write_text("kept")

    def save(self, path):
        path.parent.mkdir(exist_ok=True)
        assert self.project.write(str(path))

    def measured(self, path=None):
        if path is not None:
            assert self.project.read(str(path))
        return sorted(row.values["rho"] for row in self.store.rows(SOIL))


@pytest.fixture
def user():
    user = Engineer()
    yield user
    user.mover.release()
    user.project.clear()


def test_the_first_save_takes_everything_out_of_the_profile(user, tmp_path):
    user.work()
    profile = user.settings.home.folder
    user.save(tmp_path / "old" / "north.qgs")
    assert "studies" not in (tmp_path / "old" / "north.qgs").read_text(encoding="utf-8")
    user.project.clear()
    assert not list(profile.iterdir())
    shutil.move(tmp_path / "old", tmp_path / "new")
    assert (user.measured(tmp_path / "new" / "north.qgs"), read_rows(user.settings, "CODES")) == ([1], CODES)
    assert (tmp_path / "new" / "north_scenarios" / "a" / "a.html").read_text() == "kept"


def test_edits_that_are_not_saved_outlast_the_move(user, tmp_path):
    user.measure(1.0)
    user.store.layer(SOIL).startEditing()
    user.measure(2.0)
    user.save(tmp_path / "north.qgz")
    assert user.store.layer(SOIL).commitChanges()
    assert user.measured(tmp_path / "north.qgz") == [1, 2]


@pytest.mark.parametrize("name", ["a/south.qgz", "b/north.qgz"])
def test_save_as_neither_loses_nor_shares(user, tmp_path, name):
    user.save(tmp_path / "a" / "north.qgz")
    user.work()
    user.settings.set_path("package", tmp_path / "a" / "chosen.gpkg")
    user.save(tmp_path / "a" / "north.qgz")
    user.save(other := tmp_path / name)
    user.measure(2.0)
    assert (user.measured(other), read_rows(user.settings, "CODES")) == ([1, 2], CODES)
    assert Path(user.settings.get("CODES")) == other.with_name(f"{other.stem}_lightning_codes.csv")
    assert user.settings.package == other.with_name(f"{other.stem}_lightning.gpkg")
    assert user.measured(tmp_path / "a" / "north.qgz") == [1]


def test_a_table_from_elsewhere_is_still_found_after_save_as(user, tmp_path):
    user.save(tmp_path / "north.qgz")
    user.settings.choose("COSTS", str(tmp_path / "prices.csv"))
    user.save(tmp_path / "below" / "north.qgz")
    assert user.project.read(str(tmp_path / "below" / "north.qgz"))
    assert Path(user.settings.get("COSTS")) == tmp_path / "prices.csv"


def test_saving_over_another_project_keeps_its_files(user, tmp_path):
    for rho in (1.0, 2.0):
        user.project.clear()
        user.work(rho)
        user.save(tmp_path / "north.qgz")
    assert user.measured(tmp_path / "north.qgz") == [2]
    earlier = core.QgsVectorLayer(f"{tmp_path / 'north_decisions_2.gpkg'}|layername=soil")
    assert [each["rho"] for each in earlier.getFeatures()] == [1]
    assert any("north_decisions_2.gpkg" in text for text in user.told)


@pytest.mark.parametrize("is_absolute", [False, True])
def test_a_copy_made_in_the_file_manager_never_writes_to_the_original(user, tmp_path, is_absolute):
    user.project.writeEntryBool("Paths", "/Absolute", is_absolute)
    user.work()
    user.save(original := tmp_path / "a" / "north.qgz")
    user.project.clear()
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    for copy in (tmp_path / "b" / "north.qgz", shutil.copy(original, tmp_path / "a" / "south.qgz")):
        assert user.measured(copy) == [1]
        user.measure(2.0)
        assert (user.measured(copy), user.measured(original)) == ([1, 2], [1])


def test_a_table_that_release_0_2_0_left_in_the_profile_is_found_or_named(user, tmp_path):
    tail = "keraunic/studies/0a1b2c3d/untitled_codes.csv"
    old = core.QgsProject()
    old.writeEntry("Keraunic", "study/settings", json.dumps({"CODES": f"../.local/profiles/default/{tail}"}))
    path = tmp_path / "north.qgz"
    assert old.write(str(path))
    assert user.project.read(str(path))
    assert [(each.parameter, tail in each.text) for each in project_faults(user.settings)] == [("CODES", True)]
    (table := unsaved_studies().parent.parent / tail).parent.mkdir(parents=True, exist_ok=True)
    table.write_text("code,value,field\n7,buried,installation\n")
    try:
        assert user.project.read(str(path))
        assert (project_faults(user.settings), read_rows(user.settings, "CODES")) == ([], CODES)
        user.save(path)
    finally:
        table.unlink()  # The save has only copied it, since other projects of that release may share it.
    assert user.project.read(str(path))
    assert read_rows(user.settings, "CODES") == CODES


def test_a_project_without_a_study_is_left_alone(user, tmp_path):
    user.save(tmp_path / "a.qgs")
    user.save(tmp_path / "b.qgs")
    assert ("Keraunic" in (tmp_path / "b.qgs").read_text(encoding="utf-8"), user.told) == (False, [])
