"""The survey of a network, spread by place over Dask workers. Lines are summed afterward, in one place."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ..engine.arrays import IntArray
from ..engine.messages import InputError, Monitor
from ..engine.opening.memory import MemoryLayer
from ..engine.spatial.coverage import covering_boxes, partition
from ..engine.spatial.track import Track
from ..engine.survey.buildings import Noticed
from ..engine.survey.following import Parts, Survey, Surveyed, Surveyor
from .frames import FrameLayer

_PARTITION_METRES = 5_000_000.0  # at most
_PARTITIONS_TO_A_THREAD = 2


@contextmanager
def dask_surveyor(scheduler: Any, workers: int | None) -> Iterator[Surveyor]:
    """On a running cluster, given by its address or client, or on a local one of so many workers."""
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
        yield lambda *arguments: _survey_on(client, *arguments)


def _survey_on(client: Any, survey: Survey, track: Track, parts: Parts, chosen: IntArray, monitor: Monitor) -> Surveyed:
    import distributed

    monitor.stage("Following the routes", 70)
    threads = sum(client.nthreads().values())
    if not threads:
        monitor.say("The cluster has no workers yet. Waiting for one.")
    count = max(_PARTITIONS_TO_A_THREAD * threads, math.ceil(track.lengths.sum() / _PARTITION_METRES))
    futures = {}
    for group in partition(track, chosen, count):
        piece = track.take(group)
        # The data travels in the task, not by scatter, so that the scheduler can give it to another worker.
        futures[client.submit(survey_partition, (_narrowed(survey, piece), piece, parts.take(group)), pure=False)] = (
            group
        )
    results, waiting = {}, set(futures)
    try:
        while waiting:
            time.sleep(0.05)
            done = {future for future in waiting if future.done()}
            results.update({future: future.result() for future in done})
            waiting -= done
            monitor.advance(len(results) / len(futures))
    except distributed.KilledWorker as error:
        raise InputError(
            "Dask workers died again and again on one part of the network. Give them more memory."
        ) from error
    finally:
        client.cancel(list(futures))
    noticed, found = Noticed(), []
    for future, group in futures.items():
        (batches, own), warnings = results[future]
        found += [replace(each, part=group[each.part]) for each in batches]
        noticed.add(own)
        for text in warnings:
            monitor.record(text, warning=True)
    return found, noticed


def survey_partition(task: tuple[Survey, Track, Parts]) -> tuple[Surveyed, list[str]]:
    """What a worker runs. It reads only the buildings and raster windows near its own routes."""
    survey, track, parts = task
    monitor = Monitor()
    return survey.run(track, parts, np.arange(len(track)), monitor), monitor.warnings


def _narrowed(survey: Survey, track: Track) -> Survey:
    """Buildings that are held in memory are cut down before they are sent."""
    layer = survey.buildings
    if layer is None or not isinstance(layer.source, (FrameLayer, MemoryLayer)):
        return survey
    return replace(
        survey, buildings=replace(layer, source=layer.source.within(covering_boxes(track, layer.crs, layer.radius)))
    )
