"""Find the cable that each decision of DECISIONS takes, and cut the sections where a decision starts or ends."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..arrays import Array, BoolArray, FloatArray, IntArray, any_by, arange, expand, offsets_of, total_by
from ..messages import Monitor, tr
from ..network.placing import line_numbers
from ..rows import distinct_rows
from ..spatial.along import TakenStretches, stretches_along, stretches_inside
from ..spatial.polylines import Polylines
from ..spatial.proximity import ON_CABLE
from ..spatial.shapes import LINE_TYPE, POLYGON_TYPE, single_parts
from ..spatial.track import Track
from ..survey.routes import part_offsets
from ..survey.seats import cut_sections
from ..survey.splitting import Split
from .objections import Objection, objections_to
from .reading import BUILT, FORBID, Decisions


@dataclass(frozen=True)
class Matched:
    """Decisions with the cable that they take."""

    decisions: Decisions
    taken: TakenStretches  # of the routes' track; the `guide` of each is a row of `decisions`
    objections: list[Objection]  # to the decisions that take less cable than they seem to mean

    def sections_of(self, split: Split) -> tuple[IntArray, IntArray]:
        """Return each pair of a decision and a section that it takes, as two arrays that are sorted by decision.

        The sections must have been cut by `cut_where_decided`. They may have been cut further since.
        """
        track, taken = split.layer.track, self.taken
        rows, starts, ends = _stations(split)
        low, high = (
            np.searchsorted((starts + ends) / 2, track.starts[taken.part] + metres)
            for metres in (taken.start, taken.end)
        )
        stretch, place = expand(high - low)
        decision, row = taken.guide[stretch], rows[low[stretch] + place]
        once = distinct_rows(decision, row)[0]
        return decision[once], row[once]


def _stations(split: Split) -> tuple[IntArray, FloatArray, FloatArray]:
    """Return the sections that have a length, and the stations of the routes' track at which they start and end."""
    rows = np.flatnonzero((split.part >= 0) & (split.sections.length > 0))
    origin = (split.layer.track.starts - part_offsets(split.layer))[split.part[rows]]
    return rows, origin + split.sections.start[rows], origin + split.sections.end[rows]


def match(decisions: Decisions, split: Split, snap: float, monitor: Monitor, *, named: bool) -> Matched:
    """Return the decisions with the cable that each takes.

    Args:
        decisions: The decisions along the cable.
        split: The routes and their sections.
        snap: How far a line may lie from its cable, in metres.
        monitor: May cancel the run.
        named: Whether a LINE_FIELD has named the routes, so that a decision's `line` can say which one it means.
    """
    size, meant = len(decisions), line_numbers(decisions.line, split.sections, named=named)
    # A decision that names a route looks for that one first. If it is not there, the name is ignored.
    by_name, missed = _stretches(decisions, (meant >= 0) & ~decisions.is_idle, meant, split, snap, monitor)
    is_open = ~any_by(by_name.guide, by_name.end > by_name.start, size) & ~decisions.is_idle
    nearest, missed_by_nearest = _stretches(decisions, is_open, np.full(size, -1, np.int64), split, snap, monitor)
    taken, missed = TakenStretches.join([by_name, nearest]), np.where(is_open, missed_by_nearest, missed)

    is_unclear = taken.is_tied & (decisions.action[taken.guide] != FORBID)
    skipped = total_by(taken.guide, taken.skipped * (taken.skipped > 2 * snap), size)
    has_cable = total_by(taken.guide, taken.end - taken.start, size) > 0
    objections = [
        *objections_to(
            np.flatnonzero(~has_cable & ~_is_speck(decisions) & ~decisions.is_idle),
            tr("No cable runs along it within {snap:g} m, or lies inside it.", snap=snap),
            tr("Draw it along the cable, raise SNAP, or delete it."),
        ),
        *objections_to(
            taken.guide[is_unclear],
            tr("Several cables are equally near to it, so it takes none of them there."),
            tr("Give LINE_FIELD, and name the route in the decision's field line."),
        ),
    ]
    for each in np.flatnonzero(skipped).tolist():
        detail = tr(
            "No cable runs along {metres:,.0f} m in its middle, so it is followed only in part.", metres=skipped[each]
        )
        objections.append(Objection(each, detail, tr("Draw it closer to the cable.")))
    for each in np.flatnonzero(missed * has_cable).tolist():
        detail = tr("It takes no cable along {metres:,.0f} m, so it is followed only in part.", metres=missed[each])
        remedy = tr("Draw it closer to the cable. If it runs along several routes, empty its field line.")
        objections.append(Objection(each, detail, remedy))
    return Matched(decisions, taken.take(~is_unclear), objections)


