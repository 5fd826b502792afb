"""What the report and the log say that a study's plan buys.

The network is two separate lines of 7 km, each from an exchange of its own, with 300 customers and with 100. By hand:
each has `7 × BURIED_KM` damages a year, and must come down to 0.9 of the limit, which is 0.9 / 3.1 damages. A steel
tube leaves 1 % of the risk. A damage costs each customer 3.1e-3 × 8760 hours.
"""

import re

import pytest
from pytest import approx

from keraunic.engine.languages import use_language
from keraunic.engine.messages import Monitor
from keraunic.engine.presentation.templates import money
from keraunic.tests.support.by_hand import BURIED_KM
from keraunic.tests.support.in_memory import route, site, study, table
from keraunic.tests.support.pages import Page, number, words

TODAY, SAVED, HOURS = 14 * BURIED_KM, 7 * BURIED_KM - 0.9 / 3.1, 3.1e-3 * 8760
COST = 10 * 1000 * SAVED / BURIED_KM / 0.99  # of each line's tube
SAVING = 2 * SAVED * 500 + 400 * SAVED * HOURS * 2
ROUTES = [
    route((0, 0), (7000, 0), users=100, name="Hill Road"),
    route((0, 900), (7000, 900), users=300, name="<i>Mill"),
]
PRICED = {"USERS_FIELD": "users", "REPAIR_COST": 500, "OUTAGE_COST": 2, "CURRENCY": "<XOF>"}
SAVINGS = ("saved a year", "damages saved a year", "customer-hours saved a year")


@pytest.fixture
def reported(tmp_path):
    def run(routes=ROUTES, **parameters):
        given = {"exchanges": [(0, 0), (0, 900)], "COSTS": table("measure,cost\nsteel_tube,10"), "INDUCED": False}
        outcome, path = study(routes, **{**given, **parameters}), tmp_path / "report.html"
        path.write_text(outcome.pages["OUTPUT_REPORT"](), encoding="utf-8")
        return Page(path), words(" ".join(outcome.summary).replace("<", "&lt;"))

    return run


def tiles(page):
    """The figures of page one by their labels, each with its small print."""
    found = re.findall(r"<span><b>(.*?)</b>(.*?)<small>(.*?)</small>", page.source)
    return {label: (words(value).removesuffix(" <XOF>"), words(detail)) for value, label, detail in found}


def page_one(page):
    return words(page.source.partition("<body>")[2].partition("<h2>The first jobs")[0])


def test_page_one_gives_the_cost_and_what_it_buys_as_upper_figures(reported):
    page, log = reported(**PRICED)
    shown = tiles(page)
    assert {label: number(value) for label, (value, _) in shown.items()} == approx(
        {
            "cost of the plan": 2 * COST,
            "saved a year": SAVING,
            "years to pay back": 2 * COST / SAVING,
            "lines brought within the limit": 2,
            "damages saved a year": 2 * SAVED,
            "customer-hours saved a year": 400 * SAVED * HOURS,
        },
        rel=0.02,
    )
    assert all(shown[label][1].endswith("upper figure") for label in SAVINGS)
    faults = re.search(r"in ten years if this network really has (\S+) lightning", page_one(page))[1]
    assert number(faults) == approx(TODAY * 2 * COST / SAVING / 10, rel=0.03)
    assert "leave out induced surges" in page_one(page)
    assert not re.search("counts as one|lower bounds", page_one(page) + log)
    assert f"It costs {shown['cost of the plan'][0]} <XOF>." in log
    assert f"Yearly saving: {shown['saved a year'][0]} <XOF>." in log
    assert "upper figure" in log
    assert not {"xof", "i>mill"} & set(page.tags)


def test_recorded_faults_scale_the_savings_and_lift_the_label(reported):
    page, log = reported(**PRICED, RECORDED_FAULTS=TODAY / 4)
    assert number(tiles(page)["saved a year"][0]) == approx(SAVING / 4, rel=0.01)
    assert "That is 0.25 times what the standards calculate, and changes no verdict." in page_one(page)
    assert not re.search("upper figure|in ten years", page.text + log)


