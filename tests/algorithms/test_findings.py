"""Each kind of finding: where it is, and that its remedy works."""

import re

import pytest
import shapely
from pytest import approx

from keraunic.tests.support.world import ORIGIN, line, point

pytestmark = pytest.mark.calculation


def study(world, routes, exchanges=((0, 0),), **parameters):
    return world.study(routes, exchanges, INDUCED=False, **parameters)


def places(rows):
    return sorted((shapely.get_coordinates(rows.shapes) - ORIGIN).round().tolist())


def metres_in(remedy):
    return int(re.search(r"(\d+) m", remedy)[1])


def test_a_sound_network_has_none(world):
    run = study(world, [line(0, 1000), line(500, (500, 20)), line(510, (510, 20))], PLAN=False)
    assert (run.findings, run.warnings) == ([], "")


@pytest.mark.parametrize("exchanges", [None, [(0, 0)], [(0, 0), (3000, 0)]])
def test_a_near_miss_that_hides_a_failing_line_is_found_and_warned_of(world, exchanges):
    routes = [line(0, 1500), line(1503.4, 3000)]
    run = study(world, routes, exchanges)
    miss = run.findings.one(finding="near_miss")
    assert (run["LINES_OVER_LIMIT"], miss["gap_m"]) == (0, approx(3.4, abs=0.01))
    assert shapely.from_wkb(miss["wkb"]).distance(point(1501.7)) < 2
    assert "A line may be longer than it was judged" in run.warnings
    mended = study(world, routes, exchanges, JOIN_DISTANCE=metres_in(miss["remedy"]))
    assert (mended["LINES"], mended["LINES_OVER_LIMIT"], mended.findings) == (1, 1, [])


def test_a_near_miss_between_exchanges_is_found_though_other_cable_joins_them(world):
    routes = [line(0, 800), line(0, (0, 900), (398, 900)), line(800, (800, 900), (402, 900))]
    assert study(world, routes, [(0, 0), (800, 0)]).findings.one()["gap_m"] == approx(4, abs=0.01)


def test_a_short_drop_from_a_trunk_is_no_near_miss(world):
    for x in (390, 410):
        assert study(world, [line(0, 800), line(x, (x, 10))], [(0, 0), (800, 0)]).findings == []


def test_a_drop_that_stops_short_of_the_middle_of_a_span(world):
    run = study(world, [line(0, 1000), line((400, 300), (400, 5))])
    assert places(run.findings.where(finding="near_miss")) == [[400, 5]]
    assert run.findings.column("finding") == ["near_miss", "unreached"]


def test_of_named_lines_only_a_miss_within_one_counts(world):
    routes = [(line(0, 100), {"n": "a"}), (line(105, 200), {"n": "a"}), (line(202, 300), {"n": "b"})]
    assert study(world, routes, None, LINE_FIELD="n").findings.one()["gap_m"] == approx(5, abs=0.01)


def test_the_warning_says_which_join_distance_connects_how_much(world):
    """The third span lies 2 m from the second, but is reached only over the 18 m before that."""
    routes = [line(0, 1000), line(1018, 1518), line(1520, 1820), line((500, 3.5), (500, 703.5)), line(-150, -1150)]
    gains = re.findall(r"(\d+) m would connect ([\d.]+) km", study(world, routes).warnings)
    assert gains == [("4", "0.70"), ("20", "1.50"), ("200", "2.50")]
    for metres, km in gains:
        unreached = study(world, routes, JOIN_DISTANCE=int(metres)).findings.where(finding="unreached")
        assert unreached.total("length_m") == approx(2500 - 1000 * float(km), abs=1)


def test_cut_off_cable_has_its_length_and_one_gap_however_many_pieces_it_is_in(world):
    run = study(world, [line(0, 1000), line(1400, 1900), line(1905, 2105)])
    gap, unreached = run.findings.one(finding="gap"), run.findings.where(finding="unreached")
    assert (gap["gap_m"], places(run.findings.where(finding="gap"))) == (approx(400, abs=0.1), [[1400, 0]])
    assert "Draw the missing cable" in gap["remedy"]
    assert sorted(unreached.column("length_m")) == approx([200, 500], abs=0.1)
    assert "add its exchange" in unreached[0]["remedy"]
    assert "0.70 km of cable reach no exchange" in run.warnings


def test_a_ring_is_marked_where_it_is_opened(world):
    run = study(world, [line(0, 600), line(0, (0, 400), (600, 400), 600)])
    assert (run.findings.one()["finding"], places(run.findings)) == ("ring", [[600, 400]])
    assert "open elsewhere" in run.findings.one()["remedy"]


def test_a_fork_asks_for_an_exchange(world):
    run = study(world, [line(0, 3900), line(500, (500, 300))], None)
    row = run.findings.one()
    assert (row["finding"], row["length_m"], places(run.findings)) == ("fork", approx(4200, abs=0.5), [[500, 0]])
    assert "Give the exchange" in row["remedy"]


def test_an_exchange_off_the_cable_is_named_with_the_snap_that_reaches_it(world):
    exchanges = world.layer([(point(0), {"name": "Foix"}), (point(1000, 79.5), {"name": "Ax"})])
    run = study(world, [line(0, 1000)], EXCHANGES=exchanges)
    row = run.findings.one(finding="exchange_off")
    assert ("Ax" in row["detail"], row["gap_m"]) == (True, approx(79.5, abs=0.1))
    assert shapely.from_wkb(row["wkb"]).distance(point(1000, 79.5)) < 0.01
    mended = study(world, [line(0, 1000)], EXCHANGES=exchanges, SNAP=metres_in(row["remedy"]))
    assert (mended.findings, len(mended.lines.noted("between two exchanges"))) == ([], 1)


@pytest.mark.parametrize(("field", "said"), [("NG_FIELD", "flash density"), ("RHO_FIELD", "resistivity")])
def test_a_run_of_missing_data_is_one_finding(world, field, said):
    routes = [(line(0, 100), {"v": 4}), (line(100, 400), {"v": None})]
    run = study(world, routes, MAX_LENGTH=50, **{field: "v"})
    row = run.findings.one()
    assert (row["finding"], row["length_m"], said in row["detail"]) == ("missing_data", approx(300, abs=0.1), True)
    assert ("Give a constant" in row["remedy"], run["LINES_INCOMPLETE"]) == (True, 1)
    assert shapely.from_wkb(row["wkb"]).distance(line(100, 400)) < 0.01


def test_aerial_cable_lacks_resistivity_only_for_induced_surges(world):
    given = {"INSTALLATION": 1, "RHO": None}
    assert "Induced surges need" in world.study([line(0, 100)], **given).findings.one()["detail"]
    assert study(world, [line(0, 100)], **given).findings == []


def test_trace_writes_the_studys_findings(world):
    run = study(world, [line(0, 1000), line(1005, 1100), None])
    traced = world.run("trace", INPUT=run.path, EXCHANGES=world.layer([point(0)]), OUTPUT_FINDINGS=world.file(".gpkg"))
    assert traced.findings.column("detail") == run.findings.column("detail")
    assert [each is None for each in traced.findings.column("wkb")] == [False, False, True]
