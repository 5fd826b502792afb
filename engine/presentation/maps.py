"""Maps, as numbers for SVG templates. Their size does not grow with the network."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, FloatArray, IntArray, changes, expand, first_by, offsets_of
from ..messages import Monitor
from ..spatial import earth
from ..spatial.polylines import Cuts
from ..spatial.sources import Crs
from .charts import round_number
from .styles import Symbol

WIDTH, MARGIN, FOOT = 720, 34, 18  # pixels; the scale bar is in the foot
MOST_SEGMENTS = 15_000
_MOST_VERTICES = 1_000_000
_LONGEST_NAME = 48
_LABEL_HEIGHT = 14


@dataclass(frozen=True)
class MapMark:
    """A place on the Earth, with a symbol, a name or both. `kind` is the name's class in the style sheet."""

    xyz: FloatArray
    symbol: Symbol | None = None
    text: str = ""
    kind: str = ""


@dataclass(frozen=True)
class Label:
    """A name, by its centre, with a leader from its place to its edge."""

    text: str
    kind: str
    x: float
    y: float
    leader: tuple[float, float, float, float]


@dataclass(frozen=True)
class Map:
    """Paths in quarters of a pixel; everything else in pixels."""

    height: int
    paths: list[tuple[Symbol, str]]
    points: list[tuple[Symbol, float, float]]
    labels: list[Label]
    bar_pixels: float
    bar_metres: float
    thickness: float

    @property
    def point_symbols(self) -> list[Symbol]:
        """For the legend."""
        return list(dict.fromkeys(symbol for symbol, _, _ in reversed(self.points)))


