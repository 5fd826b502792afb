"""A study's sections given to later steps: what it refused never passes without a reason."""

import pytest
from pytest import approx

from keraunic.tests.support.world import line, point

pytestmark = pytest.mark.calculation

CHAIN = [line(0, 1000), line(1000, 2000), line(2000, 3000)]  # 0.42 of the limit each, on direct flashes
DIRECT = {"INDUCED": False}
REFUSED = {
    "a longer line": (CHAIN, DIRECT),
    "touching spans": (CHAIN, {**DIRECT, "exchanges": None}),
    "named spans from an exchange": (
        [(span, {"n": name}) for span, name in zip(CHAIN, "abc")],
        {**DIRECT, "LINE_FIELD": "n"},
    ),
    "a fork": ([line(0, 1500), line(1500, 3000), line(1500, (1500, 1500))], {**DIRECT, "exchanges": None}),
    "no exchange": ([line(0, 3000), line(5000, 5100)], DIRECT),
    "a gap further on": ([(line(0, 100), {"g": 4}), (line(100, 200), {"g": None})], {**DIRECT, "NG_FIELD": "g"}),
    "surges on a named line": (
        [(line(0, 1500), {"n": "a"})],
        {"exchanges": None, "LINE_FIELD": "n", "INSTALLATION": 1},
    ),
}


def trace(world, path, exchanges=((0, 0),), **parameters):
    layer = exchanges and world.layer([point(*each) for each in exchanges])
    return world.run("trace", INPUT=path, EXCHANGES=layer, **parameters)


@pytest.mark.parametrize("case", REFUSED)
def test_no_later_step_passes_what_the_study_refused(world, case):
    routes, parameters = REFUSED[case]
    study = world.study(routes, **parameters)
    assert "pass" not in study.rows.column("verdict")
    once = world.run("calculate", **study.stored)
    twice = world.run("calculate", **once.stored)
    assert "pass" not in once.rows.column("verdict") + twice.rows.column("verdict")
    assert "judged by a study" in once.warnings
    for sections in (study.path, twice.path):
        assert "pass" not in trace(world, sections, None).lines.column("verdict")

    # Whatever a plan is said to pass must pass on the study's lines.
    plan = world.run("protect", **study.stored)
    traced = trace(world, plan.path, parameters.get("exchanges", [(0, 0)]))
    assert set(plan.rows.column("verdict")) != {"pass"} or set(traced.lines.column("verdict")) == {"pass"}


@pytest.mark.parametrize("parameters", [DIRECT, {"CABLE": "fibre-untested"}])
def test_the_users_own_lines_may_be_edited_to_pass_where_no_surges_counted(world, parameters):
    study = world.study([(span, {"n": "a"}) for span in CHAIN], None, LINE_FIELD="n", **parameters)
    edited = world.run("calculate", INPUT=world.edited(study.path, Ng=0.5))
    assert (study["LINES_OVER_LIMIT"], set(edited.rows.column("verdict"))) == (1, {"pass"})


def selection(world, rows):
    return world.layer([(row.pop("wkb"), row) for row in rows])


@pytest.mark.parametrize("cable", ["unshielded", "fibre-untested"])
@pytest.mark.parametrize("exchanges", [None, [(0, 0)]])
def test_part_of_a_refused_line_does_not_pass(world, cable, exchanges):
    routes = [(line(0, 100), {"n": "a"}), (line(100, 3000), {"n": "a"})]
    study = world.study(routes, exchanges, LINE_FIELD="n", CABLE=cable)
    part = selection(world, study.rows[:1])
    assert world.run("calculate", INPUT=part).rows.column("verdict") == ["incomplete"]
    assert trace(world, part, exchanges).lines.column("verdict") == ["incomplete"]


def test_trace_does_not_pass_a_refused_line_from_other_exchanges(world):
    study = world.study([line(0, 1200)], [(0, 0), (1200, 0)])
    halves = trace(world, study.path, [(600, 0)])
    assert (study["LINES_OVER_LIMIT"], halves["LINES_OVER_LIMIT"], halves["LINES_INCOMPLETE"]) == (1, 0, 2)
    assert "run the study again" in halves.warnings


def test_trace_passes_what_spds_edits_or_a_missing_exchange_mend(world):
    study = world.study([line(0, 1500)], INSTALLATION=1)
    mended = (
        trace(world, study.path, SPDS=world.layer([point(0), point(1500)])),
        trace(world, world.edited(study.path, Ke=0.1)),
        trace(world, study.path, TOLERABLE_RISK=0.01),
        trace(world, study.path, LOSS_TE=1e-4, LOSS_TS=1e-4),
    )
    assert [run.lines.one()["verdict"] for run in (study, *mended)] == ["protect", *["pass"] * 4]
    cut_off = world.study([line(0, 100), line(900, 1000)])
    assert trace(world, cut_off.path, [(0, 0), (900, 0)]).lines.column("verdict") == ["pass", "pass"]


def test_trace_gives_the_studys_lines_and_inherits_its_settings(world):
    routes = [line(0, 1000), line(1004, 1500), line(500, (500, 700), (0, 700), 0), line(1500, 2500), line(4000, 4100)]
    exchanges = [(-50, 0), (2500, 0)]
    settings = {"JOIN_DISTANCE": 5, "SNAP": 60, "BETWEEN_BUILDINGS": True, "LOSS_TS": 0.002, "WITHSTAND_TS": 800}
    study = world.study(routes, exchanges, STRUCTURES=world.layer([point(1500)]), **settings)
    for sections in (study, world.run("calculate", **study.stored)):
        traced = trace(world, sections.path, exchanges, STRUCTURE_RISKS=sections.stored["STRUCTURE_RISKS"])
        for name in ("line", "exchange", "verdict"):
            assert traced.lines.column(name) == study.lines.column(name)
        for name in ("length_m", "Rpd", "Rps", "Rpi", "load"):
            assert traced.lines.column(name) == approx(study.lines.column(name))
    assert trace(world, study.path, exchanges, JOIN_DISTANCE=1).lines.column("line") != study.lines.column("line")


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_trace_leaves_out_the_surges_that_the_study_left_out(world, suffix):
    aerial = {"routes": [line(0, 1500)], "INSTALLATION": 1, "NG": 2}  # it fails on induced surges alone
    whole, direct = world.study(**aerial), world.study(**aerial, **DIRECT, OUTPUT=world.file(suffix))
    assert (whole.lines.one()["verdict"], direct.lines.one()["verdict"]) == ("protect", "pass")

    for sections in (direct, world.run("calculate", **direct.stored)):
        inherited = trace(world, sections.path)
        assert (inherited.lines.one()["load"], inherited.lines.one()["Rpi"]) == (
            approx(direct.lines.one()["load"]),
            None,
        )
        assert inherited.lines.noted("induced surges were not judged")
        assert "INDUCED 0" in inherited.log
    assert trace(world, direct.path, INDUCED=True).lines.one()["load"] == approx(whole.lines.one()["load"])
    assert trace(world, whole.path).lines.one()["load"] == approx(whole.lines.one()["load"])
    assert trace(world, whole.path, **DIRECT).lines.one()["verdict"] == "pass"


def test_adding_surges_does_not_let_a_part_of_a_refused_line_pass(world):
    longer = world.study([line(at, at + 2000) for at in range(0, 12_000, 2000)], CABLE="fibre-armoured", **DIRECT)
    assert longer["LINES_OVER_LIMIT"] == 1
    first_span = world.layer([(row.pop("wkb"), row) for row in longer.rows[:2]])
    assert trace(world, first_span, INDUCED=True).lines.one()["verdict"] == "incomplete"
