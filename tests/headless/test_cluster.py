"""`assess` on a real Dask cluster on loopback."""

import functools
import os
import signal

import distributed
import geopandas
import numpy as np
import pytest
import shapely
from pytest import approx

from keraunic import headless
from keraunic.headless.vectors import OgrLayer
from keraunic.tests.support.world import ORIGIN, UTM, box, line

SIDE, PITCH = 4, 30_000


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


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
            os.kill(os.getpid(), signal.SIGKILL)
        return original(self, fields, box)

    OgrLayer.batches = batches


def test_a_worker_killed_mid_run_changes_nothing(client, country, tmp_path):
    client.run(functools.partial(die_at_the_first_buildings, tmp_path / "died"))
    before = set(client.nthreads())
    assert_same(headless.assess(scheduler=client, **country), headless.assess(**country))
    assert before - set(client.nthreads())


def test_a_workers_error_reaches_the_user(client, country):
    with open(country["rho_raster"], "r+b") as raster:
        raster.truncate(20_000)
    with pytest.raises(headless.InputError, match="RHO_RASTER"):
        headless.assess(scheduler=client, **country)
