"""The layers and tables of a protection plan: its sections, devices, bill and works.

A plan's layer is a sections layer with the measures in place, so any algorithm that reads sections can check it. Its
rows are today's sections, cut again wherever the measure changes. `planned.rows.row` gives the section that each row
was cut from.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Callable

import numpy as np

from ..arrays import Array, labels, objects
from ..interface import fields
from ..io.files.layers import Layer, own_columns
from ..messages import Monitor
from ..network.network import Network
from ..network.sites import SIDES
from ..network.tracing import Laid
from ..notes import Note, Notes
from ..planning.devices import DEVICE_OF, ENTRY, ENTRY_OFFSET, REASONS
from ..planning.options import rods_in_each_earth
from ..planning.planner import Planned
from ..planning.provisional import openings_of_works, provisional_devices
from ..programme.programme import Programme
from ..risk.totals import PROTECT, VERDICTS, Assessment
from ..spatial import wkb
from ..spatial.sources import Column
from . import outputs, traced
from .jobs import jobs_layer, jobs_of_rows
from .laid import laid_values
from .works import contractor_values


def origin_of(planned: Planned, origin: outputs.Origin) -> outputs.Origin:
    """Return the origin of a plan's rows, given the origin of the sections that they were cut from."""
    rows = planned.rows.row if isinstance(origin.rows, slice) else origin.rows[planned.rows.row]
    return replace(origin, rows=rows, carried=origin.carried.take(planned.rows.row))


def plan_layer(
    network: Network,
    planned: Planned,
    laid: Laid,
    origin: outputs.Origin,
    monitor: Monitor,
    job: Array | None = None,
) -> Layer:
    """Return the plan's layer: the sections with the measures in place, their costs, and their results before.

    Args:
        network: The network without the plan.
        planned: The plan.
        laid: Each of that network's sections as it was before this plan and any earlier one.
        origin: The origin of the plan's rows, from `origin_of`.
        monitor: Is asked now and then whether the user has cancelled.
        job: The number of each row's job, which only a study has.
    """
    after, today, row = planned.after, network.assessment.results, planned.rows.row
    earthed = np.array([each.earth for each in planned.terms.options])[planned.rows.option]
    share = planned.checked.built.share  # how much of its section's length each row has
    values = {
        **outputs.section_values(after),
        **_of_lines(network, planned, origin.carried.remarks),
        **laid_values(laid.cut(row, share)),
        "measure": planned.measures,
        "entry_plan": entry_plans(after),
        "rods": np.where(earthed, rods_in_each_earth(after.sections.rho, planned.costs), np.nan),
        "cost": planned.bill.row_cost,
        "Fp_before": today.fp[row] * share,
        "Rp_before": today.rp[row] * share,
    }
    declared, values = (fields.PLAN, values) if job is None else (fields.STUDY_PLAN, {**values, "job": job})
    columns = outputs.section_columns(origin, after.sections, values, after, monitor, declared)
    return outputs.cut_layer(columns, "plan", planned.rows.cuts, network.drawing.track.crs)


def _of_lines(network: Network, planned: Planned, remarks: Array | None) -> Mapping[str, Array]:
    """Return the columns that describe each row's line before and with the plan, and the rows' notes.

    In `protect`, a row's line is the one that its field `line` names. In a study, it is the worst line through the row,
    though `line_cost` still sums the rows of one name.
    """
    after, checked, name = planned.after, planned.checked, planned.after.sections.line
    values = {"line_cost": planned.bill.line_cost[name]}
    if checked.network is None:  # the plan is `protect`'s
        was, notes = network.assessment.lines, Notes(len(name)) | after.notes
        notes.add(Note.LOWER_BOUND, after.lines.has_gap[name])
        values["load_was"], values["verd_was"] = was.load[name], labels(VERDICTS, was.verdict[name])
        values["line_bound"] = np.minimum(planned.line_bound, planned.bill.line_cost)[name]
        failing, line, count = after.lines.verdict[name] == PROTECT, name, len(after.lines.load)
    else:
        earlier, lines = traced.worst_line_values(network), checked.network.judged.lines
        values["load_was"], values["verd_was"] = (earlier[each][planned.rows.row] for each in ("line_load", "verdict"))
        values["line_bound"] = np.full(len(name), np.nan)  # traced lines share their costs, so none has a bound
        values.update(traced.worst_line_values(checked.network))
        line, notes, count = (
            checked.network.worst_lines(lines.badness),
            traced.section_notes(checked.network),
            len(lines.load),
        )
        failing = values["verdict"] == VERDICTS[PROTECT]
    # Say why a line still fails: the budget ran out, or no measure is enough. The extra item serves the index −1, which
    # stands for no line.
    cut_short = np.zeros(count + 1, dtype=bool)
    cut_short[checked.line] = planned.lines.cut_short
    notes.add(Note.OVER_BUDGET, failing & cut_short[line])
    notes.add(Note.BEST_REACHABLE, failing & ~cut_short[line])
    return {**values, "notes": notes.text(remarks)}


def entry_plans(assessment: Assessment) -> Array:
    """Return the field `entry_plan` of each row, such as `7=steel_tube+spds; 9=spds`, or None for no measure."""
    ends, texts = assessment.ends, np.full(len(assessment.sections), None)
    for entry, row in enumerate(ends.section.tolist()):
        if names := "+".join(ends.planned(entry)):
            texts[row] = "; ".join(filter(None, [texts[row], f"{ends.identity[entry]}={names}"]))
    return texts


