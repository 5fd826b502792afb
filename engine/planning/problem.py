"""One line's choice of measures, as numbers: a row of cells, each of which takes one option."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, changes, expand

NEAR = 1e-6  # m
FOOTHOLD = 1.0  # m of a section that a run must cover to end in it
ENTRY_CELL = 1.0  # m next to a structure, whose option decides how the cable enters


class Run(NamedTuple):
    """One option between two distances along the line."""

    start: float
    end: float
    option: int


@dataclass(frozen=True)
class Entry:
    """A structure. Its gain has a row for each option at its place, and a column for each choice."""

    place: float  # just inside the section that enters
    cost: FloatArray
    gain: FloatArray


@dataclass(frozen=True)
class Plan:
    """Runs that cover the whole line, and a choice for each entry. Gain is load removed."""

    runs: tuple[Run, ...]
    choices: tuple[int, ...]
    cost: float
    gain: float


@dataclass(frozen=True)
class Problem:
    """Tables have a row for each cell and a column for each option. Option 0 is to build nothing."""

    edges: FloatArray
    path: IntArray  # of each cell; no run passes from one path to the next
    price: FloatArray  # of each option, per metre
    gain: FloatArray  # per metre
    allowed: BoolArray
    end_cost: FloatArray  # of starting or ending a run in the cell
    entries: tuple[Entry, ...]
    min_run: float

    @cached_property
    def lengths(self) -> FloatArray:
        """Of each cell."""
        return np.diff(self.edges)

    @cached_property
    def path_bounds(self) -> tuple[FloatArray, FloatArray]:
        """Where each cell's path starts, and where it ends."""
        return self.edges[np.searchsorted(self.path, self.path)], self.edges[
            np.searchsorted(self.path, self.path, "right")
        ]

    @cached_property
    def shortest_run(self) -> FloatArray:
        """In each cell: `min_run`, or the whole path if that is shorter."""
        return np.minimum(self.min_run, self.path_bounds[1] - self.path_bounds[0])

    @cached_property
    def entry_cells(self) -> list[int]:
        """The cell of each entry."""
        return [int(self.cell_at(each.place)) for each in self.entries]

    @cached_property
    def _gain_so_far(self) -> FloatArray:
        return np.vstack([np.zeros(len(self.price)), np.cumsum(self.gain * self.lengths[:, None], axis=0)])

    def cell_at(self, places: Array | float) -> IntArray:
        """The cell that holds each place."""
        return np.searchsorted(self.edges[1:-1], places, "right")

    def only(self, options: Array) -> Problem:
        """The problem with some of its options."""
        tables = {name: getattr(self, name)[..., options] for name in ("price", "gain", "allowed", "end_cost")}
        return replace(self, **tables, entries=tuple(replace(each, gain=each.gain[options]) for each in self.entries))

    def useful_options(self) -> IntArray:
        """Those that gain something, and that no other beats wherever they can be built."""
        gains = np.vstack([np.where(self.allowed, self.gain, -np.inf), *(each.gain.T for each in self.entries)])
        kept: list[int] = [0]
        for option in np.lexsort((-np.maximum(gains, 0).sum(axis=0), self.end_cost.max(axis=0), self.price)).tolist():
            no_worse = (gains[:, kept] >= gains[:, [option]]).all(axis=0)
            if option and not (no_worse & (self.end_cost[:, kept] <= self.end_cost[:, [option]]).all(axis=0)).any():
                kept.append(option)
        return np.array(kept)

    def refined(self, step: float) -> Problem:
        """With cell edges wherever a run may want to start or end: a shortest run from an edge, and every `step`."""
        counts = np.ceil(self.lengths / step).astype(np.int64)
        owner, place = expand(counts)
        even = self.edges[owner] + step * place
        beside = [each.place + side * ENTRY_CELL for each in self.entries for side in (-1, 1)]
        # A wire that ends just inside better soil needs a shorter extension.
        rise = (np.diff(self.end_cost, axis=0) / np.maximum(self.price, 1e-300)).sum(axis=1)
        corners = np.append(self.edges, (self.edges[1:-1] - np.sign(rise) * FOOTHOLD)[np.abs(rise) > 5 * FOOTHOLD])
        extra = np.unique(np.concatenate([even, corners, corners - self.min_run, corners + self.min_run, beside]))
        cell = self.cell_at(extra)
        clear = (
            (extra > self.edges[cell] + 0.01)
            & (extra < self.edges[cell + 1] - 0.01)
            & (np.diff(extra, prepend=-1e9) > NEAR / 4)
        )
        edges = np.union1d(self.edges, extra[clear])
        cell = self.cell_at((edges[1:] + edges[:-1]) / 2)
        return replace(
            self, edges=edges, **{name: getattr(self, name)[cell] for name in ("path", "gain", "allowed", "end_cost")}
        )

    def plan_of(self, options: Array, choices: list[int]) -> Plan:
        """The plan that gives each cell its option."""
        first = np.flatnonzero(changes(options, self.path))
        edges = self.edges[np.append(first, len(options))].tolist()
        return self.priced(list(map(Run, edges, edges[1:], options[first].tolist())), tuple(choices))

    def priced(self, runs: list[Run], choices: tuple[int, ...]) -> Plan:
        """A plan with its cost and gain."""
        start, end, option = (np.array(column) for column in zip(*runs))
        first, last = self.cell_at(start + NEAR / 2), self.cell_at(end - NEAR / 2)
        cost = self.price[option] @ (end - start) + (self.end_cost[first, option] + self.end_cost[last, option]).sum()
        before, after = (
            self._gain_so_far[cell, option] + self.gain[cell, option] * (at - self.edges[cell])
            for cell, at in ((first, start), (last, end))
        )
        gain = (after - before).sum()
        for entry, choice in zip(self.entries, choices):
            cost += entry.cost[choice]
            gain += entry.gain[option[np.searchsorted(start, entry.place, "right") - 1], choice]
        return Plan(tuple(runs), choices, float(cost), float(gain))

    def nothing(self) -> Plan:
        """The plan that builds nothing."""
        return self.plan_of(np.zeros(len(self.path), np.int64), [0] * len(self.entries))
