"""The exact optimum of a line's protection, by SciPy's MILP. It shares no code with the planner's search.

Each section is cut into three slots of free length, each with one option. So a run may start and end anywhere, and a
section may hold the end of one run, a whole run, and the start of another.
"""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

SLOTS = 3


def random_line(seed):
    """Lengths, prices, gains per metre, where each option suits, costs of a run's end, and the gain needed."""
    random = np.random.default_rng(seed)
    size = int(random.integers(3, 8))
    lengths, rho = random.uniform(80, 1000, size), 10 ** random.uniform(1.7, 3.4, size)
    aerial, load = np.repeat(random.random(size) < 0.3, 2)[:size], random.lognormal(-7.3, 0.8, size)
    # nothing, wire, two wires, duct, support wire
    price = np.array([0, 1, 1.7, 6, 1.5]) * random.uniform(0.8, 1.25, 5)
    allowed = np.where(aerial[:, None], [True, False, False, False, True], [True, True, True, True, False])
    gain = load[:, None] * [0, 0.4, 0.6, 0.9, 0.7] * allowed
    end_cost = 5 * np.sqrt(rho)[:, None] * price * [0, 1, 1, 0, 0]
    return lengths, price, gain, allowed, end_cost, random.uniform(0.03, 0.85) * (gain.max(axis=1) @ lengths)


def least_cost(lengths, price, gain, allowed, end_cost, need, min_run):
    """None if no plan gains enough."""
    section, options = np.repeat(np.arange(len(lengths)), SLOTS), len(price)
    slots = len(section)
    # For each slot and option: chosen, metres, a run starts, a run ends, metres that its run still owes.
    chosen, metres, starts, ends, owed = np.arange(5 * slots * options).reshape(5, slots, options)
    rows, limits = [], []

    def constrain(terms, low, high):
        rows.append(np.zeros(5 * slots * options))
        for index, factor in terms:
            rows[-1][index] += factor
        limits.append((low, high))

    for at, length in enumerate(lengths):
        constrain([(metres[section == at].ravel(), 1)], length, length)
    constrain([(metres.ravel(), 1000 * gain[section].ravel())], 1000 * need, np.inf)
    for slot in range(slots):
        constrain([(chosen[slot], 1)], 1, 1)
        for option in range(options):
            here, last = (slot, option), slot == slots - 1
            constrain([(metres[here], 1), (chosen[here], -lengths[section[slot]])], -np.inf, 0)
            if option:
                constrain(
                    [(starts[here], 1), (chosen[here], -1), *[(chosen[slot - 1, option], 1)] * bool(slot)], 0, np.inf
                )
                constrain(
                    [(ends[here], 1), (chosen[here], -1), *([] if last else [(chosen[slot + 1, option], 1)])], 0, np.inf
                )
                constrain(
                    [
                        (owed[here], 1),
                        (metres[here], 1),
                        (starts[here], -min_run),
                        *[(owed[slot - 1, option], -1)] * bool(slot),
                    ],
                    0,
                    np.inf,
                )
                constrain([(owed[here], 1), (ends[here], min_run)], -np.inf, min_run)
    cost, upper, whole = np.zeros(len(rows[0])), np.full(len(rows[0]), np.inf), np.zeros(len(rows[0]))
    cost[metres], cost[starts], cost[ends] = price, end_cost[section], end_cost[section]
    upper[chosen], whole[chosen] = allowed[section], 1
    result = milp(
        cost,
        constraints=LinearConstraint(np.array(rows), *np.array(limits).T),
        bounds=Bounds(0, upper),
        integrality=whole,
        options={"mip_rel_gap": 1e-4},
    )
    return result.fun if result.success else None
