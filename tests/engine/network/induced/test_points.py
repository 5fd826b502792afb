"""Which transition points a line has, their b and δ, and how far they see: IEC 61663-2 3.34, 6.1 and 7.2.2.

The values of b are those of table D.2, and those of δ are annex E's. Cable is aerial unless a test says otherwise, so
that an unshielded metre is a metre of Lc.
"""

import pytest
from pytest import approx

from keraunic.engine.notes import Note
from keraunic.tests.support.by_hand import TD_ROOT_RHO, ks
from keraunic.tests.support.in_memory import network, points_of, route, site, table

CABLES = table("""
name,medium,type,R_ohm_km,Ub_kV,insulation,soil_contact
paper-5,metallic,shielded,5,,paper,
plastic-5,metallic,shielded,5,,plastic,
soil,metallic,shielded,2,,paper,yes
weak,metallic,shielded,5,2,plastic,
unknown,metallic,unshielded,,,,
""")
BURIED = {"installation": "buried"}
PAPER, PLASTIC = 4.6e-6, 5.3e-7
TE, TM, TS = (2.8e-6, 0.001), (4.6e-6, 0.001), (4.6e-6, 0.00068)


def points(routes, **inputs):
    return points_of(network(routes, CATALOGUE=CABLES, INSTALLATION=1, **inputs))


def coefficients(found):
    return {key: (point.b, point.loss) for key, point in found.items()}


def lengths(found):
    return {key: point.length for key, point in found.items()}


def test_the_conventional_lengths_of_example_f_2_1_2():
    """The standard rounds Ks to 0.1, which is 2 % off. Its 450 m at T2a+ is a misprint of 150 + 200."""
    town, country = (route(*ends, cable="paper-5", ke=ke, **BURIED) for ends, ke in [((0, 500), 0), ((500, 3500), 1)])
    routes = [town, country, route(3500, 5500, cable="plastic-5"), route(5500, 6000)]
    found = {name: length for (name, _), length in lengths(points(routes, STANDARD=1)).items()}
    assert found == approx({"TE": 850, "T2a": 850, "T2a+": 350, "T3": 700, "T3+": 4000, "TS": 4000}, rel=0.025)


def test_a_line_has_a_point_at_each_end_and_none_where_the_same_cable_goes_on():
    found = points([route(0, 300), route(300, 500, ng=9)])
    assert coefficients(found) == {("TE", 0): TE, ("TS", 500): TS}
    assert not any(point.notes & {Note.UNNAMED_JOINT, Note.WEAK_CABLE, Note.EARTHED_SPD} for point in found.values())


def test_a_line_between_buildings_has_a_customer_at_each_end():
    found = points([route(0, 300)], BETWEEN_BUILDINGS=True)
    assert coefficients(found) == {("TS", 0): (9.6e-6, 0.00068), ("TS", 300): (9.6e-6, 0.00068)}
    assert not any(Note.WEAK_CABLE in point.notes for point in found.values())


@pytest.mark.parametrize("equipment", [[], [0, 300]])
def test_a_line_between_exchanges_has_an_exchange_s_point_at_each_end(equipment):
    found = points([route(0, 300)], exchanges=[0, 300], equipment=equipment)
    assert coefficients(found) == {("TE", 0): TE, ("TE", 300): TE}


def test_earthed_equipment_divides_a_line():
    found = points([route(0, 900)], equipment=[200, 900])
    assert coefficients(found) == {("TE", 0): TE, ("TM", 200): TM, ("TM+", 200): TM, ("TM", 900): TM}
    assert list(lengths(found).values()) == approx([200, 200, 700, 700])


@pytest.mark.parametrize("between", [{"cable": "fibre-armoured"}, {"installation": "radio"}])
def test_fibre_or_radio_divides_a_line_and_has_no_points(between):
    found = points([route(0, 200), route(200, 400, **between), route(400, 900)], equipment=[300])
    assert lengths(found) == approx({("TE", 0): 200, ("TM", 200): 200, ("TM+", 400): 500, ("TS", 900): 500})


