"""How good the plans are. Run this to print the figures in docs/performance.md."""

import tempfile
from dataclasses import replace

import numpy as np
import shapely

from keraunic.engine.graph.forest import Tree
from keraunic.engine.planning.cells import subdivide
from keraunic.engine.planning.solver.cheapest import cheapest_layout
from keraunic.engine.planning.solver.problem import Appraisal, Problem
from keraunic.engine.planning.solver.relaxation import Relaxation
from keraunic.tests.support.by_hand import BURIED_KM
from keraunic.tests.support.exact_plan import least_cost, random_parents, random_tree, relaxed_cost
from keraunic.tests.support.world import World, line

MIN_RUN = 200.0
UNSEEN_SEEDS = range(20_000, 21_000)  # the search was tuned on lower ones; tune it on none of these
DUCT_AND_TUBE = "protective_duct,6; steel_tube,14"


def on_failing_lines(tree):
    """With the planner's rule that nothing is built on a branch whose lines all pass."""
    is_open = np.zeros(len(tree.parent), bool)
    is_open[[link for end, need in tree.need.items() if need > 0 for link in tree.way_to(end)]] = True
    return replace(tree, allowed=tree.allowed & (is_open[:, None] | (np.arange(len(tree.price)) == 0)))


def problem_of(tree):
    """In cells of the size that the planner gives a small tree."""
    is_open = tree.allowed[:, 1:].any(axis=1)
    extensions = tree.end_cost[:, 1] / tree.price[1]
    link, share = subdivide(Tree(tree.parent), tree.lengths, extensions, is_open, tree.excess)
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
        setup=0 * metres,
        quantum=2.0**-8,
    )


def plan_and_optimum(seed):
    tree = random_tree(seed)
    problem = problem_of(on_failing_lines(tree))
    bound = Relaxation(problem).solve(problem.line_need).cost.sum()
    return Appraisal(problem, cheapest_layout(problem, lambda: None)), bound, least_cost(tree, MIN_RUN)


def random_spans(random, size):
    """A tree from the origin whose links do not touch: each link's parent, and its geometry."""
    parent, tips = random_parents(random, size), []
    for link, up in enumerate(parent):
        start = np.array(tips[up] if up >= 0 else (0.0, 0.0))
        angle = 0.37 * link + random.uniform(-0.1, 0.1)
        tips.append(tuple(start + random.uniform(300, 1500) * np.array([np.cos(angle), np.sin(angle)])))
    return parent, [line(tips[up] if up >= 0 else (0, 0), tip) for up, tip in zip(parent, tips)]


def costs_and_bound(world, seed, size=25):
    """A study's cost and lower bound on a random tree, and the optimum of SciPy's linear programme."""
    random = np.random.default_rng(seed)
    parent, spans = random_spans(random, size)
    ng = random.uniform(2, 9, size)
    run = world.study(
        [(shape, {"g": float(each)}) for shape, each in zip(spans, ng)],
        NG_FIELD="g",
        MIN_RUN=1,
        INDUCED=False,
        COSTS=world.table("measure,cost\n" + DUCT_AND_TUBE.replace("; ", "\n")),
    )
    lengths = np.array(run.routes.column("length_m"))
    loads = BURIED_KM * 3.1 * ng / 4 * lengths / 1000
    return run["TOTAL_COST"], run["LOWER_BOUND"], relaxed_cost(parent, lengths, loads, 0.9, ((0.1, 6), (0.01, 14)))


def print_gaps(title, gaps):
    over = sum(gap > 0.03 for gap in gaps)
    print(f"{title}, {len(gaps)} trees: worst gap {max(gaps):.2%}, mean {np.mean(gaps):.2%}, {over} over 3%")


def print_exact_gaps():
    costs = []
    for seed in UNSEEN_SEEDS:
        plan, _, anywhere = plan_and_optimum(seed)
        costs.append((plan.cost.sum(), least_cost(on_failing_lines(random_tree(seed)), MIN_RUN), anywhere))
    print_gaps("MILP by the same rules", [cost / best - 1 for cost, best, _ in costs if best])
    print_gaps("MILP that may build on any branch", [cost / best - 1 for cost, _, best in costs if best])


def print_saving(world, seeds=10, size=25):
    """Against `protect` on each line as a route of its own, so that a trunk is paid for by each."""
    together = alone = 0.0
    for seed in range(seeds):
        parent, spans = random_spans(np.random.default_rng(seed), size)
        together += world.study(spans, INDUCED=False)["TOTAL_COST"]
        tree = Tree(parent)
        ways = [
            shapely.line_merge(shapely.MultiLineString([spans[at] for at in tree.way_to(end)])) for end in tree.leaves
        ]
        alone += world.run("protect", INPUT=world.assess(ways).path, TARGET=0.9)["TOTAL_COST"]
    print(
        f"{seeds} trees of {size} links: {together:,.0f} together, {alone:,.0f} alone: {1 - together / alone:.0%} saved"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        scene = World(scratch)
        print_saving(scene)
        print_gaps(
            "Linear programme", [cost / best - 1 for cost, _, best in (costs_and_bound(scene, n) for n in range(30))]
        )
    print_exact_gaps()
