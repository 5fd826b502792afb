"""Reaching a cluster, and waiting for its work."""

from __future__ import annotations

import logging
import math
import pickle
import pkgutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from ... import __version__
from ...engine.messages import InputError, Monitor
from .parcel import parcel_of

Task = TypeVar("Task")
Answer = TypeVar("Answer")
_PARTITIONS_TO_A_THREAD = 2
_VERSION = "keraunic:__version__"  # for `pkgutil.resolve_name`, which runs where Keraunic is not installed too


@contextmanager
def connected(scheduler: Any, workers: int | None) -> Iterator[Any]:
    """Yield the client of a running cluster, given by its address or client, or of a local one of so many workers.

    A cluster whose scheduler or workers lack this version of Keraunic is refused.
    """
    try:
        import distributed
    except ImportError as error:
        raise InputError("Dask is not installed. Run: pip install 'dask[distributed]'.") from error
    if (scheduler is None) == (workers is None) or (workers is not None and workers < 1):
        raise InputError("Give either a scheduler's address, or a number of workers from 1 up.")
    with ExitStack() as stack:
        if scheduler is None:
            local = distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.ERROR,
            )
            scheduler = stack.enter_context(local)
        try:
            client = (
                scheduler
                if isinstance(scheduler, distributed.Client)
                else stack.enter_context(distributed.Client(scheduler, set_as_default=False))
            )
        except (OSError, ValueError) as error:
            raise InputError(
                "The Dask scheduler at {address} cannot be reached ({error}). Check that it runs.",
                address=scheduler,
                error=error,
            ) from error
        _check_versions(client)
        yield client


def _check_versions(client: Any) -> None:
    """Refuse a cluster unless its scheduler and the workers that it has now all have this version of Keraunic."""
    try:
        found = {client.scheduler.address: client.run_on_scheduler(pkgutil.resolve_name, _VERSION)}
    except (ImportError, AttributeError) as error:
        found = {client.scheduler.address: error}
    found.update(client.run(pkgutil.resolve_name, _VERSION, on_error="return"))
    for address, version in found.items():
        if isinstance(version, (ImportError, AttributeError)):
            raise InputError(
                "The Dask scheduler or worker at {address} lacks Keraunic. "
                "Install version {ours} there, and restart it.",
                address=address,
                ours=__version__,
            )
        # Any other error comes from a worker that is just leaving, and will get no work.
        if isinstance(version, str) and version != __version__:
            raise InputError(
                "The Dask scheduler or worker at {address} has Keraunic {theirs}, and this run has {ours}. "
                "Install the same version everywhere, and restart the cluster.",
                address=address,
                theirs=version,
                ours=__version__,
            )


def threads_of(client: Any, monitor: Monitor) -> int:
    """How many tasks the cluster runs at once; at least one."""
    threads = sum(client.nthreads().values())
    if not threads:
        monitor.say("The cluster has no workers yet. Waiting for one.")
    return int(max(threads, 1))


def partition_count(least: float, threads: int) -> int:
    """Enough to keep every thread busy, and the same number for each, so that none is left to work alone.

    >>> partition_count(0.1, 2), partition_count(10.4, 2)
    (4, 12)
    """
    return threads * max(math.ceil(least / threads), _PARTITIONS_TO_A_THREAD)


def on_workers(client: Any, work: Callable[[Task], Answer], tasks: Iterable[Task], monitor: Monitor) -> list[Answer]:
    """The answer to each task, in order. Work may be repeated when a worker is lost."""
    import distributed

    # The data travels in the task, not by scatter, so that the scheduler can give it to another worker.
    futures = [client.submit(pickle.loads, parcel_of(work, task), pure=False) for task in tasks]
    answers, waiting = {}, set(futures)
    try:
        while waiting:
            time.sleep(0.05)
            done = {future for future in waiting if future.done()}
            answers.update({future: future.result() for future in done})
            waiting -= done
            monitor.advance(len(answers) / len(futures))
    except distributed.KilledWorker as error:
        raise InputError(
            "Dask workers died again and again on one part of the network. Give them more memory."
        ) from error
    except ImportError as error:  # from a worker that joined after the first check, or that lacks a library
        _check_versions(client)
        raise InputError(
            "A Dask worker cannot run Keraunic {ours} ({error}). Install that version and its libraries everywhere.",
            ours=__version__,
            error=error,
        ) from error
    finally:
        client.cancel(futures)
    return [answers[future] for future in futures]
