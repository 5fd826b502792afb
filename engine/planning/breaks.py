"""Decide where fibre must divide a line whose induced surges are too much even with SPDs.

A transition point takes surges from all the copper that it sees along its line. A break of metal-free fibre ends that
view. The planner passes the breaks to the next round of the search, as cells that require an option.
"""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, changes, fill, floats, positive
from ..io.values.costs import EARTH, SPDS
from ..network.induced.exposure import UNSHIELDED
from ..network.network import Network
from ..risk.media import METALLIC, base_limits
from ..risk.sections import Sections
from ..standards.induced import SPD_FACTOR
from .choosing import Chooser
from .options import Option
from .pricing import Terms


def required_cables(network: Network, chooser: Chooser, terms: Terms, room: FloatArray) -> IntArray:
    """Return the option that each cell must have to keep surges within each line's room.

    The breaks are made of the cheapest metal-free fibre. If SPDs have no price, all the copper of those lines becomes
    fibre. If no such fibre has a price, the lines get the cable with the best shield instead.

    Args:
        network: The network as it is today.
        chooser: Holds the cells, and the options that the latest choice gave them.
        terms: The options and their prices.
        room: The load that surges may have on each line, by the usual limit, shape (lines,). It is infinite for a line
            to leave alone.

    Returns:
        An index into `terms.options` for each cell, shape (cells,). It is 0 where nothing is required.
    """
    sections, cells, options = network.assessment.sections, chooser.cells, terms.options
    # Each cell has the least room of any line through it. The breaks are found tree by tree, so a line between two
    # exchanges divides its room among the places at which it passes from one tree to another.
    traced = network.traced
    if EARTH in terms.costs.refused:  # SPDs earn nothing where they need an earth, so those lines must do without
        lacks_earth = traced.forest.down(network.judge.earths.lacking[traced.ends[0]], np.logical_or)
        room = room * np.where(lacks_earth[traced.forest.leaves], SPD_FACTOR, 1.0)
    meetings = traced.forest.down(np.isin(traced.lines.step, traced.routing.pairs[0]).astype(np.int64))
    tightness = np.maximum(2 * meetings[traced.forest.leaves] - 1, 1) / room
    least_room = fill(1 / positive(traced.most_along(tightness)), np.inf)[cells.step]
    on_line = np.isfinite(least_room) & sections.metallic[cells.row]
    # These options replace the cable and do nothing else.
    cables = [
        index for index, each in enumerate(options) if each.cable is not None and each == Option(cable=each.cable)
    ]
    fibres = _fibres(sections, terms)
    if not fibres:
        return _best_shield(sections, options, cables)[cells.row] * on_line
    fibre = fibres[0]
    if SPDS not in terms.costs.prices:
        return fibre * on_line

    # Fibre that the plan has laid already stays, since it divides the line at no further cost.
    laid = np.isin(chooser.filling, fibres)
    may_break = terms.permits(cells, fibre)
    return fibre * (on_line & (laid | _breaks(network, chooser, on_line & ~laid, may_break, least_room)))


def fibre_through(pieces: BoolArray, network: Network, chooser: Chooser, terms: Terms) -> IntArray:
    """Return the option of the cheapest metal-free fibre for the cells on these pieces of the graph, and else 0."""
    cells, fibre = chooser.cells, next(iter(_fibres(network.assessment.sections, terms)), 0)
    return fibre * pieces[cells.pieces.number[cells.piece]]


def _fibres(sections: Sections, terms: Terms) -> list[int]:
    """Return the options that lay metal-free fibre, the cheapest first. Such an option has no other measure."""
    fibres = [index for index, each in enumerate(terms.options) if each.is_metal_free(sections)]
    return sorted(fibres, key=lambda index: terms.options[index].price(terms.costs))


def _best_shield(sections: Sections, options: list[Option], cables: list[int]) -> IntArray:
    """Return the option among `cables` with the lowest sheath resistance, for each section whose own is higher.

    The other sections get 0. Without fibre, this is the most that can be done against surges.
    """
    resistance = floats([cable.sheath_resistance if cable.has_pairs else np.nan for cable in sections.catalogue.cables])
    resistance = fill(resistance, np.inf)
    best = min(cables, key=lambda index: resistance[options[index].cable], default=0)
    return best * (resistance[sections.cable] > resistance[options[best].cable or 0])


def _breaks(network: Network, chooser: Chooser, copper: BoolArray, may_break: BoolArray, room: FloatArray) -> BoolArray:
    """Return the cells that become breaks, so that no unbroken way of `copper` collects more load than its `room`.

    The method is greedy. It walks from the leaves toward the roots and sums the load, and breaks at the cell that would
    take the sum over the room. Where decisions allow no break, it is made before. All arrays have shape (cells,).
    """
    judge, cells, traced = network.judge, chooser.cells, network.traced
    # Estimate the load that each cell adds at a point with SPDs. To be safe, take the exposure that an unshielded point
    # sees, and the highest product of damage coefficient and loss that any point or equipment has.
    so_far = judge.steps.exposure[UNSHIELDED]
    per_metre = np.zeros(len(traced.graph))
    per_metre[traced.forest.link] = so_far - traced.forest.before(so_far, 0.0)
    per_metre /= np.maximum(traced.graph.total(network.assessment.sections.length), 1e-9)
    points, _ = judge.surges(judge.working_spds)
    equipment = judge.options.equipment if judge.options else None
    weight = np.max(points.b * points.loss, initial=equipment.b * equipment.loss if equipment else 0.0)
    load = (
        per_metre[traced.routing.steps.link[cells.step]]
        * cells.metres
        * weight
        * SPD_FACTOR
        / base_limits(network.assessment.operator)[METALLIC]
    )

    # `behind` is the load of the worst unbroken way beyond each cell, with a spare last slot for the roots' parent.
    # Where a line goes on in other cable, as between two exchanges, half of the room belongs to that cable.
    behind = np.zeros(len(cells) + 1)
    goes_on = np.isin(cells.step, np.append(traced.routing.pairs, traced.routing.rivals))
    halves = np.flatnonzero(goes_on & np.roll(changes(cells.step), -1) & copper)
    behind[halves] = room[halves] / 2
    seen, breaks = behind.tolist(), np.zeros(len(cells), dtype=bool)
    backward = np.flatnonzero(copper)[::-1]
    # A cell must leave room for the copper above it that cannot be broken.
    tree, is_fixed = cells.tree(), copper & ~may_break
    room = np.where(is_fixed, np.inf, room - tree.before(tree.down(load * is_fixed, restart=~is_fixed), 0.0))
    for cell, parent, own, most in zip(
        *(each.tolist() for each in (backward, tree.parent[backward], load[backward], room[backward]))
    ):
        if seen[cell] + own > most:
            breaks[cell] = True
        else:
            seen[parent] = max(seen[parent], seen[cell] + own)
    return breaks
