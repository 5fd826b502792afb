"""What structures add to a line. On unshielded cable every flash to a mast does damage, with δ = 0.0031: K.47 (4)."""

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.notes import Note
from keraunic.tests.support.by_hand import mast_flashes, p_iec
from keraunic.tests.support.in_memory import line_to, lines_of, network, route, site, table


def test_a_line_sums_the_structures_that_it_enters_and_no_others():
    routes = [route(0, 200), route(200, 500), route(200, (200, 300)), route(0, -200)]
    built = network(routes, exchanges=[0], structures=[site(200, height=10), site(500, height=20)])
    flashes = {500: mast_flashes(10) + mast_flashes(20), (200, 300): mast_flashes(10), -200: 0}
    expected = np.array([flashes[line.way[-1]] for line in lines_of(built)])
    entered, leaves = built.judge.entered, built.traced.forest.leaves
    assert entered.frequency[leaves] == approx(expected)
    assert built.judged.lines.structures == approx(0.0031 * expected)
    assert built.judged.lines.structure_load == approx(3.1 * expected)


def test_without_structures_nothing_is_added():
    entered = network([route(0, 200)]).judge.entered
    assert [each.tolist() for each in (entered.frequency, entered.risk, entered.load, entered.gaps)] == [[0]] * 4


def test_a_structure_at_the_exchange_counts_on_each_line_that_leaves_it():
    built = network([route(0, 200), route(-300, 0)], exchanges=[0], structures=[site(0, height=20)])
    assert built.judged.lines.structure_load == approx([3.1 * mast_flashes(20)] * 2)


def test_a_cable_that_passes_through_a_structure_uncut_does_not_enter_it():
    assert line_to(network([route(0, 500)], structures=[site(200, height=20)]), 500).structure_load == 0


@pytest.mark.parametrize("ngs", [(2, 5, 3), (5, 2, 3), (2, 3, 5), (5, 3, 4), (5, 5, 5)])
def test_a_structure_that_a_line_enters_several_times_counts_once_at_its_worst(ngs):
    """Each route is an entry of its own, with that route's Ng."""
    routes = [route(*places, ng=ng) for places, ng in zip([(0, 195), (195, 205), (205, 500)], ngs)]
    built = network(routes, exchanges=[0], structures=[site(200, height=20)])
    line = line_to(built, 500)
    assert (line.structure_load, line.structures) == approx(np.array([3.1, 0.0031]) * mast_flashes(20, ng=5))


@pytest.mark.parametrize(("ahead", "aside"), [(5, 3), (3, 5), (1, 5)])
def test_each_branch_that_leaves_a_structure_has_its_own_worst_entry(ahead, aside):
    routes = [route(0, 200, ng=2), route(200, 500, ng=ahead), route(200, (200, 300), ng=aside)]
    built = network(routes, exchanges=[0], structures=[site(200, height=20)])
    found = [line_to(built, end).structure_load for end in (500, (200, 300))]
    assert found == approx([3.1 * mast_flashes(20, ng=max(2, each)) for each in (ahead, aside)])


def test_two_structures_at_one_node_both_count():
    built = network([route(0, 200)], structures=[site((200, 10), height=20), site((200, -10), height=10)])
    assert line_to(built, 200).structure_load == approx(3.1 * (mast_flashes(20) + mast_flashes(10)))


def test_a_structure_s_gap_and_notes_reach_only_the_lines_that_enter_it():
    routes = [route(0, 200), route(200, 300, ng=None), route(300, 400), route(0, -200)]
    built = network(routes, exchanges=[0], structures=[site(300, height=70)])
    gaps = dict(zip((line.way[-1] for line in lines_of(built)), built.judge.entered.gaps[built.traced.forest.leaves]))
    assert gaps == {400: 1, -200: 0}
    assert [Note.TALL_STRUCTURE in line_to(built, end).notes for end in (400, -200)] == [True, False]
    assert line_to(built, 400).structure_load == approx(3.1 * mast_flashes(70))


def test_annex_c_takes_the_longest_line_through_an_entry():
    """IEC 61663-2 (C.5): with two services, I = 2·2·Ub / (R·l), and l is the whole line where no earth is nearer."""
    routes = [route(0, 200), route(200, 300), route(200, (200, 600)), route(0, -3000)]
    cables = table("name,medium,type,R_ohm_km,Ub_kV,insulation\nshield,metallic,shielded,2,5,plastic")
    mast = site(200, height=20)
    built = network(routes, exchanges=[0], structures=[mast], STANDARD=1, CATALOGUE=cables, CABLE="shield")
    expected = 3.1 * mast_flashes(20) * p_iec(2 * 2 * 5 / (2 * 0.8))
    assert [line_to(built, end).structure_load for end in (300, (200, 600))] == approx([expected] * 2)


def test_a_structure_has_the_risk_of_its_worst_entry_although_another_has_a_lower_limit():
    routes = [route(0, 200, ng=2, limit=1e-4), route(200, 500, ng=4)]
    line = line_to(network(routes, exchanges=[0], structures=[site(200, height=20)]), 500)
    assert line.structures == approx(0.0031 * mast_flashes(20))
