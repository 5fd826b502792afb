"""How far each line's load moves if lightning and soil are some times higher or lower than given."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, fill, total_by
from ..messages import Monitor
from ..risk.totals import FAILS_ABOVE, Assessment
from ..standards.lightning import thunderstorm_days
from ..survey.approaches import with_approaches
from .judging import Judge
from .network import Network

HINGES = (None, "lightning", "soil", "both")
HOLDS, LIGHTNING, SOIL, BOTH = range(4)


@dataclass(frozen=True)
class Doubt:
    """How many times higher or lower the inputs may be."""

    ng: float
    rho: float
    measured: BoolArray  # the sections whose soil is known
    linear_days: bool  # Td = 10 Ng

    def days(self, ng_times: float) -> float:
        """How many times Td grows with Ng. Both relations are powers, so it is the same everywhere."""
        scaled, plain = thunderstorm_days([ng_times, 1.0], linear=self.linear_days)
        return float(scaled / plain)


@dataclass(frozen=True)
class Loads:
    """The known loads in one soil, or the least or most of each in several."""

    sections: FloatArray  # from direct flashes
    entries: FloatArray  # at the section that enters
    structures: FloatArray  # these two are of each line
    induced: FloatArray

    @classmethod
    def of(cls, judge: Judge, induced: FloatArray) -> Loads:
        """From a judge, and its lines' loads from surges."""
        assessment = judge.assessment
        entries = total_by(assessment.structures.section, assessment.entries.load, len(assessment.sections))
        return cls(fill(assessment.results.load, 0.0), entries, judge.structure_load, induced)

    def bounded(self, pick: np.ufunc, other: Loads) -> Loads:
        """The lesser or the greater of each."""
        return Loads(*(pick(getattr(self, name), getattr(other, name)) for name in self.__dataclass_fields__))


@dataclass(frozen=True)
class Ranges:
    """`low`, `high` and `hinges_on` have one entry for each line."""

    doubt: Doubt
    low: FloatArray
    high: FloatArray
    hinges_on: IntArray  # into `HINGES`
    least: Loads  # over the range of soil, with lightning as given
    most: Loads
    costs: tuple[float, float] | None = None  # of a plan for each end

    @property
    def hinging(self) -> int:
        """How many verdicts change within the range."""
        return int(np.count_nonzero(self.hinges_on))

    @property
    def is_wide(self) -> bool:
        """Whether any input is in doubt."""
        return self.doubt.ng > 1 or self.doubt.rho > 1


def scaled(network: Network, doubt: Doubt, ng_times: float, rho_times: float, monitor: Monitor) -> Network:
    """The same lines under other lightning and in other soil."""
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
    return replace(network, judge=Judge(assessment, network.traced, network.rules.surges, monitor))


def find_ranges(network: Network, doubt: Doubt, monitor: Monitor) -> Ranges:
    """Every risk is proportional to Ng or to Td, so only the two other soils are judged, one at a time.

    That needs Td to follow Ng, as it does in every section that comes from a survey.
    Risk does not rise with resistivity everywhere, so each part takes its own best and worst of the three soils.
    """
    lines = network.judged.lines
    given = least = most = Loads.of(network.judge, lines.induced_load)
    if doubt.rho > 1 and not doubt.measured.all():
        for times in (1 / doubt.rho, doubt.rho):
            loads = _loads_in_soil(network, doubt, times, monitor)
            least, most = least.bounded(np.minimum, loads), most.bounded(np.maximum, loads)

    def line_loads(loads: Loads, *ng_times: float) -> list[FloatArray]:
        """Criteria (10) and (11), under each multiple of the lightning."""
        direct = network.judge.direct_load
        if loads is not given:
            direct = network.traced.so_far(loads.sections)[network.traced.forest.leaves]
        return [np.maximum(direct * by, loads.induced * doubt.days(by)) + loads.structures * by for by in ng_times]

    low, in_best_soil = line_loads(least, 1 / doubt.ng, 1.0)
    high, in_worst_soil = line_loads(most, doubt.ng, 1.0)
    by_lightning = _straddles(*line_loads(given, 1 / doubt.ng, doubt.ng))
    by_soil = _straddles(in_best_soil, in_worst_soil)
    cases = [~_straddles(low, high), by_lightning & ~by_soil, by_soil & ~by_lightning]
    hinges_on = np.select(cases, [HOLDS, LIGHTNING, SOIL], BOTH)
    unknown = np.isnan(lines.load)
    return Ranges(doubt, np.where(unknown, np.nan, low), np.where(unknown, np.nan, high), hinges_on, least, most)


def _loads_in_soil(network: Network, doubt: Doubt, times: float, monitor: Monitor) -> Loads:
    judge = scaled(network, doubt, 1.0, times, monitor).judge
    if judge.options is None or not network.judged.lines.induced_load.any():
        return Loads.of(judge, np.zeros(len(judge.direct_load)))
    _, surges = judge.surges(network.traced.fittings.spd)
    return Loads.of(judge, judge.induced_load(surges))


def _straddles(low: FloatArray, high: FloatArray) -> BoolArray:
    return (low <= FAILS_ABOVE) & (high > FAILS_ABOVE)
