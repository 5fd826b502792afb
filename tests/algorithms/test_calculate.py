"""`split` and `calculate`, and layers that come back in."""

import pytest
from pytest import approx

from keraunic.tests.support.by_hand import BURIED_KM
from keraunic.tests.support.demo import demo_for
from keraunic.tests.support.world import Refused, line, point, read, town

HYBRID = "name,medium,type,R_ohm_km,Ub_kV,It_kA\nboth,hybrid,C,5,5,20\n"


def test_split_then_calculate_is_assess(world):
    demo = demo_for("split", world.folder / "demo")
    whole, halves = world.run("assess", **demo), world.run("calculate", INPUT=world.run("split", **demo).path)
    assert halves.rows == whole.rows
    assert (halves["TOTAL_FP"], halves.warnings) == (whole["TOTAL_FP"], "")


@pytest.mark.parametrize("standard", [0, 1])
def test_hybrids_and_mixed_spans_come_back_the_same(world, standard):
    catalogue, routes = world.table(HYBRID), world.layer([(line(-500, 500), {"how": "aerial/duct"})])
    given = {
        "INPUT": routes,
        "NG": 4,
        "RHO": 400,
        "BUILDINGS": world.layer(town(0, 600, levels=8)),
        "CABLE": "both",
        "CATALOGUE": catalogue,
        "STANDARD": standard,
        "INSTALLATION_FIELD": "how",
    }
    whole = world.run("assess", **given)
    for stored in (world.run("split", **given), whole):
        assert world.run("calculate", INPUT=stored.path, CATALOGUE=catalogue).rows == whole.rows


def test_a_correction_is_recalculated_and_remarks_stay(world):
    sections = world.edited(world.assess([line(0, 3000)]).path, Ke=0.5, notes="checked on site")
    run = world.run("calculate", INPUT=sections)
    assert run["TOTAL_FP"] == approx(1.5 * BURIED_KM, rel=1e-4)
    assert {(row["verdict"], row["risk_class"], row["notes"]) for row in run.rows} == {
        ("pass", "medium", "checked on site")
    }


def test_a_cable_of_the_other_medium_brings_its_document(world):
    sections = world.edited(world.assess([line(0, 900)]).path, cable="fibre-untested")
    row = world.run("calculate", INPUT=sections).rows.one()
    assert (row["method"], row["Rt"]) == ("K.25", 1e-4)


@pytest.mark.parametrize("field", ["Ng", "rho", "Ke", "length_m"])
def test_an_emptied_input_is_a_gap(world, field):
    run = world.run("calculate", INPUT=world.edited(world.assess([line(0, 900)]).path, **{field: None}))
    assert (run.rows[0]["Fp"], run.rows[0]["verdict"], bool(run.rows[0]["notes"])) == (None, "incomplete", True)


def test_part_of_a_line_cannot_pass(world):
    rows = world.assess([line(0, 3500)], NG=1).rows
    for part in (rows[1:], rows[:-1]):
        layer = world.layer([(row["wkb"], {k: v for k, v in row.items() if k != "wkb"}) for row in part])
        run = world.run("calculate", INPUT=layer)
        assert "lack some of their sections" in run.warnings
        assert (run["LINES_INCOMPLETE"], world.run("calculate", INPUT=run.path)["LINES_INCOMPLETE"]) == (1, 1)


def test_routes_are_not_sections(world):
    with pytest.raises(Refused, match=r"not a sections layer.*length_m"):
        world.run("calculate", INPUT=world.layer([line(0, 100)]))


def test_a_shapefile_comes_back(world):
    first = world.assess(
        [line(0, 2500)],
        CABLE="lead",
        OUTPUT=world.file(".shp"),
        STRUCTURES=world.layer([point(0)]),
        OUTPUT_STRUCTURES=world.file(".shp"),
    )
    again = world.run("calculate", **first.stored)
    assert (again["TOTAL_FP"], again.warnings) == (approx(first["TOTAL_FP"], rel=1e-9), "")


def test_assessing_our_own_output_uses_the_new_values(world):
    first = world.assess([line(0, 900)], NG=40)
    for layer in (first.path, first.paths["OUTPUT_ROUTES"]):
        row = read(world.assess(layer, NG=0.4).path).one()
        assert (row["verdict_in"], row["verdict"], row["risk_class"]) == ("protect", "pass", "low")


@pytest.mark.parametrize(
    ("edit", "warning"),
    [
        ({"Td": 80}, "Td does not follow"),
        ({"rho": 0.25}, "sea water"),
        ({"length_m": 500}, "differs from the geometry"),
    ],
)
def test_a_doubtful_edit_gets_a_warning(world, edit, warning):
    assert warning in world.run("calculate", INPUT=world.edited(world.assess([line(0, 900)]).path, **edit)).warnings
