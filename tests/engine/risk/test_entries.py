"""Expected values are worked from K.47 (4), (5) and (10), K.25 A.3 and IEC 61663-2 annex C."""

from dataclasses import replace
from math import nan, pi

import numpy as np
from pytest import approx

from keraunic.engine.arrays import objects
from keraunic.engine.notes import Note
from keraunic.engine.risk.entries import ENTRY_MEASURES, WholeLines, calculate_entries, worst_ends
from keraunic.engine.standards.cable import AERIAL, BURIED, RADIO
from keraunic.engine.standards.losses import OperatorValues
from keraunic.tests.support import inputs
from keraunic.tests.support.by_hand import p_iec, p_itu
from keraunic.tests.support.inputs import ARMOURED, BARE, COMBINED, DIELECTRIC, SHIELDED, noted, sections, structures

FLASHES = 4 * (10 * 20 + 6 * 12 * 10 + 6 * 12 * 20 + 9 * pi * 12**2) * 1e-6


def results(ends, entering):
    return calculate_entries(ends, entering, OperatorValues())


def test_each_step_from_flashes_to_load():
    """The soil is the structure's, not the section's."""
    found = results(structures(ce=2, protection="protective_duct"), sections(cable=SHIELDED, rho=100))
    fp = 2 * FLASHES * p_itu(60) * 0.1
    assert np.ravel([found.flashes, found.current, found.fp, found.load]) == approx([2 * FLASHES, 60, fp, fp * 3.1])


def test_an_entry_without_metal_has_no_risk():
    example = replace(BARE, example=True)
    entering = sections(cable=[DIELECTRIC, example, example], installation=[BURIED, RADIO, BURIED])
    found = results(structures(section=[0, 1, 2], ng=[nan, 4, 4], protection="protective_duct"), entering)
    assert found.fp == approx([0, 0, FLASHES * 0.1])
    assert found.current == approx([nan, nan, 0], nan_ok=True)
    assert (found.probability.tolist(), found.kp.tolist()) == ([0, 0, 1], [1, 1, 0.1])
    assert (noted(found.notes, Note.EXAMPLE_CABLE), noted(found.notes, Note.NO_NG)) == ([2], [])


def test_a_gap_is_unknown_and_names_its_cause():
    ends = structures(section=[0, 0, 0, 1], ng=[nan, 4, 4, 4], rho=[400, nan, 400, nan], height=[12, 12, nan, 12])
    found = results(ends, sections(cable=[SHIELDED, BARE]))
    assert found.fp == approx([nan, nan, nan, FLASHES], nan_ok=True)
    assert [noted(found.notes, note) for note in (Note.NO_NG, Note.NO_RHO, Note.NO_INPUT)] == [[0], [1], [2]]


def test_heights_beyond_k47_5_3_are_noted():
    assert noted(results(structures(height=[60, 60.5]), sections()).notes, Note.TALL_STRUCTURE) == [1]


def test_a_hybrid_cable_takes_the_document_with_the_higher_load():
    found = results(structures(section=[0, 1]), sections(cable=[COMBINED, BARE]))
    assert found.load == approx([FLASHES * p_itu(60) * 10, FLASHES * 3.1])
    assert (found.document.tolist(), noted(found.notes, Note.HYBRID)) == ([inputs.K25, inputs.K47], [0])


def test_annex_c_sums_the_sheath_of_the_entering_line():
    """The last line has 1 km of 3 Ω/km and 2 km of 0.5 Ω/km with paper; its radio link and dielectric add nothing."""
    paper = replace(SHIELDED, sheath_resistance=0.5, breakdown_voltage=1.5)
    entering = sections(
        document=inputs.IEC_2,
        line=[0, 1, 2, 2, 2, 2],
        cable=[DIELECTRIC, SHIELDED, SHIELDED, paper, BARE, DIELECTRIC],
        length=[1000, 500, 1000, 2000, 700, 900],
        installation=[BURIED] * 4 + [RADIO, BURIED],
    )
    ends = structures(section=[2, 1])
    length, resistance, withstand = WholeLines.behind(ends, entering).terms(entering, np.zeros(2))
    assert np.ravel([length, resistance, withstand]) == approx([3000, 500, 4, 1.5, 1.5, 4.8])
    assert results(ends, entering).fp == approx([FLASHES * p_iec(6 * 1.5 / 4), FLASHES * p_iec(6 * 4.8 / 1.5)])


