"""Where one flash can damage both a working route and its standby. IEC 61663-1 annex D; K.47 7.6.

A flash reaches a cable from a distance D to either side. Where those bands of two routes overlap, they have a *common
strip*, and a flash into it damages both with the probability p(2·Ia). `shared_stretches` follows the working route
metre by metre, and gives the stretches that have such a strip, or lie closer than K.47 advises. `beside` chooses the
standby section for each metre. docs/redundancy.md lists the rules that are ours.

Throughout, `one` is the working route and `two` the standby. `row` is a section of the first, and `other` of the
second.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, FloatArray, IntArray, changes, cumsum, fill, labels
from ..messages import Monitor
from ..notes import Note, Notes
from ..risk.direct import Results, strip_distance
from ..risk.sections import Sections
from ..spatial.drawing import Drawing
from ..spatial.flat import FlatParts
from ..spatial.polylines import Cuts
from ..spatial.profile import SAMPLE_SPACING, divide
from ..spatial.proximity import Contacts, TrackIndex
from ..spatial.sectioning import Averager
from ..standards.editions import DOCUMENTS
from ..standards.iec61663_1 import common_strip
from ..standards.k47 import advised_separation
from ..standards.lightning import arcing_distance
from .beside import FINE_SPACING, Candidates, Metres, choose, may_matter

FINDINGS = ("joint", "too_close", "unknown")  # the values of the field `finding` in this algorithm's output
JOINT, TOO_CLOSE, UNKNOWN = range(3)  # indices into `FINDINGS`
_WIDEST_ADVICE = 50.0  # m, the widest separation that K.47 advises, which is also taken where the soil is unknown
_UNKNOWN_SOIL = 10_000.0  # Ω·m; a section whose D is unknown is suspected to reach as far as in this soil
_SQUARE_KM = 1e-6  # in a square metre, since Ng counts flashes on a square kilometre
_BATCH = 5_000  # intervals of the working route that are worked at once, which bounds the memory


@dataclass(frozen=True)
class Shared:
    """The stretches of the working route that share a strip with the standby or lie too close to it, one to a row."""

    columns: dict[str, Array]  # the output's fields by name, as `fields.REDUNDANCY` describes them
    cuts: Cuts  # the geometry of each stretch
    too_close: FloatArray  # m of each stretch that lie closer than K.47 advises


class Side:
    """One of the two routes, with what the comparison needs of it. Arrays but `row` have shape (sections,).

    Attributes:
        row: The section of each part of the drawing, shape (parts,).
        immune: Whether no flash can damage the section.
        distance: D in metres, how far to each side a flash reaches it. It is 0 if immune, and NaN if unknown.
        exposure: The product Ke·Ce.
        reach: D in metres, with a generous guess where it is unknown.
        is_suspected: Whether `reach` is that guess.
        advised: The separation that K.47 advises in the section's soil, in metres.
    """

    def __init__(self, drawing: Drawing, sections: Sections, results: Results) -> None:
        self.drawing, self.sections, self.results = drawing, sections, results
        self.row = drawing.lines.feature
        self.immune = (results.distance == 0) | (results.kp == 0)
        self.distance = strip_distance(sections)
        self.distance[self.immune] = 0.0
        self.exposure = sections.ke * sections.ce
        self.reach = fill(self.distance, float(arcing_distance(_UNKNOWN_SOIL)))
        self.is_suspected = np.isnan(self.distance)
        self.advised = advised_separation(sections.rho)


def _follow(one: Side, two: Side, monitor: Monitor) -> list[Array]:
    """Follow the working route metre by metre wherever the standby is near, and return the columns of `_joined`.

    The route is divided into intervals of at most `SAMPLE_SPACING`, and the standby is searched for once round the
    middle of each. A stretch that crosses from one batch to the next comes out as two.
    """
    track, index = one.drawing.track, TrackIndex(two.drawing.track)
    reach = max(_WIDEST_ADVICE, float(one.reach.max(initial=0) + two.reach.max(initial=0)))
    parts, flat = one.drawing.real_parts, FlatParts(track)
    owner, start, length = divide(track.starts[parts], track.ends[parts], SAMPLE_SPACING)
    batches = []
    for done in range(0, len(owner), _BATCH):
        rows = slice(done, done + _BATCH)
        part = parts[owner[rows]]
        found = index.within(track.position(start[rows] + length[rows] / 2), reach + SAMPLE_SPACING / 2, monitor.check)
        found = found.take(may_matter(found, one.reach[one.row[part[found.point]]] + two.reach[two.row[found.part]]))
        pairs = _candidates(one, two, flat, part[found.point], found)
        metres = choose(flat, (start[rows], length[rows]), pairs, reach, monitor.check)
        batches.append(_joined(one, two, part[metres.interval], metres))
        monitor.advance(done / len(owner))
    return [np.concatenate(column) for column in zip(*batches)]


def _candidates(one: Side, two: Side, flat: FlatParts, part: IntArray, found: Contacts) -> Candidates:
    """Turn the contacts between intervals and standby segments into candidates for `choose`.

    `part` is the part of the working route for each contact, on whose plane the segment is laid.
    """
    ours, theirs, xyz = one.row[part], two.row[found.part], two.drawing.track.xyz

    def weights(pairs: IntArray) -> FloatArray:
        """Return p(2·Ia) times the larger Ke·Ce for these pairs. An unknown one may be the worst, so it is infinite."""
        row, other = ours[pairs], theirs[pairs]
        return fill(_both_fail(one, two, row, other)[1] * np.fmax(one.exposure[row], two.exposure[other]), np.inf)

    start, end = flat.of(xyz.take(found.knot + np.array([[0], [1]]), axis=1), part)
    return Candidates(found.point, start, end, theirs, one.reach[ours], two.reach[theirs], weights)


def _joined(one: Side, two: Side, part: IntArray, metres: Metres) -> tuple[Array, ...]:
    """Join neighbouring metres that are alike into stretches, and keep those that are in reach or too close.

    `part` is the part of the working route for each metre. "In reach" means that there is a common strip.

    Returns:
        Eight columns with one item for each stretch: its part, its standby section, whether it is in reach, the
        station at which it starts, its length, the mean width of its strip (NaN if unknown), its least separation, and
        how much of it is too close. The last five are in metres.
    """
    row, other, length = one.row[part], metres.section, metres.length
    strip = common_strip(one.reach[row], two.reach[other], metres.separation)
    in_reach = strip > 0
    strip[in_reach & (one.is_suspected[row] | two.is_suspected[other])] = np.nan
    is_close = metres.closest < _advised(one, two, row, other)
    matters = in_reach | is_close
    first = np.flatnonzero(changes(part, other, in_reach, matters) | _after_gap(metres.start, length))
    total, area, too_close = (np.add.reduceat(each, first) for each in (length, strip * length, is_close * length))
    closest = np.minimum.reduceat(metres.closest, first)
    columns = (part[first], other[first], in_reach[first], metres.start[first], total, area / total, closest, too_close)
    return tuple(column[matters[first]] for column in columns)


def _after_gap(start: FloatArray, length: FloatArray) -> Array:
    """Return whether each stretch starts beyond the end of the one before, by more than rounding explains."""
    after = np.zeros(len(start), dtype=bool)
    after[1:] = np.diff(start) - length[:-1] > FINE_SPACING / 4
    return after


def _advised(one: Side, two: Side, row: Array, other: Array) -> FloatArray:
    """Return the advised separation [m] for each pair of sections, by the higher resistivity of the two."""
    return fill(np.fmax(one.advised[row], two.advised[other]), _WIDEST_ADVICE)


def shared_stretches(one: Side, two: Side, monitor: Monitor) -> Shared:
    """Find the stretches of the working route that share a strip with the standby, or lie too close to it.

    A stretch's joint Fp, in damages a year, is the area of its strip times Ng, Ke·Ce and p(2·Ia). Ours: of the two
    sections, the larger Ng, Ke·Ce and Ia count, and neither Kd nor protection applies.

    Args:
        one: The working route, which must have some geometry.
        two: The standby, which must have some too.
        monitor: Takes progress, and is asked whether the user has cancelled.
    """
    track = one.drawing.track
    part, other, in_reach, start, length, strip, closest, too_close = _follow(one, two, monitor)
    row = one.row[part]
    ng, ke, current, probability = _joint_terms(one, two, row, other)
    unknown = in_reach & np.isnan(strip * ng * ke * probability)
    finding = np.where(unknown, UNKNOWN, np.where(in_reach, JOINT, TOO_CLOSE))

    # Join the stretches that the end of a batch divided.
    new = changes(part, other, finding) | _after_gap(start, length)
    mean = Averager(length, cumsum(new) - 1)
    first = mean.first
    metres, width = mean.metres(np.ones(len(part))), mean.mean(strip)
    fp = np.where(finding[first] == TOO_CLOSE, 0.0, _SQUARE_KM * width * metres * (ng * ke * probability)[first])
    columns = {
        "line": labels(one.sections.line_names, one.sections.line[row[first]]),
        "section": one.sections.number[row[first]],
        "line2": labels(two.sections.line_names, two.sections.line[other[first]]),
        "section2": two.sections.number[other[first]],
        "length_m": metres,
        "finding": labels(FINDINGS, finding[first]),
        "sep_m": mean.range(closest)[0],
        "advised_m": _advised(one, two, row[first], other[first]),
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
        np.add.reduceat(too_close, first),
    )


def joint_damages(one: Side, two: Side, monitor: Monitor) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
    """Return the joint Fp of `shared_stretches` alone, with one item for each stretch that has a common strip.

    The four arrays hold its section, the standby's section, its Fp in damages a year (NaN if unknown), and its metres.
    """
    part, other, in_reach, _, length, strip, _, _ = _follow(one, two, monitor)
    row, other, length = one.row[part[in_reach]], other[in_reach], length[in_reach]
    ng, ke, _, probability = _joint_terms(one, two, row, other)
    return row, other, _SQUARE_KM * strip[in_reach] * length * ng * ke * probability, length


def _joint_terms(one: Side, two: Side, row: Array, other: Array) -> tuple[FloatArray, ...]:
    """Return the larger Ng, Ke·Ce and Ia [kA] of each pair of sections, and the probability p(2·Ia)."""
    ng, ke = np.fmax(one.sections.ng[row], two.sections.ng[other]), np.fmax(one.exposure[row], two.exposure[other])
    return (ng, ke, *_both_fail(one, two, row, other))


def _both_fail(one: Side, two: Side, row: Array, other: Array) -> tuple[FloatArray, FloatArray]:
    """Return the higher failure current Ia [kA] of each pair of sections, and the probability p(2·Ia).

    The probability is that of the working section's document.
    """
    current = np.maximum(one.results.current[row], two.results.current[other])
    return current, np.choose(
        one.sections.document[row], [each.currents.probability(2 * current) for each in DOCUMENTS]
    )


def _notes(one: Side, two: Side, row: IntArray, other: IntArray) -> Notes:
    """Return the notes of both sections of each pair, and add one where either has protection that is not credited."""
    notes = Notes(len(row))
    for route, rows in ((one, row), (two, other)):
        notes.include((route.sections.notes | route.results.notes).take(rows))
        notes.add(Note.LOST, route.sections.lost[rows])
        notes.add(Note.PROTECTION_UNCREDITED, (route.results.kp[rows] < 1) & (route.results.kp[rows] > 0))
    return notes
