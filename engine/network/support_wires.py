"""Where a support wire on copper needs SPDs, and whether they are listed. IEC 61663-2 7.4 b).

The wire's Kp holds only if it is bonded to the cable. On unshielded cable that takes a set of SPDs at each of the
wire's earths. On shielded cable the wire is bonded to the shield, which then needs a set at each of its ends.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import BoolArray, IntArray, any_by, total_by
from ..graph.forest import Tree, components
from ..notes import Note, Notes
from ..risk.sections import Sections
from ..risk.totals import Assessment
from ..standards.protection import MEASURES, SUPPORT_WIRE, SUPPORT_WIRE_SPACING
from .tracing import Traced


def shield_ends(
    tree: Tree, shielded: BoolArray, wired: BoolArray, divided: BoolArray, halves: IntArray
) -> tuple[BoolArray, BoolArray]:
    """Return the ends of the shields that a support wire is bonded to.

    Ours: a shield that forks has many ends, and those count that lie on a line along the wire.

    Args:
        tree: Lengths of cable, parents first. The three masks have one item for each.
        shielded: Whether it is copper with a shield.
        wired: Whether it hangs from the support wire.
        divided: Whether no shield passes into it from its parent, as at a gap or at earthed equipment.
        halves: The leaves that meet between two exchanges, shape (2, meetings).

    Returns:
        Whether such a shield starts where each length starts, and whether one ends where it ends.
    """
    goes_on = shielded & tree.before(shielded, False) & ~divided
    first = tree.latest(~goes_on)
    is_past_wire = tree.latest(wired & shielded) >= first
    starts = any_by(first, is_past_wire, len(tree))
    ends = is_past_wire & ~any_by(tree.parent, goes_on, len(tree))
    # Where two shielded halves meet, the shield goes on, and ends where that of the other half starts.
    met = halves[:, shielded[halves].all(axis=0)]
    ends[met] = False
    starts[first[met[::-1][is_past_wire[met]]]] = True
    return starts, ends


def noting_unlisted_spds(assessment: Assessment, traced: Traced, bonded: BoolArray | None) -> Assessment:
    """Return the assessment with a note on each section whose support wire lacks SPDs. The wire keeps its Kp.

    `bonded` marks the sections whose wire is known to have them, because a plan builds both.
    """
    lacking, results = lacks_spds(assessment.sections, traced, bonded), assessment.results
    if not lacking.any():
        return assessment
    notes = Notes(len(lacking))
    notes.add(Note.SUPPORT_WIRE_UNBONDED, lacking)
    return replace(assessment, results=replace(results, notes=results.notes | notes))


def lacks_spds(sections: Sections, traced: Traced, bonded: BoolArray | None = None) -> BoolArray:
    """Return which sections have a support wire whose SPDs are not all among the network's, shape (sections,).

    Ours: a stretch of wire on unshielded cable needs one set for each whole 200 m, and at least one.
    """
    wired = sections.has_measure(MEASURES[SUPPORT_WIRE]) & sections.aerial & sections.metallic
    if bonded is not None:
        wired &= ~bonded
    if not wired.any():
        return wired
    graph, routing, has_spds = traced.graph, traced.routing, traced.fittings.spd
    steps, nodes = routing.steps, graph.node_count
    (tail, head), on_wire = graph.ends_of(steps), graph.any(wired)[steps.link]
    shielded = (sections.metallic & sections.of_cable(lambda cable: cable.shielded))[graph.first_row[steps.link]]

    starts, ends = shield_ends(
        steps, shielded, on_wire, routing.broken | traced.fittings.equipment[tail], routing.pairs
    )
    shield = components(nodes, tail[shielded], head[shielded])[tail]
    is_open = (starts & ~has_spds[tail]) | (ends & ~has_spds[head])
    lacking = shielded & any_by(shield, is_open, nodes)[shield]

    bare = on_wire & ~shielded
    stretch = components(nodes, tail[bare], head[bare])
    metres = total_by(stretch[tail], graph.total(sections.length * wired)[steps.link] * bare, nodes)
    needed = np.maximum(np.round(metres, 2) // SUPPORT_WIRE_SPACING, 1)
    lacking |= bare & (total_by(stretch, has_spds, nodes) < needed)[stretch[tail]]
    return wired & any_by(graph.row, any_by(steps.link, lacking, len(graph))[graph.link], len(sections))
