"""A choice becomes sections and structures again, cut where its measures change and with those in place."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from keraunic.tests.support.by_hand import p_itu
from keraunic.tests.support.in_memory import network, route, site
from keraunic.tests.support.planned import BURIED_LOAD, CABLES, Draft, mast_load, option_names, rows_of

PRICES = "wire,1; steel_tube,14; dielectric,20; cable:pairs,7; entry_wire,2; entry_steel_tube,18; spds,150"


def line(*routes, exchange=0, **inputs):
    return network(routes, exchanges=[exchange], INDUCED=False, CATALOGUE=CABLES, **inputs)


def rows(draft):
    """List the plan's rows, each as its route, its number on its line, its start, end and length, and its measures."""
    columns = {
        **vars(draft.built.after.sections),
        "measure": np.array(option_names(draft.terms))[draft.built.rows.option],
    }
    return rows_of(columns, "source", "number", "start", "end", "length", "measure")


def drawn(draft):
    """List the x at which each row's geometry starts and ends, on routes that lie along the x axis."""
    cuts = draft.built.rows.cuts
    x = cuts.lines.vertices[:, 0]
    ends = {name: np.interp(getattr(cuts, name), np.arange(len(x)), x) for name in ("start", "end")}
    return rows_of(ends, "start", "end")


def entries(draft):
    structures = draft.built.after.structures
    return [structures.planned(row) for row in range(len(structures))]


@cache
def to_a_mast(cable="unshielded", **values):
    return line(route(0, 1000, cable=cable), structures=[site(1000, height=40, **values)])


@pytest.mark.parametrize("exchange", [0, 2000])
def test_sections_are_cut_where_a_measure_changes_whichever_way_the_line_runs(exchange):
    draft = Draft(
        line(route(0, 2000), exchange=exchange), PRICES, (1, 300, 1200, "wire"), (1, 1200, 1500, "steel_tube")
    )
    assert rows(draft) == [
        (1, 1, 0, 300, 300, ""),
        (1, 2, 300, 1000, 700, "wire"),
        (1, 3, 1000, 1200, 200, "wire"),
        (1, 4, 1200, 1500, 300, "steel_tube"),
        (1, 5, 1500, 2000, 500, ""),
    ]
    assert drawn(draft) == [(0, 300), (300, 1000), (1000, 1200), (1200, 1500), (1500, 2000)]
    assert draft.built.rows.row.tolist() == [0, 0, 1, 1, 1]
    assert draft.built.share == approx([0.3, 0.7, 0.2, 0.3, 0.5])


def test_a_section_is_not_cut_at_a_fork_or_between_equal_measures():
    built = line(route(0, 1000), route(400, (400, 300)))
    draft = Draft(built, PRICES, (1, 100, 250, "wire"), (1, 250, 600, "wire"))
    assert rows(draft) == [
        (1, 1, 0, 100, 100, ""),
        (1, 2, 100, 600, 500, "wire"),
        (1, 3, 600, 1000, 400, ""),
        (2, 1, 0, 300, 300, ""),
    ]
    assert drawn(draft)[:3] == [(0, 100), (100, 600), (600, 1000)]


def test_a_route_without_a_geometry_keeps_its_row_and_gets_nothing():
    draft = Draft(line(route(0, 500), route(), route(500, 1000)), PRICES, (3, 200, 500, "wire"))
    first, (source, *_, length, measure), *others = rows(draft)
    assert [first, *others] == [(1, 1, 0, 500, 500, ""), (3, 1, 0, 200, 200, ""), (3, 2, 200, 500, 300, "wire")]
    assert (source, np.isnan(length), measure) == (2, True, "")
    assert np.isnan(draft.built.rows.cuts.start).tolist() == [False, True, False, False]
    assert draft.by_name().bill.row_cost == approx([0, 0, 0, 300 + 2 * 100])


def test_a_row_has_its_share_of_its_section_however_short_and_none_of_one_without_length():
    draft = Draft(line(route(0, 500), route(700, 700), route(500, 500.5)), PRICES, (1, 0, 200, "wire"))
    assert draft.built.share == approx([0.4, 0.6, 0, 1])


def test_each_row_has_its_load_with_the_plan_and_without():
    """Kp is 0.6 for a wire and 0.01 for a steel tube, by IEC 61663-2 table 3."""
    built = Draft(to_a_mast(), PRICES, (1, 300, 1000, "wire"), entry="steel_tube").built
    assert built.before.results.load == approx([300 * BURIED_LOAD, 700 * BURIED_LOAD])
    assert built.after.results.load == approx([300 * BURIED_LOAD, 700 * BURIED_LOAD * 0.6])
    assert (*built.before.entries.load, *built.after.entries.load) == approx([mast_load(40), mast_load(40) * 0.01])


def test_a_structure_is_entered_by_the_row_that_reaches_it():
    built = line(route(0, 1000), route(1000, 2000), structures=[0, 2000])
    runs = (1, 200, 900, "wire"), (2, 100, 800, "wire")
    assert Draft(built, PRICES, *runs).built.after.structures.section.tolist() == [0, 5]


@pytest.mark.parametrize(("metres", "load"), [(50, 0), (49, mast_load(40))])
def test_work_on_the_cable_counts_at_a_structure_only_if_it_covers_the_whole_approach(metres, load):
    """The approach is 2.5√400 = 50 m, by IEC 61663-2 (43)."""
    draft = Draft(to_a_mast(), PRICES, (1, 1000 - metres, 1000, "dielectric"))
    assert draft.built.after.entries.load == approx([load])


def test_a_protected_entry_has_spds_on_copper_unless_the_structure_has_its_own():
    assert entries(Draft(to_a_mast(), PRICES, entry="wire")) == [["wire", "spds"]]
    assert entries(Draft(to_a_mast(spds=10), PRICES, entry="wire")) == [["wire"]]
    assert entries(Draft(to_a_mast("fibre-armoured"), PRICES, entry="steel_tube")) == [["steel_tube"]]


def test_spds_alone_protect_an_entry_on_buried_shield():
    """K.47 (14) gives Is = 8 × 0.2 mm² × (50 + 88/5) kA, and (10) multiplies that by twice the one service."""
    draft = Draft(to_a_mast("pairs", services=1), PRICES, spds=True)
    assert entries(draft) == [["spds"]]
    assert draft.built.after.entries.load == approx([mast_load(40) * p_itu(2 * 8 * 0.2 * (50 + 88 / 5))])


def test_an_entry_is_not_built_where_the_new_cable_has_made_it_needless():
    built = line(route(0, 1000), route(0, -1000), structures=[1000, -1000])
    draft = Draft(built, PRICES, (1, 800, 1000, "dielectric"), entry="steel_tube")
    assert entries(draft) == [[], ["steel_tube", "spds"]]


def test_an_entry_is_not_built_where_the_structure_has_as_good_a_one():
    assert entries(Draft(to_a_mast(protection="steel_tube"), PRICES, entry="steel_tube")) == [[]]
