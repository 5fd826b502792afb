"""Expected values are worked from K.47 (1) to (3) and K.25 annex A. Gaps follow rule 4 of docs/method.md."""

from dataclasses import replace
from math import nan

import numpy as np
from pytest import approx

from keraunic.engine.notes import Note
from keraunic.engine.risk import direct
from keraunic.engine.standards.cable import AERIAL, BURIED, RADIO, SUBMARINE
from keraunic.engine.standards.losses import OperatorValues
from keraunic.tests.support.by_hand import AERIAL_KM, BURIED_KM, p_itu
from keraunic.tests.support.inputs import BARE, COMBINED, CORED, DIELECTRIC, K25, K47, SHIELDED, noted, sections


def results(**given):
    return direct.calculate(sections(**given), OperatorValues())[1]


def test_each_step_from_flashes_to_load():
    found = results(cable=SHIELDED, ke=0.5, ce=2, length=3000, protection="wire")
    flashes = 2 * 4 * 3 * 6.73e-3 * 0.5 * 2
    fp = flashes * p_itu(20) * 0.6
    assert np.ravel([found.distance, found.kd, found.flashes, found.current]) == approx([6.73, 1, flashes, 20])
    assert np.ravel([found.fp, found.rp, found.load]) == approx([fp, fp * 3.1e-3, fp * 3.1])


def test_each_row_follows_its_own_installation_cable_and_document():
    found = results(installation=[BURIED, AERIAL, BURIED], cable=[BARE, BARE, CORED], document=[K47, K47, K25])
    assert found.load == approx([BURIED_KM * 3.1, AERIAL_KM * 2.1, BURIED_KM * p_itu(20) * 10])


def test_what_lightning_cannot_reach_has_no_risk_whatever_is_missing():
    found = results(
        cable=[DIELECTRIC, BARE, BARE, BARE, BARE],
        installation=[BURIED, RADIO, SUBMARINE, BURIED, BURIED],
        protection=["", "", "", "dielectric", ""],
        ng=[nan, nan, 4, nan, 4],
    )
    assert found.fp == approx([0, 0, 0, 0, BURIED_KM])
    assert found.distance == approx([0, 0, 0, 0, 6.73])
    assert found.kp.tolist() == [1, 1, 1, 0, 1]
    assert np.isnan(found.current).tolist() == [True, True, True, True, False]
    assert [noted(found.notes, note) for note in (Note.RADIO, Note.SUBMARINE, Note.NO_NG)] == [[1], [2], []]


def test_a_gap_is_unknown_and_names_its_cause():
    found = results(
        installation=[BURIED, BURIED, BURIED, AERIAL, BURIED, AERIAL, AERIAL, AERIAL],
        ng=[nan, 4, 4, 4, nan, nan, nan, 4],
        rho=[400, nan, 400, nan, 400, nan, 400, nan],
        ke=[1, 1, nan, 1, nan, 1, 1, 1],
        height=[nan, 6, 6, nan, 6, 6, nan, 6],
    )
    assert found.fp == approx([nan] * 7 + [AERIAL_KM], nan_ok=True)
    assert np.isnan(found.kp[:7]).all()
    assert noted(found.notes, Note.NO_NG) == [0, 4, 5, 6]
    assert noted(found.notes, Note.NO_RHO) == [1]
    assert noted(found.notes, Note.NO_INPUT) == [2, 3, 4, 6]


def test_an_earthed_aerial_sheath_needs_the_resistivity():
    found = results(cable=SHIELDED, installation=AERIAL, earth_spacing=200, rho=nan, height=[6, nan])
    assert (noted(found.notes, Note.NO_RHO), noted(found.notes, Note.NO_INPUT)) == ([0], [1])


def test_a_section_without_length_is_not_assessed():
    given = sections(length=[nan, 0, 0, 0.5], cable=replace(BARE, example=True), ng=[nan, 4, 4, 4])
    given.notes.add(Note.NO_GEOMETRY, np.array([True, False, False, False]))
    given.notes.add(Note.ZERO_LENGTH, np.array([False, True, False, False]))
    _, found = direct.calculate(given, OperatorValues())
    assert found.fp == approx([nan, nan, nan, BURIED_KM / 2000], nan_ok=True)
    assert [noted(found.notes, note) for note in (Note.NO_INPUT, Note.EXAMPLE_CABLE, Note.NO_NG)] == [[2], [3], []]


