"""Protection plans: cheap, buildable, and true."""

import csv
import itertools
import zipfile
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from keraunic.tests.support.by_hand import BURIED_KM
from keraunic.tests.support.demo import demo_for
from keraunic.tests.support.world import Refused, line, point, read

pytestmark = pytest.mark.calculation

LOAD_KM = BURIED_KM * 3.1
CABLES = (
    "name,medium,type,R_ohm_km,It_kA,insulation,conductors,Sc_mm2,Rc_ohm_km\n"
    "pairs,metallic,shielded,5,20,plastic,50,0.2,88\n"
)


def planned(world, routes, costs, assess=None, **parameters):
    table = costs and world.table("measure,cost,earth_m,earth_ohm\n" + costs.replace("; ", "\n"))
    return world.run("protect", **world.assess(routes, **(assess or {})).stored, COSTS=table, **parameters)


def runs(rows):
    """The length of each stretch of one measure."""
    stretches = itertools.groupby(rows, lambda row: (row["line"], row["measure"]))
    return [(measure, sum(row["length_m"] for row in group)) for (_, measure), group in stretches if measure]


def test_just_enough_wire_with_its_extensions(world):
    run = planned(world, [line(0, 3000)], "wire,2; steel_tube,50")
    metres = (3 * LOAD_KM - 1) / (0.4 * LOAD_KM) * 1000
    item = run.bill.one()
    assert (item["measure"], item["runs"], item["extra_m"], item["quantity"]) == (
        "wire",
        1,
        approx(200),
        approx(metres + 200, rel=1e-3),
    )
    assert (run["TOTAL_COST"], run["LOWER_BOUND"]) == approx((2 * (metres + 200), 2 * metres), rel=2e-3)
    assert run.rows.total("cost") == approx(run["TOTAL_COST"])
    assert (run.rows.total("Fp_before"), run.rows.total("length_m")) == approx((3 * BURIED_KM, 3000), rel=1e-4)
    assert {(row["verd_was"], row["verdict"]) for row in run.rows} == {("protect", "pass")}


@pytest.mark.parametrize("shortest", [200, 700])
def test_a_small_excess_still_takes_a_whole_run(world, shortest):
    assert runs(planned(world, [line(0, 2450)], "protective_duct,1", MIN_RUN=shortest).rows) == [
        ("protective_duct", approx(shortest, abs=0.01))
    ]


