"""Work grows with the job. Each test counts the pairs or rows that a stage makes, on a small network."""

import numpy as np
import pytest
import shapely
from pytest import approx

from keraunic.engine.graph import joins
from keraunic.engine.messages import Monitor
from keraunic.engine.network import findings
from keraunic.engine.network.structure_risk import entry_steps
from keraunic.engine.planning import structures as gates
from keraunic.engine.risk import approach_cables
from keraunic.engine.risk.approach_cables import ApproachCables
from keraunic.engine.spatial.neighbours import AnyPoint, PointIndex
from keraunic.engine.survey import structures
from keraunic.engine.survey.approaches import find_approaches
from keraunic.tests.support.in_memory import network, route, site, study


def star(count, metres=200):
    """Return the far ends of drops that leave the origin at equal angles, all to the east of it."""
    return [(metres * np.cos(angle), metres * np.sin(angle)) for angle in np.linspace(-1.5, 1.5, count)]


def cabinet(count, **values):
    return [route(-2000, 0, **values), *(route(0, end, **values) for end in star(count))]


def spy(monkeypatch, owner, name, size):
    """Return a list that receives the `size` of everything that a generator yields."""
    sizes, original = [], getattr(owner, name)

    def counting(*arguments):
        for each in original(*arguments):
            sizes.append(size(each))
            yield each

    monkeypatch.setattr(owner, name, counting)
    return sizes


def test_a_mast_at_a_cabinet_does_not_pair_every_drop_with_every_other(monkeypatch):
    pairs = spy(monkeypatch, PointIndex, "_candidates", lambda batch: len(batch[2]))
    totals = []
    for count in (100, 400):
        pairs.clear()
        network(cabinet(count), exchanges=[-2000], structures=[0])
        totals.append(sum(pairs))
    assert totals[1] < 6 * totals[0]


def test_any_point_agrees_with_measuring_every_pair():
    random = np.random.default_rng(1)
    points, queries = (np.array([[6.4e6], [0], [0]]) + random.normal(0, each, (3, 300)) for each in (40, 150))
    wanted = np.linalg.norm(queries[:, :, None] - points[:, None], axis=0).min(axis=1) <= 100
    assert AnyPoint(points, 100).near(queries, lambda: None).tolist() == wanted.tolist()


def test_drops_of_one_line_name_give_each_step_one_entry_of_each_make():
    """There are 41 steps, each with an end at the mast, and two cables."""
    routes = [{**each, "cable": ("lead", "aluminium")[at % 2]} for at, each in enumerate(cabinet(40, line="west"))]
    built = network(routes, exchanges=[-2000], structures=[0])
    assert len(entry_steps(built.assessment, built.traced, built.traced.forest).step) == 2 * 41


def test_the_gates_of_a_mast_at_an_exchange_share_one_approach(monkeypatch):
    """Each of the 12 routes has a gate, whose approach is 50 m of all 12. In cells of 10 m, that is some 60 cells."""
    sizes, original = [], gates._approach_cells
    monkeypatch.setattr(gates, "_approach_cells", lambda *given: sizes.append(original(*given)) or sizes[-1])
    routes = [route(0, end, line="east", ng=40) for end in star(12)]
    numbers = study(routes, exchanges=[0], structures=[0], RHO_FACTOR=1, INDUCED=False).numbers
    assert (numbers["LINES_OVER_LIMIT"], numbers["LINES_OVER_AFTER"]) == (12, 0)
    assert sizes[0].shape[1] <= 6 * 12


def test_an_approach_through_a_cabinet_is_worked_out_once_for_each_make():
    """The house is 20 m from the cabinet, and its approach of 2.5·√400 = 50 m goes on into all 31 other routes."""
    built = network([route((0, -20), 0, cable="lead"), *cabinet(30)], structures=[(0, -20)], SNAP=1)
    ends, sections = built.assessment.ends, built.assessment.sections
    assert [len(each) for each in ends.approach] == [32]
    assert ApproachCables.of(ends.approach, sections).row.tolist() == ends.approach[0][:2].tolist()