def test_heights_outside_k47_5_4_4_are_noted():
    found = results(installation=[AERIAL] * 4 + [BURIED], height=[3.9, 4, 15, 15.1, 20])
    assert noted(found.notes, Note.HEIGHT_RANGE) == [0, 3]


def test_the_ce_of_buried_cable_is_overruled():
    applied, found = direct.calculate(sections(ce=[0.5, 1, nan]), OperatorValues())
    assert (applied.ce.tolist(), noted(found.notes, Note.BURIED_CE)) == ([1, 1, 1], [0])


def test_a_hybrid_cable_takes_the_document_with_the_higher_load():
    given = sections(cable=[COMBINED, COMBINED, BARE], other_ke=[0.5, 0.01, 5])
    applied, found = direct.calculate(given, OperatorValues())
    assert (applied.document.tolist(), applied.ke.tolist()) == ([K25, K47, K47], [0.5, 1, 1])
    assert found.load == approx([BURIED_KM * 0.5 * p_itu(20) * 10, BURIED_KM / 2.5 * p_itu(20) * 3.1, BURIED_KM * 3.1])
    assert noted(found.notes, Note.HYBRID) == [0, 1]


def test_an_unknown_load_counts_as_the_worse():
    found = direct.is_worse(np.array([2, 1, 1, nan, 1, nan]), np.array([1, 1, 2, 1, nan, nan]))
    assert found.tolist() == [True, False, False, True, False, False]


def test_classes_by_load_per_kilometre():
    assert direct.per_kilometre(np.array([3, 3]), sections(length=[500, 0])) == approx([6, nan], nan_ok=True)
    loads = np.array([0.009, 0.01, 0.09, 0.1, 0.29, 0.3, 0.99, 1, nan])
    names = " ".join(direct.RISK_CLASSES[each] for each in direct.risk_class(loads))
    assert names == "very_low low low medium medium high high very_high unknown"


def test_a_hybrid_cable_without_other_factors_keeps_its_document():
    applied, _ = direct.calculate(replace(sections(cable=COMBINED), other_ke=None), OperatorValues())
    assert applied.document.tolist() == [K47]


def test_a_mixed_section_takes_the_installation_with_the_higher_load():
    """Buried, the load is 0.42. In the air it is 0.30 at 6 m and 0.60 at 12 m, which a Ce of 0.5 halves."""
    given = sections(air_height=[6, 12, 12, nan], air_ce=[1, 1, 0.5, 1])
    applied, found = direct.calculate(given, OperatorValues())
    assert applied.installation.tolist() == [BURIED, AERIAL, BURIED, BURIED]
    assert found.load == approx([BURIED_KM * 3.1, 2 * AERIAL_KM * 2.1, BURIED_KM * 3.1, BURIED_KM * 3.1])
    assert noted(found.notes, Note.BURIED_CE) == []


def test_a_mixed_section_is_unknown_if_one_of_its_installations_is():
    """Only the buried case needs the resistivity."""
    found = results(installation=AERIAL, air_height=[6, nan], rho=nan)
    assert found.fp == approx([nan, AERIAL_KM], nan_ok=True)
    assert noted(found.notes, Note.NO_RHO) == [0]


def test_a_limit_above_the_documents_own_is_noted():
    """K.47 5.1 allows 0.001, and K.25 appendix II suggests 0.0001."""
    given = sections(cable=[BARE, CORED], document=[K47, K25])
    for limit, too_high, above_suggested in [(1e-4, [], []), (1e-3, [], [1]), (2e-3, [0], [1])]:
        notes = direct.calculate(given, OperatorValues(tolerable_risk=limit))[1].notes
        assert noted(notes, Note.LIMIT_TOO_HIGH) == too_high
        assert noted(notes, Note.LIMIT_ABOVE_SUGGESTED) == above_suggested
