"""QGIS and GeoPandas cannot share a process, so each runs its own folder, and both run `algorithms`."""

import pytest
from hypothesis import settings

from keraunic.tests.support.postgis import Database, running_server
from keraunic.tests.support.world import IN_QGIS, World

collect_ignore = ["support", "qt6", *(["headless", "project"] if IN_QGIS else ["qgis"])]
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("seeded")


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
