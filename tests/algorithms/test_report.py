"""The report of `study`, `assess` and `protect`."""

import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from keraunic import __version__
from keraunic.engine import messages
from keraunic.engine.interface.algorithms import ALGORITHMS
from keraunic.engine.presentation.templates import template_texts
from keraunic.engine.presentation.words import PlainWords, measure_name
from keraunic.engine.resources import resource
from keraunic.tests.support.by_hand import BURIED_KM
from keraunic.tests.support.pages import Page, number, studied, words
from keraunic.tests.support.world import box, line, point

NAMES = ["<script>alert(1)</script>", "=1+1", 'it\'s "A"', "{{ 7 * 7 }}"]


def reports(world, routes, **parameters):
    first, second = world.file(".html"), world.file(".html")
    world.run("protect", **world.assess(routes, OUTPUT_REPORT=first, **parameters).stored, OUTPUT_REPORT=second)
    return Page(first), Page(second)


FORK = [
    (line(0, 2000), {"n": "Trunk"}),
    (line(2000, 7000), {"n": "East"}),
    (line((2000, 0), (2000, 1500)), {"n": "North"}),
]


def test_names_stay_text_and_nothing_is_fetched(world):
    routes = [(line((0, 0), (3000, 900 * at)), {"n": name}) for at, name in enumerate(NAMES)]
    exchanges = world.layer([(point(0), {"name": "<img src=x>"})])
    _, study = studied(world, routes, LINE_FIELD="n", EXCHANGES=exchanges, TITLE="<link>", AUTHOR="{0} & <i>")
    assert {"<img src=x>", "<link>", "{0} & <i>"} <= set(study.texts)
    for page in (study, *reports(world, routes, LINE_FIELD="n")):
        assert set(NAMES) <= set(page.texts)
        assert not {"script", "link", "img"} & set(page.tags)
        assert not re.search(r"https?:|url\(", page.source)


def test_the_payer_comes_first_and_the_reviewer_after(world):
    routes = [*FORK, (line(7010, 7100), {"n": "Spur"})]
    run, page = studied(world, routes, LINE_FIELD="n", TITLE="Valley", AUTHOR="Planning office")
    order = [
        "<h1>Valley",
        "Planning office",
        "over the limit on 2 of the 3 lines",
        f"{run['TOTAL_COST']:,.0f}",
        "of the money buys",
        "<h2>The first jobs",
        "<h2>Bill",
        "<h2>The network today",
        "<h2>Lines, worst first",
        "<h2>Findings",
        "<h2>Assumptions",
        "<h2>Hot spots",
        "<h2>Risk along",
        "worked through",
        "<h2>To repeat",
    ]
    assert sorted(order, key=page.source.index) == order
    assert "must not be taken as safe: 1." in page.verdict
    assert "misses another cable by 10.0 m" in page.part("Findings")
    assert set(page.labels("finding")) == {"F1", "F2"}


def test_the_map_names_the_exchange_and_each_line_at_its_end(world):
    exchanges = world.layer([(point(0), {"name": "Mill"})])
    _, page = studied(world, FORK, LINE_FIELD="n", EXCHANGES=exchanges)
    (mill_x, mill_y), named = page.labels("exchange")["Mill"], page.labels("line")
    (east_x, _), (north_x, north_y) = (place for _, place in sorted(named.items()))
    assert (mill_x < north_x < east_x, north_y < mill_y - 50) == (True, True)
    # The 7 km from west to east fill the frame of 720 pixels, less two margins of 34.
    pixels, km = re.search(r"v5h([\d.]+)v-5.*?>(\d+) km<", page.source, re.DOTALL).groups()
    assert float(pixels) / float(km) == approx(652 / 7, rel=2e-3)


def test_a_line_shows_its_three_risks_as_the_layer_holds_them(world):
    masts = world.layer([box(7000, -5, 7010, 5)])
    run, page = studied(world, FORK, LINE_FIELD="n", STRUCTURES=masts)
    shown, stored = page.table("Lines, worst first")[0], run.lines.one(line="East")
    columns = {"Direct flashes": "Rpd", "Structures": "Rps", "Induced surges": "Rpi"}
    assert (shown["Line"], stored["Rps"] > 0) == ("East", True)
    assert [number(shown[name]) for name in columns] == approx([stored[f] / 1e-3 for f in columns.values()], rel=5e-3)
    assert number(shown["Direct flashes"]) == approx(7 * BURIED_KM * 3.1, rel=5e-3)
    assert number(shown["With the plan"]) <= 0.9 < number(shown["Total today"])