def test_the_curve_the_years_and_the_jobs_follow_the_customers(reported):
    page, _ = reported(**PRICED, YEARLY_BUDGET=1.1 * COST)
    assert "50 % of the money buys 75 % of the benefit" in page_one(page)
    points = re.search(r'<polyline points="(.*?)"', page.source)[1]
    assert list(map(float, re.split("[ ,]", points))) == approx([0, 100, 50, 25, 100, 0], abs=0.1)
    assert re.search(r"1 1 \S+ <XOF> 75 % 1 2 2 \S+ <XOF> 100 % 0 By each year's end", page_one(page))
    assert {"Year 1", "Year 2"} <= set(page.texts)
    first, second, _ = page.jobs()
    assert [(row[1], row[2], row[-2]) for row in (first, second)] == [("<i>Mill", "1", "1"), ("Hill Road", "2", "0")]
    assert number(first[-1].removeprefix("Steel tube ")) == approx(COST / 10, rel=0.01)
    assert number(first[4]) == approx(300 * SAVED * HOURS, rel=0.01)
    numbers = page.labels("job", "What the plan builds")
    assert numbers["1"][1] < numbers["2"][1]  # the first job is the northern one
    assert {row["Route"] for row in page.table("Hot spots")} == {"Hill Road", "<i>Mill"}


def test_a_line_without_a_verdict_is_not_brought_within_the_limit(reported):
    page, log = reported([*ROUTES, route(7000, 7100, ng=None)], USERS_FIELD=None)
    assert tiles(page)["lines brought within the limit"] == ("1", "of 2 over it today")
    assert "years to pay back" not in tiles(page)
    assert "are lower bounds" in page_one(page)
    assert all("each line counts as one" in text for text in (page_one(page), log))


def test_spds_alone_buy_fewer_damages(reported):
    page, _ = reported([route(0, 1500)], exchanges=[0], INDUCED=True, COSTS=table("measure,cost\nspds,150"))
    # All direct flashes together do 1.5 × BURIED_KM damages, so a larger saving can only be from surges.
    assert number(tiles(page)["damages saved a year"][0]) > 1.5 * BURIED_KM


def test_the_heading_counts_the_next_job_where_those_within_its_share_use_little_of_it(reported):
    """The short line's tube is 6 % of the money, and the next job takes the sum to 53 %."""
    routes = [*ROUTES, route((0, 1800), (2800, 1800), users=9000)]
    page, _ = reported(routes, exchanges=[(0, 0), (0, 900), (0, 1800)], **PRICED)
    assert "53 % of the money buys" in page_one(page)


def test_one_job_has_the_map_in_place_of_a_curve(reported):
    page, _ = reported(ROUTES[:1])
    assert ("of the money buys" in page.text, "The network today" in page_one(page)) == (False, True)


def test_a_plan_that_saves_no_money_never_pays_back(reported):
    page, log = reported(REPAIR_COST=0)
    assert (tiles(page)["years to pay back"][0], "Years to pay back: never." in log) == ("never", True)


def test_a_map_of_many_exchanges_names_the_hub_and_says_that_it_is_cut(reported):
    """Sixty exchanges stand along one cable, and the last in the alphabet has two more cables."""
    along = [site(100 * at, name=f"A{at:02}") for at in range(60)]
    along[31]["name"], along[0]["name"] = "Zenith", "Undefined"
    spurs = [route(3100, (3100, north)) for north in (-300, 300)]
    page, _ = reported([route(0, 5900), *spurs], exchanges=along, PLAN=False, SNAP=5)
    named = page.labels("exchange")
    assert (next(iter(named)), len(named) <= 12, "Undefined" in page.text) == ("Zenith", True, False)
    assert "left out for lack of room" in page.source.partition("</figure>")[0]


def test_a_warning_too_long_for_page_one_follows_later_and_leaves_room_for_the_next(reported):
    monitor = Monitor()
    monitor.warnings += ["A long story. " * 60, "A short one."]
    page, _ = reported(monitor=monitor)
    assert ("A long story." in page_one(page), "A short one." in page_one(page)) == (False, True)
    assert "More warnings follow" in page_one(page)
    assert [text in page.part("Assumptions and gaps") for text in ("A long story.", "A short one.")] == [True, False]


def test_french_puts_every_currency_after_its_sum():
    use_language("fr")
    try:
        assert [money(1234.0, each).split() for each in ("€", "XOF")] == [["1", "234", "€"], ["1", "234", "XOF"]]
    finally:
        use_language(None)
