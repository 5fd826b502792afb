"""Expected values are worked from K.47 (4), (5) and (10), K.25 A.3 and IEC 61663-2 annex C."""

from dataclasses import replace
from math import nan, pi

import numpy as np
from pytest import approx

from keraunic.engine.notes import Note
from keraunic.engine.risk.entries import WholeLines, calculate_entries, worst_ends
from keraunic.engine.standards.cable import BURIED, RADIO
from keraunic.engine.standards.losses import OperatorValues
from keraunic.tests.support import inputs
from keraunic.tests.support.by_hand import p_iec, p_itu
from keraunic.tests.support.inputs import BARE, COMBINED, DIELECTRIC, SHIELDED, noted, sections, structures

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
