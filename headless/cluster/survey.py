"""The survey of a network, spread by place over Dask workers. Lines are summed afterward, in one place."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from ...engine.arrays import IntArray, arange
from ...engine.io.formats.memory import MemoryLayer
from ...engine.messages import Monitor
from ...engine.spatial.coverage import covering_boxes, partition
from ...engine.spatial.track import Track
from ...engine.survey.buildings import Noticed
from ...engine.survey.following import Parts, Survey, Surveyed, Surveyor
from ..frames import FrameLayer
from .client import on_workers, partition_count, threads_of

_PARTITION_METRES = 5_000_000.0  # at most


def surveyor_on(client: Any) -> Surveyor:
    """One that spreads the survey over this cluster."""
    return partial(_survey_on, client)


def _survey_on(client: Any, survey: Survey, track: Track, parts: Parts, chosen: IntArray, monitor: Monitor) -> Surveyed:
    monitor.stage("Following the routes", 70)
    count = partition_count(track.lengths.sum() / _PARTITION_METRES, threads_of(client, monitor))
    groups = partition(track, chosen, count)
    pieces = ((track.take(group), parts.take(group)) for group in groups)
    tasks = ((_narrowed(survey, piece), piece, own) for piece, own in pieces)
    noticed, found = Noticed(), []
    for group, ((batches, own), warnings) in zip(groups, on_workers(client, survey_partition, tasks, monitor)):
        found += [replace(each, part=group[each.part]) for each in batches]
        noticed.add(own)
        for text in warnings:
            monitor.record(text, warning=True)
    return found, noticed


def survey_partition(task: tuple[Survey, Track, Parts]) -> tuple[Surveyed, list[str]]:
    """What a worker runs. It reads only the buildings and raster windows near its own routes."""
    survey, track, parts = task
    monitor = Monitor()
    return survey.run(track, parts, arange(len(track)), monitor), monitor.warnings


def _narrowed(survey: Survey, track: Track) -> Survey:
    """Buildings that are held in memory are cut down before they are sent."""
    layer = survey.buildings
    if layer is None or not isinstance(layer.source, (FrameLayer, MemoryLayer)):
        return survey
    return replace(
        survey, buildings=replace(layer, source=layer.source.within(covering_boxes(track, layer.crs, layer.radius)))
    )