def test_works_and_bill_add_up_to_the_cost(world):
    costs = world.table("measure,cost\nsteel_tube,10\n")
    path = world.file(".html")
    run = world.run("protect", **world.assess([line(0, 7000)]).stored, COSTS=costs, TARGET=0.9, OUTPUT_REPORT=path)
    page = Page(path)
    works = page.table("Works")
    assert {row["What to build"] for row in works} == {"Steel tube"}
    # By hand: a tube leaves 1 % of the risk, and the line must come down to 0.9.
    metres = 1000 * (7 - 0.9 / (BURIED_KM * 3.1)) / 0.99
    assert sum(number(row["To (m)"]) - number(row["From (m)"]) for row in works) == approx(metres, rel=5e-3)
    assert number(page.table("Bill")[0]["Cost"]) == approx(run["TOTAL_COST"], abs=0.5) == approx(10 * metres, rel=5e-3)


def test_a_chart_runs_from_the_exchange_up_to_the_load_without_and_with_the_plan(world):
    _, page = studied(world, [line(2000, 0), line(7000, 2000), line((2000, 0), (2000, 300))], INDUCED=False)
    charts = page.part("Risk along the worst lines")
    ends = [points.split()[-1].split(",") for points in re.findall(r'<polyline points="(.*?)"', charts)]
    # The short branch mostly follows the long line, so has no chart. Today's total fills the 110 pixels.
    today = 7 * BURIED_KM * 3.1
    assert [(1 - float(down) / 110) * today for _, down in ends] == approx([0.9, today], rel=0.01)


def test_a_budget_that_falls_short_is_in_the_verdict(world):
    _, page = studied(world, FORK, BUDGET=10)
    assert "Within the budget, this plan leaves 2 of them over" in page.verdict
    assert {row["Verdict with the plan"] for row in page.table("Lines, worst first")} == {"Over: budget spent"}


def test_parts_that_a_run_lacks_are_left_out_and_it_says_what_was_judged(world):
    _, unplanned = studied(world, FORK, PLAN=False)
    _, direct = studied(world, FORK, INDUCED=False)
    assessment, plan = reports(world, FORK)
    pages = (unplanned, direct, assessment, plan)
    assert [bool(page.part("Bill")) for page in pages] == [False, True, False, True]
    assert [bool(page.part("Findings")) for page in pages] == [True, True, False, False]
    assert ["Only direct flashes were judged" in page.verdict for page in pages] == [False, True, True, True]


def test_a_reviewer_can_follow_and_repeat_the_run(world):
    assessment, plan = reports(world, [line(0, 7000)], CABLE="lead", NG=9, MAX_LENGTH=7001)
    # K.47 (3) by hand: 2 × 6.73 × 7000 × 9 × 10⁻⁶ = 0.848
    for text in ("0.848 a year", "2·Is = 18.75 kA", "superseded", "example values", __version__, "MAX_LENGTH 7001"):
        assert text in assessment.text
    assert "on the line is over the limit. This plan brings every line within" in plan.verdict


def test_the_payer_reads_no_ids_and_every_assumption(world):
    costs = world.table("measure,cost\ntwo_wires,2\nsteel_tube,99\n")
    routes = [(shape, {"n": None}) for shape, _ in FORK[:2]] + [FORK[2], (line(7010, 7100), {"n": "Spur"})]
    run, study = studied(world, routes, LINE_FIELD="n", COSTS=costs, CABLE="aluminium", NG=20)
    assert ("LINE_FIELD is empty" in run.log, "“Line name field” is empty" in study.text) == (True, True)
    ids = "|".join(each.name for each in ALGORITHMS["study"].parameters)
    for page in (study, *reports(world, FORK)):
        before_inputs = words(page.source.partition("<body>")[2].partition("<h2>To repeat")[0])
        assert re.findall(rf"\w+_\w+|\b(?:{ids})\b", before_inputs) == []
    notes = {note for row in (*run.rows, *run.lines, *run.points) for note in (row["notes"] or "").split("; ") if note}
    assert len(notes) >= 4
    assert set(map(PlainWords(ALGORITHMS["study"]), notes)) <= {
        row["Note"] for row in study.table("Assumptions and gaps")
    }


def test_plain_words_leave_the_users_own_alone():
    plain = PlainWords(ALGORITHMS["study"], ["KD"])
    text = "A line's 'NG' and /data/DEM.tif on KD need SNAP, or two_wires."
    assert plain(text) == "A line's 'NG' and /data/DEM.tif on KD need “Snap distance (m)”, or “Two shield wires”."


def test_every_priced_measure_has_a_name_of_its_own():
    ids = [row.partition(",")[0] for row in resource("costs.csv").read_text(encoding="utf-8").splitlines()[2:]]
    assert len(set(map(measure_name, ids)) - set(ids)) == len(ids)


def test_a_load_that_barely_fails_never_reads_as_one(world):
    given = {"INDUCED": False, "PLAN": False}
    ng = 4 * 1.0004 / world.study([line(0, 900)], **given)["WORST_LOAD"]
    run, page = studied(world, [line(0, 900)], NG=ng, **given)
    assert page.table("Lines, worst first")[0]["Total today"] == "1.0004"
    for text in (run.log, world.assess([line(0, 900)], NG=ng).log, *page.labels("line")):
        assert "1.0004 ×" in text