def test_a_line_that_starts_and_ends_in_fibre_has_points_only_on_its_copper():
    routes = [route(0, 100, cable="dielectric"), route(100, 200, cable="fibre-armoured"), route(200, 500)]
    found = points([*routes, route(500, 600, cable="dielectric")])
    assert lengths(found) == approx({("TM+", 200): 300, ("TM", 500): 300})


@pytest.mark.parametrize(
    ("near", "far", "name", "b", "loss", "named"),
    [
        ({"cable": "paper-5", **BURIED}, {"cable": "plastic-5", **BURIED}, "T1", (PAPER, PLASTIC), 0.0027, True),
        ({"cable": "plastic-5"}, {"cable": "paper-5", **BURIED}, "T2a", (PLASTIC, PAPER), 0.0027, True),
        (BURIED, {}, "T2p", (PLASTIC, PLASTIC), 0.0027, True),
        ({"cable": "plastic-5"}, {}, "T3", (PLASTIC, PLASTIC), 0.0021, True),
        ({"cable": "plastic-5", **BURIED}, {}, "T3", (PLASTIC, PLASTIC), 0.0027, False),
        ({"cable": "unknown", **BURIED}, BURIED, "T1", (PAPER, PLASTIC), 0.0027, True),
    ],
)
def test_a_joint_is_named_by_its_cables_and_each_side_has_the_b_of_its_insulation(near, far, name, b, loss, named):
    found = points([route(0, 200, **near), route(200, 500, **far)])
    sides = [found[name, 200], found[name + "+", 200]]
    assert [(side.b, side.loss) for side in sides] == [(each, loss) for each in b]
    expected = set() if named else {Note.UNNAMED_JOINT}
    assert [side.notes & {Note.UNNAMED_JOINT, Note.WEAK_CABLE} for side in sides] == [expected] * 2


@pytest.mark.parametrize(("near", "far", "weak", "sound"), [("weak", None, "T3", "T3+"), (None, "weak", "T3+", "T3")])
def test_a_cable_that_withstands_less_than_its_insulation_takes_b_from_its_own_voltage(near, far, weak, sound):
    """IEC 61663-2 (D.1), with a = 2.41 and 2,000 V."""
    found = points([route(0, 200, cable=near), route(200, 500, cable=far)])
    assert (found[weak, 200].b, found[sound, 200].b) == approx((2.41 * 2000**-1.8, PLASTIC))
    assert [key for key, point in found.items() if Note.WEAK_CABLE in point.notes] == [(weak, 200)]


def test_the_operator_s_losses_and_withstands_replace_the_tables():
    """IEC 61663-2 (D.1), with a = 0.70 at the exchange and 2.41 elsewhere."""
    own = {"LOSS_TE": 0.01, "LOSS_TM": 0.02, "LOSS_T3": 0.03, "WITHSTAND_TE": 500, "WITHSTAND_TS": 4000}
    found = coefficients(points([route(0, 200, cable="plastic-5"), route(200, 500)], equipment=[400], **own))
    expected = [0.70 * 500**-1.8, 0.01, PLASTIC, 0.03, 4.6e-6, 0.02, 2.41 * 4000**-1.8, 0.00068]
    keys = [("TE", 0), ("T3", 200), ("TM", 400), ("TS", 500)]
    assert [value for key in keys for value in found[key]] == approx(expected)


def test_a_joint_s_near_side_sees_from_its_run_onward_and_its_far_side_up_to_its_run_s_end():
    found = points([route(0, 100), route(100, 500, **BURIED), route(500, 900), route(900, 2500, **BURIED)])
    # The four runs have an Lc of 100, 200, 400 and 800 m.
    assert [found["T2p", place].length for place in (100, 500, 900)] == approx([1500, 1400, 1200])
    assert [found["T2p+", place].length for place in (100, 500, 900)] == approx([300, 700, 1500])


def test_an_spd_on_unshielded_cable_protects_only_its_own_point():
    found = points([route(0, 900)], spds=[0, 300])
    assert {key: (point.kp, round(point.length)) for key, point in found.items()} == {
        ("TE", 0): (0.01, 900),
        ("TS", 900): (1, 900),
    }


def test_an_spd_on_a_shield_divides_the_line_for_shielded_points_only():
    found = points([route(0, 900, cable="plastic-5"), route(900, 1000)], spds=[300])
    expected = {("TE", 0): 300 * ks(5), ("T3", 900): 600 * ks(5) + 100, ("T3+", 900): 1000, ("TS", 1000): 1000}
    assert lengths(found) == approx(expected)


