"""Slide the ends of a plan's runs until it gains just what is needed, as cheaply as sliding can."""

from __future__ import annotations

from bisect import bisect_right
from typing import NamedTuple

from .problem import NEAR, Plan, Problem, Run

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
        self._shortest, self._frozen = problem.shortest_run.tolist(), set(problem.entry_cells)

    def polish(self, plan: Plan, need: float) -> Plan | None:
        """None if sliding cannot reach the need."""
        best = self._settle(plan, need)
        for _ in range(_EXCHANGES):
            if best is None:
                break
            moves = self._moves(list(best.runs))
            growing, shrinking = self._cheapest_gain(moves), self._dearest_gain(moves)
            if (
                not growing
                or not shrinking
                or growing.cost * -shrinking.gain >= -shrinking.cost * growing.gain * (1 - 1e-9)
            ):
                break
            metres = (
                min(growing.room, shrinking.room * -shrinking.gain / growing.gain)
                if shrinking.gain < 0
                else growing.room
            )
            trial = self._settle(self.problem.priced(self._slide(list(best.runs), growing, metres), best.choices), need)
            if trial is None or trial.cost >= best.cost * (1 - 1e-9):
                break
            best = trial
        return best

    def _settle(self, plan: Plan, need: float) -> Plan | None:
        runs, surplus = list(plan.runs), plan.gain - need
        for _ in range(len(self._edges)):
            moves = self._moves(runs)
            move = self._cheapest_gain(moves) if surplus < -1e-12 else self._dearest_gain(moves)
            if move is None or (abs(surplus) <= 1e-12 and move.gain < 0):
                break
            metres = min(move.room, -surplus / move.gain) if move.gain * surplus < 0 else move.room
            runs, surplus = self._slide(runs, move, metres), surplus + move.gain * metres
        return self.problem.priced(runs, plan.choices) if surplus >= -1e-12 else None

    @staticmethod
    def _cheapest_gain(moves: list[_Move]) -> _Move | None:
        return min(
            (each for each in moves if each.gain > 1e-15),
            key=lambda each: (each.cost / each.gain, -each.gain),
            default=None,
        )

    @staticmethod
    def _dearest_gain(moves: list[_Move]) -> _Move | None:
        return max((each for each in moves if each.cost < 0), key=lambda each: each.gain / -each.cost, default=None)

    def _moves(self, runs: list[Run]) -> list[_Move]:
        """Boundary k lies before run k. A run may also slide as a whole."""
        moves = []
        for direction in (1, -1):
            previous = None
            for index in range(1, len(runs)):
                grows, shrinks = (runs[index - 1], runs[index]) if direction > 0 else (runs[index], runs[index - 1])
                at = runs[index].start
                cell, behind = (bisect_right(self._edges, at + side * NEAR) - 1 for side in (direction, -direction))
                if (
                    self._path[cell] != self._path[behind]
                    or cell in self._frozen
                    or not self._allowed[cell][grows.option]
                ):
                    previous = None
                    continue
                to_edge = abs(self._edges[cell + (direction > 0)] - at)
                spare = shrinks.end - shrinks.start - (self._shortest[cell] if shrinks.option else 0.0)
                cost = self._price[grows.option] - self._price[shrinks.option]
                gain = self._gain[cell][grows.option] - self._gain[cell][shrinks.option]
                moves.append(_Move((index,), direction, cost, gain, min(to_edge, spare)))
                if previous and runs[index - 1].option:
                    room = min(to_edge, previous[2], spare if direction > 0 else previous[3])
                    moves.append(_Move((index - 1, index), direction, cost + previous[0], gain + previous[1], room))
                previous = (cost, gain, to_edge, spare)
        return [each for each in moves if each.room > NEAR]

    def _slide(self, runs: list[Run], move: _Move, metres: float) -> list[Run]:
        for index in move.boundaries:
            at = runs[index].start + move.direction * metres
            runs[index - 1], runs[index] = runs[index - 1]._replace(end=at), runs[index]._replace(start=at)
        merged: list[Run] = []
        for run in runs:
            if run.end - run.start <= NEAR / 2 and len(runs) > 1:
                continue
            start = merged[-1].end if merged else 0.0
            before, after = (
                self._path[bisect_right(self._edges, max(start + side, 0.0)) - 1] for side in (-NEAR / 4, NEAR / 4)
            )
            if merged and merged[-1].option == run.option and before == after:
                start = merged.pop().start
            merged.append(Run(start, run.end, run.option))
        return merged
