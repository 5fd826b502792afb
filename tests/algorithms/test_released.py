"""What users stored with a release still opens whole, and means the same. Never edit a file under `released`."""

import json
import shutil
from pathlib import Path

import pytest
from pytest import approx

from keraunic.engine.runtime.hand_edits import edited_in
from keraunic.engine.runtime.tender import stored_sheets
from keraunic.tests.support.world import read

RELEASES = sorted(each for each in Path(__file__).parents[1].joinpath("released").iterdir() if each.is_dir())
PACKAGES = [path for each in RELEASES for path in each.glob("*.gpkg")]
# Notes that a release's rows gain when they are recomputed. No stored number changes.
CORRECTIONS = {
    "0.1.0": {
        "this measure's Kp is from IEC 61663-2, not K.47",  # K.47 7.5 prints no Kp for a duct or a support wire
        "no Ub_kV in the catalogue: that of its insulation assumed",  # a tested Ub may be lower
        "support wire assumed earthed every 200 m, and bonded to the shield or through SPDs",  # IEC 61663-2 7.4 b)
        "Ia_kA used as given, though the aerial sheath is not earthed",  # the formulas would give less
    },
}


def notes_of(row):
    return set((row["notes"] or "").split("; ")) - {""}


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
@pytest.mark.parametrize("layer", ["sections", "plan"])
def test_stored_layers_come_back_whole(world, release, layer):
    stored = {"STRUCTURE_RISKS": str(release / "structures.geojson"), "CATALOGUE": str(release / "catalogue.csv")}
    before = read(release / f"{layer}.geojson")
    run = world.run("calculate", INPUT=str(release / f"{layer}.geojson"), **stored)
    assert run.warnings == ""
    for name in before[0].keys() - {"notes", "enters_in", "cable_spec"}:
        numeric = any(isinstance(value, float) for value in before.column(name))
        assert run.rows.column(name) == (approx(before.column(name)) if numeric else before.column(name))
    for was, now in zip(before, run.rows):
        if was.get("cable_spec"):  # GeoJSON keeps it as an object, and spaces it anew
            assert json.loads(now["cable_spec"]) == json.loads(was["cable_spec"])
        assert notes_of(was) <= notes_of(now) <= notes_of(was) | CORRECTIONS.get(release.name, set())


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_stored_tables_are_still_read(world, release):
    tables = {name.upper(): str(release / f"{name}.csv") for name in ("catalogue", "codes")}
    fields = {"LINE_FIELD": "name", "CABLE_FIELD": "kind", "INSTALLATION_FIELD": "laying", "PROTECTION_FIELD": "has"}
    run = world.assess(str(release / "routes.geojson"), **tables, **fields)
    assert run["TOTAL_FP"] == approx(read(release / "sections.geojson").total("Fp"))
    assert (
        world.run("protect", INPUT=run.path, CATALOGUE=tables["CATALOGUE"], COSTS=str(release / "costs.csv"))[
            "LINES_OVER_LIMIT"
        ]
        == 0
    )


@pytest.mark.parametrize("release", [each for each in RELEASES if (each / "study_plan.geojson").exists()])
def test_a_stored_study_is_confirmed_by_its_plan_and_devices(world, release):
    layers = {"INPUT": "study_plan", "SPDS": "study_devices", "EXCHANGES": "exchanges"}
    run = world.run("trace", **{name: str(release / f"{file}.geojson") for name, file in layers.items()})
    stored = read(release / "study_lines.geojson")
    assert run.lines.column("verdict") == stored.column("verd_plan")
    assert run.lines.column("load") == approx(stored.column("load_plan"))


@pytest.fixture(params=PACKAGES, ids=lambda path: path.parent.name)
def package(request, tmp_path):
    """A copy of a release's package, among the inputs that it was made from."""
    return shutil.copytree(request.param.parent, tmp_path / "release") / request.param.name


def table(package, name):
    return f"{package}|layername={name}"


@pytest.mark.parametrize("layer", ["sections", "plan"])
def test_a_stored_package_recalculates_to_its_own_figures(world, package, layer):
    before, run = read(table(package, layer)), world.run("calculate", INPUT=table(package, layer))
    assert run.rows.column("env") == before.column("env")
    for name in ("Ke", "Ce", "Fp", "Rp"):
        assert run.rows.column(name) == approx(before.column(name))
    assert run.structures.total("Nd") == approx(read(table(package, "structures")).total("Nd"))


def test_a_stored_package_is_confirmed_by_its_plan_and_devices(world, package):
    exchanges = str(package.with_name("exchanges.geojson"))
    run = world.run("trace", INPUT=table(package, "plan"), SPDS=table(package, "devices"), EXCHANGES=exchanges)
    stored = read(table(package, "lines"))
    assert run.lines.column("verdict") == stored.column("verd_plan")
    assert run.lines.column("load") == approx(stored.column("load_plan"))


def test_a_stored_package_is_unedited_and_gives_its_sheets_and_a_comparison(world, package):
    assert edited_in(package, ["sections", "lines", "plan", "devices", "jobs", "works"]) == []
    assert len(list(stored_sheets(package))) == len(read(table(package, "jobs"))) > 1
    run = world.run("compare", INPUT=str(package), OTHER=shutil.copy(package, world.file(".gpkg")))
    assert run.rows.column("change") == ["same"] * len(read(table(package, "lines")))
