"""How sure a study is, and where to measure. Expected loads and costs are those of ordinary runs on other inputs."""

from pathlib import Path

import numpy as np
import pytest
import shapely
from pytest import approx

from keraunic.tests.support.by_hand import BURIED_KM
from keraunic.tests.support.world import LAYERS, ORIGIN, Refused, line, point, read

pytestmark = pytest.mark.calculation

LOAD_KM = BURIED_KM * 3.1
EXACT = {"NG_FACTOR": 1, "RHO_FACTOR": 1}
DIRECT = {"INDUCED": False, "PLAN": False}
# The lead-in to the mast is 60 m long, so 2.5√ρ reaches the weaker cable behind it only above 576 Ω·m.
SPANS = [
    (line(0, 1500), "aluminium", "buried"),
    (line(1500, 3000), "unshielded", "aerial"),
    (line((1500, 0), (1500, 840)), "aluminium", "buried"),
    (line((1500, 840), (1500, 900)), "lead", "buried"),
    (line(0, -4000), "fibre-armoured", "buried"),
]


def study(world, routes, **parameters):
    only_lines = {name: None for name in LAYERS["study"] if name != "OUTPUT_LINES"}
    return world.study(routes, **only_lines, **parameters)


def mixed(world, ng=4.0, rho=400.0, **parameters):
    """Copper and fibre, with a mast on each. `rho` may have a value for each span."""
    soils = np.broadcast_to(rho, len(SPANS)).tolist()
    routes = [(shape, {"c": cable, "i": laid, "soil": soil}) for (shape, cable, laid), soil in zip(SPANS, soils)]
    masts = world.layer([point(1500, 900), point(-4000)])
    given = {"CABLE_FIELD": "c", "INSTALLATION_FIELD": "i", "RHO_FIELD": "soil", "PLAN": False, **parameters}
    return study(world, routes, NG=ng, STRUCTURES=masts, **given)


def loads(run, name="load"):
    return np.array(run.lines.column(name))


@pytest.mark.parametrize("given", [{}, {"STANDARD": 1, "TD_RELATION": 1}])
def test_the_ends_are_two_runs_with_scaled_inputs(world, given):
    given = {**given, "PLAN": True}
    run = mixed(world, 15, COST_RANGE=True, **given)
    low, high = mixed(world, 10, 200, **EXACT, **given), mixed(world, 22.5, 800, **EXACT, **given)
    assert loads(run, "load_low") == approx(loads(low), rel=1e-9)
    assert loads(run, "load_high") == approx(loads(high), rel=1e-9)
    assert (run["COST_LOW"], run["COST_HIGH"]) == approx((low["TOTAL_COST"], high["TOTAL_COST"]))
    assert run["COST_LOW"] < run["COST_HIGH"]
    assert loads(low, "load_low") == approx(loads(low)) == loads(low, "load_high")
    assert (low["COST_LOW"], low["LINES_HINGING"]) == (None, 0)


@pytest.mark.parametrize(("rho", "standard"), [(100, 0), (1000, 1)])
def test_the_range_encloses_random_inputs(world, rho, standard):
    run, random = mixed(world, rho=rho, STANDARD=standard, NG_FACTOR=1.1, RHO_FACTOR=3), np.random.default_rng(rho)
    for _ in range(4):
        ng, soils = 4 * 1.1 ** random.uniform(-1, 1), rho * 3 ** random.uniform(-1, 1, len(SPANS))
        drawn = loads(mixed(world, ng, soils, STANDARD=standard, **EXACT))
        assert (loads(run, "load_low") < drawn).all()
        assert (drawn < loads(run, "load_high")).all()


# By K.47 (8), D at 200 and 800 Ω·m is 0.834 and 1.235 times that at 400.
@pytest.mark.parametrize(
    ("load", "ng_factor", "hinges_on"),
    [
        (0.5, 1.5, None),
        (0.6, 1.5, "both"),
        (0.75, 1.5, "lightning"),
        (0.9, 1.05, "soil"),
        (0.9, 1.5, "both"),
        (1.3, 1.5, "lightning"),
        (1.9, 1.5, None),
    ],
)
def test_what_a_verdict_hinges_on(world, load, ng_factor, hinges_on):
    run = study(world, [line(0, 1000 * load / LOAD_KM)], NG_FACTOR=ng_factor, **DIRECT)
    row = run.lines.one()
    assert (row["load_low"], row["load_high"]) == approx((load * 0.834 / ng_factor, load * 1.235 * ng_factor), rel=2e-3)
    assert (row["hinges_on"], run["LINES_HINGING"]) == (hinges_on, int(bool(hinges_on)))


