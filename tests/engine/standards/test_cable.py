import math
from dataclasses import replace

import numpy as np

from keraunic.engine.standards import cable
from keraunic.engine.standards.cable import Cable, Catalogue
from keraunic.tests.support.inputs import ARMOURED, BARE, COMBINED, CORED, DIELECTRIC, SHIELDED, site


def test_what_each_type_holds():
    """K.25 5.1 for the fibre types."""
    cables = (BARE, SHIELDED, DIELECTRIC, ARMOURED, CORED, COMBINED)
    assert [each for each in cables if each.dielectric] == [DIELECTRIC]
    assert [each for each in cables if each.shielded] == [SHIELDED, ARMOURED, CORED, COMBINED]
    assert [each for each in cables if each.hybrid] == [COMBINED]
    assert [each for each in cables if each.has_pairs] == [BARE, SHIELDED, COMBINED]


def test_the_insulation_of_pairs_stands_in_for_an_untested_ub():
    """K.47 annex A."""
    assert [replace(BARE, insulation=each).withstand for each in ("paper", "plastic")] == [1.5, 5]
    assert replace(SHIELDED, insulation="paper").withstand == 4.8
    assert math.isnan(BARE.withstand)
    assert math.isnan(replace(ARMOURED, insulation="paper").withstand)


def test_a_cable_has_one_insulated_sheath_unless_it_says_otherwise():
    plain = Cable("plain", cable.METALLIC, "shielded")
    assert (plain.sheaths, plain.soil_contact, plain.example) == (1, False, False)


def test_a_catalogue_lists_each_used_cable_once():
    assert Catalogue((BARE, SHIELDED, CORED)).used(np.array([2, 0, 2])) == [BARE, CORED]


def test_only_an_aerial_sheath_without_earths_floats():
    places = site(aerial=[True, True, True, False], earth_spacing=[math.nan, 0, 0.5, math.nan])
    assert places.floating.tolist() == [True, True, False, False]


def test_ub_is_typical_only_where_a_real_shielded_cable_takes_it_from_its_insulation():
    untested = replace(SHIELDED, breakdown_voltage=math.nan, insulation="paper")
    assert untested.withstand_is_typical
    for change in ({"breakdown_voltage": 1.5}, {"insulation": None}, {"example": True}, {"type": "unshielded"}):
        assert not replace(untested, **change).withstand_is_typical, change