def test_a_very_short_line_keeps_its_resistance():
    """(C.5), for half a metre of 3 Ω/km."""
    found = results(structures(), sections(document=inputs.IEC_2, cable=SHIELDED, length=0.5))
    assert found.current == approx([6 * 4.8 / 0.0015])


def test_the_worst_or_unknown_end_counts_for_each_visit():
    ends = structures(visit=[0, 0, 1, 1], ng=[1, 2, 9, nan])
    assert worst_ends(ends, results(ends, sections())).tolist() == [1, 3]


def test_a_radio_link_alone_has_no_risk_under_annex_c():
    entering = sections(document=inputs.IEC_2, line=[0, 1], cable=[BARE, SHIELDED], installation=RADIO)
    assert results(structures(section=[0, 1]), entering).fp.tolist() == [0, 0]


def test_an_entry_is_at_the_nearer_end_of_its_section():
    ends = structures(section=1, at=[1000, 1090, 1110, 1200])
    assert ends.at_start(sections(start=[0, 1000], end=[1000, 1200])).tolist() == [True, True, False, False]


def test_a_plan_keeps_the_stronger_entry_and_all_spds():
    wire, tube = ENTRY_MEASURES.index("wire"), ENTRY_MEASURES.index("steel_tube")
    ends = structures(planned_entry=[0, wire, tube, 0], planned_spds=[False, False, False, True])
    found = ends.upgraded(np.array([0, tube, wire, 0]), np.array([False, True, False, False]))
    assert [found.planned(row) for row in range(4)] == [[], ["steel_tube", "spds"], ["steel_tube"], ["spds"]]


def test_a_planned_entry_has_its_full_length_and_counts_if_it_is_the_better():
    """IEC 61663-2 table 3 and (44). The existing duct has 40 m of the 2.5√ρ = 50 m that it needs."""
    planned = [ENTRY_MEASURES.index(name) for name in (None, "wire", "steel_tube")]
    ends = structures(protection="protective_duct", protected_length=40, planned_entry=planned)
    assert results(ends, sections(installation=AERIAL)).kp == approx([0.1 * 50 / 40, 0.1 * 50 / 40, 0.01])


def test_planned_spds_count_behind_a_buried_shield_that_is_long_enough():
    """K.47 (13) and (14), with 2.5√ρ = 50 m. Without them, Is is 10 kA buried, and 0 in the air or without a shield."""
    entering = sections(cable=[SHIELDED, SHIELDED, BARE], installation=[BURIED, AERIAL, BURIED])
    ends = structures(section=[0, 0, 1, 2], planned_spds=True, extent=[50, 49, 50, 50], duct_resistance=2)
    assert results(ends, entering).current == approx([6 * 8 * 0.2 * (20 + 90 / 3), 60, 0, 0])


def test_existing_spds_need_a_given_length_that_the_cable_really_has():
    """K.47 (13) and (14). The rows give 80 m on a cable that has them, 80 m on a cable of 40 m, and no length."""
    ends = structures(spds=20, protected_length=[80, 80, nan], extent=[50, 40, 50])
    found = results(ends, sections(cable=SHIELDED))
    assert found.current == approx([6 * 8 * 0.2 * (20 + 90 / 3), 60, 60])
    assert noted(found.notes, Note.SPDS_NOT_COUNTED) == [1, 2]


