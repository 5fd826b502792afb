"""Sums along trees, against walking from every step to its root."""

import numpy as np
import pytest

from keraunic.engine.topology.forest import Tree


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