def _is_speck(decisions: Decisions) -> BoolArray:
    """Return the rows that were copied from a plan, and are too short to have a direction. They decide nothing.

    A plan may have a row of a few millimetres. Any such line that is built is taken for a copy of one.
    """
    is_copy = ((decisions.action == BUILT) | decisions.is_plan) & (shapely.area(decisions.shapes) == 0)
    guides, owner = _guides(decisions, is_copy, Monitor())
    metres = total_by(owner, guides.lengths, len(decisions))
    return np.asarray(is_copy & (metres < ON_CABLE) & ((metres > 0) | decisions.is_plan))


def _parts(decisions: Decisions, wanted: BoolArray) -> tuple[Array, IntArray]:
    """Return the single lines and polygons of the wanted decisions, and the decision that each belongs to."""
    shapes, owner = single_parts(decisions.shapes[wanted])
    return shapes, np.flatnonzero(wanted)[owner]


def _guides(decisions: Decisions, wanted: BoolArray, monitor: Monitor) -> tuple[Track, IntArray]:
    """Return the line strings of the wanted decisions as a track, and the decision that each belongs to."""
    shapes, owner = _parts(decisions, wanted)
    is_line = shapely.get_type_id(shapes) == LINE_TYPE
    shapes, owner = shapes[is_line], owner[is_line]
    lines = Polylines(shapely.get_coordinates(shapes), offsets_of(shapely.get_num_coordinates(shapes)), owner)
    return Track.along(lines, decisions.crs, decisions.parameter, monitor), owner


def _stretches(
    decisions: Decisions, wanted: BoolArray, meant: IntArray, split: Split, snap: float, monitor: Monitor
) -> tuple[TakenStretches, FloatArray]:
    """Return the stretches that the wanted decisions take. Each keeps to the line `meant`, unless that is -1.

    Also return the metres that each decision misses: its parts that take no cable, and its ends beyond the line that
    is meant. Other ends miss nothing, since a line that is drawn by hand may well overshoot its cable.
    """
    cable, line = split.layer.track, split.route_lines[split.layer.lines.feature]

    def may_take(decision: IntArray, part: IntArray) -> BoolArray:
        return np.asarray((meant[decision] < 0) | (meant[decision] == line[part]))

    guides, owner = _guides(decisions, wanted, monitor)
    along = stretches_along(cable, guides, snap, lambda guide, part: may_take(owner[guide], part), monitor)
    beyond = total_by(along.guide, along.beyond, len(owner)) * (meant[owner] >= 0)
    missed = np.where(np.isin(arange(len(owner)), along.guide), beyond, guides.lengths)
    shapes, of_shape = _parts(decisions, wanted)
    polygons = np.flatnonzero(shapely.get_type_id(shapes) == POLYGON_TYPE)
    inside = stretches_inside(cable, shapes[polygons], decisions.crs, monitor)
    inside = replace(inside, guide=of_shape[polygons[inside.guide]])
    both = [replace(along, guide=owner[along.guide]), inside.take(may_take(inside.guide, inside.part))]
    return TakenStretches.join(both), total_by(owner, missed * (missed > 2 * snap), len(decisions))


def cut_where_decided(matched: Matched, split: Split) -> Split:
    """Return the sections cut wherever a decision starts or ends, so that each is taken whole or not at all.

    Ends that lie within `ON_CABLE` of each other make one cut, and those that near to a section's end make none.
    Otherwise a sliver of the old cable would be left between two decisions that are meant to meet.
    """
    taken = matched.taken
    if not len(taken.part):
        return split
    rows, starts, ends = _stations(split)
    origin = split.layer.track.starts[taken.part]
    stations = np.sort(np.append(origin + taken.start, origin + taken.end))
    stations = stations[np.append(True, np.diff(stations) > ON_CABLE)]
    within = np.maximum(np.searchsorted(starts, stations, "right") - 1, 0)
    inside = np.minimum(stations - starts[within], ends[within] - stations) > ON_CABLE
    section = rows[within[inside]]
    return cut_sections(split, section, split.sections.start[section] + (stations - starts[within])[inside])[0]
