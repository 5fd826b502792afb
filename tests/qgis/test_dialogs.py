"""Processing's dialogs: their order, the list of cables, and labels in messages."""

from pathlib import Path

import pytest
from qgis import core

from keraunic.engine.interface.algorithms import ALGORITHMS
from keraunic.scripts.desktop import Installation
from keraunic.tests.support.qgis_backend import Feedback, Refused, processing
from keraunic.tests.support.world import line


def names(algorithm, *, basic=False):
    definitions = core.QgsApplication.processingRegistry().algorithmById(f"keraunic:{algorithm}").parameterDefinitions()
    inputs = [each for each in definitions if not each.isDestination()]
    return [each.name() for each in inputs if not (basic and each.flags() & each.Flag.FlagAdvanced)]


def test_a_study_asks_for_the_essentials_first():
    assert names("study", basic=True) == [
        *("INPUT", "CABLE", "CABLE_FIELD", "INSTALLATION", "INSTALLATION_FIELD", "EXCHANGES"),
        *("NG_RASTER", "NG", "NG_UNIT", "RHO_RASTER", "RHO", "BUILDINGS", "STRUCTURES"),
    ]


def test_the_advanced_parameters_follow_the_same_topics():
    topics = ["HEIGHT", "JOIN_DISTANCE", "NG_ZONES", "RHO_ZONES", "DEM", "SNAP", "TOLERABLE_RISK", "BUDGET", "TITLE"]
    assert [name for name in names("study") if name in topics] == topics


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_field_comes_after_its_layer(name):
    order = names(name)
    assert [each.name for each in ALGORITHMS[name].parameters if each.parent in order[order.index(each.name) :]] == []


def assess(world, **parameters):
    feedback = Feedback()
    usual = {"INPUT": world.layer([line(0, 900)]), "NG": 4, "RHO": 400, "OUTPUT": "TEMPORARY_OUTPUT"}
    processing.run("keraunic:assess", {**usual, **parameters}, feedback=feedback)
    return feedback


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"NG": None}, r"No source.*NG_RASTER = “Flash density raster”"),
        ({"CABLE": "RHO"}, r"CABLE: unknown cable 'RHO'\. [^[]* \[CABLE = “Cable”; CATALOGUE = [^;]*; CODES = [^;]*$"),
        ({"HEIGHT": -2}, r"HEIGHT \(Height of aerial cable \(m\)\) cannot be [^[]*$"),
        ({"OUTPUT": None}, r"OUTPUT needs a destination.*\[OUTPUT = “Sections”\]"),
    ],
)
def test_an_error_gives_each_label_once_and_leaves_the_users_text(world, wrong, message):
    with pytest.raises(Refused, match=message):
        assess(world, **wrong)


def test_a_warning_gives_the_label(world):
    empty = world.folder / "cables.csv"
    empty.write_text("name,medium,type\n")
    warnings = assess(world, CATALOGUE=str(empty)).warnings
    assert "CATALOGUE has no rows below its header. [CATALOGUE = “Own cable catalogue”]" in warnings


def test_cables_are_a_list_in_dialogs_and_a_name_in_models(tmp_path):
    Installation(tmp_path / "home").drive(Path(__file__).with_name("in_dialogs.py"), tmp_path / "pictures")
