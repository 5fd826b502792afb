"""How a map lays out cable, symbols and names. Its frame is 720 pixels wide, with margins of 34."""

import re
from itertools import combinations

import numpy as np
from pytest import approx

from keraunic.engine.messages import Monitor
from keraunic.engine.presentation.maps import MapFrame, MapMark
from keraunic.engine.presentation.styles import Symbol
from keraunic.engine.spatial import earth
from keraunic.tests.support.in_memory import METRES, route, study

CABLE, DEVICE = Symbol("cable", "Cable", "#000000", 1), Symbol("device", "Device", "#ff0000", 1)


def places(*east):
    return earth.locate(METRES, np.array(east, float), np.zeros(len(east)))


def drawn(marks, **options):
    cuts = study([route(0, 8000)], PLAN=False, MAX_LENGTH=9000).subject.cuts
    return MapFrame(cuts, METRES, 300, Monitor(), **options).draw(np.zeros(len(cuts.start), int), [CABLE], marks)


def test_a_crowd_of_symbols_is_thinned_and_lies_beneath_the_cable():
    crowd = [MapMark(xyz, DEVICE) for xyz in places(*range(0, 8000, 4)).T]
    sheet = drawn([*crowd, MapMark(places(4000)[:, 0], DEVICE, "Hub")])
    assert (sheet.is_cut, 30 < len(sheet.crowd) < 60, len(sheet.points) - len(sheet.crowd)) == (True, True, 1)
    few = drawn(crowd[:5])
    assert (few.is_cut, few.crowd, len(few.points)) == (False, [], 5)


def test_numbers_at_one_place_never_cover_each_other():
    sheet = drawn([MapMark(places(4000)[:, 0], None, str(job), "job") for job in range(1, 11)])
    assert len(sheet.labels) == 10
    assert all(max(abs(a.x - b.x), abs(a.y - b.y)) >= 15 for a, b in combinations(sheet.labels, 2))


def test_a_close_up_cuts_off_a_segment_whose_ends_are_both_outside():
    sheet = drawn([], around=places(3900, 4552))
    ((_, path),) = sheet.paths
    start, _, across, _ = map(int, re.findall(r"-?\d+", path))
    assert (start / 4, (start + across) / 4, sheet.height) == (1, 719, 300)
    assert sheet.bar_pixels == approx(sheet.bar_metres, rel=1e-3)  # 652 m fill 652 pixels
