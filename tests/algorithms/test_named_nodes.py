"""Exchanges that spans name, and the gaps between named ends, in a study and in what reads its layers."""

import pytest
from pytest import approx

from keraunic.tests.support.world import line, point

FIBRE = {"CABLE": "fibre-armoured"}
# By K.25 to, with Ng 4 and 400 Ω·m: D = 6.73 m, Kd = 2.5, Ia = 80 kA, p = 0.0992. The load is ten times Fp.
LOAD_PER_KM = 0.13358


def verdicts(run, field="verdict"):
    return sorted((round(row["length_m"], -1), row[field]) for row in run.lines)


def test_named_nodes_are_exchanges(world):
    routes = [(line(6000 * at, 6000 * (at + 1)), {"start": "ABC"[at], "end": "BCD"[at]}) for at in range(3)]
    places = zip("ABCD", (point(0), point(6000, 80), point(12_000, 80), point(18_000)))
    exchanges = world.layer([(place, {"id": name, "name": name}) for name, place in places])
    run = world.study(routes, EXCHANGES=exchanges, PLAN=False, **FIBRE)
    assert run["WORST_LOAD"] == approx(6 * LOAD_PER_KM, rel=0.01)
    assert (run.findings, run.warnings) == ([], "")


def test_a_wide_gap_cannot_pass_in_the_study_its_plan_or_a_trace_of_either(world):
    routes = [
        (line(12_000, 0), {"from": "Ségou", "to": "Bla"}),
        (line((0, 2500), (0, 3000)), {"from": "SEGOU", "to": "Undefined"}),
        (line(13_000, 14_000), {"from": "Undefined", "to": "Bla"}),
    ]
    exchanges = world.layer([(point(0, 2400), {"name": "Segou"}), (point(12_500), {"name": "Bla"})])
    run = world.study(routes, EXCHANGES=exchanges, **FIBRE)
    assert verdicts(run) == [(500, "pass"), (1000, "pass"), (12_000, "protect")]
    assert verdicts(run, "verd_plan") == [(500, "pass"), (1000, "pass"), (12_000, "incomplete")]
    finding = run.findings.one()
    assert (finding["finding"], finding["gap_m"]) == ("unknown_cable", approx(2400, abs=1))
    assert "Ségou" in finding["detail"]
    assert "Gaps of over 1 km at named nodes: 1." in run.warnings
    assert run.lines.noted("is not drawn").column("verdict") == ["protect"]
    assert verdicts(world.run("trace", INPUT=run.path, EXCHANGES=exchanges)) == verdicts(run)
    planned = world.run("trace", INPUT=run.paths["OUTPUT_PLAN"], EXCHANGES=exchanges)
    assert verdicts(planned) == verdicts(run, "verd_plan")


@pytest.mark.calculation
def test_calculate_does_not_pass_a_users_line_that_has_unknown_cable(world):
    routes = [
        (line(0, 500), {"n": "x", "from": "a", "to": "b"}),
        (line(3000, 3400), {"n": "x", "from": "b", "to": "c"}),
    ]
    run = world.study(routes, None, LINE_FIELD="n", PLAN=False, **FIBRE)
    assert run["LINES_INCOMPLETE"] == world.run("calculate", INPUT=run.path)["LINES_INCOMPLETE"] == 1
