"""Where one measurement of the soil would settle most."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, expand, fill, first_by, total_by
from ..messages import Monitor
from ..notes import Note
from ..risk.totals import INCOMPLETE
from ..spatial.neighbours import PointIndex
from .network import Network
from .uncertainty import SOIL, Ranges

MOST_SOUNDINGS = 50
_MOST_SAMPLES = 500_000
_CELLS_IN_REACH = 4
_SAMPLES_AT_A_TIME = 200_000
_DECIMALS = 6  # beyond which a worth is rounding


@dataclass(frozen=True)
class Soundings:
    """Places on the cable, best first. Each is credited only with what no better one reaches."""

    xyz: FloatArray
    row: IntArray  # its section
    verdicts: FloatArray
    cost: FloatArray


def rank_soundings(
    network: Network, ranges: Ranges, section_cost: FloatArray, is_open: BoolArray, reach: float, monitor: Monitor
) -> Soundings:
    """By verdicts, then by cost. `is_open` marks the sections whose soil a measured point would replace."""
    least, most = ranges.least, ranges.most
    # A plan's cost is in doubt where the soil moves the risk that it answers.
    moves = (most.sections > least.sections) | (most.entries > least.entries)
    moves |= network.assessment.sections.metallic & bool((most.induced > least.induced).any())
    worth = np.stack([_verdict_shares(network, ranges), section_cost * moves]) * is_open
    monitor.check()
    xyz, row, worth = _candidates(network, worth, reach, monitor)
    chosen, gains = _choose(xyz, worth, reach, monitor) if len(row) else ([], [])
    verdicts, cost = np.reshape(gains, (-1, 2)).T
    return Soundings(xyz[:, chosen], row[chosen], verdicts, cost)


def _verdict_shares(network: Network, ranges: Ranges) -> FloatArray:
    """Each line that soil could settle counts 1, shared among its sections as they cause its doubt."""
    sections, lines, notes = network.assessment.sections, network.judged.lines, network.judged.section_notes
    traced, least, most = network.traced, ranges.least, ranges.most
    leaves, length = traced.forest.leaves, fill(sections.length, 0.0)

    missing = length * (np.isnan(sections.rho) & (notes[Note.NO_RHO] | notes[Note.NO_EXPOSURE]))
    lacks_soil = (lines.verdict == INCOMPLETE) & (traced.so_far(missing)[leaves] > 0)

    direct = most.sections - least.sections
    by_surges = most.induced > traced.so_far(most.sections)[leaves]
    exposure = fill(length * sections.ke * sections.td * np.sqrt(sections.rho), 0.0)
    exposure *= sections.metallic & ~ranges.doubt.measured
    causes = (  # the weight of each section, and how far the cause moves each line's load
        (direct, traced.so_far(direct)[leaves] * ~by_surges),
        (exposure, (most.induced - least.induced) * by_surges),
        (most.entries - least.entries, most.structures - least.structures),
    )
    swing = np.sum([moved for _, moved in causes], axis=0)
    in_doubt = (ranges.hinges_on >= SOIL) & ~lacks_soil & (swing > 0)
    shares = _spread(network, missing, lacks_soil * 1.0)
    for weight, moved in causes:
        shares += _spread(network, weight, np.divide(moved, swing, out=np.zeros(len(swing)), where=in_doubt))
    return shares


def _spread(network: Network, weight: FloatArray, amount: FloatArray) -> FloatArray:
    """Each line's amount, shared among its sections by weight, and summed over the lines through each."""
    if not amount.any():
        return np.zeros(len(weight))
    graph, forest = network.traced.graph, network.traced.forest
    whole = network.traced.so_far(weight)[forest.leaves]
    rate = np.zeros(len(forest))
    rate[forest.leaves] = np.divide(amount, whole, out=np.zeros(len(whole)), where=whole > 0)
    # The steps below a step follow it in one run, so their sum is a difference of running totals.
    running = np.append(0.0, np.cumsum(rate))
    of_link = total_by(forest.link, running[forest.last_below + 1] - running[:-1], len(graph))
    return weight * total_by(graph.row, of_link[graph.link] * graph.share, len(weight))


def _candidates(
    network: Network, worth: FloatArray, reach: float, monitor: Monitor
) -> tuple[FloatArray, IntArray, FloatArray]:
    """One place on the cable in each small cell, with its section and the cell's worth."""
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

    corners = np.floor(xyz / cell_size).astype(np.int64)
    cell = np.zeros(len(row), np.int64)
    for axis in corners:
        monitor.check()
        cell = np.unique((cell << 32) + axis - axis.min(), return_inverse=True)[1]
    best = first_by(cell, -sampled[0], -sampled[1])
    return xyz[:, best], row[best], np.stack([total_by(cell, each, len(best)) for each in sampled])


def _choose(xyz: FloatArray, worth: FloatArray, reach: float, monitor: Monitor) -> tuple[list[int], list[FloatArray]]:
    """Take the place with most in reach, strike out all that it reaches, and go on."""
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
        struck, neighbour, _ = index.pairs(xyz[:, reached], monitor.check)
        in_reach -= [total_by(neighbour, each[reached[struck]], len(is_free)) for each in worth]
    return chosen, gains
