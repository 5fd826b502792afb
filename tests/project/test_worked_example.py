"""Keep docs/worked-example.md true.

The page's inputs are read from its tables, and its results are worked out again in plain arithmetic, without the
engine's formulas. Each result must be what the page prints, and what a study of the demo gives. The constants are those
of K.47 (3), (6) to (8) and annex A, and of IEC 61663-2 (1), (2), table D.2 and annex E.
"""

import math
import re
from pathlib import Path
from types import SimpleNamespace

import pytest
from pytest import approx

from keraunic import headless
from keraunic.engine.demo import write_demo

PAGE = (Path(__file__).parents[2] / "docs" / "worked-example.md").read_text(encoding="utf-8")
PROSE = " ".join(PAGE.split())
TRUNK, SPUR = "Valley trunk", "Sawmill"
LIMIT, BURIED_LOSS, PAPER_VOLTS = 0.001, 0.0031, 1500
WIRE_KP, SPD_KP = 0.6, 0.01
POINTS = {"TE": (2.8e-6, 0.001), "T3": (4.6e-6, 0.0027), "T3+": (5.3e-7, 0.0027), "TS": (4.6e-6, 0.00068)}  # b and δ
ROUNDED_INPUTS = 1e-3  # how far the rounding of the page's inputs may move a result


def table(column):
    """Return the page's table that has this column, as the other cells of each row by its first cell."""
    (text,) = [each for each in re.findall(r"(?:^\|.*\n)+", PAGE, re.MULTILINE) if column in cells(each.split("\n")[0])]
    return {name: rest for name, *rest in map(cells, text.splitlines()[2:])}


def cells(row):
    return [cell.strip(" `") for cell in row.split("|")[1:-1]]


def number(text):
    return float(text.replace(",", ""))


def hundreds(value):
    return f"{round(value, -2):,.0f}"


def assert_says(*phrases):
    assert [phrase for phrase in phrases if phrase not in PROSE] == []


def work_out_section(name, length, ng, rho, ke):
    """Return one section's inputs and results. `exposure` leaves out the shielding factor Ks."""
    route = name.rpartition(" ")[0]
    distance = 2.91 + 0.191 * math.sqrt(rho)
    if route == TRUNK:
        kd, sheath_current = 1, PAPER_VOLTS / (8 * SHEATH_RESISTANCE * math.sqrt(rho))
        current = min(TEST_CURRENT, 2 * sheath_current)
        share = 0.01 * math.exp(4.605 - 0.0117 * current if current <= 20 else 5.063 - 0.0346 * current)
    else:
        kd, sheath_current, current, share = 2.5, None, 0, 1
    flashes = 2 * distance * length * ng * ke * kd / 1e6
    days = (ng / 0.04) ** 0.8
    return SimpleNamespace(
        route=route,
        length=length,
        ng=ng,
        rho=rho,
        ke=ke,
        distance=distance,
        flashes=flashes,
        sheath_current=sheath_current,
        current=current,
        share=share,
        fp=flashes * share,
        days=days,
        exposure=days * math.sqrt(rho) * ke * 0.5 * length,
    )


def total(quantity, route):
    return sum(getattr(section, quantity) for section in SECTIONS.values() if section.route == route)


def point_load(name, exposure, kp=1):
    b, loss = POINTS[name]
    return b * kp * exposure * loss / LIMIT


CABLES = table("Insulation")
SHEATH_RESISTANCE, TEST_CURRENT = map(number, CABLES[TRUNK][2:4])
SECTIONS = {name: work_out_section(name, *map(number, row)) for name, row in table("L (m)").items()}
FP = total("fp", TRUNK) + total("fp", SPUR)
RPD = FP * BURIED_LOSS

KS = 1 / (1 + 46 / SHEATH_RESISTANCE)
FROM_TRUNK, FROM_SPUR = total("exposure", TRUNK), total("exposure", SPUR)
ON_SHIELD, OFF_SHIELD = KS * FROM_TRUNK + FROM_SPUR, FROM_TRUNK + FROM_SPUR
EXPOSURES = {"TE": ON_SHIELD, "T3": ON_SHIELD, "T3+": OFF_SHIELD, "TS": OFF_SHIELD}
LOAD = max(point_load(name, exposure) for name, exposure in EXPOSURES.items())
RPI = LOAD * LIMIT


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return write_demo(tmp_path_factory.mktemp("demo"))


@pytest.fixture(scope="module")
def study(demo):
    return headless.study(**demo)


@pytest.fixture(scope="module")
def line(study):
    return study.output_lines.set_index("line").loc[SPUR]