def test_every_sentence_of_a_template_is_translated_and_adds_no_markup(world, monkeypatch):
    known = template_texts()
    monkeypatch.setattr(messages, "translated", lambda text: f"<u>{text}" if text in known else text)
    _, page = studied(world, FORK)
    assert ("<u>Lines, worst first" in page.texts, "u" in page.tags) == (True, False)
    for path in resource("templates").rglob("*.html"):
        outside_calls = re.sub(
            r"(?s)<style>.*</style>|\{% (block style|macro stroke).*?end(block|macro) %\}|\{\{.*?\}\}|\{%.*?%\}",
            "",
            path.read_text(encoding="utf-8"),
        )
        assert set(re.findall(r"[A-Za-z]{3,}", words(outside_calls))) <= {"Keraunic", "IEC", "min", "exp"}


@pytest.mark.parametrize(
    "routes",
    [[None], [line(5000, 6000)], [line(0, 1)], [line(0, 3000), None]],
    ids=["no geometry", "no data", "one metre", "some of each"],
)
def test_odd_networks_have_a_report_without_stray_values(world, routes):
    ng = world.raster([[4]])
    pages = list(reports(world, routes, NG_RASTER=ng))
    if any(routes):
        pages.append(studied(world, routes, NG_RASTER=ng, exchanges=None)[1])
    for page in pages:
        assert not re.search(r"\b(nan|None|inf)\b", page.source)


def test_ten_thousand_lines_make_a_small_page(world):
    starts = np.random.default_rng(1).uniform(0, 100_000, (10_000, 1, 2))
    routes = [line(*(start + np.array([(0, 0), (300, 500), (900, 400)]))) for start in starts]
    path = world.file(".html")
    world.assess(routes, OUTPUT_REPORT=path, OUTPUT_ROUTES=None)
    assert Path(path).stat().st_size < 500_000
    assert "worst 20 of 10,000 lines" in Page(path).text


def test_long_tables_are_cut_and_say_so(world):
    spans = [line((0, 100 * at), (3000, 100 * at)) for at in range(60)]
    run, page = studied(world, spans, exchanges=[(0, 100 * at) for at in range(50)], INDUCED=False)
    *listed, rest, _ = page.jobs()
    assert (len(listed), rest[0], "(4 of 10 shown)" in page.part("Findings")) == (10, "Later jobs: 50", True)
    assert sum(number(row[2]) for row in listed) + number(rest[1]) == approx(run["TOTAL_COST"], abs=6)
    *listed, rest = reports(world, spans)[1].table("Works")
    assert (len(listed), "Cheaper items that are not listed" in rest["Route"]) == (30, True)


def first_page(page):
    return words(page.source.partition("<h2")[0])


def test_page_one_names_what_no_field_gave(world):
    """The kilometres are read off the drawing."""
    routes = [
        (line(0, 1000), {"c": "lead", "i": "buried"}),
        (line(1000, 3000), {"medium": "fibre", "i": "buried"}),
        (line(3000, 7000), {}),
        (line(7000, 9000), {"medium": "radio"}),
    ]
    for page in reports(world, routes, CABLE_FIELD="c", INSTALLATION_FIELD="i", INSTALLATION=1, NG=0.1):
        assert (
            "No field gives the cable of 4 km, so it is taken as 'unshielded'. That is unshielded copper. "
            "Only the medium of 2 km is known, which is fibre, so it is taken as 'fibre-untested'. "
            "If the real cable is another, these verdicts do not hold"
        ) in words(re.search(r'(?s)<p class="notice">.*?</p>', page.source)[0])
        assert "No field says how 4 km are laid, so they are taken as aerial." in first_page(page)
    text = first_page(studied(world, routes[:2], CABLE="lead", PLAN=False)[1])
    assert "of 3 km, so it is taken as 'lead'. That is shielded copper." in text
    assert ("how 3 km are laid, so they are taken as buried." in text, "do not hold" in text) == (True, False)
    page = studied(world, routes[:1], CABLE_FIELD="c", INSTALLATION_FIELD="i", PLAN=False)[1]
    assert "No field" not in first_page(page)


def test_the_conditions_of_a_pass_are_listed(world):
    """K.47 7 and 7.4, and the second note of K.25 7.2."""
    today, planned = reports(world, [line(0, 1000)], NG=0.1)
    conditions = words(today.part("Conditions of a pass"))
    assert all(each in conditions for each in ("are continuous", "At both ends", "K.12"))
    assert ("Conditions of a pass" in today.verdict, "tracer wire" in today.text + planned.text) == (True, False)
    page = studied(world, [line(0, 1500)], CABLE="dielectric", PLAN=False)[1]
    assert "no risk: 1.5 km. But a flash may strike a tracer wire" in words(page.part("Conditions of a pass"))
    costs = world.table("measure,cost\ndielectric,1\n")
    page = studied(world, [line(0, 1500)], CABLE="fibre-untested", COSTS=costs)[1]
    assert re.search(r"0 km today, and 0\.8\d* km with the plan. But a flash", words(page.part("Conditions of a pass")))
