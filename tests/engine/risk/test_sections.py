from dataclasses import replace
from math import nan

from pytest import approx

from keraunic.engine.standards.cable import AERIAL, BURIED, RADIO
from keraunic.tests.support.inputs import ARMOURED, BARE, DIELECTRIC, sections


def test_which_sections_hold_metal_and_which_signal_on_it():
    found = sections(
        cable=[BARE, ARMOURED, DIELECTRIC, BARE, BARE],
        installation=[BURIED, BURIED, BURIED, RADIO, BURIED],
        protection=["wire", "", "", "", "dielectric"],
    )
    assert found.has_metal.tolist() == [True, True, False, False, False]
    assert found.metallic.tolist() == [True, False, False, False, False]


def test_a_mixed_section_takes_the_height_and_ce_of_the_air_when_it_is_hung():
    given = sections(air_height=[8, nan], height=nan, air_ce=0.5, other_air_ce=0.25)
    found = given.laid_as(AERIAL)
    assert (given.mixed.tolist(), found.installation.tolist()) == ([True, False], [AERIAL, BURIED])
    assert found.height == approx([8, nan], nan_ok=True)
    assert (found.ce.tolist(), found.other_ce.tolist()) == ([0.5, 1], [0.25, 1])


def test_a_mixed_section_has_no_height_when_it_is_buried():
    found = sections(installation=AERIAL, air_height=[6, nan], height=6).laid_as(BURIED)
    assert found.installation.tolist() == [BURIED, AERIAL]
    assert found.height == approx([nan, 6], nan_ok=True)


def test_a_table_may_lack_the_columns_of_mixed_sections():
    plain = replace(sections(), air_height=None, air_ce=None, other_air_ce=None)
    assert (plain.mixed.tolist(), plain.laid_as(AERIAL).installation.tolist()) == ([False], [BURIED])


def test_a_mixed_section_needs_no_columns_for_hybrid_cable():
    given = replace(sections(air_height=8, air_ce=0.5), other_ke=None, other_ce=None, other_air_ce=None)
    found = given.laid_as(AERIAL)
    assert (found.installation.tolist(), found.ce.tolist(), found.other_ce) == ([AERIAL], [0.5], None)
