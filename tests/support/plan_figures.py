"""How good the plans are. Run this to print the figures in docs/performance.md."""

import tempfile
from pathlib import Path

import numpy as np

from keraunic.engine.planning.problem import Problem
from keraunic.engine.planning.search import cheapest_plan
from keraunic.tests.support.demo import demo_for
from keraunic.tests.support.exact_plan import least_cost, random_line

MIN_RUN = 200.0
# The example costs: a measure's price, the installation that it suits, and the field that it changes.
SINGLE_MEASURES = {
    "wire": (1, "buried", "protection"),
    "two_wires": (1.7, "buried", "protection"),
    "protective_duct": (6, "buried", "protection"),
    "protective_cable": (9, "buried", "protection"),
    "steel_tube": (14, "buried", "protection"),
    "support_wire": (1.5, "aerial", "protection"),
    "aluminium": (7, None, "cable"),
    "lead": (11, None, "cable"),
    "dielectric": (20, None, "cable"),
}


def plan_and_optimum(seed):
    lengths, price, gain, allowed, end_cost, need = line = random_line(seed)
    problem = Problem(
        np.append(0, np.cumsum(lengths)), np.zeros(len(lengths), int), price, gain, allowed, end_cost, (), MIN_RUN
    )
    return problem, need, cheapest_plan(problem, need, lambda: None), least_cost(*line, MIN_RUN)


def print_gaps(seeds):
    gaps = [plan.cost / optimum - 1 for _, _, plan, optimum in map(plan_and_optimum, range(seeds)) if optimum]
    print(f"{len(gaps)} random lines: worst gap {max(gaps):.2%}, mean {np.mean(gaps):.3%}")


def print_saving(folder):
    """Against the cheapest single measure that passes, laid wherever it suits on each line, without extensions."""
    from keraunic import headless

    assessed = headless.assess(**{name.lower(): value for name, value in demo_for("assess", folder).items()})
    failing, cheapest = assessed.output.query("verdict == 'protect'"), {}
    for name, (price, suits, field) in SINGLE_MEASURES.items():
        laid = failing[field].ne(name) & (
            failing.install.eq(suits) if suits else name == "dielectric" or failing.method.eq("K.47")
        )
        changed = failing.assign(**{field: failing[field].mask(laid, name), "cost": laid * failing.length_m * price})
        after = headless.calculate(changed, structure_risks=assessed.output_structures).output
        for line, cost in after.query("verdict == 'pass'").groupby("line").cost.sum().items():
            cheapest[line] = min(cheapest.get(line, (np.inf,)), (round(cost), name))
    plan = headless.protect(assessed.output, structure_risks=assessed.output_structures)
    single = sum(cost for cost, _ in cheapest.values())
    print(f"demo: plan {plan.total_cost:,.0f}, bound {plan.lower_bound:,.0f}, single measures {single:,} {cheapest}")
    print(f"saving {1 - plan.total_cost / single:.0%}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print_saving(Path(scratch))
    print_gaps(1000)
