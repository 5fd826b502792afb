"""`assess` and `study` on a real Dask cluster on loopback."""

import functools
import os
from pathlib import Path

import distributed
import geopandas
import numpy as np
import pandas
import pytest
import shapely
from pytest import approx

from keraunic import headless
from keraunic.engine.languages import language_of, read_catalogue, use_language
from keraunic.engine.messages import Monitor
from keraunic.headless.cluster import remarks, worker
from keraunic.headless.cluster.parcel import parcel_of
from keraunic.headless.vectors import OgrLayer
from keraunic.tests.support.by_hand import AERIAL_KM
from keraunic.tests.support.world import ORIGIN, UTM, box, line, point

SIDE, PITCH = 4, 30_000


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(autouse=True)
def _workers_measure_a_few_routes_each(monkeypatch):
    monkeypatch.setattr("keraunic.headless.cluster.index._BYTES_IN_A_TASK", 300)


@pytest.fixture
def country(world):
    """Sixteen villages. Each of three lines has a span in every one, so it crosses every partition."""
    random, routes, houses = np.random.default_rng(3), [], []
    for centre in PITCH * np.mgrid[:SIDE, :SIDE].reshape(2, -1).T:
        routes += [(line(centre, centre + random.uniform(-2000, 2000, 2)), {"n": name}) for name in "abc"]
        houses += [(box(x, y, x + 15, y + 15), {"levels": 3}) for x, y in centre + random.normal(0, 150, (200, 2))]
    grid = (ORIGIN[0] - 5000, 500, 0, ORIGIN[1] + 95_000, 0, -500)
    soil = world.raster(random.uniform(50, 3000, (200, 200)), transform=grid)
    return {
        "input": world.layer(routes),
        "buildings": world.layer(houses),
        "rho_raster": soil,
        "ng": 4,
        "line_field": "n",
    }


def assert_same(one, other):
    assert one.output_routes.line_Fp.tolist() == approx(other.output_routes.line_Fp.tolist(), rel=1e-9)
    assert one.output.section.equals(other.output.section)
    assert shapely.equals_exact(one.output.geometry.array, other.output.geometry.array, 1e-4).all()


def count_buildings_read():
    OgrLayer.counts, original = [], OgrLayer.batches

    def batches(self, fields, box=None):
        for batch in original(self, fields, box):
            OgrLayer.counts.append(len(batch))
            yield batch

    OgrLayer.batches = batches


def test_lines_are_summed_over_partitions_that_read_only_their_own_buildings(client, country):
    client.run(count_buildings_read)
    assert_same(headless.assess(scheduler=client.scheduler.address, **country), headless.assess(**country))
    read = [sum(counts) for counts in client.run(lambda: OgrLayer.counts).values()]
    assert 0.9 * 3200 <= sum(read) < 2 * 3200  # four partitions that each read everything would make 12,800


def test_buildings_in_a_frame_and_a_local_cluster(country):
    frame = geopandas.read_file(country["buildings"]).set_crs(UTM)
    assert_same(headless.assess(workers=2, **{**country, "buildings": frame}), headless.assess(**country))


def die_at_the_first_buildings(mark):
    """Whichever worker gets there first is killed in the middle of its partition."""
    original = OgrLayer.batches

    def batches(self, fields, box=None):
        if not mark.exists():
            mark.touch()
            os._exit(9)  # with no clearing up, as after a kill
        return original(self, fields, box)

    OgrLayer.batches = batches


def test_a_worker_killed_mid_run_changes_nothing(client, country, tmp_path):
    client.run(functools.partial(die_at_the_first_buildings, tmp_path / "died"))
    before = set(client.nthreads())
    assert_same(headless.assess(scheduler=client, **country), headless.assess(**country))
    assert before - set(client.nthreads())


def test_a_workers_error_reaches_the_user(client, country, monkeypatch):
    def cut_short_first(work, task):
        """The client has opened the raster by now, so only a worker can find it damaged."""
        os.truncate(country["rho_raster"], 20_000)
        return parcel_of(work, task)

    monkeypatch.setattr("keraunic.headless.cluster.client.parcel_of", cut_short_first)
    with pytest.raises(headless.InputError, match=r"RHO_RASTER|is damaged"):
        headless.assess(scheduler=client, **country)


def folders(tmp_path, *names):
    return {name: f"{tmp_path}/out/{name}.parquet/" for name in names}


