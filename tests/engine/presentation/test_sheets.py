"""The works as a contractor gets them: items, ends, quantities and clauses, from studies in memory."""

import math
import re
from collections import Counter

import pytest

from keraunic.engine.messages import InputError, Monitor
from keraunic.engine.presentation.sheets import page
from keraunic.engine.presentation.sheets.choosing import job_ranges, sheets_of
from keraunic.engine.presentation.sheets.wording import sheet_of
from keraunic.engine.presentation.words import measure_name
from keraunic.tests.support.deciding import decision, rows_of
from keraunic.tests.support.in_memory import METRES, layer, route, site, study, table
from keraunic.tests.support.pages import words
from keraunic.tests.support.real_shapes import SHAPES

CALM = {"cable": "fibre-armoured", "ng": 0.001}  # so that only what is forced is built
EAST, NORTH = METRES.METRES_PER_DEGREE


def sheets(outcome):
    jobs = outcome.layers["OUTPUT_JOBS"]()
    return list(sheets_of(jobs, outcome.layers["OUTPUT_WORKS"](), range(1, len(jobs) + 1)))


def forced(routes, measure, *ways, **parameters):
    return study(
        routes, exchanges=[0], DECISIONS=layer([decision("force", measure, *way) for way in ways]), **parameters
    )


def metres(place):
    return round(place.longitude * EAST), round(place.latitude * NORTH)


def test_a_run_over_several_routes_is_one_item_with_both_ends():
    spans = {"Mill Lane": (0, 1000), "Bridge": (2000, 1000), "High St": (2000, 3000)}  # the second is drawn backward
    outcome = forced([route(*ends, name=name, **CALM) for name, ends in spans.items()], "wire", (400, 2600))
    (sheet,) = sheets(outcome)
    (item,) = sheet.items
    # By hand: 5 √400 = 100 m past each end.
    assert item.cells == (
        *("1", "One shield wire", "A – B", "2,400 m"),
        *("2,200 m along the cable, and 200 m of extensions", "K.25 7.4"),
    )
    assert [(each.label, each.route, metres(each)) for each in sheet.places] == [
        ("A", "Mill Lane", (400, 0)),
        ("B", "High St", (2600, 0)),
    ]
    assert {each.cells[-1] for each in sheet.places} == {"item 1: end, and 100 m more of wire"}
    assert [row["item"] for row in rows_of(outcome, "OUTPUT_WORKS") if row["measure"] == "wire"] == [1, 1, 1]
    assert sum("5√ρ" in text for text in sheet.conditions) == 1


def test_a_forked_run_lists_every_end():
    routes = [route(0, 2000, **CALM), route(2000, (3000, 500), **CALM), route(2000, (3200, -500), **CALM)]
    ways = (500, 2000, (3000, 500)), (2000, (3200, -500))
    (sheet,) = sheets(forced(routes, "steel_tube", *ways, STANDARD="iec"))
    assert [metres(each) for each in sheet.places] == [(500, 0), (3000, 500), (3200, -500)]
    assert [each.cells[2:] for each in sheet.items] == [
        (
            "A, B, C",
            f"{round(1500 + math.hypot(1000, 500) + 1300):,} m",
            "forked, with 3 ends",
            "IEC 61663-2 7.4 a) 3)",
        )
    ]


def test_a_run_round_a_ring_has_one_end_or_none():
    corners = [1000, 2000, (2000, 1000), (1000, 1000), 1000]
    routes = [route(0, 1000, **CALM), *(route(*side, **CALM) for side in zip(corners, corners[1:]))]
    outcome = forced(routes, "steel_tube", [500, *corners])
    (sheet,) = sheets(outcome)
    assert [each.cells[2:5] for each in sheet.items] == [("A", "4,500 m", "round a ring")]
    assert [(metres(each), each.cells[-1]) for each in sheet.places] == [((500, 0), "item 1: end")]
    ring = [row for row in rows_of(outcome, "OUTPUT_WORKS") if row["src_fid"] > 1]
    assert [each.cells[-1] for each in sheet_of({"job": 1, "name": ""}, ring).places] == ["item 1: on the ring"]


def test_a_protected_entry_runs_from_its_structure():
    aerial = route(0, 300, cable="lead", installation="aerial", ng=8)
    (sheet,) = sheets(study([aerial], exchanges=[0], structures=[site(300, height=120)]))
    (entry,) = (each for each in sheet.items if each.name.endswith("at an entry"))
    assert entry.cells[3:] == ("50 m", "along the cable, from the structure", "K.47 7.4")  # 2.5 √400, by (13)
    (place,) = (each for each in sheet.places if each.label == entry.where)
    assert metres(place) == (300, 0)
    assert f"item {entry.number}: 50 m, toward 0.00000, {250 / EAST:.5f}" in place.works


def test_a_sheet_says_how_much_wire_to_bring_and_that_an_arrangement_matters():
    plain, named = (
        " ".join(sheets(forced([route(0, 2000, **CALM)], each, (500, 1500)))[0].conditions)
        for each in ("two_wires", "wires:two_at_45")
    )
    assert "twice as much wire" in plain
    assert ["only in that arrangement" in each for each in (plain, named)] == [False, True]


