"""Slide the ends of a plan's runs until it gains just what is needed, as cheaply as sliding can."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from .problem import FOOTHOLD, NEAR, Plan, Problem, Run

_EXCHANGES = 6


class _Move(NamedTuple):
    """Sliding some boundaries together: what each metre costs and gains, and how far that holds."""

    boundaries: tuple[int, ...]
    direction: int
    cost: float
    gain: float
    room: float


class Polisher:
    """Works on plain lists, which are faster than arrays for a few runs."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._edges, self._price, self._path = problem.edges.tolist(), problem.price.tolist(), problem.path.tolist()
        self._gain, self._allowed = problem.gain.tolist(), problem.allowed.tolist()
        self._end_cost, self._shortest = problem.end_cost.tolist(), problem.shortest_run.tolist()
        self._frozen = set(problem.entry_cells)

    def polish(self, plan: Plan, need: float) -> Plan | None:
        """None if sliding cannot reach the need."""
        best = self._settle(plan, need)
        for _ in range(_EXCHANGES):
            if best is None:
                break
            runs = _padded(best.runs)
            moves = self._moves(runs)
            more, less = _cheapest_gain(moves), _dearest_gain(moves)
            if not more or not less or more.cost * -less.gain >= -less.cost * more.gain * (1 - 1e-9):
                break
            metres = min(more.room, less.room * -less.gain / more.gain) if less.gain < 0 else more.room
            trial = self._settle(self.problem.priced(self._slide(runs, more, metres), best.choices), need)
            if trial is None or trial.cost >= best.cost * (1 - 1e-9):
                break
            best = trial
        return best

    def _settle(self, plan: Plan, need: float) -> Plan | None:
        runs, surplus = list(plan.runs), plan.gain - need
        for _ in range(len(self._edges)):
            padded = _padded(runs)
            move = (_cheapest_gain if surplus < -1e-12 else _dearest_gain)(self._moves(padded))
            if move is None or (abs(surplus) <= 1e-12 and move.gain < 0):
                break
            metres = min(move.room, -surplus / move.gain) if move.gain * surplus < 0 else move.room
            runs, surplus = self._slide(padded, move, metres), surplus + move.gain * metres
        return self.problem.priced(runs, plan.choices) if surplus >= -1e-12 else None

    def _cell(self, place: float) -> int:
        return bisect_right(self._edges, place, 1, len(self._path)) - 1

    def _moves(self, runs: list[Run]) -> list[_Move]:
        """Boundary k lies before run k. A run may also slide as a whole."""
        moves = []
        for direction in (1, -1):
            previous = None
            for index in range(1, len(runs)):
                grows, shrinks = (runs[index - 1], runs[index])[::direction]
                at = runs[index].start
                cell, behind = self._cell(at + direction * NEAR), self._cell(at - direction * NEAR)
                crosses = grows.option and self._path[cell] != self._path[behind]
                if crosses or cell in self._frozen or not self._allowed[cell][grows.option]:
                    previous = None
                    continue
                to_edge = self._room_in_cell(at, cell, behind, direction, grows.option, shrinks.option)
                spare = shrinks.end - shrinks.start - (self._shortest[cell] if shrinks.option else 0.0)
                cost = self._price[grows.option] - self._price[shrinks.option]
                gain = self._gain[cell][grows.option] - self._gain[cell][shrinks.option]
                moves.append(_Move((index,), direction, cost, gain, min(to_edge, spare)))
                if previous and runs[index - 1].option:
                    room = min(to_edge, previous[2], spare if direction > 0 else previous[3])
                    moves.append(_Move((index - 1, index), direction, cost + previous[0], gain + previous[1], room))
                previous = (cost, gain, to_edge, spare)
        return [each for each in moves if each.room > NEAR]

    def _room_in_cell(self, at: float, cell: int, behind: int, direction: int, grows: int, shrinks: int) -> float:
        """How far it is to the cell's edge, short of moving a wire's end to where its extension costs more."""
        ends, beyond = self._end_cost, min(max(cell + direction, 0), len(self._path) - 1)
        if ends[cell][grows] > ends[behind][grows] + 5 * FOOTHOLD * self._price[grows]:
            return 0.0
        worse_beyond = ends[beyond][shrinks] > ends[cell][shrinks] + FOOTHOLD * self._price[shrinks]
        return float(abs(self._edges[cell + (direction > 0)] - at) - FOOTHOLD * worse_beyond)

    def _slide(self, runs: list[Run], move: _Move, metres: float) -> list[Run]:
        for index in move.boundaries:
            at = runs[index].start + move.direction * metres
            runs[index - 1], runs[index] = runs[index - 1]._replace(end=at), runs[index]._replace(start=at)
        merged: list[Run] = []
        for run in (each for each in runs if each.end - each.start > NEAR / 2):
            start = merged[-1].end if merged else 0.0
            unbroken = self._path[self._cell(start - NEAR / 4)] == self._path[self._cell(start + NEAR / 4)]
            if merged and merged[-1].option == run.option and unbroken:
                start = merged.pop().start
            merged.append(Run(start, run.end, run.option))
        return merged


def _padded(runs: Sequence[Run]) -> list[Run]:
    """With an empty run of nothing at each end of the line, so that a run can draw back from there."""
    end = runs[-1].end
    return [Run(0.0, 0.0, 0)] * bool(runs[0].option) + list(runs) + [Run(end, end, 0)] * bool(runs[-1].option)


def _cheapest_gain(moves: list[_Move]) -> _Move | None:
    gaining = (each for each in moves if each.gain > 1e-15)
    return min(gaining, key=lambda each: (each.cost / each.gain, -each.gain), default=None)


def _dearest_gain(moves: list[_Move]) -> _Move | None:
    return max((each for each in moves if each.cost < 0), key=lambda each: each.gain / -each.cost, default=None)
