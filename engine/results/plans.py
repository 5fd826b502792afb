"""A plan as the layers and tables that users get."""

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
from ..planning.devices import DEVICE_OF, REASONS
from ..planning.options import rods_in_each_earth
from ..planning.planner import Planned
from ..risk.totals import PROTECT, VERDICTS
from ..spatial import wkb
from ..spatial.sources import Column
from . import outputs, traced
from .laid import laid_values


def origin_of(planned: Planned, origin: outputs.Origin) -> outputs.Origin:
    """Where the plan's rows came from, given where the sections did."""
    rows = planned.rows.row if isinstance(origin.rows, slice) else origin.rows[planned.rows.row]
    return replace(origin, rows=rows, carried=origin.carried.take(planned.rows.row))


def plan_layer(network: Network, planned: Planned, laid: Laid, origin: outputs.Origin, monitor: Monitor) -> Layer:
    """Sections with the measures in place. `laid` is the cable before this and any earlier plan."""
    after, today, row = planned.after, network.assessment.results, planned.rows.row
    earthed = np.array([each.earth for each in planned.terms.options])[planned.rows.option]
    share = planned.checked.built.share
    values = {
        **outputs.section_values(after),
        **_of_lines(network, planned, origin.carried.remarks),
        **laid_values(laid.cut(row, share)),
        "measure": planned.measures,
        "entry_plan": _entry_plans(planned),
        "rods": np.where(earthed, rods_in_each_earth(after.sections.rho, planned.costs), np.nan),
        "cost": planned.bill.row_cost,
        "Fp_before": today.fp[row] * share,
        "Rp_before": today.rp[row] * share,
    }
    columns = outputs.section_columns(origin, after.sections, values, after, monitor, fields.PLAN)
    return outputs.cut_layer(columns, "plan", planned.rows.cuts, network.drawing.track.crs)


def _of_lines(network: Network, planned: Planned, remarks: Array | None) -> Mapping[str, Array]:
    """The columns that speak of a row's line: the one of its name, or in a study the worst through it."""
    after, checked, name = planned.after, planned.checked, planned.after.sections.line
    values = {"line_cost": planned.bill.line_cost[name]}
    if checked.network is None:
        was, notes = network.assessment.lines, Notes(len(name)) | after.notes
        notes.add(Note.LOWER_BOUND, after.lines.has_gap[name])
        values["load_was"], values["verd_was"] = was.load[name], labels(VERDICTS, was.verdict[name])
        values["line_bound"] = np.minimum(planned.line_bound, planned.bill.line_cost)[name]
        failing, line, count = after.lines.verdict[name] == PROTECT, name, len(after.lines.load)
    else:
        earlier, lines = traced.worst_line_values(network), checked.network.judged.lines
        values["load_was"], values["verd_was"] = (earlier[each][planned.rows.row] for each in ("line_load", "verdict"))
        values["line_bound"] = np.full(len(name), np.nan)  # lines share their costs
        values.update(traced.worst_line_values(checked.network))
        line, notes, count = (
            checked.network.worst_lines(lines.badness),
            traced.section_notes(checked.network),
            len(lines.load),
        )
        failing = values["verdict"] == VERDICTS[PROTECT]
    cut_short = np.zeros(count + 1, dtype=bool)
    cut_short[checked.line] = planned.lines.cut_short
    notes.add(Note.OVER_BUDGET, failing & cut_short[line])
    notes.add(Note.BEST_REACHABLE, failing & ~cut_short[line])
    return {**values, "notes": notes.text(remarks)}


def _entry_plans(planned: Planned) -> Array:
    ends, texts = planned.after.ends, np.full(len(planned.after.sections), None)
    for entry, row in enumerate(ends.section.tolist()):
        if names := "+".join(ends.planned(entry)):
            texts[row] = "; ".join(filter(None, [texts[row], f"{ends.identity[entry]}={names}"]))
    return texts


def devices_layer(planned: Planned, as_planned: Network) -> Layer:
    """What stands at single places, existing SPDs included, so that `trace` needs no other."""
    sections = planned.after.sections
    devices = planned.devices.take(np.lexsort((planned.devices.at, planned.devices.row)))
    row, routes, drawing = devices.row, as_planned.traced.graph.routes, as_planned.drawing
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
    }
    share = np.clip((devices.at - sections.start[row]) / (sections.end[row] - sections.start[row]), 0, 1)
    places = wkb.encode_points(routes.coordinates(drawing, routes.within_sections(row, share)))
    return Layer(own_columns(fields.DEVICES, values), "devices", places, wkb.POINT, drawing.track.crs)


def line_values(planned: Planned | None) -> dict[str, Array]:
    """The columns that a study's lines get from its plan."""
    if planned is None:
        return {}
    return {"load_plan": planned.lines.load, "verd_plan": labels(VERDICTS, planned.lines.verdict)}


def study_layers(
    network: Network, planned: Planned | None, origin: outputs.Origin, monitor: Monitor
) -> dict[str, Callable[[], Layer]]:
    """The outputs of a study's plan. Without one they are empty, so that a model's later steps still run."""
    if planned is None or planned.checked.network is None:
        crs, no_rows = network.drawing.track.crs, wkb.encode_points(np.zeros((0, 2)))
        line_type = network.drawing.lines.code(wkb.LINE)
        return {
            "OUTPUT_PLAN": lambda: Layer(_empty((*fields.SECTIONS, *fields.PLAN)), "plan", no_rows, line_type, crs),
            "OUTPUT_DEVICES": lambda: Layer(_empty(fields.DEVICES), "devices", no_rows, wkb.POINT, crs),
            "OUTPUT_BILL": lambda: Layer(_empty(fields.BILL[1:])),
            "OUTPUT_WORKS": lambda: Layer(_empty(fields.WORKS)),
        }
    as_planned = planned.checked.network
    # A study writes its structures as they are now. The plan's `entry_plan` says what changes at them.
    of_plan = replace(origin_of(planned, origin), structures_of=network.assessment)
    return {
        "OUTPUT_PLAN": lambda: plan_layer(network, planned, network.laid, of_plan, monitor),
        "OUTPUT_DEVICES": lambda: devices_layer(planned, as_planned),
        "OUTPUT_BILL": lambda: Layer(own_columns(fields.BILL, planned.bill.totals)),
        "OUTPUT_WORKS": lambda: Layer(own_columns(fields.WORKS, planned.works)),
    }


def _empty(declared: Sequence[fields.Field]) -> list[Column]:
    return own_columns(declared, {each.name: objects([]) for each in declared})
