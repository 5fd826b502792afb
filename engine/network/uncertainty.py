"""How far each line's load moves if lightning and soil are some times higher or lower than given.

`find_ranges` gives each line a low and a high load, and says which input its verdict *hinges* on: the one whose range
carries the load across the limit. The ranges are the user's own factors, and no confidence intervals. The lines stay
those of the main run. docs/ranges.md explains the result to users.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, arange, fill, positive, total_by
from ..messages import Monitor
from ..notes import Note
from ..risk.media import METALLIC
from ..risk.totals import FAILS_ABOVE, Assessment
from ..standards.lightning import thunderstorm_days
from ..survey.approaches import with_approaches
from .judging import Judge
from .network import Network

HINGES = (None, "lightning", "soil", "both")  # the values of the field `hinges_on`
HOLDS, LIGHTNING, SOIL, BOTH = range(4)  # indices into `HINGES`; BOTH is either alone, or only the two together


@dataclass(frozen=True)
class Doubt:
    """How many times higher or lower the inputs may be."""

    ng: float  # the factor on the flash density Ng; 1 takes it as known
    rho: float  # the factor on the soil's resistivity; 1 takes it as known
    measured: BoolArray  # whether each section's soil was measured, so that `rho` does not apply to it
    linear_days: bool  # whether the thunderstorm days follow from Td = 10 Ng, rather than from the power law

    def days(self, ng_times: float) -> float:
        """Return the factor on Td when Ng is multiplied by `ng_times`.

        Both relations between them are power laws, so the factor is the same at any Ng.
        """
        scaled, plain = thunderstorm_days([ng_times, 1.0], linear=self.linear_days)
        return float(scaled / plain)


@dataclass(frozen=True)
class Loads:
    """The known loads in one soil, or the least or the most that each of them has in several soils."""

    sections: FloatArray  # shape (sections,): the load from direct flashes
    entries: FloatArray  # shape (sections,): the load from the structures that each section enters
    risks: FloatArray  # shape (2, sections): the risk from direct flashes in each medium
    structures: FloatArray  # shape (2, lines): the load from structures in each medium, without any standby
    induced: FloatArray  # shape (lines,): the load from induced surges
    service: FloatArray  # shape (2, lines): the load by criterion (11) with a standby; infinite for a line without one
    same_day: FloatArray  # shape (2, lines): the part of that which needs both ways to be damaged on one day

    @classmethod
    def of(cls, judge: Judge, induced: FloatArray) -> Loads:
        """Collect the loads from a judge, given its lines' loads from induced surges."""
        assessment = judge.assessment
        entries = total_by(assessment.structures.section, assessment.entries.load, len(assessment.sections))
        service, same_day = np.full((2, 1), np.inf), np.zeros((2, 1))
        if standbys := judge.standbys:
            service = judge.of_standbys(judge.service.total[:, standbys.line], np.inf)
            same_day = judge.of_standbys(standbys.same_day) / judge.limits
        loads, risks = fill(assessment.results.load, 0.0), fill(assessment.results.risks, 0.0)
        return cls(loads, entries, risks, judge.alone.structures, induced, service, same_day)

    def bounded(self, pick: np.ufunc, other: Loads) -> Loads:
        """Return the lesser or the greater of each load here and in `other`: `pick` is `np.minimum` or `np.maximum`."""
        return Loads(*(pick(getattr(self, name), getattr(other, name)) for name in self.__dataclass_fields__))


@dataclass(frozen=True)
class Ranges:
    """The range of each line's load, and the input that its verdict hinges on."""

    doubt: Doubt
    low: FloatArray  # shape (lines,): the load with least lightning in the best soil; NaN if the load is unknown
    high: FloatArray  # shape (lines,): the load with most lightning in the worst soil; NaN if the load is unknown
    hinges_on: IntArray  # shape (lines,): index into `HINGES`; HOLDS for a line that is not listed
    least: Loads  # the least of each load over the range of soil, with lightning as given
    most: Loads  # the most of each load over the range of soil, with lightning as given
    costs: tuple[float, float] | None = None  # a plan's cost with both inputs low, and with both high, if asked for

    @property
    def hinging(self) -> int:
        """How many verdicts change within the range."""
        return int(np.count_nonzero(self.hinges_on))

    @property
    def is_wide(self) -> bool:
        """Whether any input is in doubt."""
        return self.doubt.ng > 1 or self.doubt.rho > 1


