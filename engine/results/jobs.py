"""The jobs layer of a study's programme, and the job of each of the plan's rows."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, IntArray, arange, cumsum, factorize, objects, total_by
from ..interface import fields
from ..io.files.layers import Layer, own_columns
from ..io.values.costs import SETUP
from ..network.network import Network
from ..planning.planner import Planned
from ..programme.programme import Programme
from ..rows import distinct_rows
from ..spatial import wkb


def job_values(programme: Programme) -> dict[str, Array]:
    """Return the columns of the jobs layer by name, with the jobs in their order. The programme must have a plan."""
    jobs, number = programme.jobs, arange(len(programme.jobs)) + 1
    return {
        "job": number,
        "name": programme.names,
        "rank": number,
        "year": programme.years,
        "measures": _measures(programme),
        "length_m": jobs.metres,
        "cost": jobs.cost,
        "hours_saved": jobs.hours_saved,
        "damages_saved": jobs.damages_saved,
        "saving": programme.savings,
        "lines_over": jobs.lines_over,
        "cum_cost": cumsum(jobs.cost),
        "cum_hours": cumsum(jobs.hours_saved),
        "basis": objects(["upper" if programme.is_upper_figure else "recorded"]).repeat(len(jobs)),
        "estimated": jobs.is_estimated.astype(np.int64),
        "currency": objects([programme.options.currency]).repeat(len(jobs)),
    }


def jobs_layer(programme: Programme, as_planned: Network) -> Layer:
    """Return the jobs layer, with a point on each job. `as_planned` is the network with the plan in place."""
    places = wkb.encode_points(as_planned.coordinates(*programme.places))
    return Layer(
        own_columns(fields.JOBS, job_values(programme)), "jobs", places, wkb.POINT, as_planned.drawing.track.crs
    )


def jobs_of_rows(programme: Programme, planned: Planned) -> IntArray:
    """Return the job of each of the plan's rows, or -1: that of its measure, or else the first among its devices'."""
    grouping = programme.grouping
    job, new = np.full(len(grouping.of_row), -1, np.int64), np.argsort(-grouping.of_device)
    new = new[grouping.of_device[new] >= 0]
    job[planned.devices.row[new]] = grouping.of_device[new]  # later assignments win
    return np.where(grouping.of_row < 0, job, grouping.of_row)


def _measures(programme: Programme) -> Array:
    """Return the measures of each job as text, dearest first. Bringing the crew is left out."""
    works = programme.works
    code, names = factorize(works["measure"].tolist())
    first, kind = distinct_rows(works["job"], code)
    found: list[list[str]] = [[] for _ in range(len(programme.jobs))]
    first = first[np.argsort(-total_by(kind, works["cost"], len(first)), kind="stable")]
    for job, name in zip(works["job"][first].tolist(), code[first].tolist()):
        found[job - 1] += [names[name]] * (names[name] != SETUP)
    return objects(list(map("; ".join, found)))
