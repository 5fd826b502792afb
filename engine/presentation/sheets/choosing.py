"""Which jobs get a sheet, and those sheets from a study's layers."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...arrays import IntArray, arange
from ...io.files.layers import Layer, cells
from ...io.values.text import plain_forms
from ...messages import InputError, Monitor
from .wording import Sheet, sheet_of


def job_ranges(text: str | None) -> list[range]:
    """Return the jobs that `SHEET_JOBS` names, or an empty list if it is unset.

    >>> job_ranges("1 - 20, 900")
    [range(1, 21), range(900, 901)]
    """
    found = []
    for word in re.findall(r"[^\s,;、]+", re.sub(r"\s*[-–~]\s*", "-", plain_forms(text or ""))):
        ends = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", word)
        if ends is None or not 0 < int(ends[1]) <= int(ends[2] or ends[1]):
            raise InputError("SHEET_JOBS: '{value}' names no jobs. Write their numbers as in 1-20, 900.", value=word)
        found.append(range(int(ends[1]), int(ends[2] or ends[1]) + 1))
    return found


def chosen_jobs(ranges: Sequence[range], count: int, monitor: Monitor) -> list[int]:
    """Return the numbers of those of `count` jobs that lie in the ranges, and warn if the ranges go beyond them."""
    if any(each[-1] > count for each in ranges):
        monitor.warn("SHEET_JOBS names jobs that do not exist, and they are left out. Jobs: {n:,}.", n=count)
    return [number for number in range(1, count + 1) if any(number in each for each in ranges)]


def sheets_of(jobs: Layer, works: Layer, numbers: Sequence[int]) -> Iterator[Sheet]:
    """Yield the sheets of the jobs that have these numbers, one at a time, from a study's two layers."""
    job = next(column.values for column in works.columns if column.name == "job")
    order = np.argsort(job, kind="stable")
    starts = np.searchsorted(job[order], arange(1, len(jobs) + 2))
    for number in numbers:
        yield sheet_of(_rows(jobs, np.array([number - 1]))[0], _rows(works, order[starts[number - 1] : starts[number]]))


def _rows(layer: Layer, rows: IntArray) -> list[dict[str, Any]]:
    """Return some rows of a layer as they would be stored."""
    names = [column.name for column in layer.columns]
    return [dict(zip(names, row)) for row in zip(*(cells(column, rows) for column in layer.columns))]
