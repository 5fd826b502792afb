"""Plan every line that is over its limit, and check the plan with the assessment's own formulas."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import BoolArray, FloatArray, changes
from ..messages import Monitor
from ..reading.costs import Costs
from ..risk.totals import PROTECT, Assessment
from ..spatial.drawing import Drawing
from ..standards.editions import rule
from ..survey.approaches import with_approaches
from .budget import within_budget
from .layout import Pieces, Recut, cut_at_runs, lay_out, recut
from .options import Option, built, entry_choices, route_options
from .pricing import LineProblem, line_problems, with_their_spds
from .problem import Plan
from .relaxation import lower_bound
from .search import cheapest_plan

_MARGIN = 1e-7  # of the limit, so that a plan still passes after a format has rounded it
_ROUNDS = 5


@dataclass(frozen=True)
class Planned:
    """A plan for the whole layer."""

    costs: Costs
    options: list[Option]
    pieces: Pieces
    rows: Recut
    before: Assessment  # on the plan's rows
    after: Assessment
    bound: FloatArray  # of each line
    cut_short: BoolArray  # lines that the budget left with less than their full plan


def plan_protection(
    drawing: Drawing, assessment: Assessment, costs: Costs, min_run: float, budget: float | None, monitor: Monitor
) -> Planned:
    """The cheapest measures for each failing line. Of a line with gaps, the known part is planned."""
    failing = np.flatnonzero(assessment.lines.verdict == PROTECT)
    pieces = lay_out(drawing, assessment, monitor)
    options = route_options(costs, assessment.sections.take(np.flatnonzero(np.isin(assessment.sections.line, failing))))
    need = assessment.lines.load - 1 + _MARGIN
    problems: dict[int, LineProblem] = {}
    plans: dict[int, Plan] = {}
    for each in line_problems(assessment, pieces, failing, options, costs, min_run, monitor):
        problems[each.line], plans[each.line] = each, cheapest_plan(each.problem, need[each.line], monitor.check)
        monitor.advance(len(plans) / len(failing))

    def assemble() -> Planned:
        return _assemble(drawing, assessment, costs, options, pieces, problems, plans)

    planned, asked = assemble(), need.copy()
    # Under IEC 61663-2 a structure's risk depends on the whole line's cable, which the search takes as fixed.
    for _ in range(_ROUNDS):
        short = [
            line
            for line, plan in plans.items()
            if plan.gain >= asked[line] - 1e-9 and planned.after.lines.verdict[line] == PROTECT
        ]
        for line in short:
            asked[line] = plans[line].gain + 1.1 * (planned.after.lines.load[line] - 1) + _MARGIN
            plans[line] = cheapest_plan(problems[line].problem, asked[line], monitor.check)
        if not short:
            break
        planned = assemble()

    if budget is not None and sum(plan.cost for plan in plans.values()) > budget:
        full = dict(plans)
        plans.update(
            within_budget(
                {line: (problems[line].problem, plan, asked[line]) for line, plan in full.items()}, budget, monitor
            )
        )
        planned = assemble()
        planned.cut_short[[line for line in plans if plans[line] is not full[line]]] = True

    # There, and where several cables enter, a bound must allow that this risk might go for nothing.
    sections, structures = assessment.sections, assessment.structures
    coupled = (
        rule(lambda each: each.entry_needs_line, sections.document)
        & sections.of_cable(lambda cable: cable.has_pairs)
        & bool(costs.cables)
    )
    coupled = coupled[structures.section] | (np.bincount(assessment.ends.visit) > 1)
    free_gain = np.bincount(
        sections.line[structures.section],
        np.nan_to_num(assessment.entries.load) * coupled,
        len(need),
    )
    for line, each in problems.items():
        gained = min(need[line], assessment.lines.load[line] - planned.after.lines.load[line]) - _MARGIN
        planned.bound[line] = lower_bound(each.problem, gained - free_gain[line])
        monitor.check()
    return planned


def _assemble(
    drawing: Drawing,
    assessment: Assessment,
    costs: Costs,
    options: list[Option],
    pieces: Pieces,
    problems: dict[int, LineProblem],
    plans: dict[int, Plan],
) -> Planned:
    choices = entry_choices(costs)
    structures = assessment.ends
    entry, spds = np.zeros(len(assessment.structures), np.int64), np.zeros(len(assessment.structures), dtype=bool)
    edges = np.append(0.0, np.cumsum(pieces.metres))
    line = assessment.sections.line[pieces.row]
    starts, chosen = [], []
    for first in np.flatnonzero(changes(line)).tolist():
        if line[first] not in plans:
            starts.append(edges[first])
            chosen.append(0)
            continue
        each, plan = problems[line[first]], plans[line[first]]
        starts += [edges[first] + run.start for run in plan.runs]
        chosen += [each.options[run.option] for run in plan.runs]
        for row, choice in zip(each.entries, plan.choices):
            entry[row], spds[row] = choices[choice]
    if starts:
        pieces = cut_at_runs(pieces, edges, np.array(starts), np.array(chosen))
    rows = recut(drawing, assessment, pieces)
    structures = replace(structures, section=rows.entering(structures.section, structures.at))
    structures = with_approaches(
        structures, rows.sections, Drawing.of_cuts(rows.cuts, drawing.track.crs, Monitor()), Monitor()
    )
    before = Assessment.of(rows.sections, structures, assessment.operator)
    changed = built(rows.sections, options, rows.option, costs)
    structures = with_their_spds(structures, changed, entry[structures.visit], spds[structures.visit])
    after = Assessment.of(changed, structures, assessment.operator)
    count = len(assessment.sections.line_names)
    return Planned(costs, options, pieces, rows, before, after, np.zeros(count), np.zeros(count, dtype=bool))
