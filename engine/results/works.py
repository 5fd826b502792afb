"""A study's schedule of works, with all that a contractor needs on each row: the place, the sizes and the item.

An *item* is one line of a job's sheet. It is a run of one measure or combination, however many routes and rows it
crosses, or else all of the job's like devices. The works hold all that a sheet says, so no other table is stored.
"""

from __future__ import annotations

import numpy as np

from ..arrays import (
    Array,
    FloatArray,
    IntArray,
    arange,
    expand,
    factorize,
    fill,
    first_by,
    groups,
    labels,
    place_in_group,
    total_by,
)
from ..graph.forest import components
from ..io.values.costs import EARTH, SETUP, SPDS
from ..messages import Monitor
from ..network.naming import route_titles
from ..network.network import Network
from ..planning.devices import FOR_SHEATH, FOR_WIRE, REASONS, Devices, along_route, row_at
from ..planning.planner import Planned
from ..planning.prices import extension_metres
from ..planning.provisional import openings_of_works
from ..programme.grouping import piece_ends
from ..programme.programme import Programme
from ..rows import distinct_rows
from ..spatial import earth
from ..standards.editions import DOCUMENTS
from ..standards.protection import SUPPORT_WIRE_SPACING

_DECIMALS = 6  # of a degree, which is about 0.1 m


def contractor_values(
    programme: Programme, planned: Planned, as_planned: Network, monitor: Monitor
) -> dict[str, Array]:
    """Return every column of `fields.WORKS` for a programme and its plan. `as_planned` has the plan in place."""
    values, today = dict(programme.works), programme.network
    values["provisory"] = (openings_of_works(planned, values) >= 0).astype(np.int64)
    monitor.check()
    section = planned.rows.row[values["row"]]
    values["route"] = route_titles(today, section)
    values["method"] = labels([each.name for each in DOCUMENTS], today.assessment.sections.document[section])
    every = Devices.join([planned.bill.setups, planned.devices])
    for end, place in (("from", (values["row"], values["from_m"])), ("to", _far_ends(planned, every, values))):
        monitor.check()
        degrees = earth.to_degrees(as_planned.drawing.track.crs, *as_planned.coordinates(*place).T)
        values[f"{end}_lon"], values[f"{end}_lat"] = np.round(degrees, _DECIMALS)
    monitor.check()
    values.update(_of_devices(planned, every, values["device"]))

    # The stretches of cable, and the one that each of the plan's rows is in, or -1.
    laid = np.flatnonzero(values["device"] < 0)
    stretch, nth = expand(values["last_row"][laid] - values["row"][laid] + 1)
    rows, of_row = values["row"][laid][stretch] + nth, np.full(len(planned.rows.row), -1, np.int64)
    of_row[rows] = laid[stretch]
    run, (values["from_ext"], values["to_ext"]) = _runs(planned, as_planned, of_row, values["job"])
    values["extra_m"][laid] = total_by(stretch, planned.bill.row_extra[rows], len(laid))
    monitor.check()
    values["item"] = _items(values, run)
    return values


def _far_ends(planned: Planned, every: Devices, works: dict[str, Array]) -> tuple[IntArray, FloatArray]:
    """Return the plan's row and the metres along its route at which each row of the works ends.

    A protected entry is listed at its structure. It ends along its own cable, which tells a crew which way to dig.
    """
    row, at = works["last_row"].copy(), works["to_m"].copy()
    if len(own := np.flatnonzero((works["device"] >= 0) & (works["unit"] == "m"))):
        entries = every.take(works["device"][own])
        metres = (entries.quantity - entries.extra) * np.where(entries.after, 1, -1)
        at[own] = along_route(planned.after.sections, entries.row, entries.at, metres)
        row[own] = row_at(planned.checked.built, entries.row, at[own], ~entries.after)
    return row, at


def _of_devices(planned: Planned, every: Devices, device: IntArray) -> dict[str, Array]:
    """Return the columns that describe devices, which are blank on stretches. `device` counts through `every`."""
    spacing = np.full(len(REASONS), np.nan)
    spacing[[FOR_WIRE, FOR_SHEATH]] = SUPPORT_WIRE_SPACING, planned.costs.earth_spacing
    numbers = {
        "extra_m": every.extra,
        "pairs": np.where(every.measure == SPDS, np.ceil(every.conductors / 2), np.nan),
        "earth_ohm": every.earth,
        "spacing_m": np.where(every.measure == EARTH, spacing[every.reason], np.nan),
    }
    # The index -1 of a stretch finds the blank that is added at the end.
    values = {name: np.append(column, np.nan)[device] for name, column in numbers.items()}
    return {**values, "reason": labels([*REASONS, None], np.append(every.reason, len(REASONS))[device])}


def _runs(planned: Planned, network: Network, of_row: IntArray, job: IntArray) -> tuple[IntArray, FloatArray]:
    """Join the stretches that touch, and have one option and one job, into runs. A run stops at an exchange.

    Args:
        planned: The plan.
        network: The network with the plan in place.
        of_row: The row of the works that each of the plan's rows is in, or -1.
        job: The job of each row of the works.

    Returns:
        A label for each row of the works that is equal within a run. Then, with shape (2, rows), the metres by which
        shield wires run on past each row's start and end: 0 without any, and NaN where the run itself goes on.
    """
    graph, options = network.traced.graph, planned.terms.options
    piece = np.flatnonzero(of_row[graph.row] >= 0)
    # Each array from here on has the starts of those pieces, and then their ends.
    spot, row = piece_ends(network, piece).ravel(), np.tile(graph.row[piece], 2)
    at_exchange = np.isin(spot, np.flatnonzero(network.traced.at_exchange))
    spot = np.where(at_exchange, -1 - arange(len(spot)), spot)
    stretch, option = of_row[row], planned.rows.option[row]
    first, joint = distinct_rows(spot, option, job[stretch])
    run = components(len(job), stretch, stretch[first][joint])

    # A wire that goes on in another option or another job has no extension.
    of_wire = distinct_rows(spot, factorize([each.laid for each in options])[0][option])[1]
    metres, rho = np.zeros(len(spot)), network.assessment.sections.rho
    for index, own in groups(option):
        metres[own] = extension_metres(options[index].laid, rho[row[own]], planned.costs)
    metres *= np.bincount(of_wire)[of_wire] == 1
    metres[np.bincount(joint)[joint] > 1] = np.nan

    # Pieces lie in order along their route, so a stretch starts with its first piece and ends with its last.
    beyond, own = np.full((2, len(job)), np.nan), stretch[: len(piece)]
    starts, ends = first_by(own), first_by(own, -piece)
    beyond[:, own[starts]] = metres[starts], metres[len(piece) + ends]
    return run, beyond


def _items(values: dict[str, Array], run: IntArray) -> IntArray:
    """Return each row's item, counted from 1 in its job: the runs from the longest, the devices, and the set-ups."""
    is_device, is_setup = values["device"] >= 0, values["measure"] == SETUP
    measure, reason = (factorize(values[name].tolist())[0] for name in ("measure", "reason"))
    kind = distinct_rows(measure, reason, fill(values["pairs"], 0), values["provisory"])[1]
    first, item = distinct_rows(values["job"], is_device, np.where(is_device, np.where(is_setup, -1, kind), run))
    metres = total_by(item, values["quantity"] * ~is_device, len(first))
    order = np.lexsort((first, -np.round(metres, 2), is_setup[first], is_device[first]))
    number = np.empty(len(first), np.int64)
    number[order] = place_in_group(values["job"][first[order]]) + 1
    return number[item]