def test_an_entry_is_judged_by_the_worst_or_unknown_cable_on_its_approach():
    """The approaches add: a worse cable; a better one; an equal one; one whose earthed sheath has no height."""
    entering = sections(
        cable=[SHIELDED, BARE, SHIELDED, SHIELDED],
        installation=[BURIED] * 3 + [AERIAL],
        earth_spacing=[nan] * 3 + [200],
        height=nan,
    )
    approach = objects([np.array(rows) for rows in ([0, 1], [1, 0], [2, 0], [1, 3])])
    found = results(replace(structures(section=[0, 1, 2, 1]), approach=approach), entering)
    assert found.fp == approx([FLASHES, FLASHES, FLASHES * p_itu(60), nan], nan_ok=True)
    assert noted(found.notes, Note.WORSE_CABLE_NEAR) == [0, 3]


def test_a_mixed_section_enters_by_the_worse_of_its_installations():
    """K.47 annex A. Buried, Is is 10 kA. In the air it is 0 without earths, and 21 kA with 1 Ω earths every 200 m."""
    entering = sections(cable=SHIELDED, air_height=[6, 6, nan], earth_spacing=[nan, 200, nan], earth_resistance=1)
    assert results(structures(section=[0, 1, 2]), entering).current == approx([0, 60, 60])


def test_only_shielded_cable_with_earths_counts_as_earthed():
    """A section without a length adds nothing, and neither does a radio link."""
    entering = sections(
        cable=[SHIELDED, SHIELDED, SHIELDED, BARE, SHIELDED, SHIELDED],
        length=[100, 200, 400, 800, nan, 1600],
        earth_spacing=[50, nan, 0, 50, 50, 50],
        installation=[AERIAL] * 5 + [RADIO],
    )
    lines = WholeLines.behind(structures(), entering)
    assert (lines.earthed.tolist(), lines.metres.tolist()) == ([100], [[100 + 200 + 400, 800]])


def test_the_default_of_two_services_is_noted_only_where_it_changes_the_damage():
    """It does not where the number is given, where every flash damages, or where there are no flashes."""
    assumed = [True, False, True, True]
    ends = structures(section=[0, 0, 1, 0], services=2, services_assumed=assumed, ng=[4, 4, 4, 0])
    assert noted(results(ends, sections(cable=[SHIELDED, BARE])).notes, Note.TWO_SERVICES) == [0]


def test_the_default_of_two_services_is_not_noted_for_a_current_that_every_flash_exceeds():
    """(C.5) gives 4 · 4.8 / 30 = 0.64 kA on 10 km, and 1.28 kA on 5 km. By IEC 61663-1 A.1, p is 1 up to 1.01 kA."""
    entering = sections(document=inputs.IEC_2, cable=SHIELDED, line=[0, 1], length=[10000, 5000])
    found = results(structures(section=[0, 1], services=2, services_assumed=True), entering)
    assert found.probability == approx([1, p_iec(1.28)])
    assert noted(found.notes, Note.TWO_SERVICES) == [1]


def test_a_protected_entry_of_metallic_cable_is_noted_if_it_has_no_spds():
    """The other rows have: an existing SPD; planned SPDs; no protected entry; a metal-free entry; fibre."""
    ends = structures(
        section=[0] * 5 + [1],
        protection=["steel_tube"] * 3 + ["", "dielectric", "steel_tube"],
        spds=[0, 1, 0, 0, 0, 0],
        planned_spds=[False, False, True, False, False, False],
    )
    entering = sections(cable=[SHIELDED, ARMOURED], document=[inputs.K47, inputs.K25])
    assert noted(results(ends, entering).notes, Note.ENTRY_WITHOUT_SPDS) == [0]


def test_a_known_failure_current_does_not_apply_at_a_structure():
    """K.47 (10) takes Is, which is 10 kA, whatever the catalogue gives as Ia."""
    entering = sections(cable=[replace(SHIELDED, failure_current=known) for known in (nan, 0, 70)])
    found = results(structures(section=[0, 1, 2]), entering)
    assert found.current == approx([60] * 3)
    assert noted(found.notes, Note.KNOWN_CURRENT_NOT_AT_ENTRY) == [1, 2]
