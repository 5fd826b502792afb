"""What the running total along a traced line sums, for the report's charts and the table `ways`.

A running total is the load from direct flashes to the cable and to its structures, added up from the line's start. As
in the verdict, it sums one medium, against the line's lowest limit in that medium. It leaves any standby out.
"""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, IntArray
from ..network.network import Network


def drawn_media(network: Network) -> IntArray:
    """Return the medium that each line's running total sums, as an index into `media.MEDIA`, shape (lines,).

    It is the one that governs the line. Where a standby lowers the load, it is the one that gives `load_alone`.
    """
    lines = network.judged.lines
    return np.where(lines.load_alone > lines.load, network.judge.alone.total.argmax(axis=0), lines.medium)


def at_structures(network: Network) -> FloatArray:
    """Return the risk that structures add at each step, in each medium, shape (2, steps)."""
    forest = network.traced.forest
    return np.stack([so_far - forest.before(so_far, 0.0) for so_far in network.judge.entered.risks])


def at_cuts(network: Network) -> FloatArray:
    """Return the risk that each step takes over from worse cable, in each medium, shape (2, steps).

    It is 0 except where several cables are cut at one place, and the worst of them is taken to go on.
    """
    graph, lines = network.traced.graph, network.traced.lines
    if not lines.rivals.size:
        return np.zeros((2, len(lines.forest)))
    return np.stack([lines.surplus(graph.total(each)[lines.forest.link]) for each in network.assessment.results.risks])