def assert_same_rows(one, other):
    """In any order. Numbers agree to 1e-6, and checksums and marks follow from them. Partitions rank no jobs."""
    frames = []
    for frame in (one, other):
        frame = frame.drop(
            columns=["way", "way_plan", "checksum", "enters_in", "settings", "job", "item"], errors="ignore"
        )
        if "geometry" in frame:
            frame = pandas.DataFrame(frame.drop(columns="geometry")).join(frame.geometry.bounds)
        keys = [frame[name].round(3) if frame[name].dtype.kind == "f" else frame[name] for name in frame]
        frames.append(frame.loc[pandas.concat(keys, axis=1).sort_values(list(frame)).index].reset_index(drop=True))
    pandas.testing.assert_frame_equal(*frames, rtol=1e-6, atol=1e-12, check_dtype=False)


def assert_same_run(spread, whole, outputs):
    assert len(list(Path(outputs["output"]).iterdir())) > 1
    for name, number in whole.numbers.items():
        assert spread.numbers[name] == (None if number is None else approx(number, rel=1e-6)), name
    assert sorted(spread.warnings) == sorted(whole.warnings)
    for name in outputs:
        assert_same_rows(spread[name.upper()], whole[name.upper()])


@pytest.fixture
def villages(world):
    """Five villages that no cable joins. The last two have no exchange, and one exchange has no cable."""
    routes, exchanges, masts = [], [(point(15_000, 9000), {})], [(point(-9000, 0), {})]
    for number in range(5):
        x, reach = PITCH * number, 1500 + 300 * number
        spans = [((x, 0), (x + 900, 0)), ((x + 900, 0), (x + 900, reach)), ((x + 900, 0), (x + 4000, -reach))]
        spans.append(((x + 905 + 3 * number, reach), (x + 2000, reach)))  # a near miss
        names = [f"trunk {number}", f"trunk {number}", f"Drop {number}", "" if number % 2 else f"drop {number}"]
        routes += [(line(*span), {"n": name}) for span, name in zip(spans, names)]
        exchanges += [(point(x, 0), {})] * (number < 3)
        masts += [(point(x + 4000, -reach), {})] * (number in (1, 4))
    routes += [routes[2], routes[-2], (None, {"n": "lost"})]
    layers = {"input": world.layer(routes), "structures": world.layer(masts), "exchanges": world.layer(exchanges)}
    return {**layers, "ng": 6, "rho": 800}


def without_exchanges(villages):
    return {name: value for name, value in villages.items() if name != "exchanges"}


@pytest.mark.parametrize(("suffix", "line_field"), [(".gpkg", None), (".shp", "n"), (".parquet", "n")])
def test_workers_read_and_write_their_own_partitions(client, villages, tmp_path, suffix, line_field):
    frame, routes = geopandas.read_file(villages["input"]), tmp_path / f"routes{suffix}"
    frame.to_parquet(routes, row_group_size=4) if suffix == ".parquet" else frame.to_file(routes)
    options = {**without_exchanges(villages), "input": routes, "line_field": line_field}
    outputs = folders(tmp_path, "output", "output_routes", "output_structures")
    whole = headless.assess(**options)
    assert_same_run(headless.assess(scheduler=client, **options, **outputs), whole, outputs)
    assert list(geopandas.read_parquet(outputs["output"])) == list(whole.output)


def test_soil_measurements_reach_the_workers(client, villages, world, tmp_path):
    options = {**without_exchanges(villages), "rho_points": world.layer([(point(PITCH * 4), {"rho": 70.0})])}
    outputs = folders(tmp_path, "output")
    spread = headless.assess(scheduler=client, **options, **outputs)
    assert_same_run(spread, headless.assess(**options), outputs)
    assert set(spread.output.rho.dropna().round()) == {70, 800}


def test_named_spans_of_fibre_are_known_across_partitions(client, world, tmp_path):
    spans = [(line(500 * at, 500 * at + 500), {"n": f"K{at // 2}", "medium": "fibre"}) for at in range(20)]
    options = {"input": world.layer(spans), "line_field": "n", "ng": 4, "rho": 400}
    outputs = folders(tmp_path, "output")
    spread = headless.assess(scheduler=client, **options, **outputs)
    assert_same_run(spread, headless.assess(**options), outputs)
    assert spread.warnings[0].startswith("10 lines meet others end to end")
    assert set(spread.output.cable) == {"fibre-untested"}


