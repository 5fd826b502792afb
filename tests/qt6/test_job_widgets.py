"""The results panel's page of jobs. The stand-ins draw no map, so the desktop test checks what it shows there."""

import sqlite3
from contextlib import closing
from pathlib import Path
from shutil import copy

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QMessageBox

from keraunic.plugin.jobs import handing_over
from keraunic.plugin.jobs.stored import StoredJob, StoredProgramme, faults_advice
from keraunic.plugin.jobs.table import HOURS, YEAR
from keraunic.plugin.results.group import load_study, study_layers

NAN = float("nan")


def open_page(menu, project, screen, package):
    menu.iface.setActiveLayer(study_layers(load_study(project, package), Path(package))["lines"])
    tabs, page = menu.panel.tabs.tabBar(), menu.panel.jobs
    screen.click(tabs, tabs.tabRect(menu.panel.tabs.indexOf(page)).center())
    screen.wait(lambda: not page.reader.busy)
    page.partial.show = lambda *_: None
    return page


@pytest.fixture
def page(menu, project, results, screen):
    return open_page(menu, project, screen, results["OUTPUT_PACKAGE"])


def four_jobs(basis="upper"):
    """They cost 1,000, 2,000, 3,000 and 4,000, and save 50, 30, 15 and 5 hours. The third is estimated."""
    rows = ((1000, 50, 1000, 50), (2000, 30, 3000, 80), (3000, 15, 6000, 95), (4000, 5, 10_000, 100))
    return StoredProgramme(
        [
            StoredJob(job, "<b>A&B", NAN, cost, hours, 2 * hours, 4 - job, *so_far, basis, job == 3, "€")
            for job, (cost, hours, *so_far) in enumerate(rows, 1)
        ]
    )


def test_the_curve_takes_clicks_and_keys(page, screen, results):
    last, whole = results["JOBS"], screen.paint("curve", page.chart)
    assert page.model.rowCount() == page.programme.count == last > 2
    screen.click(page.chart, page.chart.rect().bottomLeft())
    assert (page.programme.count, screen.paint("curve_part", page.chart) != whole) == (1, True)
    for key, count in (("Left", 1), ("Right", 2), ("End", last), ("Right", last), ("Left", last - 1), ("Home", 1)):
        QTest.keyClick(page.chart, getattr(Qt.Key, f"Key_{key}"))
        assert (page.programme.count, page.budget.text() == "") == (count, count == last)
    screen.click_row(page.table, 1)
    assert (page.words.text()[:6], page.handing_over.sheet_button.isEnabled()) == ("Job 2:", True)
    assert "count on the jobs before it" in page.words.text()
    screen.paint("jobs", page)
    screen.click(page.whole_button)
    assert (page.job, page.programme.count) == (None, last)


@pytest.mark.parametrize(
    ("typed", "count", "told"),
    [
        ("30%", 2, "80 % of the benefit: 80 customer-hours a year. Money saved a year: €160. This is the standards'"),
        ("3,000", 2, "At that sum each year: Year 2 gets to job 3 and 95 % of the benefit. The plan ends in year 4."),
        ("6 000", 3, "Lines then over the limit: 1. These figures are estimated."),
        ("999", 0, "the first costs €1,000."),
        ("20000", 4, "Jobs in the whole plan: 4."),
        ("130%", 4, "Type an amount"),
        ("-5", 4, "Type an amount"),
    ],
)
def test_a_typed_sum_says_what_it_buys(page, typed, count, told):
    """The expected figures are added up by hand from those of `four_jobs`."""
    page._list(four_jobs())
    QTest.keyClicks(page.budget, typed)
    assert (page.programme.count, page.handing_over.tender_button.isEnabled()) == (count, count > 0)
    assert (told in page.words.text(), page.table.isColumnHidden(YEAR)) == (True, count in (0, 4)), page.words.text()


def test_estimates_are_marked_and_a_record_of_faults_drops_the_label(page):
    page._list(four_jobs("recorded"))
    assert [page.model.index(row, HOURS).data() for row in range(4)] == ["50", "30", "≈ 15", "5"]
    assert "upper" not in page.words.text()
    assert "&lt;b&gt;A&amp;B" in page.model.index(0, HOURS).data(Qt.ItemDataRole.ToolTipRole)


def test_a_built_job_says_by_how_much_to_lower_a_record_of_faults():
    job = four_jobs("recorded").jobs[0]._replace(damages_saved=1.0987)
    assert "by about 1.1 a year" in faults_advice(job)
    assert faults_advice(job._replace(basis="upper")) == faults_advice(job._replace(damages_saved=-0.2)) == ""


def test_a_sheet_never_replaces_another_and_a_study_that_is_out_of_date_asks_first(page, screen, monkeypatch):
    written, answers = [], [QMessageBox.StandardButton.Yes, QMessageBox.StandardButton.Cancel]
    monkeypatch.setattr(handing_over, "export_sheet", lambda *given: (given[-1].touch(), written.append(given[-1])))
    monkeypatch.setattr(handing_over.QDesktopServices, "openUrl", lambda _: True)
    monkeypatch.setattr(QMessageBox, "warning", lambda *_: answers.pop())
    monkeypatch.setattr(page.steering, "look_again", lambda: None)
    page.handing_over.offer(programme := four_jobs(), programme.jobs[1])
    for is_behind, sheets in ((False, 1), (True, 1), (True, 2)):
        page.steering.is_behind = is_behind
        screen.click(page.handing_over.sheet_button)
        assert len(written) == sheets
    assert [each.name for each in written] == ["job-2 b A B.pdf", "job-2 b A B_2.pdf"]


def test_an_older_package_says_how_to_get_jobs(menu, project, results, screen, tmp_path):
    with closing(sqlite3.connect(package := copy(results["OUTPUT_PACKAGE"], tmp_path / "old.gpkg"))) as database:
        for table in ("gpkg_contents", "gpkg_geometry_columns"):
            database.execute(f"DELETE FROM {table} WHERE table_name = 'jobs'")
        database.executescript("DROP TABLE jobs")
    page = open_page(menu, project, screen, package)
    assert "run the study from the study panel" in page.words.text()
    assert not any(each.isEnabled() for each in (page.budget, page.built_button, page.handing_over.atlas_button))
    screen.paint("no_jobs", page)
