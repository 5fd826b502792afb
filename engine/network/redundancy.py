"""Where one flash can damage two routes. IEC 61663-1 annex D; K.47 7.6."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, FloatArray, IntArray, changes, fill, first_by, labels
from ..messages import Monitor
from ..notes import Note, Notes
from ..risk.direct import strip_distance
from ..risk.totals import Assessment
from ..spatial.drawing import Drawing
from ..spatial.polylines import Cuts
from ..spatial.profile import STEP, divide
from ..spatial.proximity import TrackIndex
from ..spatial.sectioning import Averager
from ..standards.editions import DOCUMENTS
from ..standards.iec61663_1 import common_strip
from ..standards.k47 import advised_separation
from ..standards.lightning import arcing_distance

FINE_STEP = 1.0  # m
FINDINGS = ("joint", "too_close", "unknown")
JOINT, TOO_CLOSE, UNKNOWN = range(3)
_WIDEST_ADVICE = 50.0  # m
_UNKNOWN_SOIL = 10_000.0  # Ω·m: how far a section without a resistivity is suspected to reach
_BATCH = 20_000


@dataclass(frozen=True)
class Shared:
    """Pieces of the working route, as output columns."""

    columns: dict[str, Array]
    cuts: Cuts
    too_close: FloatArray  # metres of each


class Side:
    """What matters of each section of one route."""

    def __init__(self, drawing: Drawing, assessment: Assessment) -> None:
        self.drawing, self.notes = drawing, assessment.notes
        self.sections, self.results = sections, results = assessment.sections, assessment.results
        self.row = drawing.lines.feature
        self.immune = (results.distance == 0) | (results.kp == 0)
        self.distance = strip_distance(sections)
        self.distance[self.immune] = 0.0
        self.exposure = sections.ke * sections.ce
        self.reach = fill(self.distance, float(arcing_distance(_UNKNOWN_SOIL)))


def shared_stretches(one: Side, two: Side, monitor: Monitor) -> Shared:
    """Follow the working route in steps of a metre wherever the standby is near."""
    track, index = one.drawing.track, TrackIndex(two.drawing.track)
    reach = max(_WIDEST_ADVICE, float(one.reach.max(initial=0) + two.reach.max(initial=0)))
    parts = one.drawing.real_parts
    owner, start, length = divide(track.starts[parts], track.ends[parts], STEP)
    near = np.unique(index.within(track.position(start + length / 2), reach + STEP / 2, monitor.check).point)
    coarse, start, length = divide(start[near], (start + length)[near], FINE_STEP)
    part = parts[owner[near[coarse]]]

    other, separation, closest = np.full(len(part), -1), np.full(len(part), np.nan), np.full(len(part), np.nan)
    for done in range(0, len(part), _BATCH):
        rows = np.arange(done, min(done + _BATCH, len(part)))
        found = index.within(track.position(start[rows] + length[rows] / 2), reach, monitor.check)
        ours, theirs = one.row[part[rows[found.point]]], two.row[found.part]
        # Of the standby sections that one flash can reach too, the one most often damaged; else the nearest.
        strip = np.round(common_strip(one.reach[ours], two.reach[theirs], found.distance), 6)
        often = fill(
            strip * _both_fail(one, two, ours, theirs)[1] * np.fmax(one.exposure[ours], two.exposure[theirs]), np.inf
        )
        best = first_by(found.point, np.where(strip > 0, -often, 1.0), np.round(found.distance, 6))
        at = rows[found.point[best]]
        other[at], separation[at] = theirs[best], found.distance[best]
        np.fmin.at(closest, rows[found.point], found.distance)
        monitor.advance(rows[-1] / len(part))

    keep = np.flatnonzero(other >= 0)
    part, other = part[keep], other[keep]
    start, length, separation, closest = (each[keep] for each in (start, length, separation, closest))
    row = one.row[part]
    advised = fill(advised_separation(np.fmax(one.sections.rho[row], two.sections.rho[other])), _WIDEST_ADVICE)
    in_reach = common_strip(one.reach[row], two.reach[other], separation) > 0
    strip = np.where(in_reach, common_strip(one.distance[row], two.distance[other], separation), 0.0)
    ng, ke = np.fmax(one.sections.ng[row], two.sections.ng[other]), np.fmax(one.exposure[row], two.exposure[other])
    current, probability = _both_fail(one, two, row, other)
    unknown = in_reach & np.isnan(strip * ng * ke * probability)
    finding = np.where(unknown, UNKNOWN, np.where(in_reach, JOINT, TOO_CLOSE))

    keep = np.flatnonzero(in_reach | (closest < advised))
    new = changes(part[keep], other[keep], finding[keep])
    new[1:] |= np.diff(start[keep]) > 1.5 * FINE_STEP
    mean = Averager(length[keep], np.cumsum(new) - 1)
    first = keep[mean.first]
    metres, width = mean.metres(np.ones(len(keep))), mean.mean(strip[keep])
    fp = np.where(finding[first] == TOO_CLOSE, 0.0, 1e-6 * width * metres * (ng * ke * probability)[first])
    columns = {
        "line": labels(one.sections.line_names, one.sections.line[row[first]]),
        "section": one.sections.number[row[first]],
        "line2": labels(two.sections.line_names, two.sections.line[other[first]]),
        "section2": two.sections.number[other[first]],
        "length_m": metres,
        "finding": labels(FINDINGS, finding[first]),
        "sep_m": mean.range(closest[keep])[0],
        "advised_m": advised[first],
        "strip_m": width,
        "Ng": ng[first],
        "Ke": ke[first],
        "Ia_kA": current[first],
        "p_2Ia": probability[first],
        "Fp": fp,
        "notes": _notes(one, two, row[first], other[first]).text(),
    }
    along = start[first] - track.starts[part[first]]
    return Shared(
        columns,
        track.cut(one.drawing.lines, part[first], along, along + metres),
        mean.metres((closest < advised)[keep]),
    )


def _both_fail(one: Side, two: Side, row: Array, other: Array) -> tuple[FloatArray, FloatArray]:
    """The higher failure current of each pair of sections, and p(2·Ia)."""
    current = np.maximum(one.results.current[row], two.results.current[other])
    return current, np.choose(
        one.sections.document[row], [each.currents.probability(2 * current) for each in DOCUMENTS]
    )


def _notes(one: Side, two: Side, row: IntArray, other: IntArray) -> Notes:
    notes = Notes(len(row))
    for route, rows in ((one, row), (two, other)):
        notes.include(route.notes.only(frozenset(Note) - {Note.HAS_STRUCTURE}).take(rows))
        notes.add(Note.PROTECTION_UNCREDITED, (route.results.kp[rows] < 1) & (route.results.kp[rows] > 0))
    return notes