@pytest.mark.parametrize(("fed", "line_field"), [(True, None), (True, "n"), (False, None), (False, "n")])
def test_a_study_is_divided_by_network(client, villages, tmp_path, fed, line_field):
    options = {**(villages if fed else without_exchanges(villages)), "line_field": line_field, "cost_range": fed}
    options["repair_cost"] = 500  # so that the payback of the whole must be worked out from the partitions' sums
    layers = ("routes", "lines", "points", "findings", "plan", "devices", "works", "bill")
    outputs = folders(tmp_path, "output", *(f"output_{name}" for name in layers))
    whole = headless.study(**options)
    spread = headless.study(scheduler=client, **options, **outputs)
    assert_same_run(spread, whole, outputs)
    assert spread.output_works.job.isna().all()
    assert not fed or {"gap", "exchange_off", "unreached", "near_miss"} <= set(whole.output_findings.finding)


def test_a_study_s_devices_are_matched_by_place_in_partitions(client, world, tmp_path):
    """The routes come back in another order and direction, and one of them is missing."""
    spans = [(PITCH * number, PITCH * number + 900) for number in range(5)]
    options = {"exchanges": world.layer([point(start) for start, _ in spans[1:]]), "ng": 4, "rho": 400}
    options.update(installation="aerial", height=1)
    devices = str(tmp_path / "devices.gpkg")
    headless.study(world.layer([line(*span) for span in spans]), **options, output_devices=devices)
    options.update(input=world.layer([line(end, start) for start, end in spans[:0:-1]]), spds=devices)
    outputs = folders(tmp_path, "output", "output_lines", "output_devices")
    whole = headless.study(**options)
    assert_same_run(headless.study(scheduler=client, **options, **outputs), whole, outputs)
    assert (whole.total_cost, len(whole.output_devices)) == (0, 8)
    assert any("2 devices are on routes that INPUT does not hold" in each for each in whole.warnings)


def test_the_plans_distance_from_its_bound_is_told_once_for_all_partitions(client, world, tmp_path):
    """Each line needs under 200 m of tube, and by a different amount, so each partition has a distance of its own."""
    routes = [line((PITCH * at, 0), (PITCH * at, 5000 + 20 * at)) for at in range(5)]
    options = {"input": world.layer(routes), "cable": "fibre-untested", "ng": 0.2, "rho": 400}
    target = 0.98 * headless.study(plan=False, **options).output_lines.load.min()
    options.update(target=target, costs=world.table("measure,cost\nsteel_tube,10"))
    outputs = folders(tmp_path, "output")
    spread = headless.study(scheduler=client, **options, **outputs)
    assert_same_run(spread, headless.study(**options), outputs)
    assert sum("more than its lower bound" in each for each in spread.warnings) == 1


def test_named_nodes_reach_their_partition_however_far_off_they_are(client, world, tmp_path):
    routes, exchanges = [], []
    for number in range(6):
        x, name = 3 * PITCH * number, f"Town {number}"
        # Only the exchange shows that one span's id and the other's name are one node.
        routes.append((line(x, x + 9000), {"start": f"n{number}", "end": {0: "Mill", 4: "MILL"}.get(number)}))
        routes.append((line((x, 6000), (x, 7000)), {"start": name.upper(), "end": "Undefined"}))
        exchanges.append((point(x, 3000 if number else 80), {"id": f"n{number}", "name": name}))
    routes.append((line((0, 40_000), (0, 41_000)), {"start": "n5", "end": None}))
    exchanges.append((point(9000, 50), {"id": "m", "name": "Mill"}))
    options = {"input": world.layer(routes), "exchanges": world.layer(exchanges), "ng": 4, "rho": 400, "plan": False}
    outputs = folders(tmp_path, "output", "output_lines", "output_findings")
    whole = headless.study(cable="fibre-armoured", **options)
    assert_same_run(headless.study(cable="fibre-armoured", scheduler=client, **options, **outputs), whole, outputs)
    assert set(whole.output_findings.finding) == {"unknown_cable", "namesake"}


def test_structures_on_branches_and_at_exchanges_count_in_partitions(client, world, tmp_path):
    """The first village has a mast at its exchange in mid-route, the second one on a branch, and the third none."""
    routes = [line(PITCH * number - 900, PITCH * number + 700) for number in range(3)]
    options = {
        "input": world.layer([*routes, line(PITCH + 300, (PITCH + 300, 100))]),
        "exchanges": world.layer([point(PITCH * number) for number in range(3)]),
        "structures": world.layer([point(0), point(PITCH + 300, 100)]),
        "ng": 6,
        "rho": 400,
    }
    outputs = folders(tmp_path, "output", "output_lines", "output_structures")
    whole = headless.study(**options)
    assert_same_run(headless.study(scheduler=client, **options, **outputs), whole, outputs)
    assert (whole.output_lines.Rps > 0).sum() == 4


