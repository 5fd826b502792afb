"""The lines that the results panel reads from a layer of sections. What meets is read off the drawing."""

from qgis import core

from keraunic.plugin.results.line_table import plan_headline
from keraunic.plugin.results.reading import Line, Reader, read_lines
from keraunic.tests.support.world import line

# `b` goes on from `a`. `c` ends in the middle of `a`, where that is only cut into sections.
ROUTES = [(line(0, 2000), {"n": "a"}), (line(2000, 2100), {"n": "b"}), (line((1000, 100), 1000), {"n": "c"})]


def lines_in(path):
    found, reader, layer = [], Reader(None), core.QgsVectorLayer(path)
    read_lines(reader, layer, found.extend)
    while reader.busy:
        core.QgsApplication.processEvents()
    return {each.name: each for each in found}


def test_the_panel_finds_the_lines_that_the_log_warned_of(world):
    run = world.assess(ROUTES, LINE_FIELD="n", MAX_LENGTH=1001)
    assert "2 lines meet" in run.warnings
    for path in (run.path, run.paths["OUTPUT_ROUTES"]):
        assert [name for name, each in lines_in(path).items() if each.meets] == ["a", "b"]


def test_a_studys_sections_get_no_warning_and_a_name_takes_its_worst_verdict(world):
    routes = [(line(0, (0, 50)), {"n": "a"}), (line(0, 5000), {"n": "a"}), (line(5000, 5100), {"n": "b"})]
    lines = lines_in(world.study(routes, LINE_FIELD="n", PLAN=False).path)
    assert [(each.verdict, each.meets) for each in lines.values()] == [("protect", False)] * 2


def test_a_plan_that_leaves_a_line_without_a_verdict_does_not_read_as_a_pass():
    lines = [Line("a", 3, "protect", verdict_plan=each) for each in ("pass", "incomplete")]
    assert plan_headline(lines) == "Over the limit with the plan: 0. Incomplete: 1."
