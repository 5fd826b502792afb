"""The cable of a route for which none is given. The rule is that of docs/data.md, and the loads are worked by hand."""

from pytest import approx

from keraunic.tests.support.by_hand import BURIED_KM
from keraunic.tests.support.world import line

NOTE = "the medium is fibre"


def routes(*attributes):
    return [(line((0, 100 * at), (500, 100 * at)), each) for at, each in enumerate(attributes)]


def test_a_layer_that_says_fibre(world):
    run = world.study([(line(0, 9000), {"transmissionMedium": '["fibre"]'})], exchanges=None, PLAN=False)
    assert set(run.rows.column("cable")) == {"fibre-untested"}
    assert len(run.rows.noted(NOTE)) == len(run.rows)
    # Without test data every flash damages, and K.25 has δ = 0.001 and Rt = 0.0001.
    assert run["WORST_LOAD"] == approx(9 * BURIED_KM * 10, rel=1e-3)
    assert "unshielded" not in run.log


def test_only_fibre_alone_counts(world):
    fibre = ["Fiber", "fibre optique", "(1:fibre)", "Single-mode Fibre Cable", "fibre; FO", "光纤"]
    others = ["copper", "fibre;copper", '["fibre", "coaxial"]', "hybrid fibre-coax", "no fibre", "cable", "[]", None]
    given = [*({"medium": each} for each in fibre), {"telecom:medium": "fibre"}, *({"medium": each} for each in others)]
    rows = world.assess(routes(*given, {"medium": "fibre", "telecom:medium": "copper"})).rows
    assert rows.column("cable") == ["fibre-untested"] * 7 + ["unshielded"] * 9
    assert len(rows.noted(NOTE)) == 7


def test_any_cable_that_is_given_wins(world):
    layer = world.layer(routes({"medium": "fibre", "c": "lead"}, {"medium": "fibre"}, {"medium": "copper"}))
    rows = world.assess(layer, CABLE_FIELD="c", CABLE="").rows
    assert rows.column("cable") == ["lead", "fibre-untested", "unshielded"]
    assert [rows.noted(text).column("src_fid") for text in (NOTE, "cable blank")] == [[2], [3]]
    rows = world.assess(layer, CABLE="unshielded").rows
    assert (set(rows.column("cable")), rows.noted(NOTE)) == ({"unshielded"}, [])
