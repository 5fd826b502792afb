"""Draw up the programme of a study, and hold it. The package's docstring defines the words that are used here."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import (
    Array,
    BoolArray,
    FloatArray,
    IntArray,
    arange,
    cumsum,
    expand,
    first_by,
    known,
    objects,
    total_by,
)
from ..heap import forget
from ..interface.groups.programme import ProgrammeOptions
from ..io.values.costs import EARTH, SPDS
from ..messages import Monitor
from ..network.customers import Customers
from ..network.induced.points import Fittings
from ..network.judging import Judge
from ..network.naming import route_titles
from ..network.network import Network
from ..planning.bill import works_of
from ..planning.devices import Devices
from ..planning.planner import Planned
from ..rows import Rows
from .grouping import Grouping, group_jobs
from .ranking import rank_jobs
from .snapshots import HOURS, LINES_OVER, SURGE_DAMAGES, Snapshots
from .strands import Works

PAYBACK_GOAL = 10  # years; `Programme.faults_to_pay` is the number of faults at which the plan pays back in this time
_LAST_YEAR = 1e9  # the field `year` must hold a whole number, however small the yearly budget is


class Damages(NamedTuple):
    """The known damages a year from each of the three risks, as the standards calculate them."""

    cable: float
    structures: float
    surges: float

    @property
    def total(self) -> float:
        """The damages from all three risks."""
        return self.cable + self.structures + self.surges


@dataclass(frozen=True)
class Jobs(Rows):
    """The jobs, in the order in which to build them. Row 0 is job 1. Savings are scaled by `RECORDED_FAULTS`."""

    cost: FloatArray
    metres: FloatArray  # of cable that it builds on, without the extensions of wires
    hours_saved: FloatArray  # customer-hours a year, once the jobs before it are built
    damages_saved: FloatArray  # a year, from all three risks, likewise
    lines_over: IntArray  # how many lines are still over the limit once it and all before it are built
    is_estimated: BoolArray  # whether those three figures are its estimated part of what several jobs do together
    first_place: IntArray  # its place in the order in which the lines reach the jobs

    def __len__(self) -> int:
        return len(self.cost)


@dataclass(frozen=True)
class Programme:
    """What lightning costs a network's customers today, and the jobs of its plan. Without a plan there are no jobs."""

    options: ProgrammeOptions
    network: Network  # as it is today
    planned: Planned | None
    grouping: Grouping  # the job of each part of the plan, as a row of `jobs`
    jobs: Jobs
    hours_lost: float  # today's known customer-hours a year, never scaled
    damages: Damages  # today's, never scaled
    scale: float  # `RECORDED_FAULTS` over today's damages; 1 without that

    @property
    def is_upper_figure(self) -> bool:
        """Whether the savings are the standards' own, cautious figures, since no record of faults scales them."""
        return self.options.recorded_faults is None

    @property
    def years(self) -> FloatArray:
        """The year of each job, counted from 1; NaN without `YEARLY_BUDGET`."""
        return np.clip(np.ceil(cumsum(self.jobs.cost) / known(self.options.yearly_budget) - 1e-9), 1, _LAST_YEAR)

    @property
    def savings(self) -> FloatArray:
        """The money that each job saves a year; NaN if neither repairs nor outages have a cost."""
        repair, outage = self.options.repair_cost, self.options.outage_cost
        saved = (repair or 0) * self.jobs.damages_saved + (outage or 0) * self.jobs.hours_saved
        return saved * (np.nan if repair is None and outage is None else 1)

    @property
    def yearly_saving(self) -> float | None:
        """The money that the whole plan saves a year, or None without a plan or without a cost of damage."""
        is_priced = self.options.repair_cost is not None or self.options.outage_cost is not None
        return float(self.savings.sum()) if is_priced and self.planned else None

    @property
    def payback_years(self) -> float | None:
        """The cost over the yearly saving, or None if that is unknown or the plan saves nothing."""
        return payback(float(self.jobs.cost.sum()), self.yearly_saving)

    @property
    def faults_to_pay(self) -> float | None:
        """How many real faults a year the network must have today for the plan to pay back in `PAYBACK_GOAL` years."""
        years = self.payback_years
        return None if years is None else self.scale * self.damages.total * years / PAYBACK_GOAL

    def numbers(self) -> dict[str, float | None]:
        """Return the programme's numeric outputs, by their names in the interface."""
        return {
            "JOBS": len(self.jobs) if self.planned else None,
            "HOURS_LOST": None if np.isnan(self.network.judged.lines.load).all() else self.hours_lost,
            "HOURS_SAVED": float(self.jobs.hours_saved.sum()) if self.planned else None,
            "YEARLY_SAVING": self.yearly_saving,
            "PAYBACK_YEARS": self.payback_years,
        }

    @cached_property
    def works(self) -> dict[str, Array]:
        """The plan's schedule of works as `works_of` gives it, with each row's `job` counted from 1. Needs a plan."""
        plan, grouping = self._plan, self.grouping
        works = works_of(plan.after.sections, plan.measures, plan.bill, plan.costs, grouping.of_row)
        of_device = np.concatenate([grouping.of_setup, grouping.of_device, [-1]])[works["device"]]
        return {**works, "job": np.where(works["device"] < 0, grouping.of_row[works["row"]], of_device) + 1}

    @cached_property
    def places(self) -> tuple[IntArray, FloatArray]:
        """A place in the middle of each job: a row of the plan, and the metres along that row's route. Needs a plan."""
        works, sections = self.works, self._plan.after.sections
        # The middle of a job's longest stretch serves, or else its dearest device.
        chosen = first_by(works["job"], works["from_m"] - works["to_m"], -works["cost"])
        at = (works["from_m"] + works["to_m"])[chosen] / 2
        first, last = works["row"][chosen], works["last_row"][chosen]
        owner, place = expand(last - first + 1)
        rows = first[owner] + place
        return rows[first_by(owner, sections.end[rows] < at[owner])], at

    @cached_property
    def names(self) -> Array:
        """Each job's name, after the route at its place. Namesakes are numbered along the lines: `High St (2/3)`."""
        if not len(self.jobs):
            return objects([])
        names = route_titles(self.network, self._plan.rows.row[self.places[0]])
        counts, seen = Counter(names.tolist()), Counter[str]()
        for job in np.argsort(self.jobs.first_place).tolist():
            name = names[job]
            if counts[name] > 1:
                seen[name] += 1
                names[job] = f"{name} ({seen[name]}/{counts[name]})"
        return names

    def shed(self) -> None:
        """Free the works, and the tables of the planned network. Any that is read later is worked out again."""
        if self.planned is not None and self.planned.checked.network is not None:
            forget(self, self.planned)
            self.planned.checked.network.shed()

    @property
    def _plan(self) -> Planned:
        if self.planned is None:
            raise ValueError("the study made no plan")
        return self.planned