def test_a_measured_point_is_known_within_its_reach(world):
    soil = {"RHO_ZONES": world.layer([(point(0), {"v": 400.0})]), "RHO_ZONES_FIELD": "v", "RHO_RADIUS": 1000}
    routes, mast = [line(0, 3000), line(0, -500)], world.layer([point(-500)])
    run = study(world, routes, RHO=400, NG_FACTOR=1, STRUCTURES=mast, CABLE="aluminium", PLAN=False, **soil)
    high = study(world, routes, RHO=800, STRUCTURES=mast, CABLE="aluminium", PLAN=False, **EXACT, **soil)
    assert loads(run, "load_high") == approx(loads(high), rel=1e-6)
    short, long = sorted(run.lines, key=lambda row: row["length_m"])
    assert short["load_low"] == short["load_high"]
    assert long["load_low"] < long["load_high"]


def test_a_factor_under_one_is_refused(world):
    with pytest.raises(Refused, match="RHO_FACTOR"):
        study(world, [line(0, 100)], RHO_FACTOR=0.5)


def villages(world, **parameters):
    """20 km apart: three lines near the limit, one near it, one far under it, and one far over it."""
    metres = 900 / LOAD_KM
    routes = [line(0, metres), line(0, -metres), line(0, (0, metres)), line(20_000, 20_000 + metres)]
    routes += [line(40_000, 40_050), line(60_000, 60_000 + 3 * metres)]
    exchanges = [(x, 0) for x in range(0, 80_000, 20_000)]
    given = {"INDUCED": False, "NG_FACTOR": 1, "RHO": 400, "RHO_RADIUS": 8000, "TARGET": 1, **parameters}
    return study(world, routes, exchanges=exchanges, OUTPUT_SOUNDINGS=world.file(".gpkg"), **given)


def test_soundings_rank_verdicts_then_cost_and_no_neighbour_twice(world):
    run = villages(world)
    places = run.soundings
    assert places.column("rank") == [1, 2, 3]
    assert np.round((shapely.get_x(places.shapes) - ORIGIN[0]) / 20_000).tolist() == [0, 1, 3]
    assert places.column("verdicts") == approx([3, 1, 0], abs=1e-4)
    assert places.column("cost") == approx([0, 0, run["TOTAL_COST"]])


def test_filled_in_soundings_serve_the_next_run(world):
    first = villages(world)
    blank = villages(world, RHO_ZONES=first.paths["OUTPUT_SOUNDINGS"], RHO_ZONES_FIELD="measured")
    assert loads(blank, "load_high") == approx(loads(first, "load_high"))
    filled = world.edited(first.paths["OUTPUT_SOUNDINGS"], measured=lambda row: 300.0 if row["rank"] == 1 else None)
    second = villages(world, RHO_ZONES=filled, RHO_ZONES_FIELD="measured")
    assert (first["LINES_HINGING"], second["LINES_HINGING"]) == (4, 1)
    assert (second.soundings.column("rank"), second.soundings.column("measured")) == ([1, 2, None], [None, None, 300])
    third = villages(world, RHO_ZONES=second.paths["OUTPUT_SOUNDINGS"], RHO_ZONES_FIELD="measured")
    assert loads(third, "load_high") == approx(loads(second, "load_high"))


def test_missing_soil_is_worth_a_sounding_and_a_routes_own_value_is_not(world):
    routes = [(line(0, 900 / LOAD_KM), {"soil": 400.0}), (line(0, -100), {"soil": None})]
    run = study(world, routes, RHO_FIELD="soil", OUTPUT_SOUNDINGS=world.file(".gpkg"), **DIRECT)
    place = run.soundings.one()
    assert (place["verdicts"], place["rho_taken"], place["cost"]) == (approx(1), None, None)
    assert run.lines.one(verdict="incomplete")["load_high"] is None


def test_the_report_and_the_package_show_the_range(world):
    report, package = world.file(".html"), world.file(".gpkg")
    run = villages(world, COST_RANGE=True, OUTPUT_REPORT=report, OUTPUT_PACKAGE=package)
    page = Path(report).read_text(encoding="utf-8")
    assert page.count("hinges on soil") == 4
    assert "at the high end" in page
    assert read(f"{package}|layername=cost_range").one()["cost_high"] == approx(run["COST_HIGH"])