def test_rows_of_one_mast_are_merged_in_partitions(client, world, tmp_path):
    """In each village two routes end on either side of a mast, and each is in reach of only one of its two rows."""
    ends = [(PITCH * number, side) for number in range(3) for side in (-1, 1)]
    options = {
        "input": world.layer([line(x + 900 * side, x + 300.5 * side) for x, side in ends]),
        "structures": world.layer([(point(x + 0.9 * side), {"h": 30 + 10 * side}) for x, side in ends]),
        "structure_height_field": "h",
        "snap": 300,
        "ng": 6,
        "rho": 400,
    }
    outputs = folders(tmp_path, "output", "output_structures")
    whole = headless.assess(**options)
    assert_same_run(headless.assess(scheduler=client, **options, **outputs), whole, outputs)
    assert whole.output_structures.height_m.tolist() == [40] * 6


def test_trenches_junctions_and_standby_ways_are_the_same_in_partitions(client, world, tmp_path):
    routes, exchanges = [], []
    for x in range(0, 9 * PITCH, 3 * PITCH):
        routes += [line(x, x + 1500), line(x + 1500, x + 3000), line(x, (x + 1500, 2000), x + 3000)]
        routes += [line((x, 0.5), (x + 1500, 0.5)), line(x + 2000, (x + 2000, -500))]
        exchanges += [point(x), point(x + 3000), point(x + 2000, -500)]
    options = {"input": world.layer(routes), "exchanges": world.layer(exchanges), "ng": 4, "rho": 400, "standby": True}
    outputs = folders(tmp_path, "output", "output_lines", "output_findings")
    whole = headless.study(cable="fibre-untested", **options)
    assert_same_run(headless.study(cable="fibre-untested", scheduler=client, **options, **outputs), whole, outputs)
    assert (whole.output_lines.load < whole.output_lines.load_alone).sum() >= 6


def test_soundings_are_ranked_in_one_process(client, villages, tmp_path):
    spread = headless.study(scheduler=client, **villages, **folders(tmp_path, "output_soundings"))
    whole = headless.study(**villages).output_soundings
    assert list(geopandas.read_parquet(folders(tmp_path, "output_soundings")["output_soundings"])["rank"]) == list(
        whole["rank"]
    )
    assert list(spread.output_soundings.verdicts) == approx(list(whole.verdicts))
    assert len(whole) > 1


def test_a_folder_comes_back_in_with_its_structures(client, villages, tmp_path):
    options, outputs = without_exchanges(villages), folders(tmp_path, "output")
    spread = headless.assess(scheduler=client, **options, **outputs)
    headless.assess(**options, output=tmp_path / "whole.gpkg")
    for step in (headless.calculate, headless.trace, headless.protect):
        assert step(outputs["output"]).numbers == approx(step(tmp_path / "whole.gpkg").numbers, rel=1e-6)
    assert len(headless.calculate(outputs["output"]).output_structures) == 3
    with pytest.raises(headless.OutputError, match="OUTPUT_ROUTES was not kept"):
        spread["OUTPUT_ROUTES"]


def test_a_budget_or_a_programme_keeps_the_run_in_one_piece_and_says_so(client, villages, tmp_path):
    monitor, outputs = Monitor(), folders(tmp_path, "output", "output_jobs")
    options = {**villages, "budget": 500, "recorded_faults": 2}
    spread = headless.study(scheduler=client, monitor=monitor, **options, **outputs)
    assert spread.numbers == approx(headless.study(**options).numbers, abs=1e-9)
    assert any(text.endswith("in one process: BUDGET, OUTPUT_JOBS, RECORDED_FAULTS.") for text in monitor.remarks)
    assert len(geopandas.read_parquet(outputs["output"])) == len(spread.output)


def test_sheets_and_a_tender_keep_the_run_in_one_piece(client, villages, tmp_path):
    monitor, files = Monitor(), {"output_sheets": tmp_path / "sheets.html", "output_tender": tmp_path / "tender.xlsx"}
    spread = headless.study(scheduler=client, monitor=monitor, **villages, **folders(tmp_path, "output"), **files)
    assert any(text.endswith("in one process: OUTPUT_SHEETS, OUTPUT_TENDER.") for text in monitor.remarks)
    assert files["output_sheets"].read_text(encoding="utf-8").count("<section") == spread.jobs > 0


