"""The exact optimum of a tree's protection, by SciPy. It shares no code with the planner.

Each link is cut into three slots of free length, each with one option. So a run may start and end anywhere, and a
link may hold the end of one run, a whole run, and the start of another.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

SLOTS = 3


@dataclass
class SmallTree:
    """Links in depth-first order. Tables have a column for each option, of which the first is nothing."""

    parent: np.ndarray
    lengths: np.ndarray
    price: np.ndarray  # per metre
    gain: np.ndarray  # per metre
    allowed: np.ndarray
    end_cost: np.ndarray
    need: dict  # by the last link of each line
    excess: float = 0.0  # the largest share of a line's load that must go
    setup: float = 0.0  # of each run

    def way_to(self, link):
        return [] if link < 0 else [*self.way_to(self.parent[link]), link]


def random_parents(random, size, straight=0.55):
    parent, way = [-1], [0]
    for link in range(1, size):
        way = way if random.random() < straight else way[: random.integers(1, len(way) + 1)]
        parent.append(way[-1])
        way = [*way, link]
    return np.array(parent)


def random_forest(random, trees, size):
    """Return the parents in some trees, each of this size."""
    parents = [random_parents(random, size) for _ in range(trees)]
    return np.concatenate([np.where(each < 0, -1, each + size * at) for at, each in enumerate(parents)])


def random_tree(seed):
    random = np.random.default_rng(seed)
    size = int(random.integers(3, 8))
    lengths, rho = random.uniform(80, 1000, size), 10 ** random.uniform(1.7, 3.4, size)
    lengths[0] += 120
    aerial, load = np.repeat(random.random(size) < 0.3, 2)[:size], random.lognormal(-7.3, 0.8, size)
    # nothing, wire, two wires, duct, support wire
    price = np.array([0, 1, 1.7, 6, 1.5]) * random.uniform(0.8, 1.25, 5)
    allowed = np.where(aerial[:, None], [True, False, False, False, True], [True, True, True, True, False])
    gain = load[:, None] * [0, 0.4, 0.6, 0.9, 0.7] * allowed
    end_cost = 5 * np.sqrt(rho)[:, None] * price * [0, 1, 1, 0, 0]
    tree = SmallTree(random_parents(random, size), lengths, price, gain, allowed, end_cost, {})
    totals = {end: (load * lengths)[tree.way_to(end)].sum() for end in set(range(size)) - set(tree.parent)}
    target = max(totals.values()) * random.uniform(0.35, 0.97)
    tree.need = {end: max(total - target, 0.0) for end, total in totals.items()}
    tree.excess = 1 - target / max(totals.values())
    return tree


def least_cost(tree, min_run):
    """None if no plan gains enough.

    A run pays for its set-up and its start, and for an end on every branch that leaves it. What it still owes of its
    shortest length is handed on to one branch.
    """
    link, options = np.repeat(np.arange(len(tree.lengths)), SLOTS), len(tree.price)
    slots = len(link)
    above = [slot - 1 if slot % SLOTS else SLOTS * tree.parent[slot // SLOTS] + SLOTS - 1 for slot in range(slots)]
    # For each slot and option: chosen, metres, a run starts, the run above stops here, metres owed, it is the heir.
    chosen, metres, starts, stops, owed, heir = np.arange(6 * slots * options).reshape(6, slots, options)
    rows, limits, cost = [], [], np.zeros(6 * slots * options)

    def constrain(terms, low, high=np.inf):
        rows.append(np.zeros(len(cost)))
        for index, factor in terms:
            rows[-1][index] += factor
        limits.append((low, high))

    for at, length in enumerate(tree.lengths):
        constrain([(metres[link == at].ravel(), 1)], length, length)
    for end, need in tree.need.items():
        on_way = np.isin(link, tree.way_to(end))
        constrain([(metres[on_way].ravel(), 1000 * tree.gain[link[on_way]].ravel())], 1000 * need)
    for slot, up in enumerate(above):
        below = [each for each in range(slots) if above[each] == slot]
        constrain([(chosen[slot], 1)], 1, 1)
        for option in range(options):
            here = slot, option
            constrain([(metres[here], -1), (chosen[here], tree.lengths[link[slot]])], 0)
            if not option:
                continue
            came = [(chosen[up, option], 1)] * int(up >= 0)
            constrain([(starts[here], 1), (chosen[here], -1), *came], 0)
            constrain([(owed[here], 1), (metres[here], 1), (starts[here], -min_run)], 0)
            constrain([(owed[here], -1), *((heir[each, option], min_run) for each in below)], 0)
            cost[starts[here]] = tree.end_cost[link[slot], option] + tree.setup
            cost[chosen[here]] = 0 if below else tree.end_cost[link[slot], option]
            if up >= 0:
                constrain([(stops[here], 1), (chosen[up, option], -1), (chosen[here], 1)], 0)
                constrain([(chosen[here], 1), (heir[here], -1)], 0)
                constrain(
                    [(owed[here], 1), (metres[here], 1), (owed[up, option], -1), (heir[here], -min_run)], -min_run
                )
                cost[stops[here]] = tree.end_cost[link[up], option]
    upper, whole = np.full(len(cost), np.inf), np.zeros(len(cost))
    cost[metres] = tree.price
    upper[chosen], upper[heir], whole[chosen], whole[heir] = tree.allowed[link], 1, 1, 1
    constraints = LinearConstraint(np.array(rows), *np.array(limits).T)
    result = milp(
        cost, constraints=constraints, bounds=Bounds(0, upper), integrality=whole, options={"mip_rel_gap": 1e-3}
    )
    return result.fun if result.success else None


def relaxed_cost(parent, lengths, loads, target, measures):
    """The least cost without shortest runs. `measures` are pairs of Kp and price; a link takes a share of each."""
    size = len(parent)
    on_way = sparse.lil_matrix((size, size))
    for link, up in enumerate(parent):
        on_way[link] = on_way[up] if up >= 0 else 0
        on_way[link, link] = 1
    gains = sparse.hstack([on_way @ sparse.diags(loads * (1 - kp)) for kp, _ in measures])
    shares = sparse.hstack([sparse.identity(size)] * len(measures))
    cost = np.concatenate([lengths * price for _, price in measures])
    return linprog(cost, sparse.vstack([-gains, shares]), np.append(target - on_way @ loads, np.ones(size))).fun
