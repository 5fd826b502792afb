"""The summary of a protection plan, which `study` and `protect` show at the end of the log.

The report repeats what it says of the plan's cost, and Dask adds up the same figures over its partitions.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..interface.groups.programme import ProgrammeOptions
from ..messages import Monitor, listing, tr
from ..network.naming import line_names
from ..network.network import Network
from ..planning.devices import SURGES, Devices
from ..planning.planner import Planned
from ..planning.provisional import openings_of
from ..planning.rounds import LOAD_TOLERANCE
from ..planning.shortfalls import why_not
from .templates import figure, load, money

FAR_ABOVE_BOUND = 10  # per cent; the log warns of a plan for fibre that is further above its lower bound


class PlanCost(NamedTuple):
    """A plan's cost, and what is needed to judge it against its lower bound. Each figure adds up over networks."""

    total: float = 0.0
    bound: float = 0.0
    items: int = 0  # the rows of the bill
    on_metallic: float = 0.0  # the cost of all that is built on metallic cable
    against_surges: float = 0.0  # the cost of the SPDs against induced surges, with their earths and set-ups
    with_surges: int = 0  # the networks in which induced surges were judged
    standbys: int = 0  # the lines that are above the target today although they have a standby
    cut_short: int = 0  # the lines that the budget leaves above the target
    provisional: float = 0.0  # the cost of what is built where Keraunic opened a ring
    openings: int = 0  # the number of those places

    @classmethod
    def of(cls, planned: Planned, network: Network | None) -> PlanCost:
        """Gather the figures of a plan. `network` is the network without the plan, and is needed only for standbys."""
        fitted = Devices.join([planned.devices, planned.bill.setups])
        opening, cost, standbys = openings_of(fitted, planned), fitted.cost(planned.costs), 0
        if network is not None:
            lines = network.judged.lines
            standbys = int((~np.isnan(lines.standby) & (lines.load > planned.target + LOAD_TOLERANCE)).sum())
        return cls(
            total=planned.total,
            bound=planned.bound,
            items=len(planned.bill.columns["measure"]),
            on_metallic=float(
                planned.bill.row_cost[planned.checked.built.today.sections.metallic[planned.rows.row]].sum()
            ),
            against_surges=float(cost[fitted.reason == SURGES].sum()),
            with_surges=int(planned.terms.with_surges),
            standbys=standbys,
            cut_short=int(planned.lines.cut_short[planned.listed].sum()),
            provisional=float(cost[opening >= 0].sum()),
            openings=len(np.unique(opening[opening >= 0])),
        )

    def heading(self, before: int, after: int, incomplete: int, currency: str | None = None) -> str:
        """Return the summary's first line, from the counts of lines over the limit, and of those without a verdict."""
        if self.items:
            return tr(
                "Lines over the limit: {before:,} before, {after:,} with the plan. It costs {cost}.",
                before=before,
                after=after,
                cost=money(self.total, currency),
            )
        if before:
            return tr("The plan builds nothing. Lines still over the limit: {n:,}.", n=after)
        if incomplete:
            return tr("No line is known to need protection.")
        if self.with_surges:
            return tr("No line needs protection.")
        return tr("No line needs protection against direct flashes.")

    def bound_sentences(self, currency: str | None = None) -> list[str]:
        """Return the text that says how far the plan is from its lower bound, and what that bound leaves out.

        The bound is for the loads that this plan reaches. So the text holds with a budget too, and for a line that
        cannot pass.
        """
        if not self.total:
            return []
        if self.bound > 0:
            text = [
                tr(
                    "The plan costs {percent} % more than its lower bound of {bound}. "
                    "No plan that gets the lines as far with these measures can cost less than that bound.",
                    percent=figure(self._above_bound(self.total)),
                    bound=money(self.bound, currency),
                )
            ]
        else:
            text = [tr("The plan's lower bound is 0, which does not show whether a cheaper plan exists.")]
        if self.against_surges:
            cost = money(self.against_surges, currency, self.total)
            text.append(tr("The bound leaves out SPDs against surges, which cost {cost} in all.", cost=cost))
            if self.bound > 0:
                rest = figure(self._above_bound(self.total - self.against_surges))
                text.append(tr("The rest of the plan is {percent} % above the bound.", percent=rest))
        if self.standbys:
            text.append(tr("The bound leaves out the lines with a standby way, so even the best plan may cost more."))
        if self.cut_short:
            text.append(tr("The bound is for what the budget achieves, and not for bringing every line to the target."))
        return text

    def provisional_sentences(self, currency: str | None = None) -> list[str]:
        """Return the text that sums up the provisional devices, or an empty list if there are none."""
        text = tr(
            "Of the plan's cost, {cost} is provisional: it is for devices at places where Keraunic itself opened a "
            "ring. Such places: {n:,}. Draw each ring as it is operated, and plan again before you order them.",
            cost=money(self.provisional, currency, self.total),
            n=self.openings,
        )
        return [text] if self.openings else []

    def warn_if_dear(self, monitor: Monitor) -> None:
        """Warn if a plan for fibre is far above its lower bound.

        On metallic cable, the bound leaves out too much for its distance to be a warning sign.
        """
        if not self.on_metallic and self.bound > 0 and (percent := self._above_bound(self.total)) > FAR_ABOVE_BOUND:
            monitor.warn(
                "The plan costs {percent} % more than its lower bound, so a cheaper one may exist. The bound leaves "
                "out set-ups, wire extensions, MIN_RUN and lines with a standby way. If those do not explain the gap, "
                "leave a measure out of COSTS, and compare the costs.",
                percent=figure(percent),
            )

    def _above_bound(self, cost: float) -> float:
        """Return by how many per cent a cost is above the bound, to one decimal. The bound must be above 0."""
        return round(100 * max(cost / self.bound - 1, 0.0), 1)


