"""The loads of the lines that `slow_lines.py` lists: as they are, with a standby, or with a plan's works.

No code is the engine's. A figure for both media is an array of two: metallic cable, and then fibre.
"""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import shapely
from shapely.ops import substring

from . import line_by_line
from .line_by_line import NG, is_copper
from .slow_lines import backward, end_of, start_of

DAYS = 20  # thunderstorm days a year
PASSING, APPROACH = 8 * 20, 2.5 * 20  # 8√ρ and 2.5√ρ, in metres


@dataclass
class Works:
    """What a plan builds. A place is a route's number and the metres along it."""

    runs: list = field(default_factory=list)  # each is a route, the metres at its start and end, and its measures
    spds: list = field(default_factory=list)  # places
    entries: list = field(default_factory=list)  # each is a place, and the measure that protects the entry there


@dataclass
class Risks:
    cable: np.ndarray  # Rpd
    structures: np.ndarray  # Rps
    induced: float  # Rpi
    limits: np.ndarray

    @property
    def load(self):
        """Criteria (10) and (11) of IEC 61663-2, in the worse medium."""
        return max(self.by_surges, *((self.cable + self.structures) / self.limits))

    @property
    def by_surges(self):
        return (self.induced + self.structures[0]) / self.limits[0]


def _in_medium(span, value):
    return value * np.array([is_copper(span), not is_copper(span)])