def payback(cost: float, yearly_saving: float | None) -> float | None:
    """Return the years in which a yearly saving repays a cost, undiscounted, or None if it never does or is unknown."""
    return cost / yearly_saving if yearly_saving is not None and yearly_saving > 0 else None


def draw_up(
    network: Network, planned: Planned | None, users: FloatArray | None, options: ProgrammeOptions, monitor: Monitor
) -> Programme:
    """Divide a plan into jobs, rank them, and work out what each saves.

    Args:
        network: The network as it is today.
        planned: Its plan, or None to work out only what lightning costs today.
        users: The customers on each section's whole route, with NaN for a blank; None without `USERS_FIELD`.
        options: The costs of damage, the record of faults, the yearly budget and the longest job.
        monitor: Takes warnings, and may cancel the run.
    """
    grouping, works, before = _works_of(network, planned, options.max_job, monitor)
    cost = _costs(grouping, planned) if planned and grouping.count else np.zeros(0)
    monitor.check()
    snapshots = Snapshots(works, before, Customers.of(before, None if users is None else users[works.section]), monitor)
    ranking = rank_jobs(snapshots, cost)

    today, (hours, surges, lines_over) = network.assessment, snapshots.today.figures.sum(axis=1).tolist()
    damages = Damages(float(np.nansum(today.results.fp)), float(np.nansum(today.entries.fp)), surges)
    scale = _scale(network, damages, options.recorded_faults, monitor)

    # From here on, the jobs are numbered in the order of building.
    order, grouping = np.argsort(ranking.place), grouping.renumbered(ranking.place)
    saved, direct, laid = ranking.saved[:, order], snapshots.direct.saved, grouping.of_row >= 0
    jobs = Jobs(
        cost=cost[order],
        metres=total_by(grouping.of_row[laid], works.planned.assessment.sections.length[laid], len(cost)),
        hours_saved=scale * saved[HOURS],
        damages_saved=scale * (saved[SURGE_DAMAGES] + total_by(direct.job, direct.damages, len(cost))[order]),
        lines_over=(lines_over - cumsum(saved[LINES_OVER])).astype(np.int64),
        is_estimated=ranking.is_estimated[order],
        first_place=order,
    )
    if too_long := int((jobs.metres > options.max_job * (1 + 1e-6)).sum()):
        monitor.warn(
            "{n:,} jobs are longer than MAX_JOB, since a lot holds whole sections, and all the work at a structure. "
            "Lower MAX_LENGTH, or raise MAX_JOB.",
            n=too_long,
        )
    return Programme(options, network, planned, grouping, jobs, hours, damages, scale)