class MapFrame:
    """Rows of lines fitted into a frame, north up. `cuts` must hold a geometry."""

    def __init__(self, cuts: Cuts, crs: Crs, most_height: int, monitor: Monitor) -> None:
        monitor.check()
        vertices, counts = cuts.thinned(_MOST_VERTICES)
        self._row, self._first, self._monitor = np.repeat(np.arange(len(counts)), counts), offsets_of(counts), monitor
        self._xyz = earth.locate(crs, vertices[:, 0], vertices[:, 1], monitor)
        del vertices
        self._plane = earth.plane_through(self._xyz)
        flat = earth.flatten(self._plane, self._xyz)
        extent = np.maximum(np.ptp(flat, axis=1), 1.0)
        room = np.array([WIDTH, most_height - FOOT]) - 2 * MARGIN
        self._scale = float((room / extent).min())
        self._centre = (flat.min(axis=1) + flat.max(axis=1))[:, None] / 2
        self._height = int(max(extent[1] * self._scale + 2 * MARGIN + FOOT, 160))

    def along(self, row: int, share: float = 0.5) -> FloatArray:
        """The place a share of the way along a row; NaN if it has no geometry."""
        xyz = self._xyz[:, self._first[row] : self._first[row + 1]]
        if not xyz.size:
            return np.full(3, np.nan)
        metres = np.append(0.0, np.cumsum(earth.norm(np.diff(xyz, axis=1))))
        return np.array([np.interp(share * metres[-1], metres, axis) for axis in xyz])

    def cells(self, rows: Array, pixels: float) -> IntArray:
        """For each of some rows, a number that those which start in one square of a grid share."""
        across, down = (self._pixels(self._xyz[:, self._first[rows]]) // pixels).astype(np.int64)
        return np.asarray(down * WIDTH + across)

    def pixels_between(self, one: FloatArray, other: FloatArray) -> float:
        """How far apart two places are drawn."""
        return float(np.linalg.norm(one - other)) * self._scale

    def _pixels(self, xyz: FloatArray) -> FloatArray:
        offset = (earth.flatten(self._plane, xyz) - self._centre) * [[self._scale], [-self._scale]]
        return np.asarray(offset + np.array([[WIDTH / 2], [(self._height - FOOT) / 2]]))

    def draw(self, symbol: Array, symbols: Sequence[Symbol], marks: Sequence[MapMark]) -> Map:
        """Each row in its symbol, later symbols on top. Earlier marks lie on top, and get the best places for names."""
        pixels = self._pixels(self._xyz)
        grid, drawn = self._segments(pixels, symbol)
        paths = [(each, _path(grid, drawn[symbol[self._row[drawn]] == at])) for at, each in enumerate(symbols)]
        lengths = np.hypot(*(pixels[:, drawn + 1] - pixels[:, drawn]))

        places = self._pixels(np.reshape([mark.xyz for mark in marks], (-1, 3)).T).T.round(1).tolist()
        inside = [(mark, x, y) for mark, (x, y) in zip(marks, places) if 0 < x < WIDTH and 0 < y < self._height]
        points = [(mark.symbol, x, y) for mark, x, y in reversed(inside) if mark.symbol]
        room = _Room(self._height)
        room.add_segments(pixels[:, drawn], pixels[:, drawn + 1], lengths)
        for _, x, y in points:
            room.add_point(x, y)
        labels = [room.place(mark, x, y) for mark, x, y in inside if mark.text]

        metres = round_number(140 / self._scale)
        return Map(
            height=self._height,
            paths=[each for each in paths if each[1]],
            points=points,
            labels=[each for each in labels if each],
            bar_pixels=metres * self._scale,
            bar_metres=metres,
            thickness=float(np.clip(3000 / max(lengths.sum(), 1), 0.3, 1.0)),
        )

    def _segments(self, pixels: FloatArray, symbol: Array) -> tuple[IntArray, IntArray]:
        """Vertices on the finest grid that leaves few enough distinct segments, and the first vertex of each."""
        row = self._row
        joined = np.flatnonzero(row[1:] == row[:-1])
        for cell in (1, 2, 4, 6, 8, 12, 16, 24, 32, 64):
            self._monitor.check()
            grid = np.round(pixels * 4 / cell).astype(np.int64) * cell
            corner = grid[0] * 4096 + grid[1]
            key = corner[joined] * 4096**2 + corner[joined + 1]
            moves = (corner[joined] != corner[joined + 1]) | changes(row[joined])
            on_top = first_by(key[moves], -symbol[row[joined[moves]]])
            drawn = np.sort(joined[moves][on_top])
            if len(drawn) <= MOST_SEGMENTS:
                break
        return grid, drawn[:: len(drawn) // (MOST_SEGMENTS + 1) + 1]


def _path(grid: Array, segments: Array) -> str:
    start, move = grid[:, segments], grid[:, segments + 1] - grid[:, segments]
    lifted = np.ones(len(segments), dtype=bool)
    lifted[1:] = (start[:, 1:] != (start + move)[:, :-1]).any(axis=0)
    steps = zip(lifted.tolist(), *start.tolist(), *move.tolist())
    return "".join(f"M{x} {y}l{dx} {dy}" if lift else f" {dx} {dy}" for lift, x, y, dx, dy in steps)


class _Room:
    """What a name would hide at each pixel. It may hide cable, and at worst a symbol, but never another name."""

    def __init__(self, height: int) -> None:
        self._ink = np.zeros((WIDTH, height))
        self._ink[:, -FOOT - 6 :] = np.inf

    def add_segments(self, start: FloatArray, end: FloatArray, lengths: FloatArray) -> None:
        counts = (lengths / 2).astype(np.int64) + 1
        segment, step = expand(counts)
        x, y = (start[:, segment] + (end - start)[:, segment] * step / counts[segment]).astype(np.int64)
        self._ink[x, y] = 2.0

    def add_point(self, x: float, y: float) -> None:
        self._box(x, y, 5, 5)[:] += 2.0

    def _box(self, x: float, y: float, across: float, down: float) -> FloatArray:
        return self._ink[max(int(x - across), 0) : int(x + across), max(int(y - down), 0) : int(y + down)]

    def _crosses_a_name(self, x: float, y: float, to_x: float, to_y: float) -> bool:
        across, down = np.linspace((x, y), (to_x, to_y), 12)[2:].astype(np.int64).T
        return bool(np.isinf(self._ink[across, down]).any())

    def place(self, mark: MapMark, x: float, y: float) -> Label | None:
        """The name where it is near and hides least; None if there is no room."""
        text = mark.text if len(mark.text) <= _LONGEST_NAME else mark.text[: _LONGEST_NAME - 1] + "…"
        across = sum(5.6 if unicodedata.east_asian_width(char) in "WF" else 3.2 for char in text) + 3
        down = _LABEL_HEIGHT / 2
        best, least = None, math.inf
        for reach in (9, 18, 30, 46, 66):
            for dx, dy in ((1, -1), (-1, -1), (1, 1), (-1, 1), (1, 0), (-1, 0), (0, -1), (0, 1)):
                step = reach / math.hypot(dx, dy)
                edge_x, edge_y = x + dx * step, y + dy * step
                centre_x, centre_y = edge_x + dx * across, edge_y + dy * down * (0.5 if dx else 1)
                if not (across + 2 < centre_x < WIDTH - across - 2 and down + 2 < centre_y < self._ink.shape[1]):
                    continue
                cost = float(self._box(centre_x, centre_y, across, down).sum()) + reach / 2
                if cost < least and not self._crosses_a_name(x, y, edge_x, edge_y):
                    leader = (x, y, round(edge_x, 1), round(edge_y, 1))
                    best, least = Label(text, mark.kind, round(centre_x, 1), round(centre_y, 1), leader), cost
        if best is not None:
            self._box(best.x, best.y, across, down)[:] = np.inf
            for along in np.linspace(0, 1, 16).tolist():
                self._box(x + along * (best.leader[2] - x), y + along * (best.leader[3] - y), 1, 1)[:] += 2.0
        return best
