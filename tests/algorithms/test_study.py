"""One study: whole lines on every risk."""

from pytest import approx

from keraunic.tests.support.by_hand import BURIED_KM
from keraunic.tests.support.world import ORIGIN, UTM, line, point

LOAD_KM = BURIED_KM * 3.1


def test_touching_spans_are_one_line(world):
    run = world.study([line(at, at + 500) for at in range(0, 10_000, 500)], exchanges=None, INDUCED=False)
    assert (run["LINES"], run["LINES_OVER_LIMIT"], run["WORST_LOAD"]) == (1, 1, approx(10 * LOAD_KM, rel=1e-3))
    assert set(run.rows.column("verdict")) == set(run.routes.column("verdict")) == {"protect"}


def test_a_clicked_exchange_serves_as_a_layer_does(world):
    fork = [line(0, 500), line(500, 1500), line((500, 0), (500, 300))]
    click = f"{ORIGIN[0]},{ORIGIN[1]} [EPSG:{UTM}]"
    clicked = world.study(fork, exchanges=None, EXCHANGE=click, TITLE="A", AUTHOR="B")
    assert clicked.lines.column("load") == approx(world.study(fork).lines.column("load"))
    assert sorted(clicked.lines.column("length_m")) == approx([800, 1500], rel=1e-3)


def test_spds_on_too_few_conductors_earn_nothing(world):
    spds = world.layer([(point(0), {"n": 1}), (point(900), {"n": 1})])
    cables = world.table("name,medium,type,conductors\npairs,metallic,unshielded,20\n")
    given = {"CABLE": "pairs", "CATALOGUE": cables}
    bare = world.study([line(0, 900)], **given)
    few = world.study([line(0, 900)], SPDS=spds, SPD_COUNT_FIELD="n", **given)
    whole = world.study([line(0, 900)], SPDS=spds, **given)
    assert few.lines.one()["Rpi"] == approx(bare.lines.one()["Rpi"]) == approx(100 * whole.lines.one()["Rpi"])
