"""No parameter goes untested, and those that several algorithms share act alike in each.

Expected values are worked by hand from K.47 (1) to (10), and from the rules in docs/method.md.
"""

import ast
import math
from pathlib import Path

import pytest
from pytest import approx

from keraunic.engine.interface.algorithms import ALGORITHMS
from keraunic.tests.support.by_hand import AERIAL_KM, BURIED_KM, p_itu
from keraunic.tests.support.world import box, line, point, read

pytestmark = pytest.mark.calculation

# The route is 20 m long, so that all of it has the same surroundings.
BURIED, AERIAL = BURIED_KM / 50, AERIAL_KM / 50
MAST = 4 * 9 * math.pi * 30**2 * 1e-6  # K.47 (4), (5)
CABLES = (
    "name,medium,type,R_ohm_km,It_kA,insulation,conductors,Sc_mm2,Rc_ohm_km\n"
    "пары,metallic,unshielded,,,plastic,20,0.2,88\n"
    "экран,metallic,shielded,2,40,plastic,20,0.2,88\n"
)
SHIELDED = BURIED / 2.5 * p_itu(2 * 5000 / (8 * 2 * 20))  # K.47 (3), (A-1)


def names_in(path):
    """Keywords and whole strings of a file's code. A name in a comment or a message does not count."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    keywords = {node.arg for node in nodes if isinstance(node, ast.keyword)}
    return keywords | {node.value for node in nodes if isinstance(node, ast.Constant)}


def test_every_declared_parameter_occurs_in_a_test():
    used = set().union(*map(names_in, Path(__file__).parent.glob("test_*.py")))
    declared = {parameter.name for algorithm in ALGORITHMS.values() for parameter in algorithm.parameters}
    assert sorted(declared - used) == []


def layer(shape, **attributes):
    return lambda world: world.layer([(shape, attributes)])


def raster(values, cell=1000):
    return lambda world: world.raster(values, cell)


def table(text, encoding="utf-8"):
    return lambda world: world.table(text, encoding)


def made(world, parameters):
    return {name: value(world) if callable(value) else value for name, value in parameters.items()}


def in_soil(rho):
    """K.47 (3) and (8), up to 100 Ω·m."""
    return 2 * 0.482 * rho**0.5 * 20 * 4 * 2.5e-6


def earthed(spacing, ohms):
    """K.47 (2), (A-2) and (A-3), for the aluminium cable at 6 m."""
    rho = math.pi * spacing * ohms / math.log(2 * 6 / 0.01)
    return AERIAL * p_itu(2 * 5000 / (8 * 5 * rho**0.5))


def among(area, built_ke, radius=100, cover=0.2):
    """IEC 61663-2 annex G."""
    return BURIED * (1 + area / (cover * math.pi * radius**2) * (built_ke - 1))


OWN = {"CATALOGUE": table(CABLES, "cp1251"), "TABLE_ENCODING": "cp1251"}
ON_POLES = {"CABLE": "aluminium", "INSTALLATION": 1}
BLOCK = {"BUILDINGS": layer(box(-15, 10, 35, 60), a=4, b=24)}  # 2,500 m²
SOUNDING = {"RHO_ZONES": layer(point(2500), v=64), "RHO_ZONES_FIELD": "v"}
# Each case is the parameters, the route's value in its field x, and the damages a year.
ROUTE_CASES = {
    "constants": ({"NG": 6, "RHO": 64}, None, 1.5 * in_soil(64)),
    "standard": ({"STANDARD": 1, "CABLE": "lead"}, None, BURIED / 2.5),  # IEC 61663-2 (35)
    "catalogue": ({**OWN, "CABLE_FIELD": "x"}, "экран", SHIELDED),
    "codes": ({"INSTALLATION_FIELD": "x", "CODES": table("code,value\n7,aerial\n")}, 7, AERIAL),
    "height": ({"INSTALLATION": 1, "HEIGHT": 9}, None, 1.5 * AERIAL),
    "height field": ({"INSTALLATION": 1, "HEIGHT_FIELD": "x"}, 12, 2 * AERIAL),
    "earths": ({**ON_POLES, "EARTH_SPACING": 100, "EARTH_RESISTANCE": 10}, None, earthed(100, 10)),
    "spacing field": ({**ON_POLES, "EARTH_SPACING_FIELD": "x", "EARTH_RESISTANCE": 10}, 50, earthed(50, 10)),
    "resistance field": ({**ON_POLES, "EARTH_SPACING": 100, "EARTH_RESISTANCE_FIELD": "x"}, 4, earthed(100, 4)),
    "protection": ({"PROTECTION_FIELD": "x"}, "two_wires", 0.4 * BURIED),
    "ng band": ({"NG_RASTER": raster([[[2]], [[8]]]), "NG_BAND": 2}, None, 2 * BURIED),
    "ng zones": ({"NG_ZONES": layer(box(-50, -50, 50, 50), v=12), "NG_ZONES_FIELD": "v"}, None, 3 * BURIED),
    "ng field": ({"NG_FIELD": "x"}, 2, BURIED / 2),
    "total flashes": ({"NG_UNIT": 2, "GROUND_FRACTION": 0.25}, None, BURIED / 4),
    "days": ({"NG": 20, "NG_UNIT": 1, "TD_RELATION": 1}, None, BURIED / 2),
    "rho band": ({"RHO_RASTER": raster([[[900]], [[64]]]), "RHO_BAND": 2}, None, in_soil(64)),
    "rho field": ({"RHO_FIELD": "x", "RHO_UNIT": 1}, 40, in_soil(25)),
    "sounding out of reach": (SOUNDING, None, BURIED),
    "sounding in reach": ({**SOUNDING, "RHO_RADIUS": 3000}, None, in_soil(64)),
    "measurement": ({"RHO_POINTS": layer(point(10), v=64), "RHO_POINTS_FIELD": "v"}, None, in_soil(64)),
    "rho minimum": ({"RHO_RASTER": raster([[64]]), "RHO_MINIMUM": 70}, None, BURIED),
    "filled gap": ({"NG_RASTER": raster([[-9999, 8]], 100), "FILL_DISTANCE": 300}, None, 2 * BURIED),
    "buildings": (BLOCK, None, among(2500, 0.5)),
    "floors field": ({**BLOCK, "FLOORS_FIELD": "a"}, None, among(2500, 0.1)),
    "building height field": ({**BLOCK, "BUILDING_HEIGHT_FIELD": "b"}, None, among(2500, 0)),
    "default floors": ({**BLOCK, "DEFAULT_FLOORS": 4}, None, among(2500, 0.1)),
    "footprint": ({"BUILDINGS": layer(point(10, 30)), "FOOTPRINT_AREA": 900}, None, among(900, 0.5)),
    "radius": ({**BLOCK, "RADIUS": 150}, None, among(2500, 0.5, radius=150)),
    "coverage": ({**BLOCK, "FULL_COVERAGE": 0.4}, None, among(2500, 0.5, cover=0.4)),
    "binary": ({**BLOCK, "KE_METHOD": 1}, None, BURIED),
    "ke field": ({"KE_FIELD": "x"}, 0.3, 0.3 * BURIED),
    "ce field": ({"INSTALLATION": 1, "CE_FIELD": "x"}, 0.5, AERIAL / 2),
}


@pytest.mark.parametrize("algorithm", ["assess", "split", "writeback"])
@pytest.mark.parametrize("case", ROUTE_CASES)
def test_a_parameter_of_the_routes_changes_the_damages(world, algorithm, case):
    parameters, value, damages = ROUTE_CASES[case]
    given = made(world, {"NG": 4, "RHO": 400, **parameters})
    run = world.run(algorithm, INPUT=world.layer([(line(0, 20), {"x": value})]), **given)
    if algorithm == "split":
        run = world.run("calculate", INPUT=run.path, **{name: given.get(name) for name in OWN})
    assert run["TOTAL_FP"] == approx(damages, rel=5e-4)


TUBE = {"STRUCTURE_PROTECTION_FIELD": "entry"}
SPDS_IN_DUCT = {"SPDS_FIELD": "spds", "DUCT_RESISTANCE_FIELD": "duct", "PROTECTED_LENGTH_FIELD": "long"}
STRUCTURE_CASES = {
    "defaults": ({}, MAST),
    "out of reach": ({"SNAP": 20}, 0),
    "height": ({"STRUCTURE_HEIGHT": 15}, MAST / 4),
    "height field": ({"STRUCTURE_HEIGHT_FIELD": "h"}, 4 * MAST),
    "ce field": ({"STRUCTURE_CE_FIELD": "ce"}, MAST / 2),
    "services": ({"CABLE": "lead", "SERVICES": 3}, MAST * p_itu(2 * 3 * 9.375)),  # K.47 (10)
    "services field": ({"CABLE": "lead", "SERVICES_FIELD": "n"}, MAST * p_itu(2 * 5 * 9.375)),
    "entry": (TUBE, 0.01 * MAST),
    "short entry": ({**TUBE, "PROTECTED_LENGTH_FIELD": "short"}, 0.01 * 50 / 40 * MAST),  # IEC 61663-2 (44)
    "spds": ({**OWN, **SPDS_IN_DUCT, "CABLE": "пары"}, MAST * p_itu(4 * 8 * 0.2 * (10 + 88 / 8))),  # K.47 (14)
}


@pytest.mark.parametrize("algorithm", ["assess", "writeback"])
@pytest.mark.parametrize("case", STRUCTURE_CASES)
def test_a_parameter_of_the_structures_changes_the_damages(world, algorithm, case):
    """The mast stands 25 m from the route's end. With Ke = 0, flashes to the cable add nothing."""
    parameters, damages = STRUCTURE_CASES[case]
    mast = layer(point(125), h=60, ce=0.5, n=5, entry="steel_tube", short=40, long=50, spds=10, duct=8)
    given = made(world, {"NG": 4, "RHO": 400, "KE_FIELD": "k", "STRUCTURES": mast, **parameters})
    run = world.run(algorithm, INPUT=world.layer([(line(0, 100), {"k": 0})]), **given)
    assert run["TOTAL_FP"] == approx(damages, rel=5e-4)