def devices_layer(planned: Planned, as_planned: Network, job: Array) -> Layer:
    """Return the devices layer, with one point for each device of the plan.

    The SPDs that exist already are included, so that this one layer can be given to `trace` as `SPDS`. `as_planned` is
    the network with the plan in place, and `job` is the number of each device's job.
    """
    sections = planned.after.sections
    order = np.lexsort((planned.devices.at, planned.devices.row))
    devices = planned.devices.take(order)
    row = devices.row
    values = {
        "device": objects([DEVICE_OF.get(name, "entry") for name in devices.measure.tolist()]),
        "measure": devices.measure,
        "reason": labels(REASONS, devices.reason),
        "quantity": devices.quantity,
        "cost": devices.cost(planned.costs),
        "line": labels(sections.line_names, sections.line[row]),
        "src_fid": sections.source[row],
        "at_m": devices.at,
        "side": labels(SIDES, devices.after.astype(np.int64)),
        "spds": devices.count,
        "earth_ohm": devices.earth,
        "Rt_ohm": devices.path,
        "provisory": provisional_devices(planned)[order].astype(np.int64),
        "job": job[order],
    }
    # Where several cables enter a structure, each protected entry is drawn on its own, so that its place tells which.
    visits = planned.after.structures
    structure = np.unique(visits.identity, return_inverse=True)[1]
    has_others = np.isin(row, visits.section[np.bincount(structure)[structure] > 1])
    is_moved = has_others & (devices.reason == ENTRY) & (values["device"] == "entry")
    at = devices.at + is_moved * np.where(devices.after, ENTRY_OFFSET, -ENTRY_OFFSET)
    places = wkb.encode_points(as_planned.coordinates(row, at))
    return Layer(own_columns(fields.DEVICES, values), "devices", places, wkb.POINT, as_planned.drawing.track.crs)


def works_values(planned: Planned) -> dict[str, Array]:
    """Return the columns of the schedule of works, with the mark on the rows that are provisional."""
    return {**planned.works, "provisory": (openings_of_works(planned) >= 0).astype(np.int64)}


def line_values(planned: Planned | None) -> dict[str, Array]:
    """Return the columns that a study's lines get from its plan, shape (lines,). Without a plan there are none."""
    if planned is None:
        return {}
    return {"load_plan": planned.lines.load, "verd_plan": labels(VERDICTS, planned.lines.verdict)}


def study_layers(
    programme: Programme, origin: outputs.Origin, monitor: Monitor, *, ranked: bool
) -> dict[str, Callable[[], Layer]]:
    """Return a function that builds each output of a study's plan, by the output's name.

    Without a plan the outputs are empty layers, so that the later algorithms of a model still run. `origin` is that of
    the study's sections. Unless the jobs are `ranked` among all those of the network, no row names its job.
    """
    network, planned = programme.network, programme.planned
    if planned is None or planned.checked.network is None:
        crs, no_rows = network.drawing.track.crs, wkb.encode_points(np.zeros((0, 2)))
        line_type = network.drawing.lines.code(wkb.LINE)
        return {
            "OUTPUT_PLAN": lambda: Layer(
                _empty((*fields.SECTIONS, *fields.STUDY_PLAN)), "plan", no_rows, line_type, crs
            ),
            "OUTPUT_DEVICES": lambda: Layer(_empty(fields.DEVICES), "devices", no_rows, wkb.POINT, crs),
            # A study's bill is by measure alone, so it lacks the first field, `line`.
            "OUTPUT_BILL": lambda: Layer(_empty(fields.BILL[1:])),
            "OUTPUT_WORKS": lambda: Layer(_empty(fields.WORKS)),
            "OUTPUT_JOBS": lambda: Layer(_empty(fields.JOBS), "jobs", no_rows, wkb.POINT, crs),
        }
    as_planned = planned.checked.network
    # A study writes its structures as they are today, and the plan points to those. Its field `entry_plan` says what
    # changes at them.
    of_plan = replace(origin_of(planned, origin), structures_of=network.assessment)

    def numbered(job: Array) -> Array:
        return np.where((job >= 0) & ranked, job + 1, np.nan)

    def plan() -> Layer:
        return plan_layer(network, planned, network.laid, of_plan, monitor, numbered(jobs_of_rows(programme, planned)))

    def works() -> Layer:
        values = contractor_values(programme, planned, as_planned, monitor)
        return Layer(own_columns(fields.WORKS, values | {name: numbered(values[name] - 1) for name in ("job", "item")}))

    return {
        "OUTPUT_PLAN": plan,
        "OUTPUT_DEVICES": lambda: devices_layer(planned, as_planned, numbered(programme.grouping.of_device)),
        "OUTPUT_BILL": lambda: Layer(own_columns(fields.BILL, planned.bill.totals)),
        "OUTPUT_WORKS": works,
        "OUTPUT_JOBS": lambda: jobs_layer(programme, as_planned),
    }


def _empty(declared: Sequence[fields.Field]) -> list[Column]:
    """Return columns without any rows for these fields."""
    return own_columns(declared, {each.name: objects([]) for each in declared})
