"""Sums along trees, against walking from every step to its root."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from keraunic.engine.graph.forest import Tree, components


def random_forest(random, size, deep):
    """In depth-first order: each step follows one on the way to the step before it, or starts a line."""
    parent, way = [], []
    for step in range(size):
        way = way[: len(way) if random.random() < deep else random.integers(len(way) + 1)]
        parent.append(way[-1] if way else -1)
        way.append(step)
    return Tree(np.array(parent, dtype=np.int64))


def since_restart(way, restart):
    return way[max((at for at, step in enumerate(way) if restart[step]), default=0) :]


@pytest.mark.parametrize(("size", "deep"), [(0, 0), (1, 0), (64, 1), (65, 1), (200, 0.3), (200, 0.8), (300, 0.97)])
@pytest.mark.parametrize("restarts", [None, 0.05, 0.5])
def test_every_sum_is_that_of_a_plain_walk(size, deep, restarts):
    random = np.random.default_rng(size)
    tree, marked = random_forest(random, size, deep), random.random(size) < (restarts or 0.02)
    restart = None if restarts is None else marked
    whole_ways = [tree.way_to(step) for step in range(size)]
    ways = whole_ways if restart is None else [since_restart(way, restart) for way in whole_ways]
    values, counts = random.normal(size=size), random.integers(-9, 9, size)
    below = [[last for last, way in enumerate(ways) if step in way] for step in range(size)]

    assert tree.down(values, restart=restart) == pytest.approx([values[way].sum() for way in ways])
    assert tree.down(counts, restart=restart).tolist() == [counts[way].sum() for way in ways]
    assert tree.down(counts > 7, np.logical_or, restart).tolist() == [(counts[way] > 7).any() for way in ways]
    assert tree.latest(marked).tolist() == [max((at for at in way if marked[at]), default=-1) for way in whole_ways]
    assert tree.most_below(values, restart).tolist() == [values[steps].max() for steps in below]
    assert tree.best_below(values, restart).tolist() == [steps[values[steps].argmax()] for steps in below]


@given(st.integers(0, 2**32 - 1))
def test_sums_with_restarts_match_plain_loops(seed):
    random = np.random.default_rng(seed)
    tree, values, restart = random_forest(random, 40, 0.5), random.integers(0, 99, 40), random.random(40) < 0.2
    parent, down, most = tree.parent, values.copy(), values.copy()
    linked = [at for at in range(40) if parent[at] >= 0 and not restart[at]]
    for at in linked:
        down[at] += down[parent[at]]
    for at in reversed(linked):
        most[parent[at]] = max(most[parent[at]], most[at])
    assert tree.down(values, np.add, restart).tolist() == down.tolist()
    assert tree.most_below(values, restart).tolist() == most.tolist()
    assert (
        components(40, np.array(linked, int), parent[linked]).tolist() == tree.latest(restart | tree.is_root).tolist()
    )
