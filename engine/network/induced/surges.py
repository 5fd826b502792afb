"""Each line's worst point and each point's worst line, found without pairing every line with every point.

A point near an exchange belongs to every line through it, and sees something else on each, so there are far too many
pairs to list. Two facts make that needless (`points` explains sight, dividers and zones):

- What a point sees only grows as its line goes on. So a risk can be held for each step, as if the line ended there, and
  a line's Rpi is the greatest along its way.
- Points that share their coefficients, their view and their kind of sight form a *family*. Within a zone, the first
  point of a family on a line sees most, and so is the worst. One pass over the steps serves the whole family.

A point's worst line is the one where its own risk and the line's load from structures are highest together.

One rule depends on what lies ahead. A shielded point between two sets of SPDs on unbroken shield has Kp = 0.01 (7.2.2).
After the first set the shield is *guarded*, and a point on it is *enclosed*. Whether the second set exists differs from
line to line. So an enclosed point's risk is held back until the line leaves that shield, and counts in full only if it
leaves by an *open* exit, which has no SPDs.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, BoolArray, FloatArray, IntArray, arange, first_by, groups
from ...graph.forest import Forest
from ...messages import Monitor
from ...rows import Rows
from ...standards.induced import SPD_FACTOR
from .exposure import SHIELDED
from .points import TO_OWN_STEP, TO_RUN_END, TO_STEP_BEFORE, Divisions, Points


@dataclass(frozen=True)
class Surges:
    """The induced surges of a network with one set of SPDs.

    The fields from `leaf` to `has_gap` have one item for each row of `Points`, with its figures on its worst line.
    """

    line_risk: FloatArray  # shape (steps,): the highest Rpi so far; at a line's last step, that line's Rpi
    leaf: IntArray  # the last step of the point's worst line
    length: FloatArray  # m, the conventional length Lc of the cable that the point sees
    b: FloatArray  # the damage coefficient: the point's own, or that of (39) where this gives fewer damages
    kp: FloatArray  # the protection factor: 0.01 with SPDs at the point or on both sides of it, else 1
    frequency: FloatArray  # Fpi, damages a year
    load: FloatArray  # the point's Rpi as a multiple of the limit, plus its line's load from structures
    has_gap: BoolArray  # whether the point sees cable of unknown exposure, on any of its lines


def induced_surges(
    divisions: Divisions, points: Points, structure_load: FloatArray, limit: float, monitor: Monitor
) -> Surges:
    """Find the Rpi of every line, and the figures of every point on its worst line.

    Args:
        divisions: The lines, their exposure, and how equipment and SPDs divide them.
        points: The transition points of those divisions.
        structure_load: The load that each line bears besides surges, at its last step, shape (steps,). The entries of
            other steps are not read.
        limit: The tolerable risk, which turns a risk into a load.
        monitor: Is asked whether the user has cancelled.
    """
    return _Search(divisions, points, structure_load, limit).run(monitor)


def line_risks(divisions: Divisions, points: Points) -> FloatArray:
    """Return only the `line_risk` of `induced_surges`, which spares the search for each point's worst line."""
    risks = _Risks(divisions, points)
    for members in risks.families():
        risks.add(members)
    return risks.line_risk()


def worst_frequencies(divisions: Divisions, points: Points) -> tuple[FloatArray, FloatArray]:
    """Return the `line_risk` of `induced_surges`, and each point's Fpi on the line where that is highest.

    Structures play no part in choosing that line, which spares most of the search.
    """
    risks, forest = _Risks(divisions, points), divisions.forest
    risk = risks.of(arange(len(points.step)), risks.last)
    has_open_exit = np.ones(len(forest), dtype=bool)
    if risks.enclosed.any():
        has_open_exit = _open_lines(divisions, np.where(forest.children == 0, 0, -1), 0 * forest.parent) >= 0
    furthest: dict[tuple[int, int, bool], IntArray] = {}  # families that see alike share their search
    for members in risks.families():
        first, (_, stops, _) = members[0], risks.add(members)
        view, risk[members] = points.view[first], 0.0
        # An enclosed point is tried twice: protected on any line, and unprotected on the lines with an open exit.
        for only_open in (False, True) if risks.enclosed[first] else (False,):
            is_seen = has_open_exit | (not only_open)
            if (key := (view, points.sight[first], only_open)) not in furthest:
                furthest[key] = forest.best_below(np.where(is_seen, divisions.steps.exposure[view], -1.0), stops)
            last = furthest[key][points.step[members]]
            factor = SPD_FACTOR if risks.enclosed[first] and not only_open else 1.0
            risk[members] = np.maximum(risk[members], factor * risks.of(members, last) * is_seen[last])
    return risks.line_risk(), risk / points.loss


