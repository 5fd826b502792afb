"""Why a line fails. The expected shares are worked out by hand from the formulas in `by_hand.py`."""

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.network.causes import find_causes, worst_points_of
from keraunic.engine.network.induced.points import NAMES
from keraunic.engine.presentation.explaining import explain
from keraunic.engine.results.traced import lines_layer
from keraunic.tests.support.by_hand import AERIAL_KM, BURIED_KM, mast_flashes
from keraunic.tests.support.in_memory import network, route, site
from keraunic.tests.support.random_network import SHIELDED, in_memory, mixed_network, random_network, seeds

CENTRE = [site(0, name="Centre")]
FIBRE = {"CABLE": "fibre-untested"}


def rows(routes, **inputs):
    columns = lines_layer(network(routes, **inputs)).columns
    return [dict(zip([each.name for each in columns], row)) for row in zip(*(each.values for each in columns))]


def why(routes, **inputs):
    return explain(max(rows(routes, **inputs), key=lambda row: row["load"]))


def test_surges_name_the_point_and_the_cable_that_gives_most_of_its_exposure():
    """Ki is 0.5 for buried cable, so 3.8 km in the air are 3,800 of the 4,300 m of Lc. Paper gives the joint most."""
    routes = [route(0, 1000), route(1000, 4800, installation="aerial")]
    assert why(routes, exchanges=CENTRE, LOSS_TS=0.01) == (
        "Induced surges fail it at the customer's end, 4.8 km from Centre; "
        "3.8 km of unshielded aerial cable cause 88 % of its risk."
    )


def test_cable_beyond_earthed_equipment_is_not_blamed_for_a_point_before_it():
    routes = [route(0, 3000), route(3000, 4000, installation="aerial")]
    assert why(routes, exchanges=[0], equipment=[3000]) == (
        "Induced surges fail it at equipment, 3 km from its exchange; "
        "3 km of unshielded buried cable cause 100 % of its risk."
    )


def test_a_joint_between_two_sets_of_spds_keeps_their_protection_when_it_is_the_worst_point():
    """IEC 61663-2 7.2.2 gives it Kp = 0.01, like the two ends, and its δ is the highest of the three."""
    routes = [route(0, 2000, cable="lead"), route(2000, 2100, cable="aluminium")]
    built = network(routes, exchanges=[0], spds=[0, 2100])
    worst = worst_points_of(built, np.array([0]))
    assert (NAMES[worst.name[0]], worst.kp[0]) == ("T1", 0.01)


def test_direct_flashes_name_a_place_only_if_one_stands_out():
    assert why([route(0, 5000)], exchanges=CENTRE, **FIBRE).startswith(
        "Direct flashes fail it, adding up over its 5 km;"
    )
    routes = [route(0, 4000), route(4100, 4000, installation="aerial", ng=400), route(4100, 5000)]
    share = 10 * AERIAL_KM / (10 * AERIAL_KM + 4.9 * BURIED_KM)
    assert why(routes, exchanges=CENTRE, **FIBRE) == (
        "Direct flashes fail it, and are worst 4.05 km from Centre; "
        f"0.1 km of fibre-untested aerial cable cause {100 * share:.0f} % of its risk."
    )


def test_only_the_medium_that_governs_is_blamed():
    routes = [route(0, 3000, cable="fibre-untested"), route(3000, 3100, cable="unshielded")]
    assert why(routes, exchanges=CENTRE).endswith("3 km of fibre-untested buried cable cause 100 % of its risk.")


def test_the_worst_of_two_structures_is_named():
    masts = [site(100, height=40), site(200, height=80)]
    (row,) = rows([route(0, 100), route(100, 200)], exchanges=CENTRE, structures=masts, **FIBRE)
    share = mast_flashes(80) / (mast_flashes(80) + mast_flashes(40) + 0.2 * BURIED_KM)
    assert row["why_share"] == approx(share, rel=1e-3)
    assert explain(row).startswith("Flashes to structures fail it; the structure 0.2 km from Centre, on fibre-untested")


def test_a_risk_that_would_pass_alone_is_not_said_to_fail_the_line_alone():
    assert 10 * 0.6 * BURIED_KM < 1 < 10 * (0.6 * BURIED_KM + mast_flashes(20))
    sentence = why([route(0, 600)], exchanges=CENTRE, structures=[site(600, height=20)], **FIBRE)
    assert sentence.startswith("Direct flashes, with those to structures, fail it")


def test_with_a_standby_the_cable_that_both_ways_share_is_blamed():
    """Without the standby, the 6 km of buried cable would have more risk than the 1 km in the air."""
    routes = [route(0, 1000, installation="aerial"), route(1000, 7000), route(1000, (4000, 3000), 7000)]
    assert AERIAL_KM < 6 * BURIED_KM
    sentence = why(routes, exchanges=[0, 7000], STANDBY=True, **FIBRE)
    assert "despite its standby way; 1 km of fibre-untested aerial cable" in sentence


def test_risk_that_is_taken_over_in_a_trench_is_not_blamed_on_the_lines_own_cable():
    """The first cable goes on for its low limit, but the second has 20 times its flashes."""
    routes = [route(0, 1000, ng=2, limit=1e-6), route(0, (500, 0.3), 1000, ng=40), route(1000, 1500)]
    share = (40 - 2) / (40 + 0.5 * 4)
    sentence = why(routes, exchanges=[0], **FIBRE)
    assert sentence.endswith(f"trench, which may be the one that goes on, causes {100 * share:.0f} % of its risk.")


def test_what_is_missing_is_named_and_a_line_that_passes_has_no_sentence():
    assert why([route(0, 100)], exchanges=[0]) == ""
    unknown = "because the flash density is unknown on part of it."
    assert why([route(0, 100), route(100, 200, ng=None)], exchanges=[0]) == f"It has no verdict, {unknown}"
    assert why([route(0, 9000), route(9000, 9100, ng=None)], exchanges=[0]).endswith(f"may be higher still, {unknown}")


def test_a_line_of_an_earlier_release_gets_a_shorter_sentence():
    assert explain({"verdict": "protect", "governs": "induced"}) == "Its largest risk is from induced surges."


@pytest.mark.parametrize("seed", seeds(12))
def test_on_random_networks_the_worst_point_has_the_lines_risk_and_every_share_is_a_share(seed):
    built = network(**in_memory(random_network(seed, shares=SHIELDED) if seed % 2 else mixed_network(seed // 2)))
    lines, forest, exposure = built.judged.lines, built.traced.forest, built.judge.steps.exposure
    surged = np.flatnonzero(lines.induced > 0)
    worst = worst_points_of(built, surged)
    before = np.where(forest.parent[worst.origin] < 0, 0, exposure[worst.view, forest.parent[worst.origin]])
    assert worst.b * worst.kp * worst.loss * (exposure[worst.view, worst.last] - before) == approx(
        lines.induced[surged]
    )
    risky = np.flatnonzero(lines.load > 1)
    causes = find_causes(built, risky)
    assert ((causes.share > 0) & (causes.share < 1 + 1e-6)).all()
    assert not (np.fmax(causes.at, causes.metres) > lines.length[risky] + 1e-6).any()


def test_the_exchange_at_which_a_line_ends_is_told_from_that_at_which_it_starts():
    assert why([route(0, 2000, installation="aerial")], exchanges=[*CENTRE, site(2000, name="East")]).startswith(
        "Induced surges fail it at the far exchange, 2 km from "
    )
