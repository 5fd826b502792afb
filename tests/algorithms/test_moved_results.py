"""Stored sections find their structures after their folder was moved or copied."""

import shutil

import pytest
from pytest import approx

from keraunic.tests.support.world import line, point


@pytest.mark.parametrize(
    ("structures", "move"),
    [("risk/masts.gpkg", shutil.copytree), ("risk/more/masts.gpkg", shutil.move), ("sites/masts.gpkg", shutil.move)],
)
def test_the_structures_of_the_new_folder_are_used(world, tmp_path, structures, move):
    old, new = tmp_path / "old", tmp_path / "new"
    outputs = {"OUTPUT": str(old / "risk/sections.gpkg"), "OUTPUT_STRUCTURES": str(old / structures)}
    first = world.assess([line(0, 500)], STRUCTURES=world.layer([point(500)]), **outputs)
    move(old, new)
    again = world.run("calculate", INPUT=str(new / "risk/sections.gpkg"))
    assert (again["TOTAL_FP"], again["LINES_INCOMPLETE"]) == (approx(first["TOTAL_FP"]), 0)
    assert str(old) not in again.log
