"""A Dask cluster on loopback whose scheduler or worker lacks Keraunic, or has another version of it."""

import subprocess
import sys
from contextlib import ExitStack, contextmanager

import distributed
import pytest

from keraunic import __version__, headless
from keraunic.engine.messages import Monitor
from keraunic.headless import api, cli
from keraunic.headless.cluster import parcel
from keraunic.tests.support.world import line

# A process that runs one scheduler, or one worker for the scheduler that it is given, and prints its address.
NODE = """
import asyncio, sys, distributed
async def serve(place={"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}):
    node = distributed.Worker(sys.argv[1], nthreads=1, **place) if sys.argv[1:] else distributed.Scheduler(**place)
    print((await node).address, flush=True)
    await node.finished()
sys.modules["keraunic"] = None  # so that importing it fails, wherever it is installed
asyncio.run(serve())
"""
# Gives a running process a Keraunic of another version, which has nothing else in it.
INSTALL_OLD = (
    "import sys, types; old = sys.modules['keraunic'] = types.ModuleType('keraunic'); old.__version__ = '0.0.1'"
)


@contextmanager
def node_without_keraunic(*scheduler):
    command = [sys.executable, "-c", NODE, *scheduler]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, encoding="utf-8") as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.kill()


@pytest.fixture
def empty_cluster():
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    cluster = distributed.LocalCluster(n_workers=0, **options)
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield cluster, client


class WhenWaiting(Monitor):
    """Calls a function when the run says that it waits for a worker."""

    def __init__(self, add_worker):
        super().__init__()
        self.add_worker = add_worker

    def show(self, text, *, warning):
        if "no workers yet" in text:
            self.add_worker()


def test_a_scheduler_without_keraunic_gives_exit_code_2(world, capsys):
    with node_without_keraunic() as address:
        code = cli.main(["study", world.layer([line(0, 1000)]), "--ng", "4", "--rho", "400", "--scheduler", address])
    assert code == 2
    assert f"{address} lacks Keraunic" in capsys.readouterr().err


def test_a_worker_without_this_version_is_refused_whenever_it_joins(world, empty_cluster, monkeypatch):
    (_, client), routes = empty_cluster, world.layer([line(0, 1000)])
    with ExitStack() as stack:
        joins = WhenWaiting(lambda: stack.enter_context(node_without_keraunic(client.scheduler.address)))
        with pytest.raises(headless.InputError, match="lacks Keraunic"):
            headless.assess(routes, ng=4, rho=400, scheduler=client, monitor=joins)
        monkeypatch.setattr(api, "run_job", lambda *_, **__: pytest.fail("The work began before the refusal."))
        (address,) = client.nthreads()
        with pytest.raises(headless.InputError, match=f"{address} lacks Keraunic"):
            headless.assess(routes, ng=4, rho=400, scheduler=client)
        client.run(exec, INSTALL_OLD, {})
        with pytest.raises(headless.InputError, match=f"{address} has Keraunic 0.0.1, and this run has {__version__}"):
            headless.assess(routes, ng=4, rho=400, scheduler=client)


def test_a_late_worker_runs_only_the_tasks_of_its_own_version(world, empty_cluster, monkeypatch):
    (cluster, client), options = empty_cluster, {"input": world.layer([line(0, 1000)]), "ng": 4, "rho": 400}
    late = headless.assess(**options, scheduler=client, monitor=WhenWaiting(lambda: cluster.scale(1)))
    assert late.total_fp == pytest.approx(headless.assess(**options).total_fp)
    # The worker shares this process, so the tasks are stamped with another version in its stead.
    monkeypatch.setattr(parcel._Parcel, "__reduce__", lambda self: (parcel._open, ("0.0.1", b"")))
    with pytest.raises(headless.InputError, match="A Dask worker cannot run Keraunic"):
        headless.assess(**options, scheduler=client)