class Calculation:
    """The risks of any way through one network, with some works built or with none."""

    def __init__(self, network, works=None, *, induced=True):
        self.network, self.works, self.induced = network, works or Works(), induced
        self._metal = [each for each in (*network.spans, *backward(network.spans)) if each["cable"] != "glass"]
        self._spd_nodes = set(network.spds) | {
            node
            for span in network.spans
            for node, at in zip(span["ends"], span["at"])
            if self._has_new_spds(span["route"], at)
        }
        self._reaches = {mast: self._reach_of(mast) for mast in network.masts}

    def _has_new_spds(self, route, at):
        return any(own == route and abs(metres - at) < 0.01 for own, metres in self.works.spds)

    def pieces(self, span):
        """Cut a span wherever the works change or add SPDs, and give each piece its cable as built."""
        (low, high), route = sorted(span["at"]), span["route"]
        runs = [run[1:] for run in self.works.runs if run[0] == route]
        cuts = [at for run in runs for at in run[:2]] + [at for own, at in self.works.spds if own == route]
        edges = [low]
        for at in sorted(cuts):
            if edges[-1] + 0.01 < at < high - 0.01:
                edges.append(at)
        edges, pieces = [*edges, high][:: 1 if span["at"][0] == low else -1], []
        for at in zip(edges, edges[1:]):
            measures = next((run[2] for run in runs if run[0] < sum(at) / 2 < run[1]), [])
            piece = {**line_by_line.as_built(span, measures), "at": at, "metres": abs(at[1] - at[0])}
            pieces.append({**piece, "spd": self._has_new_spds(route, at[1]), "equipment": False})
        pieces[-1]["spd"] |= span["ends"][1] in self._spd_nodes
        pieces[-1]["equipment"] = span["ends"][1] in self.network.equipment
        return pieces

    def _built(self, way):
        return [piece for span in way for piece in self.pieces(span)]

    def point_risks(self, way, between_exchanges):
        """Return the Rpi of each point of a line, as `line_by_line.risks` names them."""
        return line_by_line.risks(self._built(way), start_of(way) in self._spd_nodes, between_exchanges)

    def _reach_of(self, mast):
        """Return each span that leaves a mast, with the metres to the nodes that its current reaches."""
        found = []
        for entry in (span for span in self._metal if span["ends"][0] == mast):
            # The current runs out along this span, and never back through the mast into another.
            metres, onward = {}, [(entry, entry["metres"])]
            while onward:
                span, gone = onward.pop()
                if (node := span["ends"][1]) != mast and gone <= metres.get(node, PASSING):
                    metres[node] = gone
                    onward += [(each, gone + each["metres"]) for each in self._metal if each["ends"][0] == node]
            found.append((entry, metres))
        return found

    def _entries(self, way, mast):
        """List the spans by which a mast counts for a way: its own, and those whose current reaches it."""
        counted = []
        for entry, metres in self._reaches[mast]:
            for span in (each for each in way if each["cable"] != "glass"):
                near = [metres.get(node, math.inf) for node in span["ends"]]
                if span["id"] == entry["id"] and mast in span["ends"]:
                    near.append(0)
                if "beyond" in span:  # a ring opens along it, so the current may also come from the span's other node
                    node, rest = span["beyond"]
                    near.append(rest + (0 if entry["id"] == span["id"] else metres.get(node, math.inf)))
                counted += [entry] * (min(near) <= PASSING)
        return counted

    def mast_damages(self, way):
        """Return the damages a year in each medium from each mast that counts for a way, by its worst entry."""
        found = {}
        for mast, height in self.network.masts.items():
            for entry in self._entries(way, mast):
                route, at = entry["route"], entry["at"][0]
                names = [name for (own, metres), name in self.works.entries if own == route and abs(metres - at) < 0.01]
                for piece in (each for each in self.pieces(entry) if abs(each["at"][0] - at) < APPROACH - 0.01):
                    damages = _in_medium(piece, line_by_line.structure_damages(piece, height, names))
                    found[mast] = np.maximum(found.get(mast, 0), damages)
        return found

    def risks(self, way, between_exchanges):
        """Return the risks of one way. In each medium it has the lowest limit of its routes."""
        pieces, limits = self._built(way), []
        for copper, usual in zip((True, False), self.network.limits):
            limits.append(min((each["limit"] or usual for each in pieces if is_copper(each) == copper), default=usual))
        return Risks(
            cable=sum(_in_medium(each, line_by_line.direct_risk(each)) for each in pieces),
            structures=sum(self.mast_damages(way).values(), np.zeros(2)) * line_by_line.STRUCTURE_LOSSES,
            induced=max(self.point_risks(way, between_exchanges).values(), default=0) * self.induced,
            limits=np.array(limits),
        )

    def of_continuations(self, line):
        """List the risks of each way that a line may take."""
        return [self.risks(way, line.between_exchanges) for way in line.continuations]

    def at_worst(self, line):
        """Return the risks of a line, each from its own worst continuation."""
        each = self.of_continuations(line)
        worst = (np.max([getattr(own, name) for own in each], axis=0) for name in ("cable", "structures", "induced"))
        return Risks(*worst, np.min([own.limits for own in each], axis=0))

    def service_load(self, way, standby, alone=None):
        """Return the load of the service along a way that has a standby. `alone` replaces the way's own risks."""
        alone, shared = alone or self.risks(way, True), {span["id"] for span in way} & {span["id"] for span in standby}
        apart = self._built([span for span in standby if span["id"] not in shared])
        masts, other_masts = self.mast_damages(way), self.mast_damages(standby)
        other_damages = sum(map(line_by_line.direct_damages, apart))
        other_damages += sum(damages.sum() for mast, damages in other_masts.items() if mast not in masts)
        same_day, risks = min(other_damages / DAYS, 1), np.zeros(2)
        for piece in self._built(way):
            if damages := line_by_line.direct_damages(piece):
                weight = 1 if piece["id"] in shared else min(same_day + _joint_damages(piece, apart) / damages, 1)
                risks += _in_medium(piece, weight * line_by_line.direct_risk(piece))
        for mast, damages in masts.items():
            in_full = mast in other_masts or mast in (start_of(way), end_of(way))
            risks += damages * line_by_line.STRUCTURE_LOSSES * (1 if in_full else same_day)
        return max(alone.by_surges, *(risks / alone.limits))


@lru_cache(maxsize=5000)
def _separations(shape, at, other_shape, other_at):
    """Return the distance to another piece of route from the middle of each metre or so of this one, if it is near."""
    if shape.distance(other_shape) > 36:
        return None
    edges = np.linspace(*at, math.ceil(at[1] - at[0]) + 1)
    middles = shapely.line_interpolate_point(shape, (edges[1:] + edges[:-1]) / 2)
    return shapely.distance(middles, substring(other_shape, *other_at))


def _joint_damages(piece, standby):
    """Return the flashes a year that damage both a piece and the standby: IEC 61663-1 annex D, metre by metre."""
    widths = np.zeros(1)
    for other in (each for each in standby if each["cable"] != "glass"):
        apart = _separations(piece["shape"], tuple(sorted(piece["at"])), other["shape"], tuple(sorted(other["at"])))
        if apart is not None:
            widths = np.maximum(widths, line_by_line.common_width(piece, other, apart))
    return NG * 1e-6 * widths.mean() * piece["metres"]
