"""Soundings: the places where one measurement of the soil's resistivity would settle most.

Each section gets a *worth* in two parts: its share of the verdicts that hinge on the soil, and what the plan spends on
it where the soil matters. A measurement holds for all cable within a reach, so the best places are those with most
worth in reach. The doubt comes from `uncertainty`, and docs/ranges.md explains the result to users.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, arange, cumsum, expand, fill, first_by, total_by
from ..messages import Monitor
from ..notes import Note
from ..risk.totals import INCOMPLETE
from ..spatial.neighbours import PointIndex
from .network import Network
from .uncertainty import SOIL, Ranges

MOST_SOUNDINGS = 50
_MOST_SAMPLES = 500_000  # roughly; on more cable than this allows, the samples lie further apart
_CELLS_IN_REACH = 4  # the samples are merged in cubic cells, this many of which span the reach
_SAMPLES_AT_A_TIME = 200_000
_DECIMALS = 6  # a worth is compared to this many decimals, since any more are rounding noise


@dataclass(frozen=True)
class Soundings:
    """Places on the cable, best first. Each is credited only with the worth that no better one reaches."""

    xyz: FloatArray  # the geocentric position in metres, shape (3, soundings)
    row: IntArray  # the section that each place lies on
    verdicts: FloatArray  # how many verdicts are at stake in reach; a line counts by its share of doubt there
    cost: FloatArray  # what the plan spends in reach, on cable whose risk depends on the soil


def rank_soundings(
    network: Network, ranges: Ranges, section_cost: FloatArray, is_open: BoolArray, reach: float, monitor: Monitor
) -> Soundings:
    """Choose up to `MOST_SOUNDINGS` places to measure, ranked by the verdicts at stake and then by cost.

    Args:
        network: The judged network.
        ranges: How far its loads move with the soil.
        section_cost: What the plan spends on each section, shape (sections,). It is 0 without a plan.
        is_open: Whether a measurement would replace each section's resistivity, shape (sections,).
        reach: How far a measurement holds, in metres.
        monitor: Is asked whether the user has cancelled.
    """
    least, most = ranges.least, ranges.most
    # A section's cost is in doubt only where the soil moves the risk that the plan answers.
    moves = (most.sections > least.sections) | (most.entries > least.entries)
    moves |= network.assessment.sections.metallic & bool((most.induced > least.induced).any())
    worth = np.stack([_verdict_shares(network, ranges), section_cost * moves]) * is_open
    monitor.check()
    xyz, row, worth = _candidates(network, worth, reach, monitor)
    chosen, gains = _choose(xyz, worth, reach, monitor) if len(row) else ([], [])
    verdicts, cost = np.reshape(gains, (-1, 2)).T
    return Soundings(xyz[:, chosen], row[chosen], verdicts, cost)


def _verdict_shares(network: Network, ranges: Ranges) -> FloatArray:
    """Return each section's share of the verdicts that a measurement could settle, shape (sections,).

    Each line that hinges on the soil, or is incomplete for lack of it, counts 1. That is shared among its sections in
    proportion to the doubt that they cause.
    """
    sections, lines, notes = network.assessment.sections, network.judged.lines, network.judged.section_notes
    traced, least, most = network.traced, ranges.least, ranges.most
    leaves, length = traced.forest.leaves, fill(sections.length, 0.0)

    # A line that lacks a resistivity is shared by the metres that lack it.
    missing = length * (np.isnan(sections.rho) & (notes[Note.NO_RHO] | notes[Note.NO_EXPOSURE]))
    lacks_soil = (
        (lines.verdict == INCOMPLETE)
        & (traced.so_far(missing)[leaves] > 0)
        & np.isin(arange(len(leaves)), lines.listed)
    )

    # Any other line is shared among its three risks, by how far the soil moves each. Of direct flashes and surges, only
    # the one that is higher in the worst soil counts, as in the line's load.
    direct = most.sections - least.sections
    by_surges = most.induced > traced.so_far(most.sections)[leaves]
    exposure = fill(length * sections.ke * sections.td * np.sqrt(sections.rho), 0.0)
    exposure *= sections.metallic & ~ranges.doubt.measured
    causes = (  # the weight of each section, and how far the cause moves each line's load
        (direct, traced.so_far(direct)[leaves] * ~by_surges),
        (exposure, (most.induced - least.induced) * by_surges),
        (most.entries - least.entries, (most.structures - least.structures).sum(axis=0)),
    )
    swing = np.sum([moved for _, moved in causes], axis=0)
    in_doubt = (ranges.hinges_on >= SOIL) & ~lacks_soil & (swing > 0)  # SOIL or BOTH
    shares = _spread(network, missing, lacks_soil * 1.0)
    for weight, moved in causes:
        shares += _spread(network, weight, np.divide(moved, swing, out=np.zeros(len(swing)), where=in_doubt))
    return shares


def _spread(network: Network, weight: FloatArray, amount: FloatArray) -> FloatArray:
    """Share each line's `amount` among its sections by their `weight`, and sum what each section gets from all lines.

    `amount` has shape (lines,). `weight` and the result have shape (sections,).
    """
    if not amount.any():
        return np.zeros(len(weight))
    graph, forest = network.traced.graph, network.traced.forest
    whole = network.traced.so_far(weight)[forest.leaves]
    rate = np.zeros(len(forest))
    rate[forest.leaves] = np.divide(amount, whole, out=np.zeros(len(whole)), where=whole > 0)
    # Sum the rates of the lines through each step. A subtree is one range of steps, so that is a difference of two
    # prefix sums.
    running = np.append(0.0, cumsum(rate))
    of_link = total_by(forest.link, running[forest.last_below + 1] - running[:-1], len(graph))
    return weight * total_by(graph.row, of_link[graph.link] * graph.share, len(weight))


def _candidates(
    network: Network, worth: FloatArray, reach: float, monitor: Monitor
) -> tuple[FloatArray, IntArray, FloatArray]:
    """Sample the cable that has any worth, and merge the samples into one candidate for each small cubic cell.

    `worth` has shape (2, sections): verdicts, and then cost. A cell's candidate is its sample of most worth.

    Returns:
        The geocentric position of each candidate, shape (3, candidates), its section, and the summed worth of its cell,
        shape (2, candidates).
    """
    track, row_of = network.drawing.track, network.drawing.lines.feature
    parts = network.drawing.real_parts
    parts = parts[worth.max(axis=0)[row_of[parts]] > 0]
    if not len(parts):
        return np.zeros((3, 0)), parts, np.zeros((2, 0))
    lengths, cell_size = track.lengths[parts], reach / _CELLS_IN_REACH
    counts = np.ceil(lengths / max(cell_size, lengths.sum() / _MOST_SAMPLES)).astype(np.int64)
    owner, place = expand(counts)
    stations = track.starts[parts][owner] + lengths[owner] * (place + 0.5) / counts[owner]
    found = []
    for some in np.array_split(stations, len(stations) // _SAMPLES_AT_A_TIME + 1):
        found.append(track.position(some))
        monitor.check()
    xyz = np.hstack(found)
    row = row_of[parts][owner]
    sampled = worth[:, row] / counts[owner]

    # Number the cells one axis at a time. Renumbering from 0 after each axis keeps the key within 64 bits.
    corners = np.floor(xyz / cell_size).astype(np.int64)
    cell = np.zeros(len(row), np.int64)
    for axis in corners:
        monitor.check()
        cell = np.unique((cell << 32) + axis - axis.min(), return_inverse=True)[1]
    best = first_by(cell, -sampled[0], -sampled[1])
    return xyz[:, best], row[best], np.stack([total_by(cell, each, len(best)) for each in sampled])


def _choose(xyz: FloatArray, worth: FloatArray, reach: float, monitor: Monitor) -> tuple[list[int], list[FloatArray]]:
    """Choose greedily: take the candidate with most worth in reach, strike out all that it reaches, and repeat.

    Returns:
        The chosen candidates, best first, and the verdicts and the cost that each is credited with.
    """
    index = PointIndex(xyz, reach, monitor.check)
    in_reach = index.sums(xyz, list(worth[:, index.order]), monitor.check)
    is_free = np.ones(xyz.shape[1], dtype=bool)
    chosen: list[int] = []
    gains: list[FloatArray] = []
    while len(chosen) < MOST_SOUNDINGS and is_free.any():
        verdicts, cost = np.round(in_reach, _DECIMALS) * is_free
        leading = np.flatnonzero(verdicts == verdicts.max())
        best = int(leading[cost[leading].argmax()])
        if verdicts[best] <= 0 and cost[best] <= 0:
            break
        chosen.append(best)
        gains.append(np.maximum([verdicts[best], cost[best]], 0.0))
        reached = index.pairs(xyz[:, [best]], monitor.check)[1]
        reached = reached[is_free[reached]]
        is_free[reached] = False
        # What is struck out no longer counts for any candidate that has it in reach.
        struck, neighbour, _ = index.pairs(xyz[:, reached], monitor.check)
        in_reach -= [total_by(neighbour, each[reached[struck]], len(is_free)) for each in worth]
    return chosen, gains
