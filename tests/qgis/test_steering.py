"""What a click on the map picks, the rows that a decision on it adds, and which earlier decisions give way."""

import pytest
import shapely
from pytest import approx
from qgis import core
from qgis.PyQt.QtTest import QTest

from keraunic.plugin.results.group import open_table
from keraunic.plugin.results.reading import Reader
from keraunic.plugin.steering.cable_map import CableMap, MapRow
from keraunic.plugin.steering.picks import PlanMap
from keraunic.plugin.steering.replacing import replacements, what_stays
from keraunic.plugin.steering.store import DecisionStore, OwnRow
from keraunic.plugin.steering.study_map import decision_rows, read_plan_map, to_qgis, to_shapely
from keraunic.plugin.steering.tables import ALONG, AT_SITES
from keraunic.tests.support.world import UTM, line, point


def cable(route, measure, *points, **values):
    shape = shapely.LineString(points)
    values = {"src_fid": route, "line": f"route {route}", "length_m": shape.length, "rho": 400, **values}
    return MapRow(shape, {**values, "measure": measure} if measure else values)


def device(x, y, measure, reason, route=1, **values):
    return MapRow(shapely.Point(x, y), {"measure": measure, "reason": reason, "src_fid": route, **values})


def plan_of(rows, devices=(), *, named=False, join_distance=1):
    return PlanMap(CableMap(rows, join_distance), devices, [], named=named)


def first_pick(plan, x, y):
    return plan.picks_at(shapely.Point(x, y), 10)[0]


def between(plan, start, end):
    return plan.cable.stretch(*(plan.cable.place_near(shapely.Point(each), 10) for each in (start, end)))


# A trunk in three rows. A branch leaves the middle of its second row, and another cable only crosses it.
TRUNK = [
    cable(1, "wire", (0, 0), (400, 0)),
    cable(1, "wire", (400, 0), (1000, 0)),
    cable(1, None, (1000, 0), (1500, 0)),
    cable(2, "wire", (700, 300), (700, 0.5)),
    cable(3, "wire", (200, -100), (200, 100)),
    cable(4, "wire", (1500, 0), (1900, 0)),
]


def test_a_run_goes_on_across_rows_and_routes_but_not_across_a_crossing_or_a_bare_stretch():
    plan = plan_of(TRUNK)
    pick = first_pick(plan, 50, 3)
    assert ([piece.row for piece in pick.pieces], pick.words[:34]) == ([0, 1, 3], "One shield wire: a run of 1.3 km. ")
    assert (first_pick(plan, 1200, 3).actions[-1], plan.picks_at(shapely.Point(1200, 30), 10)) == ("open", [])


def test_a_job_says_that_its_devices_are_provisional():
    plan = plan_of(TRUNK, [device(0, 0, "spds", "surges", job=job, provisory=job - 1) for job in (1, 2)])
    assert ["provisional" in plan.job(job).words for job in (1, 2)] == [False, True]


def test_a_stretch_follows_the_cable_round_a_corner_and_takes_the_shorter_way_round_a_ring():
    plan = plan_of([*TRUNK, cable(5, None, (700, 300), (1500, 300), (1500, 0))])
    assert plan.cable.metres_of(between(plan, (100, 0), (700, 200))) == approx(600 + 199.5)
    assert plan.cable.metres_of(between(plan, (1400, 300), (1300, 0))) == approx(100 + 300 + 200)
    assert plan.cable.metres_of(between(plan, (900, 0), (500, 0))) == approx(400)
    assert (between(plan, (100, 0), (200, 80)), between(plan, (100, 0), (100, 0))) == (None, [])


def test_a_stretch_keeps_to_the_cable_where_a_wide_join_distance_would_let_it_jump():
    rows = [cable(at, None, (20 * at, 0), (20 * at + 20, 0)) for at in range(10)]
    plan = plan_of(rows, join_distance=30)
    assert plan.cable.metres_of(between(plan, (5, 0), (195, 0))) == approx(190)


def test_in_a_trench_each_cable_has_its_own_run_and_its_decision_names_it():
    rows = [cable(route, "wire", (x, route / 10), (x + 500, route / 10)) for route in (1, 2) for x in (0, 500)]
    rows[0], rows[2] = (cable(route, None, (0, route / 10), (500, route / 10)) for route in (1, 2))
    rows += [cable(route, None, (1000, route / 10), (1200, route / 10)) for route in (1, 2)]
    for named, wanted in ((True, "route 2"), (False, None)):
        plan = plan_of(rows, named=named)
        (row,) = plan.decisions(first_pick(plan, 700, 1), "force", "wire")
        assert (row.shape.length, row.values.get("line")) == (approx(500), wanted)