def _open_lines(divisions: Divisions, rank: IntArray, any_line: IntArray) -> IntArray:
    """Return `any_line`, but on a guarded shield only among the lines that leave it by an open exit.

    `rank` is given at each line's last step, and `any_line` is its highest in each step's subtree. -1 stands for none.
    """
    forest = divisions.forest
    # The highest rank that leaves its shield without SPDs at each step's end: by ending there, or by going on.
    open_exit = np.where(divisions.fittings.spd[divisions.head], -1, rank)
    leaving = np.flatnonzero(divisions.new_shield & ~divisions.spd & ~forest.is_root)
    np.maximum.at(open_exit, forest.parent[leaving], any_line[leaving])
    return np.where(divisions.guarded, forest.most_below(open_exit, divisions.new_shield), any_line)


@dataclass(frozen=True)
class WorstPoints(Rows):
    """The point that gives each of some lines its Rpi, with its figures on that very line. One row is one line."""

    name: IntArray  # index into `points.NAMES`
    step: IntArray  # the step to which the point belongs
    node: IntArray  # the node at which it lies
    view: IntArray  # UNSHIELDED or SHIELDED
    origin: IntArray  # the first step that it sees
    last: IntArray  # the last step that it sees
    b: FloatArray  # the damage coefficient that applies
    by_39: BoolArray  # whether that is the one of (39), behind an earthed SPD
    kp: FloatArray  # the protection factor
    loss: FloatArray  # δ, the loss from each damage


def best_above(forest: Forest, key: Array, restart: Array | None = None) -> IntArray:
    """Return the step with the greatest key on each step's way, from its last restart on. Of equals, the first wins."""
    is_record = forest.is_root | (key > forest.down(key, np.maximum, restart)[forest.parent])
    return forest.latest(is_record if restart is None else is_record | restart)


def worst_points(divisions: Divisions, points: Points, leaves: IntArray) -> WorstPoints:
    """Return the worst point of the lines that end with these steps. Each of them must have an Rpi above 0.

    This repeats the search of `line_risks`, but remembers which point gave each maximum.
    """
    risks, forest = _Risks(divisions, points), divisions.forest
    plain, guarded = np.full((2, len(forest)), -1, np.int64)  # the points that give `risks.plain` and `risks.guarded`
    fixed = np.flatnonzero(points.sight >= TO_OWN_STEP)
    fixed = fixed[first_by(points.step[fixed], -risks.of(fixed, risks.last[fixed]))]
    plain[points.step[fixed]] = fixed
    for members in risks.families():
        plain_before, guarded_before = risks.plain, risks.guarded
        point = risks.add(members)[2]
        plain = np.where(risks.plain > plain_before, point, plain)
        guarded = np.where(risks.guarded > guarded_before, point, guarded)

    # Find the step at which each line reaches its Rpi, and whether by a plain point or by one that was held back.
    candidates = risks.candidates()
    step = best_above(forest, np.maximum.reduce(candidates))[leaves]
    source = np.argmax([each[step] for each in candidates], axis=0)
    held = best_above(forest, risks.guarded, divisions.new_shield)[np.where(source == 2, forest.parent[step], step)]
    point = np.where(source == 0, plain[step], guarded[held])
    last = np.where(points.sight[point] >= TO_OWN_STEP, risks.last[point], np.where(source == 0, step, held))
    leaves_by_spds = np.select([source == 1, source == 2], [risks.ends_at_spd[step], divisions.spd[step]], False)
    usual, earthed = risks.frequencies(point, last)
    own, by_39 = points.take(point), earthed < usual
    return WorstPoints(
        name=own.name,
        step=own.step,
        node=own.node,
        view=own.view,
        origin=np.where(by_39, own.earthed_origin, own.origin),
        last=last,
        b=np.where(by_39, own.earthed_b, own.b),
        by_39=by_39,
        kp=np.where(leaves_by_spds, SPD_FACTOR, risks.kp[point]),
        loss=own.loss,
    )