def _works_of(
    network: Network, planned: Planned | None, max_job: float, monitor: Monitor
) -> tuple[Grouping, Works, Judge]:
    """Return a plan's jobs, what they change, and a judge of the planned network's lines with today's risks."""
    today = network.assessment
    if planned is None or (after := planned.checked.network) is None:
        count, traced, none = len(today.sections), network.traced, arange(0)
        of_row, of_structure, of_node = (
            np.full(size, -1, np.int64) for size in (count, len(today.structures), traced.graph.node_count)
        )
        works = Works(network, network, arange(count), np.ones(count), of_row, of_structure, of_node, traced.fittings)
        return Grouping(of_row, none, none, of_structure, none), works, network.judge
    grouping, built = group_jobs(planned, after, max_job, monitor), planned.checked.built
    monitor.check()
    at_nodes = _fitted_by(grouping, planned.devices, network, after)
    works = Works(network, after, built.rows.row, built.share, grouping.of_row, grouping.of_structure, *at_nodes)
    # Only structures and standby ways need today's risks on the plan's own graph, which takes time and memory.
    is_needed = len(today.structures) or network.judge.standbys or after.judge.standbys
    return grouping, works, after.with_risks(built.before, monitor.quiet()).judge if is_needed else after.judge


def _scale(network: Network, damages: Damages, recorded: float | None, monitor: Monitor) -> float:
    """Return the factor by which `RECORDED_FAULTS` scales the savings, and warn if it is likely to be too high."""
    if recorded is None or not damages.total:
        return 1.0
    if recorded > damages.total:
        monitor.warn(
            "RECORDED_FAULTS is above the {damages:,.2f} damages a year that were calculated, which should err on "
            "the high side. Check that it counts only lightning on these routes, and that Ng is not too low.",
            damages=damages.total,
        )
    lacks_surges = network.judge.options is None and network.assessment.sections.metallic.any()
    if recorded and (lacks_surges or network.judged.lines.has_gap.any()):
        monitor.warn(
            "RECORDED_FAULTS is set against damages that leave out induced surges, or gaps in the data. So the "
            "savings may be far too high. Turn INDUCED on and fill the gaps, or count only the faults that were judged."
        )
    return recorded / damages.total


def _costs(grouping: Grouping, planned: Planned) -> FloatArray:
    """Return the cost of each job: its runs with their extensions, its devices and its set-ups."""
    bill, job = planned.bill, np.concatenate([grouping.of_row, grouping.of_device, grouping.of_setup])
    cost = np.concatenate([bill.laying_cost, *(each.cost(planned.costs) for each in (bill.devices, bill.setups))])
    return total_by(job[job >= 0], cost[job >= 0], grouping.count)


def _fitted_by(grouping: Grouping, devices: Devices, today: Network, planned: Network) -> tuple[IntArray, Fittings]:
    """Return the job that fits SPDs or an earth at each node of the planned network, and what stands there today.

    Today's sets are taken from today's network. The planned one may have put a set at a fork on another of its cables,
    whose number of conductors gives it another voltage.
    """
    node, job, was = grouping.device_node, grouping.of_device, today.traced.fittings
    is_set, size = devices.measure == SPDS, planned.traced.graph.node_count
    is_fitting = (is_set | (devices.measure == EARTH)) & (node >= 0)
    new, old = is_fitting & (job >= 0), is_fitting & (job < 0)
    of_node = np.full(size, -1, np.int64)
    of_node[node[new]] = job[new]

    fittings = replace(Fittings.none(size), equipment=planned.traced.fittings.equipment)
    np.fmin.at(fittings.spd_earth, node[old], np.fmin(devices.earth, devices.path)[old])
    # The plan lists today's sets in the order of their nodes: see `existing_spds`.
    at = node[is_set & (job < 0)]
    at, own = at[at >= 0], np.flatnonzero(was.spd)[at >= 0]
    fittings.spd[at], fittings.spd_voltage[at] = True, was.spd_voltage[own]
    fittings.spd_count[at], fittings.spd_path[at] = was.spd_count[own], was.spd_path[own]
    return of_node, fittings
