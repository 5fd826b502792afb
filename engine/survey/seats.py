"""Cut the sections at exchanges that stand at a structure, so that the lines which start there can enter it.

An entry is always the end of a section, but an exchange may sit in the middle of one. A *seat* is one cable as it
leaves an exchange, so an exchange in mid-route has two. Once the sections are cut at the seats, the planner and the
stored layers treat such an entry like any other.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import BoolArray, FloatArray, Index, IntArray, arange, changes, first_by, place_in_group
from ..graph.joins import EXACT
from ..risk.sections import Sections
from ..rows import Rows
from .routes import part_offsets
from .splitting import Split


@dataclass(frozen=True)
class Seats(Rows):
    """Places at which lines leave an exchange. One row is one cable in one direction."""

    section: IntArray  # the row in `Sections` of the section by which the lines leave
    at: FloatArray  # where they leave, in metres along the section's route feature
    forward: BoolArray  # whether they leave the way that the route is drawn
    xyz: FloatArray  # the geocentric position of that place in metres, shape (seats, 3)
    exchange_xyz: FloatArray  # the position at which the exchange itself is drawn, shape (seats, 3)


def cut_sections(split: Split, section: IntArray, at: FloatArray) -> tuple[Split, IntArray]:
    """Return the sections cut at some places, and the old section that each new one was cut from.

    A place is a `section`, and the metres along its route. Both parts of a section keep all its inputs, so a cut
    changes no risk of the cable.
    """
    sections, size = split.sections, len(split.sections)
    inside = np.minimum(at - sections.start[section], sections.end[section] - at) > EXACT
    # Each new section starts where an old one does, or at a place. Places that coincide make one cut.
    row, start = np.append(arange(size), section[inside]), np.append(sections.start, at[inside])
    order = np.lexsort((start, row))
    order = order[changes(row[order]) | np.append(True, np.diff(start[order]) > EXACT)]
    row, start = row[order], start[order]
    is_last = np.append(changes(row)[1:], True)
    end = np.where(is_last, sections.end[row], np.roll(start, -1))
    number, length = (
        place_in_group(sections.line[row]) + 1,
        np.where(is_last & changes(row), sections.length[row], end - start),
    )

    def cut(whole: Sections) -> Sections:
        return replace(whole.take(row), number=number, start=start, end=end, length=length)

    layer, part = split.layer, split.part[row]
    offset = np.append(part_offsets(layer), np.nan)[part]  # the part -1 picks the NaN
    split = replace(
        split,
        sections=cut(sections),
        unbuilt=None if split.unbuilt is None else cut(split.unbuilt),
        feature=split.feature[row],
        part=part,
        cuts=layer.track.cut(layer.lines, part, start - offset, end - offset),
        rho_flags=split.rho_flags[row],
    )
    return split, row


def cut_at(split: Split, seats: Seats) -> tuple[Split, Seats]:
    """Return the sections cut so that each seat is at the end of one, and the seats on those, in their order."""
    split, row = cut_sections(split, seats.section, seats.at)
    start, end = split.sections.start, split.sections.end
    # Of the new sections that were cut from its old one, a seat takes that which starts or ends nearest to it.
    seat, new = Index(row).find(seats.section)
    place = np.where(seats.forward[seat], start[new], end[new])
    nearest = first_by(seat, np.abs(place - seats.at[seat]))
    seats = replace(seats, section=new[nearest], at=place[nearest])
    return split, seats.take(np.argsort(seats.section, kind="stable"))
