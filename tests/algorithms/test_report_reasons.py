"""The report says why the worst line fails, and works through the risk that governs it."""

import re
from dataclasses import replace

from pytest import approx

from keraunic.engine.messages import Monitor
from keraunic.engine.presentation.report.compose import report
from keraunic.tests.support import in_memory
from keraunic.tests.support.by_hand import TD_ROOT_RHO, mast_flashes
from keraunic.tests.support.pages import Page, number, studied, words
from keraunic.tests.support.world import line, point


def results(page, heading):
    return [number(row["Result"].split()[0]) for row in page.table(heading) if "×" not in row["Result"]]


def test_surges_are_worked_through_at_the_worst_point_which_the_chart_labels(world):
    """IEC 61663-2 (2) and (16), at a customer whose δ is raised so that it governs."""
    routes = [(line(0, 1000), {"i": "buried"}), (line(1000, 4800), {"i": "aerial"})]
    _, page = studied(world, routes, INSTALLATION_FIELD="i", LOSS_TS=0.01, PLAN=False)
    damages = 4.6e-6 * TD_ROOT_RHO * 4300
    expected = [500, 500 * TD_ROOT_RHO, 3800, 3800 * TD_ROOT_RHO, damages, damages * 0.01, damages * 10]
    assert results(page, "One transition point worked through") == approx(expected, rel=2e-3)
    assert "(16)" in page.part("One transition point worked through")
    assert not page.part("One section worked through")
    assert "3.8 km of unshielded aerial cable cause 88 % of its risk" in words(page.source.partition("<h2")[0])
    chart = page.part("Risk along the worst lines")
    assert re.findall(r'class="label mark.*?>(.*?)<', chart) == ["customer", "exchange", "joint"]
    assert re.findall("<title>(.*?)<", chart) == ["buried", "aerial", "unshielded"]


def test_structures_are_worked_through_at_the_worst_one(world):
    """K.47 (4) and (5). Every flash damages untested fibre, whose δ is ten times its limit."""
    masts = world.layer([(point(100), {"h": 40}), (point(200), {"h": 80})])
    given = {"STRUCTURES": masts, "STRUCTURE_HEIGHT_FIELD": "h", "CABLE": "fibre-untested"}
    _, page = studied(world, [line(0, 100), line(100, 200)], PLAN=False, **given)
    world.assess([line(0, 200)], OUTPUT_REPORT=(path := world.file(".html")), **given)
    for each in (page, Page(path)):
        found = results(each, "One structure worked through")
        assert (found[1], found[-1]) == approx((mast_flashes(80), 10 * mast_flashes(80)), rel=2e-3)


def test_accepted_findings_are_listed_apart_with_their_note(tmp_path):
    routes, inputs = [in_memory.route(0, (0, 300), (300, 0), 0)], {"exchanges": [0], "PLAN": False}
    subject = in_memory.study(routes, **inputs).subject
    (ring,) = subject.findings.found
    findings = replace(subject.findings, found=[replace(ring, accepted=True, note="<b>Open at pole 7")])
    text = report(replace(subject, findings=findings), in_memory.request(routes, **inputs), Monitor())
    (tmp_path / "report.html").write_text(text, encoding="utf-8")
    page = Page(tmp_path / "report.html")
    assert "Every finding has been accepted." in page.text
    assert [row["The engineer's note"] for row in page.table("Findings")] == ["<b>Open at pole 7"]
