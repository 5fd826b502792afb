"""Results carry their settings, and hand edits take effect or are named."""

import math
import shutil
from pathlib import Path

import pytest
from pytest import approx

from keraunic.tests.support.by_hand import AERIAL_KM, BURIED_KM, p_itu
from keraunic.tests.support.world import Refused, line, point, read, town

MAST = 4 * 9 * math.pi * 30**2 * 1e-6  # K.47 (4), (5)
OWN = {"KD": 2, "TOLERABLE_RISK": 0.0002, "LOSS_BURIED": 0.0011, "LOSS_STRUCTURE": 0.0005}
OWN_LOAD = (0.9 * BURIED_KM / 2.5 * 2 * 0.0011 + MAST * 0.0005) / 0.0002  # K.47 (1)
RECORD = ("settings", "cable_spec", "enters", "enters_in", "checksum")


def with_mast(world, **parameters):
    return world.assess([line(0, 900)], STRUCTURES=world.layer([point(900)]), **parameters)


def without(world, path, *names):
    return world.layer([(row["wkb"], {k: v for k, v in row.items() if k not in ("wkb", *names)}) for row in read(path)])


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson"])
def test_later_steps_inherit_the_operators_values_and_the_structures(world, suffix):
    path = with_mast(world, OUTPUT=world.file(suffix), OUTPUT_STRUCTURES=None, **OWN).path
    again = world.run("calculate", INPUT=path)
    assert (again.rows[0]["line_load"], again.warnings) == (approx(OWN_LOAD, rel=1e-4), "")
    assert world.run("protect", INPUT=again.path).rows[0]["load_was"] == approx(OWN_LOAD, rel=1e-4)
    assert world.run("trace", INPUT=path).lines.one()["Rps"] == approx(MAST * 0.0005)
    assert world.run("calculate", INPUT=path, TOLERABLE_RISK=0.0004).rows[0]["line_load"] == approx(
        OWN_LOAD / 2, rel=1e-4
    )


def test_a_layer_without_a_record_shows_its_settings_in_its_fields(world):
    first = with_mast(world, **OWN)
    sections, structures = (without(world, first.paths[name], *RECORD) for name in ("OUTPUT", "OUTPUT_STRUCTURES"))
    assert world.run("calculate", INPUT=sections, STRUCTURE_RISKS=structures).rows[0]["line_load"] == approx(
        OWN_LOAD, rel=1e-4
    )


@pytest.mark.parametrize("fate", ["deleted", "replaced", "unrecorded"])
def test_a_line_whose_structures_are_gone_cannot_pass(world, fate):
    first = with_mast(world)
    path, structures = first.path, first.paths["OUTPUT_STRUCTURES"]
    kept = shutil.copy(structures, world.file(".gpkg"))
    if fate == "replaced":
        with_mast(world, STRUCTURE_HEIGHT=2, OUTPUT_STRUCTURES=structures)
    if fate == "deleted":
        Path(structures).unlink()
    path = without(world, path, *RECORD) if fate == "unrecorded" else path
    for name in ("trace", "protect", "calculate"):
        run = world.run(name, INPUT=path, **{"WITHSTAND_TS": 9000, "WITHSTAND_TE": 9000} if name == "trace" else {})
        assert (run["LINES_INCOMPLETE"], "STRUCTURE_RISKS" in run.warnings) == (1, True)
    assert world.run("calculate", INPUT=run.path)["LINES_INCOMPLETE"] == 1
    assert world.run("calculate", INPUT=run.path, STRUCTURE_RISKS=kept)["LINES_INCOMPLETE"] == 0


def test_structures_are_found_beside_sections_that_were_moved_and_their_edits_count(world):
    (world.folder / "old").mkdir()
    with_mast(world, OUTPUT=str(world.folder / "old" / "s.gpkg"), OUTPUT_STRUCTURES=None)
    moved = (world.folder / "old").rename(world.folder / "new")
    Path(world.edited(moved / "s.structures.gpkg", height_m=60)).replace(moved / "s.structures.gpkg")
    assert world.run("calculate", INPUT=str(moved / "s.gpkg"))["TOTAL_FP"] == approx(
        0.9 * BURIED_KM + 4 * MAST, rel=1e-4
    )


def test_own_cables_come_along(world):
    header = "name,medium,type,R_ohm_km,It_kA,insulation\n"
    first = world.assess(
        [line(0, 900)], CABLE="lead", CATALOGUE=world.table(header + "lead,metallic,shielded,10,20,paper\n")
    )
    assert world.run("calculate", INPUT=first.path).rows[0]["Ia_kA"] == approx(2 * 1500 / (8 * 10 * 20))  # K.47
    other = world.table(header + "lead,metallic,shielded,5,20,paper\n")
    assert world.run("calculate", INPUT=first.path, CATALOGUE=other).rows[0]["Ia_kA"] == approx(3.75)
    assert world.run("calculate", INPUT=without(world, first.path, "cable_spec"))["LINES_INCOMPLETE"] == 1


