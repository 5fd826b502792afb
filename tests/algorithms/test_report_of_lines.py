"""What the report and the log say of media, limits and standby ways. The loads are worked out by hand."""

import html
import re
from pathlib import Path

import pytest
from pytest import approx

from keraunic.engine.presentation.charts import CHART_HEIGHT
from keraunic.tests.support import shown_lines as shown
from keraunic.tests.support.shown_lines import COPPER_LOAD, FIBRE_LOAD
from keraunic.tests.support.world import line, point

pytestmark = pytest.mark.calculation


def page_of(run, *arguments, **parameters):
    """Return a run's result and the source of its report."""
    path = run.__self__.file(".html")
    return run(*arguments, **parameters, OUTPUT_REPORT=path), html.unescape(Path(path).read_text(encoding="utf-8"))


def curve_ends(page):
    """Return the loads at which the first chart's curves end, with today's last, as read off the line of the limit."""
    chart = page.partition('aria-label="Risk against distance"')[2].partition("</svg>")[0]
    limit = float(re.search(r'd="M0 ([\d.]+)h\d+" stroke="#1d2329"', chart)[1])
    ends = re.findall(r',([-\d.]+)" fill="none"', chart)
    return [(CHART_HEIGHT - float(each)) / (CHART_HEIGHT - limit) for each in ends]


@pytest.mark.parametrize("traced", [True, False])
def test_the_curve_and_the_worked_section_use_the_worse_medium_and_the_lowest_limit(world, traced):
    run, more = (world.study, {"INDUCED": False}) if traced else (world.assess, {})
    result, page = page_of(run, shown.FEEDER, **shown.FEEDER_OPTIONS, **more)
    *planned, today = curve_ends(page)
    assert today == approx(2 * 3 * COPPER_LOAD, 0.01)
    assert planned == (approx([result.lines.one(line="far")["load_plan"]], 0.01) if traced else [])
    assert "The running total is that of the metallic cable alone" in page
    # Each kilometre of the fibre has a higher load than one of the copper, but is not in the sum that governs.
    assert "Cable: unshielded." in page.partition("One section worked through")[2].partition("<table>")[0]
    assert "standby" not in page.partition("To repeat this run")[0] + result.log


def test_the_curve_takes_over_the_worse_of_two_cut_cables(world):
    _, page = page_of(world.study, shown.TRENCH, **shown.TRENCH_OPTIONS, INDUCED=False)
    assert curve_ends(page) == approx([shown.TRENCH_LOAD], 0.04)


def test_the_report_and_the_log_say_what_the_verdicts_owe_to_standbys(world):
    result, page = page_of(world.study, [*shown.RING, line(0, -50)], shown.ENDS, **shown.RING_OPTIONS)
    counts = "Lines that have one: 2. Of those, over the limit: 0 with it, 2 without it."
    assert counts in result.log
    assert counts in page.partition("<h2>")[0]
    assert "over the limit without their standby: 2 of 2." in page.partition("<h2>Conditions of a pass")[2]
    assert f'{3 * FIBRE_LOAD:.2f}<br><small class="quiet">5 km' in page
    (alone,) = curve_ends(page)
    assert alone in (approx(3 * FIBRE_LOAD, 0.01), approx(5 * FIBRE_LOAD, 0.01))
    assert "The running total leaves the standby out." in page


def test_lines_that_are_not_listed_are_neither_shown_nor_counted(world):
    """Four exchanges around a junction make six pairs, of which three are the worst on some cable."""
    ends = [(1000, 0), (0, 2000), (-3000, 0), (0, -4000)]
    result, page = page_of(world.study, [line(0, each) for each in ends], ends, **shown.RING_OPTIONS)
    assert len(result.lines) == 3
    assert "over the limit on 3 of the 3 lines" in page
    assert page.count('<td class="bar">') == 3


def test_spds_on_an_unknown_earth_are_in_the_findings_and_the_legend(world):
    spds = world.layer([point(8000)])
    _, page = page_of(world.study, [line(0, 8300)], CABLE="lead", SPDS=spds, PLAN=False)
    assert page.count("SPDs on a doubtful earth") == 2