def mixed_line(world, **parameters):
    """One line: 1 km buried, then 500 m aerial, into a mast."""
    routes = [(line(0, 1000), {"n": "a", "lay": "buried"}), (line(1000, 1500), {"n": "a", "lay": "aerial"})]
    return {
        "INPUT": world.layer(routes),
        "LINE_FIELD": "n",
        "INSTALLATION_FIELD": "lay",
        "STRUCTURES": world.layer([point(1500)]),
        "NG": 4,
        "RHO": 400,
        **parameters,
    }


def test_a_lines_risk_sums_aerial_buried_and_structure(world):
    risk = AERIAL_KM / 2 * 2.1e-3 + BURIED_KM * 3.1e-3 + MAST * 3.1e-3  # K.47 (1)
    assert world.run("assess", **mixed_line(world)).routes.column("line_Rp") == approx([risk] * 2, rel=1e-4)


@pytest.mark.parametrize("algorithm", ["assess", "writeback", "calculate", "trace", "protect"])
def test_each_operators_value_weighs_its_own_term(world, algorithm):
    """K.47 (1), on fibre that every flash damages, so that `trace` adds no induced surges."""
    own = {"LOSS_AERIAL": 0.002, "LOSS_BURIED": 0.005, "LOSS_STRUCTURE": 0.011, "KD": 1.5, "TOLERABLE_RISK": 0.004}
    given = mixed_line(world, CABLE="fibre-untested")
    if algorithm not in ("assess", "writeback"):
        given = world.run("assess", **given).stored
    run = world.run(algorithm, **given, **own)
    if algorithm == "trace":
        load = run.lines.one()["load"]
    else:
        load = read(given["INPUT"] if algorithm == "writeback" else run.path)[0]["line_load"]
    risk = AERIAL_KM / 2 * 0.002 + BURIED_KM / 2.5 * 1.5 * 0.005 + MAST * 0.011
    assert load == approx(risk / 0.004, rel=1e-4)