@pytest.mark.parametrize("standard", [0, 1])
def test_one_cable_of_each_make_gives_the_loads_of_all_cables(monkeypatch, standard):
    random = np.random.default_rng(standard)
    choices = {
        "cable": ["lead", "aluminium"],
        "installation": ["aerial", "buried", "buried"],
        "height": [4, 9],
        "earth_spacing": [100, 400],
        "earth_resistance": [2, 30],
        "protection": ["none", "steel_tube"],
    }
    usual = {name: each[0] for name, each in choices.items()}
    # Each house has a lead-in of 10 m, and then a cable that differs from it in one value.
    routes, houses = [], []
    for at, (name, values) in enumerate([*choices.items()] * 2):
        one, other = ({**usual, name: each, "ng": random.uniform(1, 9)} for each in values[:2][:: 1 if at < 6 else -1])
        routes += [route((0, 100 * at), (10, 100 * at), **one), route((10, 100 * at), (300, 100 * at), **other)]
        houses.append((0, 100 * at))

    def loads():
        return network(routes, structures=houses, SNAP=1, STANDARD=standard).judged.lines.structure_load

    by_make = loads()
    monkeypatch.setattr(approach_cables, "_MAKE", ("source",))
    assert by_make == approx(loads())


def test_structures_within_a_wide_snap_of_the_same_ends_share_their_walks():
    """Each of 30 structures is entered by all 20 routes. A route has only two ends to walk from."""
    street = [route(25 * at, 25 * at + 25) for at in range(20)]
    built = network(street, structures=[(17 * at, 5) for at in range(30)], SNAP=1000)
    found = find_approaches(built.assessment.ends, built.assessment.sections, built.drawing, Monitor())
    assert len(found.of_entry) == 30 * 20
    assert len(found.extent) <= 2 * 20


def test_one_huge_footprint_does_not_widen_the_search_for_every_house(monkeypatch):
    measured, distance = [], shapely.distance
    monkeypatch.setattr(structures.shapely, "distance", lambda *both: measured.append(len(both[0])) or distance(*both))
    street = [route(50 * at, 50 * at + 50) for at in range(40)]
    network(street, structures=[*((50 * at, 5) for at in range(40)), site(shapely.box(0, 500, 3000, 3500))], SNAP=10)
    assert sum(measured) <= 2 * 80  # each of the 80 ends, to one house and to the footprint


def test_ends_among_the_drops_of_a_cabinet_keep_only_the_contacts_that_may_join(monkeypatch):
    sorted_rows, first_by = [], joins.first_by
    monkeypatch.setattr(joins, "first_by", lambda *keys: sorted_rows.append(len(keys[0])) or first_by(*keys))
    network(cabinet(400), JOIN_DISTANCE=30)
    assert max(sorted_rows) < 4 * 400


def spans(count, gap):
    """Return loose spans of 80 m in rows of ten, with the same gap along and between the rows."""
    corners = [((80 + gap) * (at % 10), gap * (at // 10)) for at in range(count)]
    return [route((x, y), (x + 80, y)) for x, y in corners]


def test_loose_spans_look_no_further_than_the_gaps_that_connect_them(monkeypatch):
    """Within 30 m of an end lie its own span and five more. Within 300 m lie over a hundred."""
    contacts = spy(monkeypatch, findings, "contacts_in_batches", lambda batch: len(batch.point))
    found = network(spans(300, 18), exchanges=[0], SNAP=1).findings(Monitor())
    assert sum(contacts) <= 6 * 600
    assert dict(found.would_connect) == approx({20: 299 * 0.08})


def test_each_wider_search_goes_on_from_what_the_narrower_ones_connect():
    """The gaps are 250 m, then 8 m and 70 m beyond it, 60 m on the other side, and one of 400 m that is too wide."""
    routes = [route(0, 100), route(350, 450), route(458, 558), route(628, 728), route(-160, -60), route(1128, 1228)]
    assert dict(network(routes, exchanges=[0]).findings(Monitor()).would_connect) == approx({60: 0.1, 300: 0.4})