def test_rows_of_runs_with_other_settings_or_a_later_format_are_refused(world):
    rows = [
        world.assess([(line(0, 900), {"n": name})], LINE_FIELD="n", KD=kd).rows.one()
        for name, kd in (("a", 2), ("b", 3))
    ]
    merged = world.layer([(row.pop("wkb"), row) for row in rows])
    with pytest.raises(Refused, match="different values of KD"):
        world.run("calculate", INPUT=merged)
    assert world.run("calculate", INPUT=merged, KD=4).rows.column("Kd") == [4, 4]
    with pytest.raises(Refused, match="format version 3"):
        world.run("calculate", INPUT=world.edited(merged, settings="v=3"))
    assert world.run("calculate", INPUT=world.edited(merged, settings="kd=2; tolerable_ri"))["LINES_INCOMPLETE"] == 2


@pytest.mark.parametrize(
    ("edit", "ke", "ce", "note"),
    [
        ({"env": "urban", "occupancy": 1.0, "floors": 4.0}, 0.1, 1, "worked out anew"),  # IEC 61663-2 annex G
        ({"env": "urban"}, 1, 1, "disagrees"),
        ({"occupancy": 1.0, "floors": 4.0}, 1, 1, "disagrees"),
        ({"occupancy": 0.1}, 0.95, 1, "worked out anew"),
        ({"env": "hilltop"}, 1, 2, "worked out anew"),
        ({"env": "urban", "Ke": 0.7}, 0.7, 1, "only Ke and Ce count"),
        ({"Kp": 0.1}, 1, 1, "only inputs count"),
        ({"verdict": "protect"}, 1, 1, "only inputs count"),
    ],
)
def test_an_edit_takes_effect_or_is_named(world, edit, ke, ce, note):
    row = world.run("calculate", INPUT=world.edited(world.assess([line(0, 900)]).path, **edit)).rows.one()
    assert (row["Ke"], row["Ce"], row["Fp"]) == approx((ke, ce, 0.9 * BURIED_KM * ke * ce), rel=1e-4)
    assert note in row["notes"]


def test_a_town_that_is_called_rural_loses_its_shelter(world):
    first = world.assess([line(0, 300)], BUILDINGS=world.layer(town(-200, 500, levels=4)))
    assert first.rows.one()["Ke"] == approx(0.1)
    assert world.run("calculate", INPUT=world.edited(first.path, env="rural")).rows.one()["Ke"] == 1


def test_an_edit_to_a_layer_without_a_checksum_is_named(world):
    old = without(world, world.assess([line(0, 900)]).path, *RECORD)
    row = world.run("calculate", INPUT=world.edited(old, env="urban", occupancy=1.0, floors=4.0)).rows.one()
    assert (row["Ke"], "only Ke and Ce count" in row["notes"]) == (1, True)


def test_cable_moved_into_the_air_on_a_hilltop_gets_its_ce(world):
    """Under IEC 61663-2 only aerial cable has Ce = 2 there."""
    on_hill = world.run("calculate", INPUT=world.edited(world.assess([line(0, 900)], STANDARD=1).path, env="hilltop"))
    run = world.run("calculate", INPUT=world.edited(on_hill.path, install="aerial", height_m=6.0))
    assert (on_hill.rows.one()["Ce"], run["TOTAL_FP"]) == (1, approx(2 * 0.9 * AERIAL_KM, rel=1e-4))


def test_thunderstorm_days_follow_an_edited_ng_unless_they_were_edited(world):
    first = world.assess([line(0, 900)], TD_RELATION=1)
    assert world.run("calculate", INPUT=world.edited(first.path, Ng=9.0)).rows.one()["Td"] == approx(90)
    by_hand = world.run("calculate", INPUT=world.edited(first.path, Td=70.0))
    assert world.run("calculate", INPUT=by_hand.path).rows.one()["Td"] == 70


def test_lines_may_be_regrouped_by_hand(world):
    first = world.assess([line(0, 2700)])
    run = world.run("calculate", INPUT=world.edited(first.path, line=lambda row: f"part {row['section']}"))
    assert (first["LINES_OVER_LIMIT"], run.rows.column("verdict")) == (1, ["pass"] * 3)


@pytest.mark.parametrize(
    "text", ["1=spds+steel_tube", "1=steel_tube+spds", "1 = Entry steel tube, SPDs", "1=spds; 1=steel_tube"]
)
def test_an_entry_plan_is_read_in_any_order(world, text):
    run = world.run("calculate", INPUT=world.edited(with_mast(world, CABLE="lead").path, entry_plan=text))
    row = run.structures.one()
    assert (row["measure"], row["Fp"]) == ("steel_tube+spds", approx(MAST * p_itu(4 * 1500 / 160) * 0.01))


def test_an_entry_plan_that_cannot_apply_is_refused_or_named(world):
    path = with_mast(world).path
    with pytest.raises(Refused, match=r"entry_plan holds '1=tube'.*steel_tube"):
        world.run("calculate", INPUT=world.edited(path, entry_plan="1=tube"))
    assert "does not enter" in world.run("calculate", INPUT=world.edited(path, entry_plan="7=spds")).rows.one()["notes"]
