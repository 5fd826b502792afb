"""A cautious bound on the load of any line that a network could have, wherever its exchanges stand.

Where cable forks and no exchange is given, the lines are unknown. But every line is a way that visits no node twice. So
if even the heaviest such way is within the limit, the network passes (ours). The bound takes each risk on its own
heaviest way, counts every structure of the network, and gives no credit for SPDs or equipment along the cable.
"""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, arange, fill, least_by, positive, total_by
from ..graph.graph import Graph
from ..risk.entries import calculate_entries
from ..risk.media import METALLIC, lowest_limits
from ..risk.totals import Assessment
from ..rows import distinct_rows
from ..standards import induced
from ..standards.editions import rule
from .induced.exposure import UNSHIELDED, Exposure
from .tracing import Traced


def network_bounds(
    assessment: Assessment, traced: Traced, wanted: BoolArray, surges: tuple[Exposure, induced.PointValues] | None
) -> FloatArray:
    """Return the bound on the load of each wanted network, indexed by its lowest node, shape (nodes,).

    Args:
        assessment: The sections and structures, with their risks. What is unknown counts as 0.
        traced: The graph and its lines.
        wanted: Whether to look at each network, indexed likewise.
        surges: The exposure of the steps and the values of the points, or None if induced surges are not judged.
    """
    graph, size = traced.graph, traced.graph.node_count
    network = graph.network[graph.ends[0]]
    peeled = _peel(graph, np.flatnonzero(wanted[network]))
    limits = lowest_limits(
        assessment.sections, assessment.operator, lambda each: least_by(network[graph.link], each[graph.row], size)
    )

    risks = np.stack([_heaviest(graph, peeled, graph.total(each)) for each in assessment.results.risks])
    if surges is not None:
        steps, values = surges
        so_far, exposure = steps.exposure[UNSHIELDED], np.zeros(len(graph))
        np.maximum.at(exposure, traced.forest.link, so_far - traced.forest.before(so_far, 0.0))
        worst_point = _weights(steps, values, network[traced.forest.link], size) * _heaviest(graph, peeled, exposure)
        risks[METALLIC] = np.maximum(risks[METALLIC], worst_point)
    return np.asarray(((risks + _structures(assessment, traced)) / limits).max(axis=0))


def _peel(graph: Graph, links: IntArray) -> list[tuple[int, int, int]]:
    """Take loose ends off these links until only rings remain. Return each end's node, its link and the other node."""
    ends = graph.ends[:, links]
    # The sum of the links at a node is the link itself once only one is left. The same holds for the neighbours.
    degree, link_sum, node_sum = (
        np.bincount(ends.ravel(), each, graph.node_count).astype(np.int64).tolist()
        for each in (None, np.tile(links, 2), ends[::-1].ravel())
    )
    loose, peeled = [node for node, count in enumerate(degree) if count == 1], []
    while loose:
        if degree[(node := loose.pop())] == 1:
            link, other = link_sum[node], node_sum[node]
            peeled.append((node, link, other))
            degree[node], degree[other] = 0, degree[other] - 1
            link_sum[other], node_sum[other] = link_sum[other] - link, node_sum[other] - node
            loose += [other] * (degree[other] == 1)
    return peeled


def _heaviest(graph: Graph, peeled: list[tuple[int, int, int]], values: FloatArray) -> FloatArray:
    """Return the most of a value of the links that one way in each network can gather, shape (nodes,).

    It is exact for a tree. Otherwise it counts all the cable on rings, and twice the heaviest branch off them.
    """
    weights, deepest, through = values.tolist(), [0.0] * graph.node_count, [0.0] * graph.node_count
    for node, link, other in peeled if values.any() else ():
        way = deepest[node] + weights[link]
        through[other], deepest[other] = max(through[other], deepest[other] + way), max(deepest[other], way)
    on_ring = ~np.isin(arange(len(graph)), [link for _, link, _ in peeled])
    rings = total_by(graph.network[graph.ends[0]], values * on_ring, graph.node_count)
    nodes, heaviest = graph.ends[:, on_ring].ravel(), np.zeros(graph.node_count)
    np.maximum.at(heaviest, graph.network, through)
    np.maximum.at(heaviest, graph.network[nodes], rings[graph.network[nodes]] + 2 * np.array(deepest)[nodes])
    return heaviest


def _weights(steps: Exposure, values: induced.PointValues, network: IntArray, size: int) -> FloatArray:
    """Return the highest b·δ that any point of each network could have. `network` is that of each step."""
    ends = max(kind.b * kind.loss for kind in (values.first[1], values.last[1], values.equipment))
    weights, metallic = np.full(size, ends), np.flatnonzero(steps.metallic)
    runs = metallic[distinct_rows(network[metallic], steps.kind[metallic])[0]]
    # Only a network with several kinds of run can have a joint.
    for step in runs[np.bincount(network[runs], minlength=size)[network[runs]] > 1].tolist():
        loss = values.joint_loss("", named=False)
        side = induced.joint_side(loss, paper=bool(steps.paper[step]), withstand=steps.withstand[step])
        weights[network[step]] = max(weights[network[step]], side.b * side.loss)
    return weights


def _structures(assessment: Assessment, traced: Traced) -> FloatArray:
    """Return the risk from all the structures of each network in each medium, each by its worst entry."""
    ends, network = assessment.ends.take(traced.entries), traced.graph.network[traced.entry_nodes]
    results = calculate_entries(ends, assessment.sections, assessment.operator)
    # Annex C needs the whole line, which is unknown, so every flash is taken to do damage.
    needs_line = rule(lambda each: each.entry_needs_line, results.document)
    risks = fill(results.risks / np.where(needs_line, positive(results.probability), 1.0), 0.0)
    first, structure = distinct_rows(network, ends.identity)
    worst = np.zeros((2, len(first)))
    for most, each in zip(worst, risks):
        np.maximum.at(most, structure, each)
    return np.stack([total_by(network[first], each, traced.graph.node_count) for each in worst])
