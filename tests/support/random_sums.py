"""Seeded sums over legs with cuts, and the slow way to work them out: by listing every way that a line might go."""

import numpy as np

from keraunic.engine.graph.forest import Tree
from keraunic.engine.planning.solver.sums import Arrivals, Sums

from .exact_plan import random_forest


def random_sums(random, legs):
    """Make four trees of five rows, with up to four cuts. A cut's rivals end before its winner, so none is circular."""
    tree = Tree(random_forest(random, trees=4, size=5))
    cut_after, free, arrivals = np.full(len(tree), -1), tree.leaves.tolist(), []
    for winner in np.sort(random.choice(np.flatnonzero(tree.children[5:]) + 5, 4, replace=False)):
        rivals = random.permutation([row for row in free if row < winner])[: random.integers(1, 3)].tolist()
        if rivals:
            cut_after[winner], lead = cut_after.max() + 1, random.uniform(0, 1, 1 + len(rivals))
            arrivals += [(cut_after[winner], *each) for each in zip([winner, *rivals], lead - lead.min())]
            free = [row for row in free if row not in rivals]
    cut, row, lead = map(np.array, zip(*arrivals))
    leg, weight = random.integers(-1, legs, len(tree)), random.choice([1, 1, 0.4], len(tree))
    return Sums(tree, leg, weight, Arrivals(cut, row, lead, cut_after))


def continuations(sums, legs):
    """List every way to each leaf through the cuts: the leaf's number, each leg's weight, and the sum of leads."""
    arrivals = sums.arrivals

    def arriving(row):
        own = sums.weight[row] * (np.arange(legs) == sums.leg[row])
        return [(weights + own, lead) for weights, lead in leaving(sums.tree.parent[row])]

    def leaving(row):
        if row < 0:
            return [(np.zeros(legs), 0.0)]
        at_cut = np.flatnonzero(arrivals.cut == arrivals.cut_after[row])
        ways = [(weights, lead + arrivals.lead[at]) for at in at_cut for weights, lead in arriving(arrivals.row[at])]
        return ways or arriving(row)

    return map(np.array, zip(*((line, *way) for line, row in enumerate(sums.tree.leaves) for way in leaving(row))))
