"""Checks on whole plans that need no exact optimum, on the networks of `real_shapes.py`.

    python -m keraunic.tests.support.plan_checks [SHAPE...] [--size N] [--seeds N]

A plan for more lightning, or with fewer measures on offer, is also a valid plan for the easier job. So if it is the
cheaper one, the planner has missed at least that saving. Each check gives a ratio, of which 1 is the best:

- bound: a plan's cost over its lower bound. Only fibre is checked, since the bound leaves out SPDs against surges.
- lightning: a plan's cost over that of the cheapest plan for more lightning.
- measures: a plan's cost over that of a plan without one of the measures that it spends most on.
- budget: a budget over what is spent of it.
- excess: 1 plus the most excess load that a larger budget leaves beyond a smaller one, as a share of today's. The
  excess load is the sum over the listed lines of their load above the target.

The command prints the worst ratio of each shape and check. It exits with 1 if one is over its limit, or a plan is
faulty: a full plan leaves a line above the target, a plan costs less than its bound, or a budget is overspent.
"""

import argparse
import sys
import time
from dataclasses import dataclass

import numpy as np

from .in_memory import network
from .planned import plan
from .real_shapes import SHAPES

LIMITS = {"bound": 1.10, "lightning": 1.03, "measures": 1.03, "budget": 1.12, "excess": 1.01}
TARGET = 0.9  # the default of `study`
NEAR_TARGET = 1.01 * TARGET  # a line that is this near to the target needs no works
ALONG_THE_CABLE = {"wire": 1, "two_wires": 1.7, "protective_duct": 6, "protective_cable": 9, "steel_tube": 14}
ALONG_THE_CABLE |= {"support_wire": 1.5, "bury": 12, "dielectric": 20, "cable:aluminium": 7, "cable:lead": 11}
AT_ONE_PLACE = {"spds": 150, "converter": 400, "earth": 30, "entry_protective_duct": 8, "entry_steel_tube": 18}
MORE_LIGHTNING = (1.01, 1.2, 1.5, 2)  # factors on Ng
MEASURES_WITHHELD = 3
# Shares of the full plan's cost. Two lie close together, since that is where a larger budget is likeliest to do worse.
BUDGETS = (0.3, 0.33, 0.6, 0.98)
SIZE, SEEDS = 60, 1


@dataclass(frozen=True)
class Figures:
    """What the checks need to know of one plan."""

    title: str  # how its job differs from the plain one
    cost: float
    bound: float
    loads: np.ndarray  # of each listed line, with the plan
    dearest: list  # the measures along the cable that it buys, dearest first

    @property
    def meets_target(self):
        """Whether every line is at the target. A load that is unknown is not."""
        return bool((self.loads <= NEAR_TARGET).all())


class Trial:
    """The plans for one network, and the checks on them.

    Attributes:
        ratios: The worst ratio of each check that applies, with the title of the plan that gave it.
        faults: A sentence for each plan that is wrong, and not merely dear.
    """

    def __init__(self, shape, seed, size):
        self._inputs = SHAPES[shape](seed, size)
        self._today = self._network(1)
        self.full = self._plan("the plain plan", self._today)
        sweep = [self.full, *(self._plan(f"Ng × {each}", self._network(each)) for each in MORE_LIGHTNING)]
        # Without a price for burying, a protected entry on aerial cable is billed less. That is no easier job.
        withheld = [name for name in self.full.dearest if name != "bury" or "structures" not in self._inputs]
        fewer = [self._plan(f"no {name}", self._today, without=name) for name in withheld[:MEASURES_WITHHELD]]
        budgets = {share * self.full.cost: f"a budget of {share:.0%}" for share in BUDGETS}
        within = {budget: self._plan(title, self._today, budget=budget) for budget, title in budgets.items()}

        self.ratios = {
            "lightning": against_harder_jobs(sweep),
            "measures": _worst((self.full.cost / each.cost, each.title) for each in fewer if each.meets_target),
            "budget": _worst((budget / max(each.cost, budget / 99), each.title) for budget, each in within.items()),
            "excess": rise_in_excess(self._loads_today(), [*within.values(), self.full]),
        }
        if not self._today.assessment.sections.metallic.any():
            self.ratios["bound"] = _worst((each.cost / max(each.bound, each.cost / 99), each.title) for each in sweep)
        self.faults = [
            *(f"{each.title} leaves a load of {each.loads.max():.3f}" for each in sweep if not each.meets_target),
            *(f"{each.title} is overspent" for budget, each in within.items() if each.cost > budget),
            *undercut_bounds(sweep, fewer),
        ]

    @property
    def misses(self):
        """A sentence for each check whose ratio is over its limit."""
        return [f"{name} {ratio:.3f} ({title})" for name, (ratio, title) in self.ratios.items() if ratio > LIMITS[name]]

    def _network(self, factor):
        """Trace the network with its Ng multiplied by a factor."""
        routes = [{**each, "ng": each["ng"] * factor} for each in self._inputs["routes"]]
        return network(**{**self._inputs, "routes": routes})

    def _loads_today(self):
        """Return the load of each listed line without any plan."""
        lines = self._today.judged.lines
        return lines.load[lines.listed]

    @staticmethod
    def _plan(title, traced, without=None, budget=None):
        """Plan a network, and keep only the figures."""
        prices = {**ALONG_THE_CABLE, **AT_ONE_PLACE}
        offer = "; ".join(f"{name},{price}" for name, price in prices.items() if name != without)
        planned = plan(traced, offer, target=TARGET, budget=budget)
        dearest = [name for name, *_ in planned.bill.by_measure() if name in ALONG_THE_CABLE]
        return Figures(title, planned.total, planned.bound, planned.lines.load[planned.listed], dearest)