def test_exchanges_off_the_cable_of_every_partition_are_refused(client, villages, tmp_path):
    with pytest.raises(headless.InputError, match="no line starts"):
        headless.study(
            scheduler=client, exchange=(ORIGIN[0], 4e6), **without_exchanges(villages), **folders(tmp_path, "output")
        )
    assert not list((tmp_path / "out").iterdir())


def test_workers_write_in_the_clients_language(client, villages, tmp_path):
    use_language("fr")
    try:
        spread = headless.study(scheduler=client, plan=False, **villages, **folders(tmp_path, "output_findings"))
        assert set(spread.output_findings.remedy) == set(headless.study(plan=False, **villages).output_findings.remedy)
    finally:
        use_language(None)


def test_a_folder_with_other_files_is_not_replaced(villages, tmp_path):
    (tmp_path / "mine.parquet").mkdir()
    (tmp_path / "mine.parquet" / "notes.txt").touch()
    with pytest.raises(headless.OutputError, match=r"would destroy 'notes\.txt'"):
        headless.assess(**without_exchanges(villages), output=tmp_path / "mine.parquet")


def test_the_messages_that_are_joined_still_exist():
    templates = read_catalogue(language_of("fr").path)
    known = (*remarks.ADDED, *remarks.LARGEST, *remarks.UNUSED_BY_ALL, *remarks.SAID_BY_CLIENT, remarks.ASTRAY)
    assert [words for words in known if not any(words in template for template in templates)] == []


def die_while_writing(mark):
    """The first worker to write a part is killed halfway through the file."""
    original = worker.write_parquet

    def write(path, layer, monitor):
        if not mark.exists():
            mark.touch()
            path.write_bytes(b"PAR1")
            os._exit(9)  # with no clearing up, as after a kill
        original(path, layer, monitor)

    worker.write_parquet = write


def test_a_worker_killed_while_writing_leaves_a_whole_output(client, villages, tmp_path):
    options, outputs = without_exchanges(villages), folders(tmp_path, "output")
    client.wait_for_workers(2)
    client.run(functools.partial(die_while_writing, tmp_path / "died"))
    assert_same_run(headless.assess(scheduler=client, **options, **outputs), headless.assess(**options), outputs)
    assert (tmp_path / "died").exists()
    assert not list((tmp_path / "out").rglob(".*"))


def test_a_run_that_fails_in_one_partition_keeps_the_earlier_output(client, world, tmp_path):
    routes = world.layer([(line((x, 0), (x + 500, 0)), {"h": 5.0, "k": 9.0 if x else 1.0}) for x in (0, PITCH)])
    options = {"input": routes, "ng": 4, "rho": 500, "scheduler": client, **folders(tmp_path, "output")}
    headless.assess(**options)
    headless.assess(**options)  # replaces the folder
    before = {path: path.read_bytes() for path in (tmp_path / "out").rglob("*.*") if path.is_file()}
    with pytest.raises(headless.InputError, match="KE_FIELD"):
        headless.assess(**options, ke_field="k")
    assert {path: path.read_bytes() for path in (tmp_path / "out").rglob("*.*") if path.is_file()} == before


def test_workers_read_their_own_rows_of_a_table(client, database, tmp_path):
    database.routes(count=6)
    options, outputs = {"input": database.gdal("routes"), "ng": 4, "rho": 500}, folders(tmp_path, "output")
    assert_same_run(headless.assess(scheduler=client, **options, **outputs), headless.assess(**options), outputs)


def test_tiles_of_land_cover_serve_on_workers_and_the_cable_off_them_is_summed(client, world):
    routes = world.layer([line((0, y), (2000, y)) for y in range(0, 4 * PITCH, PITCH)])
    places = [(ORIGIN[0] - 100, 25, 0, ORIGIN[1] + y + 100, 0, -25) for y in range(0, 4 * PITCH, PITCH)]
    tiles = [world.raster(np.full((8, 64), 7), transform=each, dtype="uint8") for each in places]  # to 1,500 m
    options = {"ng": 4, "installation": 1, "land_cover": tiles, "codes": world.table("code,value\n7,trees\n")}
    for destination in ({}, {"output": f"{world.folder}/parts.parquet/"}):
        monitor = Monitor()
        result = headless.assess(routes, scheduler=client, monitor=monitor, **options, **destination)
        assert result.total_fp == approx(4 * (0.5 * 1.5 + 0.5) * AERIAL_KM, rel=0.01)
        (warning,) = monitor.warnings
        assert float(warning.removeprefix("LAND_COVER:").split()[0]) == approx(2, abs=0.05)  # km