@pytest.fixture(scope="module")
def rows(study):
    """The study's sections on the line, by the names that the page gives them."""
    on_line = study.output[study.output["line"].isin([TRUNK, SPUR])]
    return {f"{row.line} {row.section}": row for row in on_line.itertuples()}


def points_of(layer):
    """Return the transition points whose worst line is Sawmill, by name."""
    return {row.point: row for row in layer[layer["line"] == SPUR].itertuples()}


def test_the_inputs_are_the_demos(rows, line):
    assert table("L (m)") == {
        name: [f"{row.length_m:.1f}", f"{row.Ng:.3f}", f"{row.rho:.1f}", f"{row.Ke:.3f}"] for name, row in rows.items()
    }
    assert {(row.line, row.cable, row.install, row.method, row.Ce, row.Kp, row.Rt) for row in rows.values()} == {
        (route, cable[0], "buried", "K.47", 1, 1, LIMIT) for route, cable in CABLES.items()
    }
    assert [cable[-1] for cable in CABLES.values()] == [f"{total('length', route):,.0f}" for route in CABLES]
    assert line.length_m == approx(total("length", TRUNK) + total("length", SPUR), rel=ROUNDED_INPUTS)
    assert (line.exch_name, line.Rps) == ("Valley exchange", 0)


def test_the_section_that_is_shown_in_full():
    shown = SECTIONS["Valley trunk 7"]
    distance, flashes, share = f"{shown.distance:.3f}", f"{shown.flashes:.4f}", f"{shown.share:.3f}"
    sheath_current, current = f"{shown.sheath_current:.3f}", f"{shown.current:.2f}"
    assert [row[1:] for row in table("Working").values()] == [
        [f"2.91 + 0.191 × √{shown.rho}", distance],
        [f"2 × {distance} × {shown.length} × {shown.ng} × {shown.ke} × 1 × 1 × 10⁻⁶", flashes],
        [f"{PAPER_VOLTS} / (8 × {SHEATH_RESISTANCE:g} × √{shown.rho})", sheath_current],
        [f"min({TEST_CURRENT:g}, 2 × {sheath_current})", current],
        [f"0.01 × exp(4.605 − 0.0117 × {current})", share],
        [f"{flashes} × {share} × 1", f"{shown.fp:.4f}"],
    ]
    assert_says(f"the working is {shown.days:.2f} × √{shown.rho} × {shown.ke} × 0.5 × {shown.length}.")


def test_direct_flashes(rows, line):
    printed = table("Nd")
    assert printed.keys() == SECTIONS.keys()
    for name, section in SECTIONS.items():
        results, row = [section.distance, section.flashes, section.current, section.share, section.fp], rows[name]
        rounded = [round(value, decimals) for value, decimals in zip(results, (2, 4, 2, 3, 4))]
        assert [number(cell) for cell in printed[name]] == rounded
        assert [row.D_m, row.Nd, row.Ia_kA, row.p_Ia, row.Fp] == approx(results, rel=ROUNDED_INPUTS)
    assert_says(
        f"{total('fp', TRUNK):.3f} on the trunk and {total('fp', SPUR):.3f} on the unshielded cable",
        f"or {FP:.3f} damages a year in all",
        f"Rpd = {FP:.3f} × {BURIED_LOSS} = {RPD:.6f}",
    )
    assert line.Rpd == approx(RPD, rel=ROUNDED_INPUTS)


def test_exposure_to_induced_surges(rows):
    assert table("Td") == {name: [f"{each.days:.2f}", hundreds(each.exposure)] for name, each in SECTIONS.items()}
    assert [rows[name].Td for name in SECTIONS] == approx([each.days for each in SECTIONS.values()], rel=ROUNDED_INPUTS)
    assert table("Seen from") == {
        "TE and T3": [hundreds(KS * FROM_TRUNK), hundreds(FROM_SPUR), hundreds(ON_SHIELD)],
        "T3+ and TS": [hundreds(FROM_TRUNK), hundreds(FROM_SPUR), hundreds(OFF_SHIELD)],
    }
    assert_says(
        f"the trunk adds up to {hundreds(FROM_TRUNK)} and the unshielded cable to {hundreds(FROM_SPUR)}",
        f"Ks = 1 / (1 + 46/{SHEATH_RESISTANCE:g}) = {KS:.4f}",
    )