def test_a_decision_names_a_route_that_is_drawn_on_another_for_only_a_short_way():
    rows = [cable(1, "wire", (0, 0), (50, 0), (900, 0)), cable(2, None, (0, 0), (50, 0), (50, 900))]
    plan = plan_of(rows, named=True)
    assert [row.values.get("line") for row in plan.decisions(plan.whole_plan(), "built", "")] == ["route 1"]


def test_a_pick_on_routes_that_only_a_name_could_tell_apart_asks_for_names():
    twins = [cable(route, "wire", (0, 0), (500, 0)) for route in (1, 2)]
    plans = plan_of(twins), plan_of(twins, named=True), plan_of(TRUNK[1:4])
    assert ["LINE_FIELD" in plan.caution(plan.whole_plan()) for plan in plans] == [True, False, False]


def test_a_built_run_brings_the_devices_that_it_depends_on_and_no_others():
    rows = [
        cable(1, "earth_sheath+support_wire", (0, 0), (400, 0), earth_m=150, earth_ohm=20),
        cable(1, None, (400, 0), (2000, 0)),
        cable(1, "support_wire", (2000, 0), (2400, 0)),
    ]
    devices = [
        device(100, 0, "earth", "support_wire", quantity=1),
        device(200, 0, "earth", "earth_sheath", quantity=3, earth_ohm=20),
        device(600, 0, "spds", "support_wire"),  # at the end of the shield, beyond the wire
        device(300, 0, "spds", "surges"),
        device(2100, 0, "earth", "support_wire"),
    ]
    plan = plan_of(rows, devices)
    pick = first_pick(plan, 100, 0)

    def decided(action, measure):
        along, *sites = plan.decisions(pick, action, measure)
        return along.values.get("earth_m"), sorted(each.shape.x for each in sites)

    assert decided("built", pick.measure) == (150, [100, 200, 600])
    assert decided("built", "support_wire") == (None, [100, 600])
    assert decided("force", pick.measure) == (150, [])
    assert first_pick(plan, 300, 0).site is devices[3]


def test_built_spds_bring_their_earth_and_an_entry_its_second_set():
    devices = [
        device(0, 0, "earth", "surges", earth_ohm=12),
        device(0, 0, "spds", "surges"),
        device(1000, 0, "spds", "entry"),
        device(950, 0, "spds", "entry"),  # 2.5 √400 m from the structure
        device(500, 0, "spds", "existing"),
    ]
    plan = plan_of([cable(1, None, (0, 0), (1000, 0))], devices)
    rows = list(plan.decisions(first_pick(plan, 0, 0), "built", "spds"))
    assert [(each.values["measure"], each.values["earth_ohm"]) for each in rows] == [("spds", None), ("earth", 12)]
    assert [each.shape.x for each in plan.decisions(first_pick(plan, 1000, 0), "built", "spds")] == [1000, 950]
    assert (first_pick(plan, 500, 0).actions, len(list(plan.decisions(plan.whole_plan(), "built", "")))) == ((), 4)


def test_a_device_on_the_end_of_another_route_is_marked_just_beside_it_on_its_own():
    plan = plan_of([*TRUNK, cable(5, None, (400, 0), (400, 50))], [device(x, 0, "spds", "surges") for x in (400, 1500)])
    sites = [row.shape for row in plan.decisions(plan.whole_plan(), "built", "") if not row.shape.length]
    assert [(each.x, each.y) for each in sites] == [(400.5, 0), (1500, 0)]


def test_the_runs_and_devices_of_a_real_plan_add_up_to_its_cost(world):
    """The routes are in UTM, and the picks are in the map's own frame."""
    routes = [(line(0, 4000), {"laid": "buried"}), (line((2000, 0), (2000, 3000)), {"laid": "aerial"})]
    path, found = world.file(".gpkg"), []
    given = {"INPUT": world.layer(routes), "EXCHANGES": world.layer([point(0)]), "INSTALLATION_FIELD": "laid"}
    world.run("study", **given, CABLE="aluminium", NG=6, RHO=600, OUTPUT_PACKAGE=path)
    layer, reader = open_table(path, "plan"), Reader(None)
    read_plan_map(reader, layer, lambda plan, _: found.append(plan))
    while reader.busy:
        QTest.qWait(1)
    (plan,) = found
    middles = shapely.line_interpolate_point(plan.cable.shapes, 0.5, normalized=True)
    runs = {pick.words for each in middles for pick in plan.picks_at(each, 0.001) if pick.pieces}
    works = list(open_table(path, "works").getFeatures())
    alone = [row["cost"] for row in open_table(path, "devices").getFeatures() if row["reason"] == "surges"]
    setups = [row["cost"] for row in works if row["measure"] == "setup"][len(runs) :]
    told = [float(words.split("Cost: ")[1].split(".")[0].replace(",", "")) for words in runs]
    assert len(runs) > 1
    assert sum(told + alone + setups) == approx(sum(row["cost"] for row in works), abs=len(runs))


