"""Keeping a study under a name. The package here has only the table that keeping reads."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from keraunic.engine.comparison.names import package_name, settings_in
from keraunic.engine.comparison.scenarios import keep_scenario, remove_scenario, scenarios_in
from keraunic.engine.messages import InputError, OutputError

NAMES = ["A/B", "A:B", "a b", "../up", "NUL", "?", "方案 " * 90, "<b>x</b> & \\1 'y'", ".hidden", "two\nlines"]


def study(folder, **settings):
    path = folder / "north.gpkg"
    path.unlink(missing_ok=True)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE settings (name, label, value, set_by)")
        database.executemany("INSERT INTO settings VALUES (?, '', ?, '')", {"algorithm": "study", **settings}.items())
    return path


def test_a_study_is_called_by_its_scenario_then_its_title_then_its_file(tmp_path):
    assert package_name(study(tmp_path)) == "north"
    assert package_name(titled := study(tmp_path, TITLE="The north")) == "The north"
    assert package_name(keep_scenario(titled, " Dry ", tmp_path / "kept").package) == "Dry"


def test_any_name_stays_intact_and_gets_a_folder_of_its_own(tmp_path):
    package, folder = study(tmp_path), tmp_path / "kept"
    package.with_suffix(".html").write_text("<title>Study</title><h1>Study</h1>", encoding="utf-8")
    kept = [keep_scenario(package, name, folder) for name in NAMES]
    assert {each.package.parent.parent for each in kept} == {folder}
    assert len({each.name.casefold() for each in folder.iterdir()}) == len(NAMES)
    assert kept[7].report.read_text(encoding="utf-8").count("&lt;b&gt;x&lt;/b&gt; &amp; \\1 &#x27;y&#x27; · Study") == 2
    moved = shutil.copytree(folder, tmp_path / "moved", copy_function=shutil.copyfile)  # which loses the files' times
    assert [each.name for each in scenarios_in(moved)] == [name.strip() for name in reversed(NAMES)]


def test_the_same_name_replaces_a_scenario_unless_that_fails(tmp_path):
    folder, costs = tmp_path / "kept", tmp_path / "costs.csv"
    costs.write_text("wire,1")
    first = keep_scenario(study(tmp_path, NG="4"), "A", folder, [costs])
    with pytest.raises(OutputError, match="cannot be kept"):
        keep_scenario(study(tmp_path, NG="8"), "A", folder, [tmp_path / "lost.csv"])
    assert (settings_in(first.package)["NG"], (folder / "A/inputs/costs.csv").read_text()) == ("4", "wire,1")
    second = keep_scenario(study(tmp_path, NG="8"), "A", folder)
    assert (scenarios_in(folder), settings_in(second.package)["NG"]) == ([second], "8")
    assert [each.name for each in folder.rglob("*")] == ["A", "A.gpkg"]
    remove_scenario(second)
    assert list(folder.iterdir()) == []


def test_a_blank_name_and_another_file_are_refused(tmp_path):
    with pytest.raises(InputError, match="needs a name"):
        keep_scenario(study(tmp_path), " ", tmp_path / "kept")
    with pytest.raises(InputError, match="holds no study"):
        keep_scenario(tmp_path / "lost.gpkg", "A", tmp_path / "kept")