def test_damage_at_each_transition_point(study):
    printed, points = table("Fpi"), points_of(study.output_points)
    assert printed.keys() == points.keys() == POINTS.keys()
    for name, (b, loss) in POINTS.items():
        exposure, point = EXPOSURES[name], points[name]
        fpi, load = b * exposure, point_load(name, exposure)
        expected = [f"{b * 1e6:g}", hundreds(exposure), f"{fpi:.2f}", f"{loss}", f"{fpi * loss:.5f}", f"{load:.2f}"]
        assert printed[name] == expected
        assert [point.b, point.delta, point.Fpi, point.load] == approx([b, loss, fpi, load], rel=ROUNDED_INPUTS)
    assert points["T3"].load == approx(LOAD, rel=ROUNDED_INPUTS)
    assert_says(f"at the joint {points['T3'].at_m:,.0f} m from the exchange", f"its worst point, {RPI:.5f}.")


def test_the_verdict_and_its_cause(line):
    assert list(table("Criterion").values()) == [
        [f"{RPI:.5f}", f"{LOAD:.2f}", "no"],
        [f"{RPD:.6f}", f"{RPD / LIMIT:.3f}", "yes"],
    ]
    spur_share = f"{100 * FROM_SPUR / ON_SHIELD:.0f} %"
    assert_says(
        f"has a load of {LOAD:.2f},",
        f"a `load` of {LOAD:.2f} and the `verdict` `{line.verdict}`, and its field `governs` says `{line.governs}`",
        f"8760 × {RPI:.5f} = {8760 * RPI:.0f} hours a year, where the limit allows {8760 * LIMIT:.2f}",
        f"picks up {spur_share} of the surges",
        f"{hundreds(FROM_SPUR)} of the {hundreds(ON_SHIELD)} that T3 sees, which is {spur_share}",
        f"takes {100 * total('fp', SPUR) / FP:.0f} % of the damage",
    )
    assert [line.Rpi, line.load, line.outage_h] == approx([RPI, LOAD, 8760 * RPI], rel=ROUNDED_INPUTS)


def test_the_plans_spds(demo, study):
    """The exchange has no SPDs of its own, and those at the joint hide the unshielded cable from it."""
    planned = {name: (exposure, SPD_KP) for name, exposure in EXPOSURES.items()} | {"TE": (KS * FROM_TRUNK, 1)}
    loads = {name: point_load(name, exposure, kp) for name, (exposure, kp) in planned.items()}
    assert table("Load with the plan") == {
        name: [hundreds(exposure), f"{kp}", f"{loads[name]:.3f}"] for name, (exposure, kp) in planned.items()
    }
    assert_says(f"the higher of {max(loads.values()):.3f} and")
    traced = headless.trace(
        study.output_plan,
        exchanges=demo["EXCHANGES"],
        spds=study.output_devices,
        structure_risks=study.output_structures,
    )
    assert {name: point.load for name, point in points_of(traced.output).items()} == approx(loads, rel=ROUNDED_INPUTS)


def test_the_plans_wire_and_bill(study, line):
    """Where the wire lies is the planner's choice, so it is read from the study. What it earns is worked out."""
    works = study.output_works[study.output_works["line"].isin([TRUNK, SPUR])]
    assert sorted(works["measure"]) == ["setup", "setup", "spds", "spds", "wire"]
    (wire,) = works[works["measure"] == "wire"].itertuples()
    length, section = round(wire.quantity, 1), SECTIONS["Sawmill 1"]
    assert (wire.from_m, length < section.length) == (0, True)

    covered = section.fp * length / section.length
    prevented = (1 - WIRE_KP) * covered
    load = (FP - prevented) * BURIED_LOSS / LIMIT
    extension = 5 * math.sqrt(section.rho)
    metres = length + 2 * extension
    assert_says(
        f"the load of {RPD / LIMIT:.3f} is above the target",
        f"lays {length} m of shield wire, from the start",
        f"Sawmill 1 has {covered:.4f} damages",
        f"prevents {prevented:.4f} of those. The line's Fp falls to {FP - prevented:.3f}, and its load to {load:.3f}",
        f"adds {extension:.1f} m twice",
        f"With the plan, the line's load is {load:.3f}",
        f"and {load:.3f}, so it passes",
    )
    counted = {"setup": ["2", "450", "900"], "spds": ["2", "250", "500"], "spd_pair": ["250", "6", "1,500"]}
    assert table("Unit cost") == {"wire": [f"{metres:.1f}", "5", f"{5 * metres:,.0f}"], **counted}
    costs = works.groupby("measure")["cost"].sum().to_dict()
    assert costs == approx({"setup": 900, "spds": 500 + 1500, "wire": 5 * metres}, rel=ROUNDED_INPUTS)
    assert (line.load_plan, line.verd_plan) == (approx(load, rel=ROUNDED_INPUTS), "pass")