def test_a_wire_has_no_extension_where_two_lots_meet():
    outcome = forced([route(0, 9000, **CALM)], "wire", (1000, 7000), MAX_JOB=3500)
    ends = sorted((metres(place)[0], place.cells[-1]) for sheet in sheets(outcome) for place in sheet.places)
    assert [text for _, text in ends[:2]] == [
        "item 1: end, and 100 m more of wire",
        "item 1: end, joined to the next run's wire",
    ]
    assert [at for at, text in ends if "100 m" in text] == [1000, 7000]


def test_many_earths_are_one_item_and_a_page_says_which_places_it_leaves_out():
    costs = table("measure,cost,earth_m,earth_ohm\nearth_sheath,1,200,30\nearth,30,,\nspds,150,,")
    aerial = route(0, 16_000, cable="lead", installation="aerial", ng=0.001)
    outcome = forced([aerial], "earth_sheath", (0, 16_000), COSTS=costs)
    (sheet,) = sheets(outcome)
    (rods,) = {row["quantity"] for row in rows_of(outcome, "OUTPUT_WORKS") if row["measure"] == "earth"}
    assert rods > 1
    assert sheet.items[1].cells[2:] == (
        *("P1…P80", f"{80 * rods:,.0f} rods"),
        *(f"rods in each earth: {rods:.0f}; at most 30 Ω; at most 200 m apart; for the sheath", "K.47 A.2"),
    )
    assert [metres(each)[0] for each in sheet.places[2:]] == list(range(100, 16_000, 200))  # the middle of each span
    assert "Highest earth resistance measured (Ω)" in sheet.sign_off
    html = outcome.pages["OUTPUT_SHEETS"]()
    listed = html.count('<td class="blank">')
    assert 5 < listed < 30
    assert f"Places that do not fit on this page: {80 - listed}. The tender workbook lists" in words(html)


@pytest.mark.parametrize("shape", ["backbone", "village", "mesh", "town"])
def test_the_sheets_add_up_to_the_bill(shape):
    outcome = study(**SHAPES[shape](1, 9))
    found, lines = Counter(), Counter()
    for sheet in sheets(outcome):
        found[measure_name("setup")] += sheet.setups
        assert [item.number for item in sheet.items] == list(range(1, len(sheet.items) + 1))
        for name, quantity, unit in (each for item in sheet.items for each in item.amounts):
            found[name] += quantity
            lines[name] += unit == "m"
    bill = {measure_name(row["measure"]): row["quantity"] for row in rows_of(outcome, "OUTPUT_BILL")}
    bill.pop(measure_name("spd_pair"), None)
    # The price of earthing a sheath covers one rod in each earth, so the bill lacks those.
    covered = sum(
        row["measure"] == "earth" and row["reason"] == "earth_sheath" for row in rows_of(outcome, "OUTPUT_WORKS")
    )
    bill["Earth rod"] = bill.get("Earth rod", 0) + covered
    assert len(bill) > 2
    for name in bill.keys() | found.keys():  # a length and its extensions are each rounded up to a whole metre
        assert bill[name] - 0.1 * lines[name] - 1e-6 <= found[name] <= bill[name] + 2 * lines[name] + 1e-6, name


def test_a_file_of_sheets_says_which_jobs_it_lacks(monkeypatch):
    monkeypatch.setattr("keraunic.engine.jobs.study.MOST_SHEETS", 2)
    routes, ways = [route(0, 9000, **CALM)], [(at, at + 500) for at in (1000, 3000, 5000, 7000)]
    html = forced(routes, "wire", *ways).pages["OUTPUT_SHEETS"]()
    assert re.findall(r'id="job-(\d+)"', html) == ["1", "2"]
    assert "This file has the sheets of 2 of 4 jobs." in words(html)
    monitor = Monitor()
    html = forced(routes, "wire", *ways, SHEET_JOBS="4、２ – 9", monitor=monitor).pages["OUTPUT_SHEETS"]()
    assert re.findall(r'id="job-(\d+)"', html) == ["2", "3", "4"]
    assert any("names jobs that do not exist" in each for each in monitor.warnings)
    assert page.MOST_SHEETS == 200  # as the parameter's help says


@pytest.mark.parametrize("text", ["0", "5-2", "1-", "first", "1.5"])
def test_a_slip_in_the_jobs_is_refused(text):
    with pytest.raises(InputError, match=re.escape(f"SHEET_JOBS: '{text}' names no jobs")):
        job_ranges(f"3, {text}")


@pytest.mark.parametrize("plan", [True, False])
def test_without_jobs_the_outputs_are_empty(plan, tmp_path):
    outcome = study([route(0, 1000, **CALM)], exchanges=[0], PLAN=plan)
    assert not rows_of(outcome, "OUTPUT_WORKS")
    assert "This study has no jobs" in outcome.pages["OUTPUT_SHEETS"]()
    outcome.workbooks["OUTPUT_TENDER"](tmp_path / "tender.xlsx")
    assert (tmp_path / "tender.xlsx").stat().st_size


def test_works_of_an_earlier_release_are_refused_plainly():
    with pytest.raises(InputError, match="Run the study again"):
        sheet_of({"job": 1, "name": "A"}, [{"measure": "wire", "from_m": 0.0, "to_m": 5.0, "quantity": 5.0}])
