"""Sums are worked from K.47 (1). Verdicts follow K.47 5.1 and rule 4 of docs/method.md."""

from math import nan, pi

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.messages import Monitor
from keraunic.engine.notes import Note
from keraunic.engine.risk.totals import SEVERITY, VERDICTS, Assessment, verdict_of, warn_of_limit
from keraunic.engine.standards.losses import OperatorValues
from keraunic.tests.support.by_hand import BURIED_KM
from keraunic.tests.support.inputs import BARE, CORED, K25, K47, noted, sections, structures

STRUCTURE = 4 * (10 * 20 + 6 * 12 * 10 + 6 * 12 * 20 + 9 * pi * 12**2) * 1e-6


def assess(ends=None, **given):
    return Assessment.of(sections(**given), ends, OperatorValues())


def names(verdicts):
    return [VERDICTS[each] for each in verdicts]


def test_a_line_fails_above_its_limit_and_passes_only_whole():
    loads = np.array([0.5, 1, 1 + 1e-12, 1.000001])
    assert names(verdict_of(loads, False)) == ["pass", "pass", "pass", "protect"]
    assert names(verdict_of(loads, True)) == ["incomplete", "incomplete", "incomplete", "protect"]


def test_not_knowing_ranks_between_passing_and_failing():
    passing, unknown, failing = (SEVERITY[VERDICTS.index(name)] for name in ("pass", "incomplete", "protect"))
    assert passing < unknown < failing


def test_a_line_sums_its_sections_and_the_worst_end_at_each_structure():
    found = assess(structures(section=[1, 2], ng=[2, 4]), line=[0, 1, 1], length=[1000, 2000, 500])
    fp = np.array([BURIED_KM, 2.5 * BURIED_KM + STRUCTURE])
    assert np.array([found.lines.fp, found.lines.rp, found.lines.load]) == approx(np.outer([1, 3.1e-3, 3.1], fp))
    assert (found.lines.length.tolist(), names(found.lines.verdict)) == ([1000, 2500], ["pass", "protect"])
    assert noted(found.notes, Note.HAS_STRUCTURE) == [1, 2]


def test_gaps_are_left_out_of_the_sums():
    """The lines hold: a gap; only a gap; a section of no length; only that; an unknown structure; a failing section."""
    found = assess(
        structures(section=6, ng=nan),
        line=[0, 0, 1, 2, 2, 3, 4, 5, 5],
        length=[1000, 300, 200, 1000, 0, 0, 1000, 3000, 1],
        ng=[4, nan, nan, 4, 4, 4, 4, 4, nan],
    )
    assert found.lines.fp / BURIED_KM == approx([1, nan, 1, nan, 1, 3], nan_ok=True)
    assert found.lines.gap.tolist() == [300, 200, 0, 0, 0, 1]
    assert found.lines.has_gap.tolist() == [True, True, False, True, True, True]
    assert (noted(found.notes, Note.NO_NG), noted(found.entry_notes, Note.NO_NG)) == ([1, 2, 8], [0])
    expected = {"TOTAL_FP": 6 * BURIED_KM, "TOTAL_KM": 6.501, "LINES_OVER_LIMIT": 1, "LINES_INCOMPLETE": 4}
    assert {name: found.numbers()[name] for name in expected} == approx(expected)


def test_the_total_is_unknown_where_no_line_is_known():
    assert assess(ng=nan).numbers()["TOTAL_FP"] is None


@pytest.mark.parametrize(("cable", "document", "words"), [(BARE, K47, "allow 0.001"), (CORED, K25, "above the 0.0001")])
def test_only_a_limit_above_the_documents_own_brings_a_warning(cable, document, words):
    """K.47 5.1 allows 0.001, and K.25 appendix II suggests 0.0001."""
    given, monitor = sections(cable=cable, document=document), Monitor()
    warn_of_limit(Assessment.of(given, None, OperatorValues()), monitor)
    assert monitor.warnings == []
    warn_of_limit(Assessment.of(given, None, OperatorValues(tolerable_risk=0.002)), monitor)
    (warning,) = monitor.warnings
    assert "is 0.002" in warning
    assert words in warning