def test_a_reading_that_silently_gives_nothing_is_repeated(world, monkeypatch):
    """QGIS does that at random once a GeoPackage is edited. Here, its first request is for no feature."""
    limits, found, reader = [-1, 0], [], Reader(None)

    class FailingOnce(core.QgsVectorLayerFeatureSource):
        def getFeatures(self, request):
            return super().getFeatures(request.setLimit(limits.pop()))

    monkeypatch.setattr("keraunic.plugin.results.reading.QgsVectorLayerFeatureSource", FailingOnce)
    layer = core.QgsVectorLayer(world.layer([point(0), point(9)]))
    reader.start(layer, core.QgsFeatureRequest(), found.append, lambda: None)
    while reader.busy:
        QTest.qWait(1)
    assert len(found) == 2


def test_jobs_that_are_marked_as_built_save_what_they_said(world):
    """Two cables share a trench, and one enters a mast. The plan's layer is filtered, which must hide nothing."""
    routes = [(line(0, 5000), {"id": "A"}), (line((0, 0), (2000, 0), (2000, 4000)), {"id": "B"})]
    given = {"INPUT": world.layer(routes), "EXCHANGES": world.layer([point(0)]), "LINE_FIELD": "id", "MAX_JOB": 3000}
    given.update(STRUCTURES=world.layer([point(5000)]), STRUCTURE_HEIGHT=40, CABLE="aluminium", NG=6, RHO=600)
    before = world.run("study", **given, OUTPUT_PACKAGE=(path := world.file(".gpkg"))).numbers["HOURS_LOST"]
    project, layer, reader, found = core.QgsProject(), open_table(path, "plan"), Reader(None), []
    layer.setSubsetString("from_m < 0")
    project.write(str(world.folder / "net.qgs"))
    store, jobs = DecisionStore(project), list(open_table(path, "jobs").getFeatures())
    entry = next(row["job"] for row in open_table(path, "devices").getFeatures() if row["reason"] == "entry")
    for job in range(1, len(jobs)):
        read_plan_map(reader, layer, lambda *read: found.append(read), job)
        while reader.busy:
            QTest.qWait(1)
        plan, frame = found.pop()
        store.apply("Built", decision_rows(plan, plan.job(job), frame, {"action": "built"}))
    decided = {"DECISIONS": store.layer(ALONG).source(), "SITE_DECISIONS": store.layer(AT_SITES).source()}
    after = world.run("study", **given, **decided).numbers["HOURS_LOST"]
    assert entry < len(jobs)
    assert before - after == approx(sum(row["hours_saved"] for row in jobs[:job]), rel=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "left"),
    [
        ("force wire", "built wire", []),
        ("forbid wire", "force wire", []),
        ("forbid", "force wire", []),
        ("force wire", "forbid", []),
        ("force wire", "force steel_tube", []),
        ("force bury+wire", "built two_wires", ["bury"]),
        ("built cable:lead", "built dielectric", []),
        ("forbid wire", "forbid wire", []),
        ("open", "open", []),
        ("force bury", "force wire", None),
        ("force wire", "forbid steel_tube", None),
        ("forbid wire", "forbid", None),
        ("forbid", "built wire", None),
        ("built wire", "forbid", None),
        ("built wire", "force steel_tube", None),
        ("built spds", "open", None),
    ],
)
def test_which_decisions_give_way(old, new, left):
    assert what_stays(*(dict(zip(("action", "measure"), each.split())) for each in (old, new))) == left


def own(shape, action, measure=None, **values):
    crs = core.QgsCoordinateReferenceSystem(f"EPSG:{UTM}")
    return OwnRow(
        ALONG if shape.length else AT_SITES, to_qgis(shape), crs, {"action": action, "measure": measure, **values}
    )


def test_a_line_is_replaced_only_as_far_as_the_new_one_runs_along_it():
    earlier = [
        own(line(0, 1000), "force", "bury+wire", note="mine"),
        own(line((500, -200), (500, 200)), "force", "wire"),  # crosses
        own(line((450, 0), (450, 300)), "force", "wire"),  # branches off
        own(line(0, 1000), "force", "wire", line="other"),
        own(point(500), "force", "spds", note="order 17"),
    ]
    gone, (*left, new) = replacements(earlier, [own(line(700, 400), "forbid", "wire", line="this")])
    assert (gone, new.values.get("note")) == (earlier[:1], None)
    found = [(row.values["measure"], row.values["note"], to_shapely(row.shape_in(gone[0].crs)).length) for row in left]
    assert found == [("bury+wire", "mine", approx(700, abs=0.1)), ("bury", "mine", approx(300, abs=0.1))]
    gone, (new,) = replacements(earlier, [own(point(500.2), "built", "spds")])
    assert (gone, new.values["note"]) == (earlier[-1:], "order 17")
