"""QGIS and GeoPandas cannot share a process, so each runs its own folder, and both run `algorithms`."""

import gc
import zlib

import pytest
from hypothesis import settings

from keraunic.tests.support.postgis import Database, running_server
from keraunic.tests.support.world import IN_QGIS, World

collect_ignore = ["support", "qt6", *(["headless", "project"] if IN_QGIS else ["qgis"])]
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--share-calculations",
        action="store_true",
        help="Run each test that is marked `calculation` either in QGIS or without it, and not in both.",
    )


def pytest_collection_modifyitems(config, items):
    if config.getoption("--share-calculations"):
        config.hook.pytest_deselected(items=[item for item in items if _is_for_the_other_half(item)])
        items[:] = [item for item in items if not _is_for_the_other_half(item)]
    gc.freeze()  # so that no collection of garbage walks through the imported libraries again


def _is_for_the_other_half(item):
    """A checksum of the test's name decides, so that the two halves agree."""
    return bool(item.get_closest_marker("calculation")) and zlib.crc32(item.nodeid.encode()) % 2 != IN_QGIS


@pytest.fixture
def world(tmp_path):
    return World(tmp_path)


@pytest.fixture(scope="session")
def postgis_server():
    with running_server() as server:
        yield server


@pytest.fixture
def database(postgis_server):
    postgis_server.start()  # the last test may have stopped it
    return Database(postgis_server)