def against_harder_jobs(sweep):
    """Return the worst ratio of a plan's cost to that of a later one, among plans for more and more lightning."""
    return _worst(
        (easier.cost / harder.cost, f"{easier.title} against {harder.title}")
        for at, easier in enumerate(sweep)
        for harder in sweep[at + 1 :]
        if harder.meets_target
    )


def rise_in_excess(loads_today, plans):
    """Return the ratio of the check `excess`, for plans in the order of their budgets. Spending nothing comes first."""
    left = [np.maximum(loads - TARGET, 0).sum() for loads in (loads_today, *(each.loads for each in plans))]
    rises = (left - np.minimum.accumulate(left))[1:] / left[0]
    return _worst((1 + rise, each.title) for rise, each in zip(rises, plans))


def undercut_bounds(sweep, fewer):
    """Return a sentence for each lower bound that is disproved, because a valid plan for its job costs less."""
    rivals = [(easier, harder) for at, easier in enumerate(sweep) for harder in sweep[at:]]
    rivals += [(sweep[0], each) for each in fewer]
    return [
        f"the bound of {easier.title} is above the cost of {harder.title}"
        for easier, harder in rivals
        if harder.meets_target and easier.bound > harder.cost * (1 + 1e-4)
    ]


def _worst(ratios):
    """Return the largest of some pairs of a ratio and a title. It is at least 1."""
    return max([(1.0, ""), *ratios])


def main(arguments=None):
    """Run the checks, print their table, and return the exit status."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shapes", nargs="*", metavar="SHAPE", help=f"any of {', '.join(SHAPES)}; by default all")
    parser.add_argument("--size", type=int, default=SIZE, help="roughly the number of routes in a network")
    parser.add_argument("--seeds", type=int, default=SEEDS, help="how many networks of each shape are tried")
    parser.add_argument("--first-seed", type=int, default=0, help="raise it for networks that nothing was tuned on")
    given = parser.parse_args(arguments)
    if unknown := [name for name in given.shapes if name not in SHAPES]:
        parser.error(f"There is no shape {unknown[0]}. Choose among {', '.join(SHAPES)}.")
    if given.size < 3 or given.seeds < 1 or given.first_seed < 0:
        parser.error("Give a size of at least 3, at least 1 seed, and a first seed of at least 0.")

    seeds, problems = range(given.first_seed, given.first_seed + given.seeds), []
    _print_row("shape", [*LIMITS, "seconds"])
    for shape in given.shapes or SHAPES:
        started = time.perf_counter()
        trials = [Trial(shape, seed, given.size) for seed in seeds]
        ratios = [[each.ratios[name][0] for each in trials if name in each.ratios] for name in LIMITS]
        cells = [f"{max(each):.3f}" if each else "-" for each in ratios]
        _print_row(shape, [*cells, f"{time.perf_counter() - started:.0f}"])
        for seed, trial in zip(seeds, trials):
            problems += [f"{shape}, seed {seed}: {text}" for text in (*trial.faults, *trial.misses)]
    _print_row("limit", [f"{limit:.3f}" for limit in LIMITS.values()])
    print(f"\n{len(problems)} missed", *problems, sep="\n  ")
    return int(bool(problems))


def _print_row(title, cells):
    """Print one row of the table at once, since the next may take a while."""
    print(f"{title:10}", *(f"{cell:>10}" for cell in cells), flush=True)


if __name__ == "__main__":
    sys.exit(main())