@pytest.mark.parametrize(("spd", "beyond"), [(100, 800 * 0.5 * ks(2)), (300, 600 * 0.5 * ks(2)), (900, 0)])
def test_an_spd_on_a_shield_in_the_soil_divides_the_line_for_unshielded_points_too(spd, beyond):
    found = points([route(0, 100), route(100, 900, cable="soil", **BURIED), route(900, 1000)], spds=[spd])
    assert found["TS", 1000].length == approx(100 + beyond)


@pytest.mark.parametrize("spd", [200, 500])
def test_fittings_on_either_side_of_a_break_in_a_named_line_stand_at_the_break(spd):
    routes = [route(0, 200, line="A", cable="plastic-5"), route(500, 900, line="A", cable="plastic-5")]
    assert points(routes, spds=[spd])["TS", 900].length == approx(400 * ks(5))


# An earthed SPD, by (39): b = a·(withstand − Uk)^−1.8 over the cable beyond it. Ten conductors put 40 A into its earth.


def test_an_earthed_spd_leaves_an_unshielded_point_only_the_cable_between_them():
    found = points([route(0, 1000)], spds=[site(300, count=10, earth=1), site(900, count=10, earth=5)])
    end, b = found["TS", 1000], 2.41 * (1500 - 40 * 5) ** -1.8
    assert (end.b, end.length, end.kp, end.frequency) == approx((b, 100, 1, b * TD_ROOT_RHO * 100))
    assert [Note.EARTHED_SPD in point.notes for point in found.values()] == [False, True]
    assert found["TE", 0].length == approx(1000)


def test_an_earthed_spd_serves_the_points_beyond_it_but_not_those_that_look_onward():
    routes = [route(0, 900), route(900, 1100, **BURIED), route(1100, 1200)]
    found = points(routes, spds=[site(800, count=10, earth=5)], equipment=[1100])
    assert (found["T2p+", 900].b, found["T2p+", 900].length) == approx((2.41 * (5000 - 200) ** -1.8, 200))
    assert (found["TM", 1100].b, found["TM", 1100].length) == approx((2.41 * (1500 - 200) ** -1.8, 200))
    assert (found["T2p", 900].b, found["T2p", 900].length) == approx((PLASTIC, 1000))
    assert (found["TS", 1200].b, found["TS", 1200].length) == approx((4.6e-6, 100))


@pytest.mark.parametrize(
    ("cable", "place", "ohms"),
    [(None, 100, 10), (None, 900, 40), (None, 0, 0.01), ("plastic-5", 0, 1)],
    ids=["no gain", "Uk over the withstand", "at the line's start", "shielded"],
)
def test_an_earthed_spd_changes_nothing_where_39_does_not_lower_the_frequency(cable, place, ohms):
    found = points([route(0, 1000, cable=cable)], spds=[site(place, count=10, earth=ohms)], WITHSTAND_TS=1500)
    end = found["TS", 1000]
    assert (end.b, end.length) == approx((2.41 * 1500**-1.8, 1000 * (ks(5) if cable else 1)))
    assert Note.EARTHED_SPD not in end.notes


@pytest.mark.parametrize(("place", "ke"), [(0, 1), (500, 0)], ids=["nothing lies before it", "no surge reaches it"])
def test_a_point_keeps_the_table_s_b_where_an_earthed_spd_keeps_nothing_from_it(place, ke):
    """With so good an earth, (39) would give a b just under the table's rounded one."""
    found = points([route(0, 1000, ke=ke)], spds=[site(place, count=1, earth=0.01)], BETWEEN_BUILDINGS=True)
    assert (found["TS", 1000].b, Note.EARTHED_SPD in found["TS", 1000].notes) == (9.6e-6, False)


def test_an_earthed_spd_does_nothing_for_a_shielded_point():
    found = points([route(0, 900), route(900, 1000, cable="plastic-5")], spds=[site(800, count=10, earth=1)])
    assert (found["TS", 1000].b, found["TS", 1000].length) == approx((4.6e-6, 900 + 100 * ks(5)))