@pytest.mark.parametrize(
    ("own", "worse"),
    [({}, "buried"), ({"LOSS_AERIAL": 0.003}, "aerial"), ({"LOSS_BURIED": 0.002}, "aerial"), ({"KD": 1.5}, "aerial")],
)
def test_operators_values_pick_the_worse_installation_in_split(world, own, worse):
    """By K.47 (1) to (3), a kilometre has a risk of 0.144 · 0.0021 aerial and 0.135 · 0.0031 buried."""
    routes = world.layer([(line(0, 20), {"lay": "aerial/duct"})])
    run = world.run("split", INPUT=routes, INSTALLATION_FIELD="lay", NG=4, RHO=400, **own)
    assert run.rows.one()["install"] == worse


def test_later_algorithms_read_the_catalogue_in_its_encoding(world):
    own = made(world, OWN)
    given = {"INPUT": world.assess([line(0, 20)], CABLE="экран", **own).path, **own}
    assert world.run("protect", **given).rows.total("Fp_before") == approx(SHIELDED, rel=5e-4)
    assert world.run("trace", **given).lines.one()["Rpd"] == approx(SHIELDED * 3.1e-3, rel=5e-4)
    joint = BURIED / 2.5 * p_itu(2 * 31.25)  # IEC 61663-1 annex D, in one trench
    assert world.run("redundancy", SECOND=given["INPUT"], **given)["JOINT_FP"] == approx(joint, rel=1e-3)


@pytest.mark.parametrize("algorithm", ["assess", "split"])
@pytest.mark.parametrize(
    ("parameters", "lengths"),
    [({}, [300, 300]), ({"TOLERANCE": 0.3}, [600]), ({"TOLERANCE": 0.3, "MAX_LENGTH": 250}, [200] * 3)],
)
def test_tolerance_and_longest_section_place_the_cuts(world, algorithm, parameters, lengths):
    """Ng rises by a fifth halfway along."""
    routes, ng = world.layer([line(0, 600)]), world.raster([[5, 6]], 300)
    rows = world.run(algorithm, INPUT=routes, NG_RASTER=ng, RHO=400, **parameters).rows
    assert rows.column("length_m") == approx(lengths, rel=1e-3)


@pytest.mark.parametrize("algorithm", ["split", "writeback"])
def test_a_hilltop_doubles_the_damages_of_a_named_line(world, algorithm):
    heights = [[150 if (row, column) == (2, 2) else 100 for column in range(5)] for row in range(5)]
    routes = world.layer([(line(490, 510), {"n": "a"})])
    run = world.run(algorithm, INPUT=routes, LINE_FIELD="n", DEM=world.raster(heights, 200), NG=4, RHO=400)
    row = read(world.run("calculate", INPUT=run.path).path if algorithm == "split" else routes).one()
    assert (row["line"], row["Fp"]) == ("a", approx(2 * BURIED, rel=5e-4))