class _Risks:
    """The search for each line's worst point. Every family must be added before `line_risk` is read.

    Attributes:
        kp: The factor that each point has from its own SPDs, shape (points,).
        enclosed: Whether each point is enclosed, shape (points,).
        last: The last step that each point sees, if it only looks back, shape (points,).
        ends_at_spd: Whether SPDs stand where each step ends, shape (steps,).
        guarded: For each step, the highest Rpi of an enclosed point that sees up to its end. Its Kp is not yet known.
        plain: The same for all other points.
    """

    def __init__(self, divisions: Divisions, points: Points) -> None:
        self.divisions, self.points, self.forest = divisions, points, divisions.forest
        self.kp = np.where(points.own_spd, SPD_FACTOR, 1.0)
        self.enclosed = (
            (points.view == SHIELDED) & ~points.own_spd & divisions.guarded[points.step] & (points.sight < TO_OWN_STEP)
        )
        self.last = np.where(points.sight == TO_STEP_BEFORE, self.forest.parent[points.step], points.step)
        self.ends_at_spd = divisions.fittings.spd[divisions.head]
        self.plain, self.guarded = np.zeros((2, len(self.forest)))
        self._stop: dict[tuple[int, int], IntArray] = {}  # each step's last stop, which families that see alike share
        fixed = np.flatnonzero(points.sight >= TO_OWN_STEP)
        np.maximum.at(self.plain, points.step[fixed], self.of(fixed, self.last[fixed]))

    def _seen(self, totals: Array, point: Array, origin: Array, last: Array) -> FloatArray:
        """Return how much of a running total each `point` sees, from the start of its origin to the end of `last`.

        `totals` is summed from the line's start in each view, shape (2, steps). `origin` has a step for every row of
        `Points`, whereas `last` has one for each entry of `point`.
        """
        view, before = self.points.view[point], self.forest.parent[origin[point]]
        return np.maximum(totals[view, last] - np.where(before < 0, 0.0, totals[view, before]), 0.0)

    def frequencies(self, point: Array, last: Array) -> tuple[FloatArray, FloatArray]:
        """Return the Fpi, before Kp, of points that see as far as the steps `last`: as usual, and by (39).

        The second is infinite where (39) does not apply. Ours: a point takes the lower of the two.
        """
        points, exposure = self.points, self.divisions.steps.exposure
        usual = points.b[point] * self._seen(exposure, point, points.origin, last)
        # An infinite b times no exposure is NaN, which is turned back into infinity.
        with np.errstate(invalid="ignore"):
            earthed = points.earthed_b[point] * self._seen(exposure, point, points.earthed_origin, last)
        return usual, np.where(np.isnan(earthed), np.inf, earthed)

    def of(self, point: Array, last: Array) -> FloatArray:
        """Return the Rpi of points that see as far as the steps `last`, with the Kp of their own SPDs only."""
        return np.minimum(*self.frequencies(point, last)) * self.points.loss[point] * self.kp[point]

    def families(self) -> list[IntArray]:
        """Return the points of each family. Points that only look back are in none, since they are counted already."""
        # A family's key packs together its weight b·δ·Kp, whether it is enclosed, its view and its sight. A run holds
        # one far-side point at most, so those need no dividing by weight.
        points = self.points
        weight = np.unique(
            np.where(points.sight == TO_RUN_END, 0, points.b * points.loss * self.kp), return_inverse=True
        )[1]
        family = np.where(
            points.sight >= TO_OWN_STEP, -1, ((weight * 2 + self.enclosed) * 2 + points.view) * 2 + points.sight
        )
        return [members for key, members in groups(family) if key >= 0]

    def add(self, members: IntArray) -> tuple[FloatArray, BoolArray, IntArray]:
        """Count one family.

        Returns:
            The Rpi of its worst point that sees each step, the steps where sight stops, and that point, or -1.
        """
        divisions, points, size, first = self.divisions, self.points, len(self.forest), members[0]
        stops = divisions.cut[points.view[first]] | (divisions.new_run & (points.sight[first] == TO_RUN_END))
        point_at = np.full(size, -1, np.int64)
        point_at[points.step[members]] = members
        # Each step takes the risk of the family's first point since the last stop. Steps are numbered in rising order
        # along a line, so a step lies since that stop if its number is no lower.
        forest, has_point = self.forest, point_at >= 0
        if (sight := (points.view[first], points.sight[first])) not in self._stop:
            self._stop[sight] = forest.latest(stops)
        stop = self._stop[sight]
        owner = forest.latest(has_point & (forest.before(forest.latest(has_point), -1) < stop))
        seen, point = np.flatnonzero(owner >= stop), np.where(owner >= stop, point_at[owner], -1)
        risk = np.zeros(size)
        risk[seen] = self.of(point[seen], seen)
        inside = divisions.guarded & self.enclosed[first]
        self.plain, self.guarded = np.maximum(self.plain, risk * ~inside), np.maximum(self.guarded, risk * inside)
        return risk, stops, point

    def candidates(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the highest Rpi that counts at each step: of plain points, and of enclosed ones at its end and start.

        The risks of enclosed points count where a line leaves their shield or ends on it: with Kp = 0.01 if at SPDs.
        """
        divisions, forest = self.divisions, self.forest
        held = forest.down(self.guarded, np.maximum, divisions.new_shield) if self.enclosed.any() else self.guarded
        released = divisions.new_shield * forest.before(held, 0.0) * np.where(divisions.spd, SPD_FACTOR, 1.0)
        at_end = held * (forest.children == 0) * np.where(self.ends_at_spd, SPD_FACTOR, 1.0)
        return self.plain, at_end, released

    def line_risk(self) -> FloatArray:
        """Return the highest Rpi so far at each step."""
        plain, at_end, released = self.candidates()
        return self.forest.down(np.maximum(np.maximum(plain, at_end), released), np.maximum)


class _Search(_Risks):
    """The search for each point's worst line, as well as for each line's worst point.

    Lines go by their *rank*, from 0 for the one with least load from structures. Among lines on which a point sees the
    same, the worst is then the highest rank, which is a maximum over a subtree. Rank -1 stands for no line.

    Attributes:
        ranked: The last step of the line of each rank, shape (lines,).
        ranked_load: The load from structures of each rank. An extra last entry gives rank -1 a load of −∞.
        any_line: The highest rank among the lines through each step, shape (steps,).
        open_line: Like `any_line`, but on a guarded shield only among the lines that leave it by an open exit.
    """

    def __init__(self, divisions: Divisions, points: Points, structure_load: FloatArray, limit: float) -> None:
        super().__init__(divisions, points)
        self.limit, forest = limit, self.forest
        self.ranked = forest.leaves[np.argsort(structure_load[forest.leaves], kind="stable")]
        self.ranked_load = np.append(structure_load[self.ranked], -np.inf)
        rank = np.full(len(forest), -1, np.int64)
        rank[self.ranked] = arange(len(self.ranked))
        self.any_line = forest.most_below(rank)
        self.open_line = _open_lines(divisions, rank, self.any_line)

    def run(self, monitor: Monitor) -> Surges:
        """Go through the points family by family, and collect the worst for each step and for each point."""
        divisions, points, forest, enclosed = self.divisions, self.points, self.forest, self.enclosed
        gaps = divisions.steps.gaps
        # For each point on its worst line so far: the last step that it sees, that line's rank, and its Kp. `gaps_seen`
        # is the count of gaps at the furthest that it sees. All are final for points that only look back.
        last, line, kp, gaps_seen = self.last.copy(), self.any_line[points.step], self.kp.copy(), gaps[self.last]
        for members in self.families():
            first = members[0]
            risk, stops, _ = self.add(members)
            if gaps.any():
                gaps_seen[members] = forest.most_below(gaps, stops)[points.step[members]]

            # Each point's worst line. Of the steps that it sees, take the one where its risk and the structures of a
            # line through that step come to most. An enclosed point is tried twice: protected on any line, and
            # unprotected on the lines with an open exit.
            best = np.full(len(members), -np.inf)
            cases = ((SPD_FACTOR, self.any_line), (1.0, self.open_line)) if enclosed[first] else ((1.0, self.any_line),)
            for factor, lines in cases:
                step = forest.best_below(factor * risk / self.limit + self.ranked_load[lines], stops)
                step = step[points.step[members]]
                load = factor * self.of(members, step) / self.limit + self.ranked_load[lines[step]]
                worse = load >= best
                chosen, best = members[worse], np.maximum(best, load)
                last[chosen], line[chosen], kp[chosen] = step[worse], lines[step[worse]], factor * self.kp[chosen]
            monitor.check()

        # With each point's worst line settled, work out its figures on that line.
        every = arange(len(points.step))
        usual, earthed = self.frequencies(every, last)
        frequency, by_39 = kp * np.minimum(usual, earthed), earthed < usual
        return Surges(
            line_risk=self.line_risk(),
            leaf=self.ranked[line],
            length=self._seen(
                divisions.steps.length, every, np.where(by_39, points.earthed_origin, points.origin), last
            ),
            b=np.where(by_39, points.earthed_b, points.b),
            kp=kp,
            frequency=frequency,
            load=frequency * points.loss / self.limit + self.ranked_load[line],
            has_gap=gaps_seen > forest.before(gaps, 0)[points.origin],
        )
