"""Maps of cable, as the numbers that the SVG template `report/map.html` draws.

A `MapFrame` fits the cable into a frame, and its method `draw` gives a `Map`. The cable is simplified to at most
`MOST_SEGMENTS` straight segments, so a map stays small however large the network is. The more markers it has, the
smaller they are drawn, and names are placed where they hide least. `report/pictures.py` chooses what each map shows.

A place on the Earth is given as `xyz`, its geocentric coordinates in metres, as in `spatial/earth.py`. A place on the
map is given in pixels from the top left corner.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ..arrays import (
    Array,
    BoolArray,
    FloatArray,
    IntArray,
    arange,
    changes,
    cumsum,
    expand,
    factorize,
    first_by,
    floats,
    groups,
    offsets_of,
    ranges,
)
from ..messages import Monitor
from ..spatial import earth
from ..spatial.polylines import Cuts
from ..spatial.sources import Crs
from .charts import round_number, text_width
from .styles import Symbol

WIDTH, MARGIN, FOOT = 720, 34, 18  # pixels. The foot is the strip at the bottom that holds the scale bar.
MOST_SEGMENTS = 15_000
_MOST_VERTICES = 1_000_000  # about how many are kept of the geometry, before it is projected
FEW_MARKS = 12  # up to so many markers are drawn at full size
_CROWD, _MOST_MARKS = 40, 200  # of one symbol: more than the first are thinned, to at most the second
_LEAST_SIZE, _LEAST_NAMED_SIZE = 0.55, 0.75  # factors on a marker's size
_LEAST_CLOSE_UP = 100.0  # m, the least width and height of the ground that a close-up shows
_CROSSING = 10_000.0  # the cost of a leader that passes beneath a name; only a job's number may, as a last resort
_LONGEST_NAME = 48  # characters
_LABEL_HEIGHT = 14  # pixels
_DISC = 8.5  # pixels, the radius of the disc round a job's number, with its rim
_GRID_CELLS = (1, 2, 4, 6, 8, 12, 16, 24, 32, 64)  # the grids that cable may be snapped to, in quarters of a pixel
_GRID_SPAN = 4096  # more quarters of a pixel than any map is wide or high


@dataclass(frozen=True)
class MapMark:
    """A place that a map is asked to show, with a symbol, a name or both."""

    xyz: FloatArray  # shape (3,)
    symbol: Symbol | None = None
    text: str = ""  # the name, or empty for none
    kind: str = ""  # the name's CSS class


@dataclass(frozen=True)
class Label:
    """A name that has found its place on a map. `x` and `y` are the centre of its text, in pixels."""

    text: str
    kind: str  # its CSS class
    x: float
    y: float
    leader: tuple[float, float, float, float]  # a stroke from the marked place (x, y) to the text's edge (x, y)


@dataclass(frozen=True)
class Map:
    """One map, ready to draw. Paths are in whole quarters of a pixel, to keep them short; all else is in pixels."""

    height: int
    paths: list[tuple[Symbol, str]]  # the cable of each symbol in use, as the data of an SVG path
    points: list[tuple[Symbol, float, float, float]]  # each marker's symbol, x, y and size. Later ones lie on top.
    labels: list[Label]
    bar_pixels: float  # the scale bar's length on the map
    bar_metres: float  # the scale bar's length on the ground
    thickness: float  # a factor of 0.3 to 1 on the line widths, which is lower on a crowded map
    is_cut: bool = False  # whether a marker or a name was left out for lack of room

    @property
    def crowd(self) -> list[tuple[Symbol, float, float, float]]:
        """The first `points`, which are small because they are many. They are drawn beneath the cable."""
        return [each for each in self.points if each[3] < _LEAST_NAMED_SIZE]

    @property
    def point_symbols(self) -> list[Symbol]:
        """The distinct symbols of the markers, topmost first, for the legend."""
        return list(dict.fromkeys(symbol for symbol, *_ in reversed(self.points)))


class MapFrame:
    """Some cable, projected onto a plane and fitted into a map's frame with north up.

    Args:
        cuts: The geometry of each row to draw, such as a section. At least one row must have a geometry.
        crs: The CRS of that geometry.
        most_height: The greatest height that the map may have, in pixels. Its width is always `WIDTH`.
        monitor: Is asked now and then whether the user has cancelled.
        around: The xyz of the places that a close-up shows, shape (3, n). The map is then fitted to them, has the
            greatest height, and cuts the cable off at its edge. Without them, it is fitted to the cable.
    """

    def __init__(
        self, cuts: Cuts, crs: Crs, most_height: int, monitor: Monitor, around: FloatArray | None = None
    ) -> None:
        monitor.check()
        vertices, counts = cuts.thinned(_MOST_VERTICES)
        self._monitor = monitor
        self._row = np.repeat(arange(len(counts)), counts)  # the row of each vertex
        self._first = offsets_of(counts)  # the first vertex of each row, and then the number of vertices
        self._xyz = earth.locate(crs, vertices[:, 0], vertices[:, 1], monitor)
        del vertices  # freed here, so that it is not held while the projection makes arrays of the same size
        self._is_close_up, shown = around is not None, self._xyz if around is None else around
        self._plane = earth.plane_through(shown)
        flat = earth.flatten(self._plane, shown)
        extent = np.maximum(np.ptp(flat, axis=1), _LEAST_CLOSE_UP if self._is_close_up else 1.0)
        room = np.array([WIDTH, most_height - FOOT]) - 2 * MARGIN
        self._scale = float((room / extent).min())  # pixels per metre
        self._centre = (flat.min(axis=1) + flat.max(axis=1))[:, None] / 2
        self._height = most_height if self._is_close_up else int(max(extent[1] * self._scale + 2 * MARGIN + FOOT, 160))

    def along(self, row: int, share: float = 0.5) -> FloatArray:
        """Return the xyz of the place at a share, from 0 to 1, of a row's length. It is NaN without a geometry."""
        return floats(self.along_each(np.array([row]), np.array([share]))[0])

    def along_each(self, rows: IntArray, shares: FloatArray) -> FloatArray:
        """Return the places of `along` for many rows at once, shape (rows, 3)."""
        sizes, found = self._first[rows + 1] - self._first[rows], np.full((len(rows), 3), np.nan)
        if sizes.any():
            # The rows' vertices are laid end to end, with the jump from one row to the next as a part of the way.
            xyz, ends = self._xyz[:, ranges(self._first[rows], sizes)], offsets_of(sizes[sizes > 0])
            metres = np.append(0.0, cumsum(earth.norm(np.diff(xyz, axis=1))))
            start, end = metres[ends[:-1]], metres[ends[1:] - 1]
            found[sizes > 0] = np.transpose(
                [np.interp(start + shares[sizes > 0] * (end - start), metres, axis) for axis in xyz]
            )
        return found

    def cells(self, rows: Array, pixels: float) -> IntArray:
        """Return the number of the square in which each of these rows starts, on a grid whose side is `pixels`."""
        across, down = (self._pixels(self._xyz[:, self._first[rows]]) // pixels).astype(np.int64)
        return np.asarray(down * WIDTH + across)

    def metres(self, pixels: float) -> float:
        """Return the length on the ground of a length on the map."""
        return pixels / self._scale

    def _pixels(self, xyz: FloatArray) -> FloatArray:
        """Project places of shape (3, n) to pixels of shape (2, n), with y pointing down."""
        offset = (earth.flatten(self._plane, xyz) - self._centre) * [[self._scale], [-self._scale]]
        return np.asarray(offset + np.array([[WIDTH / 2], [(self._height - FOOT) / 2]]))

    def draw(self, symbol: Array, symbols: Sequence[Symbol], marks: Sequence[MapMark]) -> Map:
        """Return the map of the cable, with some places marked and named.

        Args:
            symbol: Each row's index into `symbols`, shape (rows,).
            symbols: The symbols for cable. Later ones are drawn on top.
            marks: The places to show. Numbered findings lie on top, and then the other marks with names. Earlier marks
                get the best places for their names. A mark outside the frame is left out, as is a name without room.
                Where a symbol has a crowd of marks without names, those that lie close together are drawn as one.
        """
        pixels, row = self._pixels(self._xyz), self._row
        joined = np.flatnonzero(row[1:] == row[:-1])  # the vertices that start a segment
        if self._is_close_up:
            shows, pixels = _clipped(pixels[:, joined], pixels[:, joined + 1], self._height - FOOT)
            row, joined = np.repeat(row[joined[shows]], 2), arange(0, pixels.shape[1], 2)
        grid, drawn = self._segments(pixels, row, joined, symbol)
        paths = [(each, _path(grid, drawn[symbol[row[drawn]] == at])) for at, each in enumerate(symbols)]
        lengths = np.hypot(*(pixels[:, drawn + 1] - pixels[:, drawn]))

        places = self._pixels(np.reshape([mark.xyz for mark in marks], (-1, 3)).T).T.round(1).tolist()
        inside = [(mark, x, y) for mark, (x, y) in zip(marks, places) if 0 < x < WIDTH and 0 < y < self._height]
        kept = _thinned(inside)
        size = float(np.clip(math.sqrt(FEW_MARKS / max(sum(bool(each[0].symbol) for each in kept), 1)), _LEAST_SIZE, 1))
        # Findings often lie at an exchange, whose larger marker would hide them. So the numbered ones go on top.
        kept.sort(key=lambda each: (not each[0].text, not (each[0].kind == "finding" and each[0].text)))
        points = [
            (mark.symbol, x, y, round(max(size, _LEAST_NAMED_SIZE) if mark.text else size, 2))
            for mark, x, y in reversed(kept)
            if mark.symbol
        ]
        room = _Room(self._height)
        room.add_segments(pixels[:, drawn], pixels[:, drawn + 1], lengths)
        for mark, x, y in kept:
            room.add_point(x, y, is_named=bool(mark.text))
        labels = [room.place(mark, x, y) for mark, x, y in inside if mark.text]

        metres = round_number(140 / self._scale)  # the scale bar is at most 140 pixels long
        return Map(
            height=self._height,
            paths=[each for each in paths if each[1]],
            points=points,
            labels=[each for each in labels if each],
            bar_pixels=metres * self._scale,
            bar_metres=metres,
            thickness=float(np.clip(3000 / max(lengths.sum(), 1), 0.3, 1.0)),
            is_cut=len(kept) < len(inside) or not all(labels),
        )

    def _segments(
        self, pixels: FloatArray, row: IntArray, joined: IntArray, symbol: Array
    ) -> tuple[IntArray, IntArray]:
        """Simplify the cable to at most `MOST_SEGMENTS` segments, by snapping its vertices to a grid.

        Snapping shrinks short segments to nothing and makes neighbouring ones coincide, so both kinds can be dropped.
        Ever coarser grids are tried until few enough segments remain. If even the coarsest leaves too many, an even
        sample of them is drawn. `row` is the row of each vertex, and `joined` lists the vertices that start a segment.

        Returns:
            The snapped vertices in quarters of a pixel, shape (2, vertices), and the index of the first vertex of each
            segment to draw.
        """
        for cell in _GRID_CELLS:
            self._monitor.check()
            grid = np.round(pixels * 4 / cell).astype(np.int64) * cell
            # Pack each vertex into one integer, and then each segment, so that equal segments have equal keys.
            corner = grid[0] * _GRID_SPAN + grid[1]
            key = corner[joined] * _GRID_SPAN**2 + corner[joined + 1]
            # A row's first segment is kept even without any length, so that a tiny row still shows as a dot.
            moves = (corner[joined] != corner[joined + 1]) | changes(row[joined])
            # Of the segments that coincide, keep the one whose symbol is drawn on top.
            on_top = first_by(key[moves], -symbol[row[joined[moves]]])
            drawn = np.sort(joined[moves][on_top])
            if len(drawn) <= MOST_SEGMENTS:
                break
        return grid, drawn[:: len(drawn) // (MOST_SEGMENTS + 1) + 1]


def places_that_matter(places: FloatArray, scores: Sequence[Array], apart: float, most: int) -> list[int]:
    """Choose the places to name on a map, and return their indices, the most important first.

    Each way of scoring takes its turn to choose its best place that is left, so that a map names both its hubs and the
    ends of its worst lines, say. A place is passed over if it lies near one that is chosen, where its name would crowd.

    Args:
        places: The coordinates of each place in any flat or geocentric system, shape (places, 2 or 3).
        scores: For each way of scoring, how much each place matters, shape (places,). NaN is never chosen by it.
        apart: The least distance between two chosen places, in the unit of `places`.
        most: The most places to choose.

    >>> places_that_matter(np.array([[0, 0], [1, 0], [9, 0], [20, 0]]), [[4, 3, 2, 1], [0, 9, 0, 5]], 5, 3)
    [0, 3, 2]
    """
    left = np.where(np.isnan(places).any(axis=1), np.nan, np.array(scores, float))  # shape (ways, places)
    chosen: list[int] = []
    while len(chosen) < most and not np.isnan(left).all():
        for own in left:
            if not np.isnan(own).all():
                chosen.append(int(np.nanargmax(own)))
                left[:, np.linalg.norm(places - places[chosen[-1]], axis=1) <= apart] = np.nan
    return chosen[:most]


def _clipped(start: FloatArray, end: FloatArray, height: int) -> tuple[BoolArray, FloatArray]:
    """Cut segments off at the edge of a map, by the method of Liang and Barsky. Their ends have shape (2, segments).

    Returns:
        Whether any of each segment shows, and the start and the end of each that does, by turns, shape (2, 2 × shown).

    >>> _clipped(np.array([[-500.0, -9], [10, 0]]), np.array([[500.0, -9], [10, 50]]), 99)[1].tolist()
    [[1.0, 500.0], [10.0, 10.0]]
    """
    move = np.where(end == start, 1e-9, end - start)
    # How far along each segment it crosses the two edges of each axis, shape (2 edges, 2 axes, segments).
    crossings = (np.array([[[1], [1]], [[WIDTH - 1], [height]]]) - start) / move
    enters, leaves = crossings.min(axis=0).max(axis=0, initial=0), crossings.max(axis=0).min(axis=0, initial=1)
    shows = enters <= leaves
    return shows, np.stack([start + move * enters, start + move * leaves], axis=2)[:, shows].reshape(2, -1).round(3)


def _thinned(marks: list[tuple[MapMark, float, float]]) -> list[tuple[MapMark, float, float]]:
    """Return the marks, given with their pixels, without those that would crowd.

    A symbol with more than `_CROWD` marks without names is thinned until the cable shows between them.
    """
    symbol = factorize(None if mark.text else mark.symbol for mark, _, _ in marks)[0]
    pixels, is_kept = np.reshape([each[1:] for each in marks], (-1, 2)), np.ones(len(marks), dtype=bool)
    for _, own in groups(symbol):
        if len(own) > _CROWD and not marks[own[0]][0].text:
            is_kept[own] = False
            is_kept[own[_one_in_each_square(pixels[own])]] = True
    return list(compress(marks, is_kept))


def _one_in_each_square(pixels: FloatArray) -> IntArray:
    """Return the indices of at most `_MOST_MARKS` of some places, shape (n, 2): the first in each square of a grid."""
    side = 12.0
    while len(first := first_by((pixels // side).astype(np.int64) @ [1, WIDTH])) > _MOST_MARKS:
        side *= 1.3
    return first


def _path(grid: Array, segments: Array) -> str:
    """Return the data of an SVG path that draws some segments, each given by its first vertex in `grid`.

    The text is kept short by relative moves, and by lifting the pen only where a segment does not continue the last.
    """
    start, move = grid[:, segments], grid[:, segments + 1] - grid[:, segments]
    lifted = np.ones(len(segments), dtype=bool)
    lifted[1:] = (start[:, 1:] != (start + move)[:, :-1]).any(axis=0)
    strokes = zip(lifted.tolist(), *start.tolist(), *move.tolist())
    return "".join(f"M{x} {y}l{dx} {dy}" if lift else f" {dx} {dy}" for lift, x, y, dx, dy in strokes)


class _Room:
    """The free room on a map, for placing names one after another.

    Each pixel holds its *ink*, the cost of covering it with a name. Cable, markers and leaders have a little, so a name
    may hide them if it must. Other names and the map's foot have infinite ink, so a name never covers those.
    """

    def __init__(self, height: int) -> None:
        self._ink = np.zeros((WIDTH, height))
        self._ink[:, -FOOT - 6 :] = np.inf

    def add_segments(self, start: FloatArray, end: FloatArray, lengths: FloatArray) -> None:
        """Put ink along the cable about every 2 pixels. `start` and `end` have shape (2, segments)."""
        counts = (lengths / 2).astype(np.int64) + 1
        segment, sample = expand(counts)
        x, y = (start[:, segment] + (end - start)[:, segment] * sample / counts[segment]).astype(np.int64)
        self._ink[x, y] = 4.0

    def add_point(self, x: float, y: float, *, is_named: bool) -> None:
        """Put ink under a marker. A place with a name gets much more, since its name means nothing if it is hidden."""
        self._box(x, y, 5, 5)[:] += 20.0 if is_named else 1.0

    def _box(self, x: float, y: float, half_width: float, half_height: float) -> FloatArray:
        """Return the ink in a box round a centre, as a view that can be written to."""
        left, top = max(int(x - half_width), 0), max(int(y - half_height), 0)
        return self._ink[left : int(x + half_width), top : int(y + half_height)]

    def _crosses_a_name(self, x: float, y: float, to_x: float, to_y: float) -> bool:
        """Return whether a leader between two places would run through a name, or into the map's foot."""
        across, down = np.linspace((x, y), (to_x, to_y), 24)[2:].astype(np.int64).T
        return bool(np.isinf(self._ink[across, down]).any())

    def place(self, mark: MapMark, x: float, y: float) -> Label | None:
        """Place the name of a mark that lies at (x, y), and return its label, or None if there is no room.

        Eight directions are tried at each of seven distances. The place that wins has the least cost, which is the ink
        that the name would hide plus half its distance from the mark.
        """
        text = mark.text if len(mark.text) <= _LONGEST_NAME else mark.text[: _LONGEST_NAME - 1] + "…"
        half_width = text_width(text) / 2 * (1.1 if mark.kind == "exchange" else 1) + 3  # those names are bold
        half_height = _LABEL_HEIGHT / 2
        if mark.kind == "job":
            half_width = half_height = _DISC
        best, least = None, math.inf
        for reach in (9, 18, 30, 46, 66, 90, 120):
            for dx, dy in ((1, -1), (-1, -1), (1, 1), (-1, 1), (1, 0), (-1, 0), (0, -1), (0, 1)):
                offset = reach / math.hypot(dx, dy)
                edge_x, edge_y = x + dx * offset, y + dy * offset
                centre_x, centre_y = edge_x + dx * half_width, edge_y + dy * half_height * (0.5 if dx else 1)
                fits_across = half_width + 2 < centre_x < WIDTH - half_width - 2
                if not (fits_across and half_height + 2 < centre_y < self._ink.shape[1]):
                    continue
                cost = float(self._box(centre_x, centre_y, half_width, half_height).sum()) + reach / 2
                if cost < least and self._crosses_a_name(x, y, edge_x, edge_y):
                    cost += _CROSSING if mark.kind == "job" else math.inf
                if cost < least:
                    leader = (x, y, round(edge_x, 1), round(edge_y, 1))
                    best, least = Label(text, mark.kind, round(centre_x, 1), round(centre_y, 1), leader), cost
        if best is not None:  # keep later names off this one, and discourage them from its leader
            self._box(best.x, best.y, half_width, half_height)[:] = np.inf
            for along in np.linspace(0, 1, 32).tolist():
                self._box(x + along * (best.leader[2] - x), y + along * (best.leader[3] - y), 1, 1)[:] += 40.0
        return best