def describe_cost(
    cost: PlanCost, bill: Iterable[tuple[str, float, str, float]], currency: str | None = None
) -> list[str]:
    """Return the lines of the log that follow the heading. A row of `bill` is a measure, quantity, unit and cost."""
    rows = [
        f"  {name}: {figure(size)} {unit}, {money(price, currency, cost.total)}" for name, size, unit, price in bill
    ]
    return [*rows, *filter(None, [" ".join(cost.bound_sentences(currency))]), *cost.provisional_sentences(currency)]


def summarise_programme(numbers: Mapping[str, Any], options: ProgrammeOptions) -> list[str]:
    """Return the lines of the log that say what a plan buys, or an empty list if it has no jobs.

    `numbers` holds a study's numeric outputs by name. Nothing else is read, since Dask has only their sums.
    """
    if not numbers["JOBS"]:
        return []
    hours, saving, years = (numbers[name] for name in ("HOURS_SAVED", "YEARLY_SAVING", "PAYBACK_YEARS"))
    text = [tr("Jobs: {n:,}. Customer-hours saved a year: {hours}.", n=numbers["JOBS"], hours=figure(hours))]
    if saving is not None:
        text.append(tr("Yearly saving: {saving}.", saving=money(saving, options.currency)))
        text.append(tr("Years to pay back: {n}.", n=tr("never") if years is None else figure(years, 2)))
    if (recorded := options.recorded_faults) is None:
        basis = [tr("Savings are the standards' upper figure, and no forecast. Give RECORDED_FAULTS to scale them.")]
    else:
        basis = [tr("Savings are scaled to the {n} faults a year that you recorded.", n=figure(recorded))]
    basis += [tr("No field gives the customers, so each line counts as one.")] * (options.users_field is None)
    return [" ".join(text), " ".join(basis)]


def summarise_plan(network: Network, planned: Planned, currency: str | None = None) -> list[str]:
    """Return the lines of the log that sum up a plan. `network` is the network without the plan.

    They say how many lines fail before and after, what each measure costs, how far the plan is from its lower bound,
    what is provisional, why some lines still fail, and which lines have gaps in their data.
    """
    lines, failing, cost = network.judged.lines, planned.failing, PlanCost.of(planned, network)
    _, over, incomplete = network.judged.counts
    text = [cost.heading(over, len(failing), incomplete, currency)]
    text += describe_cost(cost, planned.bill.by_measure(), currency)
    by_cause, has_gap = defaultdict(list), lines.has_gap[lines.listed]
    known_as = line_names(network) if len(failing) or has_gap.any() else lines.name
    for line in failing.tolist():
        by_cause[why_not(planned, line)].append(f"{known_as[line]} ({load(planned.lines.load[line])} ×)")
    for (cause, remedy), names in by_cause.items():
        text.append(tr("Cannot pass: {names}. {cause} {remedy}", names=listing(names), cause=cause, remedy=remedy))
    if names := known_as[lines.listed[has_gap]].tolist():
        text.append(tr("Have gaps in their data, so only the known part is planned: {names}", names=listing(names)))
    return text