def test_a_run_goes_on_over_features_in_any_direction(world):
    routes = [(line(*[at, at + 100][:: (-1) ** (at // 100)]), {"n": "a"}) for at in range(0, 3000, 100)]
    assert planned(world, routes, "wire,1", {"LINE_FIELD": "n"}).bill.one()["runs"] == 1


def test_a_field_called_job_keeps_its_name_since_only_a_study_has_jobs(world):
    assert set(planned(world, [(line(0, 3000), {"job": "J-7"})], "wire,1").rows.column("job")) == {"J-7"}


def test_existing_protection_stays_and_a_measure_can_be_ruled_out(world):
    run = planned(
        world, [(line(0, 5000), {"has": "wire"})], "wire,1; two_wires,no; steel_tube,9", {"PROTECTION_FIELD": "has"}
    )
    assert set(run.rows.column("protection")) == {"wire", "wire; steel_tube"}


@pytest.mark.parametrize(
    ("assess", "costs", "measure", "changed"),
    [
        ({"INSTALLATION": 1}, "bury,1; steel_tube,1", "bury+steel_tube", {"install": "buried", "height_m": None}),
        (
            {"INSTALLATION": 1, "CABLE": "lead", "NG": 3.3},
            "earth_sheath,1,20,5",
            "earth_sheath",
            {"earth_m": 20, "earth_ohm": 5},
        ),
        ({}, "cable:lead,1; cable:fibre-armoured,0.1", "cable:lead", {"cable": "lead"}),
        ({}, "dielectric,1", "dielectric", {"Fp": 0, "method": "K.25"}),
    ],
)
def test_measures_that_change_the_cable(world, assess, costs, measure, changed):
    run = planned(world, [line(0, 5000)], costs, assess)
    row = run.rows.where(measure=measure)[0]
    assert ({name: row[name] for name in changed}, row["verdict"]) == (changed, "pass")


@pytest.mark.parametrize(
    ("costs", "bought", "quantity"),
    [("spds,10; entry_steel_tube,9", "spds", 2), ("entry_steel_tube,9", "entry_steel_tube", 50)],
)
def test_measures_at_a_structure(world, costs, bought, quantity):
    catalogue = world.table(CABLES)
    assessed = world.assess(
        [line(0, 500)], CABLE="pairs", CATALOGUE=catalogue, STRUCTURES=world.layer([point(500)]), STRUCTURE_HEIGHT=100
    )
    run = world.run(
        "protect",
        **assessed.stored,
        CATALOGUE=catalogue,
        COSTS=world.table("measure,cost\n" + costs.replace("; ", "\n")),
    )
    assert (run.bill[0]["measure"], run.bill[0]["quantity"], run["LINES_OVER_LIMIT"]) == (
        bought,
        approx(quantity),
        0,
    )
    for structures in (assessed, run):
        again = world.run(
            "calculate", INPUT=run.path, STRUCTURE_RISKS=structures.paths["OUTPUT_STRUCTURES"], CATALOGUE=catalogue
        )
        assert again.rows.column("line_load") == approx(run.rows.column("line_load"))


def test_a_line_that_cannot_pass_gets_the_best_it_can_reach(world):
    run = planned(world, [line(0, 9000)], "wire,1; two_wires,2")
    assert (run["LINES_OVER_LIMIT"], set(run.rows.column("measure"))) == (1, {"two_wires"})
    assert (run.rows[0]["line_load"], "cannot pass" in run.rows[0]["notes"]) == (
        approx(0.4 * 9 * LOAD_KM, rel=1e-4),
        True,
    )


def test_a_line_with_gaps_is_planned_as_far_as_it_is_known(world):
    routes = [(line(0, 4000), {"n": "a"}), (None, {"n": "a"})]
    run = planned(world, routes, "wire,1", {"NG_RASTER": world.raster([[4, 4, 4]]), "LINE_FIELD": "n"})
    assert (run["LINES_INCOMPLETE"], run.rows[0]["line_load"], run.rows[-1]["wkb"]) == (1, approx(1), None)
    assert "gaps" in run.rows[0]["notes"]


def test_nothing_is_built_on_lines_that_pass(world):
    run = planned(world, [line(0, 500)], None)
    assert (run["TOTAL_COST"], run.bill, "relative examples" in run.warnings) == (0, [], True)


def test_a_budget_goes_where_it_removes_most_risk(world):
    routes = [(line((0, y), (4000, y)), {"ng": ng}) for y, ng in ((0, 4), (500, 8))]
    run = planned(world, routes, "protective_duct,1", {"NG_FIELD": "ng"}, BUDGET=3600)
    needed = (8 * LOAD_KM - 1) / (0.9 * 2 * LOAD_KM) * 1000
    assert run.bill.column("cost") == approx([3600 - needed, needed], abs=0.01 * 3600)
    assert run["TOTAL_COST"] <= 3600
    assert "budget" in run.rows.where(line="1")[0]["notes"]
    assert planned(world, routes, "protective_duct,1", {"NG_FIELD": "ng"}, BUDGET=0)["TOTAL_COST"] == 0


@pytest.mark.parametrize("standard", [0, 1])
@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_calculate_confirms_the_demos_plan(world, standard, suffix):
    assessed = world.run("assess", STANDARD=standard, **demo_for("assess", world.folder / "demo"))
    run = world.run("protect", **assessed.stored, OUTPUT=world.file(suffix))
    again = world.run("calculate", INPUT=run.path, STRUCTURE_RISKS=assessed.paths["OUTPUT_STRUCTURES"])
    assert (run["LINES_OVER_LIMIT"], again.rows.column("verdict"), again.warnings) == (
        0,
        run.rows.column("verdict"),
        "",
    )
    assert again.rows.column("line_load") == approx(run.rows.column("line_load"))
    assert min(metres for _, metres in runs(run.rows)) > 199.99
    assert 0 < run["LOWER_BOUND"] <= run["TOTAL_COST"]
    assert world.run("protect", **run.stored)["TOTAL_COST"] == 0


@pytest.mark.parametrize("seed", range(6))
def test_plans_for_untidy_random_networks_hold(world, seed):
    random, catalogue, routes, masts = np.random.default_rng(seed), world.table(CABLES), [], []
    for name in range(5):
        edges = np.cumsum(random.uniform(30, 1500, 7))
        masts += [point(at, 100 * name) for at in random.choice(edges, 2, replace=False)]
        for ends in zip(edges, edges[1:]):
            values = {
                "n": name,
                "c": str(random.choice(["unshielded", "pairs", "lead"])),
                "lay": str(random.choice(["aerial", "duct"])),
            }
            routes.append((line(*((at, 100 * name) for at in random.permutation(ends))), values))
    fields = {
        "LINE_FIELD": "n",
        "CABLE_FIELD": "c",
        "INSTALLATION_FIELD": "lay",
        "STANDARD": seed % 2,
        "CATALOGUE": catalogue,
    }
    assessed = world.assess(
        [routes[at] for at in random.permutation(len(routes))],
        NG_RASTER=world.raster([random.uniform(2, 12, 12)]),
        STRUCTURES=world.layer(masts),
        **fields,
    )
    run = world.run("protect", **assessed.stored, CATALOGUE=catalogue)
    again = world.run(
        "calculate", INPUT=run.path, STRUCTURE_RISKS=assessed.paths["OUTPUT_STRUCTURES"], CATALOGUE=catalogue
    )
    assert (run["LINES_OVER_LIMIT"], again["LINES_OVER_LIMIT"], again["TOTAL_KM"]) == (
        0,
        0,
        approx(assessed["TOTAL_KM"]),
    )
    assert (run.rows.total("Fp_before"), run.bill.total("cost")) == approx(
        (assessed.rows.total("Fp"), run["TOTAL_COST"])
    )
    along = sorted(zip(run.rows.shapes, run.rows), key=lambda pair: (pair[1]["line"], pair[0].centroid.x))
    assert min(metres for _, metres in runs(row for _, row in along)) > 199.99


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ("wires,1", "row 2, column 'measure'"),
        ("wire,1; bury,", "row 3, column 'cost'"),
        ("earth_sheath,1", "earth_m"),
        ("wire,no", "no measure"),
    ],
)
def test_a_bad_cost_table_is_named_by_row_and_column(world, costs, message):
    with pytest.raises(Refused, match=f"COSTS.*{message}"):
        planned(world, [line(0, 3000)], costs)


def test_a_lines_name_is_no_formula_in_the_bill(world):
    names = ["=1+1", "@SUM(A1)", 'it\'s "A"']
    routes = [(line(0, 3000), {"n": name}) for name in names]
    text, sheet = (
        planned(world, routes, "wire,1", {"LINE_FIELD": "n"}, OUTPUT_BILL=world.file(suffix)).paths["OUTPUT_BILL"]
        for suffix in (".csv", ".xlsx")
    )
    assert [row["line"] for row in csv.DictReader(Path(text).read_text(encoding="utf-8-sig").splitlines())] == [
        "'=1+1",
        "'@SUM(A1)",
        names[2],
    ]
    assert read(sheet).column("line") == names
    with zipfile.ZipFile(sheet) as archive:
        assert b"<f>" not in archive.read("xl/worksheets/sheet1.xml")


def test_a_plan_treats_every_cable_that_enters_a_structure(world):
    routes = [(line(0, 500), {"n": "a"}), (line(500, 1000), {"n": "a"})]
    run = planned(
        world,
        routes,
        "dielectric,20",
        {"LINE_FIELD": "n", "STRUCTURES": world.layer([point(500)]), "STRUCTURE_HEIGHT": 60},
    )
    at_mast = [row["cable"] for row, shape in zip(run.rows, run.rows.shapes) if shape.distance(point(500)) < 1]
    assert (at_mast, run["LINES_OVER_LIMIT"]) == (["dielectric"] * 2, 0)


def test_a_metre_of_better_cable_is_no_protected_entry_and_an_aerial_entry_is_buried(world):
    mast = {"STRUCTURES": world.layer([point(500)]), "STRUCTURE_HEIGHT": 60, "INSTALLATION": 1}
    run = planned(world, [line(0, 500)], "dielectric,20; entry_steel_tube,10; bury,5", mast, MIN_RUN=0)
    assert {row["measure"]: row["quantity"] for row in run.bill} == approx(
        {"entry_steel_tube": 50, "bury": 50, "spds": 2}
    )


@pytest.mark.parametrize(("cost", "unit"), [(2, "m"), (2000, "km"), (2000, "per km"), (0.6096, "ft")])
def test_a_cost_is_converted_to_one_per_metre(world, cost, unit):
    """Each is 2 a metre. By hand, a duct with Kp = 0.1 must take away the load above 1."""
    costs = world.table(f"measure,cost,unit\nprotective_duct,{cost},{unit}\n")
    run = world.run("protect", INPUT=world.assess([line(0, 4000)]).path, COSTS=costs)
    metres = (4 * LOAD_KM - 1) / (0.9 * LOAD_KM) * 1000
    assert (run.bill.one()["unit_cost"], run["TOTAL_COST"]) == (approx(2), approx(2 * metres, rel=0.01))
