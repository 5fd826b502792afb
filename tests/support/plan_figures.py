"""How good the plans are. Run this to print the figures in docs/performance.md."""

import numpy as np

from keraunic.engine.planning.cells import subdivide
from keraunic.engine.planning.problem import Appraisal, Problem
from keraunic.engine.planning.solver import Programme, cheapest_layout
from keraunic.engine.topology.forest import Tree
from keraunic.tests.support.exact_plan import least_cost, random_tree

MIN_RUN = 200.0


def problem_of(tree):
    """In cells of the size that the planner gives a small tree."""
    extensions = tree.end_cost[:, 1] / tree.price[1]
    link, share = subdivide(Tree(tree.parent), tree.lengths, extensions, np.ones(len(extensions), bool))
    counts, metres, need = np.bincount(link), tree.lengths[link] * share, np.zeros(len(link))
    need[np.cumsum(counts)[list(tree.need)] - 1] = list(tree.need.values())
    return Problem(
        parent=Tree(tree.parent).parents_when_split(counts),
        metres=metres,
        broken=np.zeros(len(link), bool),
        shortest=np.full(len(link), MIN_RUN),
        need=need,
        gain=tree.gain[link] * metres[:, None],
        price=tree.price * metres[:, None],
        allowed=tree.allowed[link],
        ending=tree.end_cost[link],
        joint=0 * tree.end_cost[link],
        quantum=2.0**-8,
    )


def plan_and_optimum(seed):
    tree = random_tree(seed)
    problem = problem_of(tree)
    bound = Programme(problem).solve(problem.need[problem.tree.leaves])[1].sum()
    return Appraisal(problem, cheapest_layout(problem, lambda: None)), bound, least_cost(tree, MIN_RUN)
