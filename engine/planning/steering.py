"""What the engineer's decisions demand of a plan along the cable: the measures that it must and must not build.

`decisions/` works these out from the user's layer. The search obeys them through `Problem.allowed`, in which a forced
cell does not allow option 0.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, IntArray
from ..io.values.costs import Costs
from .options import Option

EVERYTHING = "*"  # among the forbidden names, it stands for every measure and device


@dataclass(frozen=True)
class CableRule:
    """What is decided on one section. Both sets hold the cost table's names."""

    forced: frozenset[str] = frozenset()  # together they are one of the plan's options, which suits the section
    forbidden: frozenset[str] = frozenset()

    def forbids(self, name: str) -> bool:
        """Return whether the plan must do without this measure or device."""
        return name in self.forbidden or EVERYTHING in self.forbidden

    def permits(self, measures: list[str]) -> bool:
        """Return whether the plan may build just these measures."""
        return self.forced.issubset(measures) and not any(map(self.forbids, measures))


@dataclass(frozen=True)
class CableRules:
    """The rule of each of today's sections."""

    rules: list[CableRule]
    of_section: IntArray  # index into `rules`, shape (sections,)

    def forbids(self, name: str) -> BoolArray:
        """Return the sections on which this measure or device is forbidden."""
        return np.array([rule.forbids(name) for rule in self.rules])[self.of_section]

    @property
    def is_forced(self) -> BoolArray:
        """Whether each section must have some measure."""
        return np.array([bool(rule.forced) for rule in self.rules])[self.of_section]

    @property
    def is_restricted(self) -> BoolArray:
        """Whether each section must have some measure, or do without one."""
        return np.array([rule != CableRule() for rule in self.rules])[self.of_section]

    def permitted(self, options: list[Option], costs: Costs, rows: IntArray) -> BoolArray:
        """Return whether each of these sections may have each option, shape (rows, options)."""
        table = np.array([[rule.permits(each.measures(costs)) for each in options] for rule in self.rules])
        return table[self.of_section[rows]]

    def forced_option(self, options: list[Option], costs: Costs, rows: IntArray) -> IntArray:
        """Return the option that builds just what is forced on each of these sections, which is 0 if nothing is."""
        measures = [frozenset(each.measures(costs)) for each in options]
        return np.array([measures.index(rule.forced) for rule in self.rules])[self.of_section[rows]]
