"""Where SPDs are not enough: fibre that divides a line, so that no point sees more than its SPDs can bear."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, fill, floats
from ..io.values.costs import SPDS
from ..network.induced.exposure import UNSHIELDED
from ..network.network import Network
from ..risk.sections import Sections
from ..standards.induced import SPD_FACTOR
from .choosing import Chooser
from .options import Option
from .pricing import Terms


def required_cables(network: Network, chooser: Chooser, terms: Terms, room: FloatArray) -> IntArray:
    """The option that each cell must have. `room` is the load that each line has left for surges, or infinite."""
    sections, cells, options = network.assessment.sections, chooser.cells, terms.options
    least_room = -cells.tree().most_below(-np.append(room, np.inf)[chooser.line_of_cell()])
    on_line = np.isfinite(least_room) & sections.metallic[cells.row]
    cables = [
        index for index, each in enumerate(options) if each.cable is not None and each == Option(cable=each.cable)
    ]
    fibres = [index for index in cables if options[index].is_metal_free(sections)]
    if not fibres:
        return _best_shield(sections, options, cables)[cells.row] * on_line
    fibre = min(fibres, key=lambda index: options[index].price(terms.costs))
    if SPDS not in terms.costs.prices:
        return fibre * on_line

    # Fibre that the plan has laid already stays, since it divides the line for nothing.
    laid = np.isin(chooser.filling, fibres)
    return fibre * (on_line & (laid | _breaks(network, chooser, on_line & ~laid, least_room)))


def _best_shield(sections: Sections, options: list[Option], cables: list[int]) -> IntArray:
    """Without fibre, the most that can be done is the best shield: its option, wherever the cable's is worse."""
    resistance = floats([cable.sheath_resistance if cable.has_pairs else np.nan for cable in sections.catalogue.cables])
    resistance = fill(resistance, np.inf)
    best = min(cables, key=lambda index: resistance[options[index].cable], default=0)
    return best * (resistance[sections.cable] > resistance[options[best].cable or 0])


def _breaks(network: Network, chooser: Chooser, copper: BoolArray, room: FloatArray) -> BoolArray:
    """From the ends inward, a break wherever the cable behind it has taken up all the room."""
    judge, cells, traced = network.judge, chooser.cells, network.traced
    so_far = judge.steps.exposure[UNSHIELDED]
    per_metre = np.zeros(len(traced.graph))
    per_metre[traced.forest.link] = so_far - traced.forest.before(so_far, 0.0)
    per_metre /= np.maximum(traced.graph.total(network.assessment.sections.length), 1e-9)
    points, _ = judge.surges(traced.fittings.spd)
    equipment = judge.options.equipment if judge.options else None
    weight = np.max(points.b * points.loss, initial=equipment.b * equipment.loss if equipment else 0.0)
    load = per_metre[traced.routing.steps.link[cells.step]] * cells.metres * weight * SPD_FACTOR / judge.limit

    # Half of the room on a line between two exchanges belongs to its other half.
    behind = np.zeros(len(cells) + 1)
    halves = np.flatnonzero(np.append(traced.lines.tips[1] >= 0, False)[chooser.line_of_cell()] & copper)
    behind[halves] = room[halves] / 2
    seen, breaks = behind.tolist(), np.zeros(len(cells), dtype=bool)
    backward = np.flatnonzero(copper)[::-1]
    for cell, parent, own, most in zip(
        *(each.tolist() for each in (backward, cells.tree().parent[backward], load[backward], room[backward]))
    ):
        if seen[cell] + own > most:
            breaks[cell] = True
        else:
            seen[parent] = max(seen[parent], seen[cell] + own)
    return breaks
