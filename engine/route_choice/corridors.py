"""Join surveyed corridors into a graph between two points, and turn paths through it into lines of their own.

The corridors are surveyed only once. A path takes its sections from theirs, so it can be assessed and planned without
reading any map again.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..arrays import Array, FloatArray, IntArray, arange, changes, expand, offsets_of, place_in_group
from ..graph.graph import Graph
from ..graph.joins import EXACT, Places, Routes
from ..interface.specs import not_a_point
from ..messages import InputError, Monitor
from ..spatial import earth
from ..spatial.polylines import Polylines
from ..spatial.proximity import distances
from ..spatial.sources import Crs, Location
from ..spatial.track import Track
from ..survey.splitting import Split
from .detours import Path

_FAR_OFF = 100.0  # m, ours: an end that lies further from every corridor is warned of


@dataclass(frozen=True)
class Corridors:
    """The corridors along which a cable may run, and the two nodes that it must connect."""

    split: Split  # the corridors, cut into sections
    graph: Graph
    ends: tuple[int, int]  # the graph's nodes at START and at END

    @classmethod
    def between(cls, split: Split, start: Location, end: Location, join: float, monitor: Monitor) -> Corridors:
        """Join the corridors into a graph, with a node at the place nearest to each of the two points.

        Corridors join where they share a vertex, and where one ends within `join` metres of another.

        Raises:
            InputError: No corridor has a geometry, a point is not valid, both points fall on one place, or no corridors
                connect them.
        """
        sections = split.sections
        if not len(split.layer.real_parts):
            raise InputError("INPUT has no sections with a geometry. Check its selection or filter.")
        routes = Routes.string(split.drawing, sections.line, sections.source, sections.start, 0 * sections.line)
        at_ends = routes.joins(join, np.zeros(len(routes.first), np.int64), monitor).firm
        at_vertices = _shared_vertices(split, routes)
        joins = Places.join(at_ends[0], at_vertices[0]), Places.join(at_ends[1], at_vertices[1])
        places = [_place(start, "START", routes, monitor), _place(end, "END", routes, monitor)]
        graph, nodes = Graph.build(routes, joins, places)
        corridors = cls(split, graph, (int(nodes[0][0]), int(nodes[1][0])))
        if corridors.ends[0] == corridors.ends[1]:
            raise InputError("START and END fall on the same place of a corridor. Move one, or check their CRS.")
        if graph.network[corridors.ends[0]] != graph.network[corridors.ends[1]]:
            raise corridors._gap()
        return corridors

    def _gap(self) -> InputError:
        """Return the error for two ends that are not connected. It names the narrowest gap between their networks."""
        graph, track = self.graph, self.graph.routes.track
        knots = track.segments
        route = graph.routes.route[np.searchsorted(track.offsets, knots, "right") - 1]
        network = graph.network[graph.ends[0, np.searchsorted(graph.route, route)]]
        # Find the nearest pair of segments in a plane, one from each network, and then the nearest places on those two.
        flat = earth.flatten(earth.plane_through(track.xyz), track.xyz).T
        segments = shapely.linestrings(np.stack([flat[knots], flat[knots + 1]], 1))
        ours, theirs = (np.flatnonzero(network == graph.network[node]) for node in self.ends)
        pairs, distance = shapely.STRtree(segments[theirs]).query_nearest(segments[ours], return_distance=True)
        nearest = pairs[:, distance.argmin()]
        sides = np.array([ours[nearest[0]], theirs[nearest[1]]])
        shores = shapely.get_point(shapely.shortest_line(*segments[sides]), [0, 1])
        share = shapely.line_locate_point(segments[sides], shores, normalized=True)
        stations = track.stations[knots[sides]] + share * np.diff(track.stations)[knots[sides]]
        places = Places(route[sides], stations)
        x, y = graph.routes.coordinates(self.split.drawing, places)[0]
        features = self.split.sections.source[graph.routes.row[graph.routes.parts_at(places)]]
        return InputError(
            "No corridor connects START and END. The narrowest gap is {metres:,.1f} m wide, at {place}, between "
            "features {one} and {other}. Draw a corridor across it, give lines that cross a shared vertex, or raise "
            "JOIN_DISTANCE.",
            metres=float(earth.norm(np.diff(graph.routes.position(places)))[0]),
            place=Location(x, y, track.crs).origin,
            one=features[0],
            other=features[1],
        )

    def lay(self, paths: list[Path], monitor: Monitor) -> tuple[Split, IntArray]:
        """Turn each path into one route that is a line of its own, drawn from the start to the end.

        Returns:
            The paths cut into sections, in which path number i is feature, part and line i; and the corridors' section
            that each of those sections was copied from.
        """
        graph, split = self.graph, self.split
        arcs = np.concatenate(paths)
        forward = arcs % 2 == 0
        step, pieces = graph.pieces_along(arcs // 2, forward)
        path = np.repeat(arange(len(paths)), [len(each) for each in paths])[step]
        crs = split.layer.track.crs
        vertices, counts = _strung(*graph.cuts(split.drawing, pieces).vertices(), forward[step], path, crs)
        sizes = np.bincount(path, counts).astype(np.int64)
        lines = Polylines(vertices[:, :2], offsets_of(sizes), arange(len(paths)))
        track = Track.measure(lines, crs, "INPUT", monitor.quiet())

        # Each piece runs on to the start of the next, so that a gap which a join bridges is paid for and assessed.
        start = track.station_of(offsets_of(counts)[:-1]) - track.starts[path]
        end = np.where(np.roll(changes(path), -1), track.lengths[path], np.roll(start, -1))
        real = end > start
        rows, path, start, end = graph.row[pieces][real], path[real], start[real], end[real]
        sections = replace(
            split.sections.take(rows),
            line_names=[str(each + 1) for each in range(len(paths))],
            line=path,
            source=path + 1,
            number=place_in_group(path) + 1,
            start=start,
            end=end,
            length=end - start,
        )
        layer = replace(split.layer, lines=lines, track=track)
        cuts = track.cut(lines, path, start, end)
        return replace(split, layer=layer, sections=sections, feature=path, part=path, cuts=cuts), rows


def _strung(vertices: FloatArray, counts: Array, forward: Array, path: Array, crs: Crs) -> tuple[FloatArray, IntArray]:
    """String the pieces of each path together, and return their vertices and how many each piece keeps.

    Each piece's vertices are put in the direction of travel, and its last is dropped if the next piece of the path
    starts there. `counts`, `forward` and `path` have one item for each piece.
    """
    piece, place = expand(counts)
    offsets = offsets_of(counts)
    vertices = vertices[offsets[piece] + np.where(forward[piece], place, counts[piece] - 1 - place)]
    joints = offsets[1:-1]
    before, after = (earth.locate(crs, *vertices[at, :2].T) for at in (joints - 1, joints))
    repeated = (earth.norm(after - before) <= 2 * EXACT) & ~changes(path)[1:]
    return np.delete(vertices, joints[repeated] - 1, axis=0), counts - np.append(repeated, False)


def _shared_vertices(split: Split, routes: Routes) -> tuple[Places, Places]:
    """Return the pairs of places at which corridors share a drawn vertex, to the millimetre.

    Lines that only cross, as at a bridge, share no vertex, and so do not join.
    """
    track, cuts = split.layer.track, split.cuts
    rows = np.unique(routes.row)
    # A track also has knots between the drawn vertices. The drawn ones are those whose place is a whole number.
    drawn_at = track.places(arange(len(track.stations)))
    knots = np.flatnonzero(drawn_at % 1 == 0)
    section = rows[np.maximum(np.searchsorted(cuts.start[rows], drawn_at[knots], "right") - 1, 0)]
    on_section = (cuts.start[section] <= drawn_at[knots]) & (drawn_at[knots] <= cuts.end[section])
    knots, section = knots[on_section], section[on_section]
    along = track.stations[knots] - track.station_of(cuts.start[section])
    places = routes.within_sections(section, along / split.sections.length[section])
    # Sorting by position makes equal vertices neighbours.
    millimetres = np.round(track.xyz[:, knots] * 1000)
    order = np.lexsort(millimetres)
    repeats = np.flatnonzero(~changes(*millimetres[:, order]))
    return places.take(order[repeats - 1]), places.take(order[repeats])


def _place(point: Location, name: str, routes: Routes, monitor: Monitor) -> Places:
    """Return the place on any corridor that is nearest to a point, and log how far off that is.

    `name` is the point's parameter, for the messages.
    """
    if not np.isfinite([point.x, point.y]).all():
        raise not_a_point(name, f"{point.x},{point.y}")
    crs = point.crs or routes.track.crs
    earth.check_coordinates(crs, np.array([[point.x, point.y]]), name, monitor)
    xyz = earth.locate(crs, np.array([point.x]), np.array([point.y]))
    (least,) = distances(routes.track, arange(len(routes.track)), xyz, monitor)
    _, places, distance = routes.near(xyz, float(least) + 1, monitor)
    metres = float(distance.min())
    if metres > _FAR_OFF:
        monitor.warn(
            "{name} lies {metres:,.0f} m from the nearest corridor, and that stretch is neither assessed nor priced. "
            "Draw a corridor to it, or check its CRS.",
            name=name,
            metres=metres,
        )
    else:
        monitor.remark("{name} is placed on the nearest corridor, {metres:,.0f} m away.", name=name, metres=metres)
    return places.take(np.array([distance.argmin()]))