def scaled(network: Network, doubt: Doubt, ng_times: float, rho_times: float, monitor: Monitor) -> Network:
    """Return the same lines with Ng multiplied by `ng_times`, and unmeasured resistivity by `rho_times`.

    Td follows Ng, except in sections that have their own. Structures are scaled with the cable, and their approaches
    are found again, since those are 2.5√ρ long.
    """
    sections, ends = network.assessment.sections, network.assessment.ends
    soil_times = np.where(doubt.measured, 1.0, rho_times)
    days = sections.td * np.where(sections.own_days, 1.0, doubt.days(ng_times))
    sections = replace(sections, ng=sections.ng * ng_times, td=days, rho=sections.rho * soil_times)
    if len(ends):
        # A structure has the soil of its nearest end, which is the first row of its visit.
        nearest = ends.section[np.searchsorted(ends.visit, ends.visit)]
        ends = replace(ends, ng=ends.ng * ng_times, rho=ends.rho * soil_times[nearest])
        ends = with_approaches(ends, sections, network.drawing, monitor)
    assessment = Assessment.of(sections, ends, network.assessment.operator)
    return network.with_risks(assessment, monitor)


def find_ranges(network: Network, doubt: Doubt, monitor: Monitor) -> Ranges:
    """Find the range of each line's load, and the input that its verdict hinges on.

    Every risk is proportional to Ng or to Td, so other lightning only scales the loads. That needs Td to follow Ng, as
    it does in every section that comes from a survey. Only the low and the high soil are judged anew, one at a time.

    Risk does not rise with resistivity everywhere. So each section's direct flashes, and each line's structures and
    surges, take their own best and worst of the low, the given and the high soil.

    Args:
        network: The judged network, with the inputs as given.
        doubt: The factors by which those inputs may be off.
        monitor: Is asked whether the user has cancelled.
    """
    lines = network.judged.lines
    hidden = np.setdiff1d(arange(len(lines.load)), lines.listed)
    given = least = most = Loads.of(network.judge, lines.induced_load)
    if doubt.rho > 1 and not doubt.measured.all():
        for times in (1 / doubt.rho, doubt.rho):
            loads = _loads_in_soil(network, doubt, times, monitor)
            least, most = least.bounded(np.minimum, loads), most.bounded(np.maximum, loads)

    def traced_loads(loads: Loads, *ng_times: float) -> list[FloatArray]:
        """Return the lines' loads by criteria (10) and (11), once for each multiple of the lightning."""
        cable, found = network.judge.alone.cable, []
        if loads is not given:
            cable = np.stack([network.traced.at_worst(each) for each in loads.risks]) / network.judge.limits
        for by in ng_times:
            # Damage to both ways on one day rises with the square of the lightning, and falls with the days.
            service = loads.service + loads.same_day * (by / doubt.days(by) - 1)
            by_flashes = by * np.minimum(cable + loads.structures, service).max(axis=0)
            found.append(np.maximum(by_flashes, loads.induced * doubt.days(by) + loads.structures[METALLIC] * by))
        return found

    def line_loads(loads: Loads, *ng_times: float) -> list[FloatArray]:
        """Return the same, with each listed line as bad as the worst that it stands for.

        A load that is a bound moves as much as all the lines of its network do together.
        """
        found, bounded = traced_loads(loads, *ng_times), np.flatnonzero(lines.notes[Note.ANY_EXCHANGE])
        if len(bounded):
            group = network.traced.graph.network[network.traced.ends[1][network.traced.forest.leaves[bounded]]]
            now = positive(total_by(group, traced_loads(given, 1.0)[0][bounded], 0)[group])
            for each in found:
                each[bounded] = lines.load[bounded] * fill(total_by(group, each[bounded], 0)[group] / now, 1.0)
        for each in found:
            np.maximum.at(each, lines.shown_as[hidden], each[hidden])
        return found

    low, in_best_soil = line_loads(least, 1 / doubt.ng, 1.0)
    high, in_worst_soil = line_loads(most, doubt.ng, 1.0)
    by_lightning = _straddles(*line_loads(given, 1 / doubt.ng, doubt.ng))
    by_soil = _straddles(in_best_soil, in_worst_soil)
    cases = [~_straddles(low, high), by_lightning & ~by_soil, by_soil & ~by_lightning]
    hinges_on = np.zeros(len(low), np.int64)
    hinges_on[lines.listed] = np.select(cases, [HOLDS, LIGHTNING, SOIL], BOTH)[lines.listed]
    unknown = np.isnan(lines.load)
    return Ranges(doubt, np.where(unknown, np.nan, low), np.where(unknown, np.nan, high), hinges_on, least, most)


def _loads_in_soil(network: Network, doubt: Doubt, times: float, monitor: Monitor) -> Loads:
    """Return the loads with unmeasured resistivity multiplied by `times`.

    Only the loads are kept, so that one scaled network is freed before the next is made.
    """
    judge = scaled(network, doubt, 1.0, times, monitor).judge
    if judge.options is None or not network.judged.lines.induced_load.any():
        return Loads.of(judge, np.zeros(len(judge.structure_load)))
    _, surges = judge.surges(judge.working_spds)
    return Loads.of(judge, judge.induced_load(surges))


def _straddles(low: FloatArray, high: FloatArray) -> BoolArray:
    """Return whether each line is within the limit at its `low` load, and over it at its `high` one."""
    return (low <= FAILS_ABOVE) & (high > FAILS_ABOVE)
