"""How many customers a damage cuts off, at each place of a traced network.

On an ordinary line, those are the customers on the damaged route and on every route beyond it. Between two exchanges,
they are all the customers on the line. Ours: where several such lines share cable, the one counts that has the most
customers. Without `USERS_FIELD`, each line has one customer. docs/programme.md has the rules for users.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, any_by, changes, fill, first_by, floats, positive, total_by
from ..graph.forest import Tree
from .judging import Judge


@dataclass(frozen=True)
class Customers:
    """The customers that a damage cuts off, if no standby way takes over."""

    line: FloatArray  # those of each line between two exchanges, and 0 for other lines
    step: FloatArray  # by a damage to each step. Of the steps along one link, each customer is counted on only one.
    link: FloatArray  # by a damage to each link, which is the sum over its steps
    node: FloatArray  # by a damage at each node: those of its fullest cable, or of all its cables where lines start

    @classmethod
    def of(cls, judge: Judge, users: FloatArray | None) -> Customers:
        """Count the customers. `users` are those on each section's whole route, NaN where blank, or None if unset."""
        traced = judge.traced
        graph, forest, lines = traced.graph, traced.forest, traced.lines
        is_ordinary, is_trunk = ~lines.trunk & ~lines.variant, lines.trunk & ~lines.variant
        if users is None:
            beyond, on_line = floats(forest.sum_below(_ends(judge))), np.ones(len(forest))
        else:
            route, own = _on_routes(judge, users)
            # The customers on cable between two exchanges are counted with that line, and not again with its branches.
            is_counted = is_ordinary & ~any_by(forest.link, is_trunk, len(graph))[forest.link]
            beyond = _once_below(forest, route, own * is_counted)
            on_line = forest.down(own * (route != forest.before(route, -1)))
            on_line[~forest.down(~np.isnan(users[graph.first_row[forest.link]]), np.logical_or)] = 1.0
        on_line *= is_trunk & (forest.children == 0)  # each line's total is at its last step

        # Any of the cables that are cut at one place may be the one that goes on.
        rival, winner = lines.rivals
        while (beyond[rival] < beyond[winner]).any():
            beyond = np.maximum(beyond, forest.most_below(total_by(rival, beyond[winner], len(forest))))
        step, trunks = beyond * is_ordinary, np.flatnonzero(is_trunk)
        most = forest.most_below(on_line)
        fullest = trunks[first_by(forest.link[trunks], -most[trunks])]
        step[fullest] = most[fullest]

        link, (tail, head) = total_by(forest.link, step, len(graph)), traced.ends
        node = np.zeros(graph.node_count)
        np.maximum.at(node, graph.ends, np.broadcast_to(link, graph.ends.shape))
        starts = np.append(tail[forest.is_root], head[is_trunk & (forest.children == 0)])
        node[starts] = total_by(graph.ends.ravel(), np.tile(link, 2), graph.node_count)[starts]
        return cls(on_line[forest.leaves], step, link, node)


def users_of_lines(judge: Judge, users: FloatArray) -> FloatArray:
    """Return each line's own customers, shape (lines,). The lines along a route share its customers equally."""
    forest, (route, own) = judge.traced.forest, _on_routes(judge, users)
    is_first = route != forest.before(route, -1)
    takers = total_by(route, is_first * forest.sum_below(forest.children == 0), int(route.max()) + 1)[route]
    return floats(forest.down(fill(is_first * own / positive(takers), 0.0))[forest.leaves])


def _ends(judge: Judge) -> BoolArray:
    """Return the steps with which an ordinary line ends."""
    lines = judge.traced.lines
    return np.asarray((lines.forest.children == 0) & ~(lines.trunk | lines.variant | lines.goes_on))


def _on_routes(judge: Judge, users: FloatArray) -> tuple[IntArray, FloatArray]:
    """Return a number for each step's route, and that route's customers.

    A blank means none on a route that only leads to others. A route on which a line ends serves at least somebody, so
    its blank counts as one customer.
    """
    row = judge.traced.graph.first_row[judge.traced.forest.link]
    routes, route = np.unique(judge.assessment.sections.source[row], return_inverse=True)
    return route, fill(users[row], floats(any_by(route, _ends(judge), len(routes))[route]))


def _once_below(tree: Tree, route: IntArray, customers: FloatArray) -> FloatArray:
    """Return the customers of all routes in each row's subtree, where a route counts once however many rows it has.

    Each row adds its route's customers. They are taken off again where its way meets that of the route's previous row,
    which is at their lowest common ancestor. In depth-first order, that is the lowest parent of the rows between them.
    """
    rows = np.flatnonzero(customers > 0)
    rows = rows[np.argsort(route[rows], kind="stable")]
    repeats = np.flatnonzero(~changes(route[rows], tree.root[rows]))
    previous, row = rows[repeats - 1], rows[repeats]
    for at in np.flatnonzero(row > tree.last_below[previous]).tolist():
        previous[at] = tree.parent[previous[at] + 1 : row[at] + 1].min()
    return floats(np.round(tree.sum_below(customers - total_by(previous, customers[row], len(tree))), 6))
