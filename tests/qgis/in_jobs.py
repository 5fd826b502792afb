"""The part of `test_steering_in_the_desktop` that funds a plan, hands a job over, and marks one as built.

Each function takes the desktop and the `Engineer` of in_steering.py, who counts the clicks.
"""

import math
import zipfile
from pathlib import Path

from qgis.PyQt.QtCore import QEvent, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDialogButtonBox, QFileDialog


def jobs_of(user):
    return sorted(user.rows("jobs"), key=lambda row: row["job"])


def listed(desktop, user):
    desktop.wait(lambda: user.results.jobs.programme.jobs)
    return user.results.jobs


def numbers_of(user, act):
    """Return the numbers of the run that `act` starts."""
    found = []
    act()
    user.panel.run.ended.connect(found.append)
    user.desktop.wait(lambda: found)
    return found[0]


def wait_for_the_map(desktop, count):
    """Wait until the labels that the map has drawn are the numbers of the first `count` jobs, and no others."""
    canvas = desktop.iface.mapCanvas()

    def drawn():
        found = canvas.labelingResults()
        return {label.labelText for label in found.labelsWithinRect(canvas.extent())} if found else None

    desktop.wait(lambda: drawn() == {str(number + 1) for number in range(count)})


def choose_job(desktop, user, number):
    page = user.results.jobs
    page.table.scrollTo(index := page.model.index(number - 1, 1))
    user.click_at(page.table.viewport(), page.table.visualRect(index).center())
    desktop.wait(lambda: page.picked)


def save_with(user, button):
    """Press a button, and then Save in the dialog that it opens. Return the file that the dialog proposed."""
    names = []

    def accept():
        dialog = QApplication.activeModalWidget()
        if not isinstance(dialog, QFileDialog):
            QTimer.singleShot(20, accept)
            return
        names.extend(dialog.selectedFiles())
        user.click(dialog.findChild(QDialogButtonBox).button(QDialogButtonBox.StandardButton.Save))

    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    QTimer.singleShot(20, accept)
    user.click(button)
    user.desktop.wait(Path(names[0]).is_file)
    return Path(names[0])


def tendered(user, jobs):
    """Write the tender, and return for each of these jobs whether it is in there."""
    with zipfile.ZipFile(save_with(user, user.results.jobs.handing_over.tender_button)) as tender:
        text = "".join(tender.read(name).decode() for name in tender.namelist())
    user.desktop.pause(0.1)
    return [row["name"] in text for row in jobs]


def give_the_programme(desktop, user):
    """Give a currency, three years and short jobs, and return the run's numbers. The budget takes a percentage."""
    user.tool("study")
    typed = {"BUDGET": "30%", "YEARLY_BUDGET": f"{user.cost() / 2.7:.0f}", "MAX_JOB": "400", "MAX_LENGTH": "400"}
    for name, text in typed.items():
        user.type(name, text)
    user.panel.choose("CURRENCY", "€")  # which is on no key that Qt's tests can press
    assert user.checked().faults == []
    user.run()
    assert f"The plan costs €{(part := user.cost()):,.0f}." in user.panel.headline.plan.text()
    user.panel.choose("BUDGET", None)
    numbers = numbers_of(user, user.panel.start)
    assert 0.2 < part / numbers["TOTAL_COST"] <= 0.3
    user.tool("panel")
    user.planned()
    return numbers


def show_a_manager(desktop, user):
    """Show what 30 % of the money buys, and what comes in the next years. The figures are summed here, job by job."""
    page, jobs, user.clicks = user.results.jobs, jobs_of(user), 0
    user.turn_to(page)
    user.click(listed(desktop, user).budget)
    QTest.keyClicks(page.budget, "30%")
    assert user.clicks <= 3
    count = max(n for n in range(len(jobs)) if sum(row["cost"] for row in jobs[:n]) <= 0.3 * user.cost())
    share = 100 * sum(row["hours_saved"] for row in jobs[:count]) / sum(row["hours_saved"] for row in jobs)
    told = page.words.text()
    assert 2 < count < len(jobs)
    for text in (
        f"first {count} jobs",
        f"{share:.0f} % of the benefit",
        "upper figure",
        "Year 2 gets to",
        "in year 3.",
    ):
        assert text in told, (text, told)
    wait_for_the_map(desktop, count)
    user.picture("funded")

    # The layers themselves are as they were, and so is a project that is saved now.
    assert (len(user.rows("jobs")), user.results.warning.isVisible()) == (len(jobs), False)
    desktop.project.write()
    with zipfile.ZipFile(desktop.project.fileName()) as saved:
        assert b"IS NULL OR &quot;job&quot; &lt;=" not in saved.read("north.qgs")

    user.click_at(page.chart, page.chart.place_of(1).toPoint())
    QTest.keyClick(page.chart, Qt.Key.Key_Right)
    assert page.budget.text() == f"{math.ceil(jobs[1]['cum_cost']):,}"
    wait_for_the_map(desktop, 2)
    assert tendered(user, jobs[:3]) == [True, True, False]
    desktop.iface.messageBar().clearWidgets()
    user.click(page.whole_button)
    desktop.wait(lambda: not desktop.iface.mapCanvas().layerStyleOverrides())


def hand_over_a_job(desktop, user):
    """From the tab that a run leaves in view, turn to the jobs, choose one, and press Sheet."""
    user.turn_to(user.results.lines)
    page, job, user.clicks = user.results.jobs, jobs_of(user)[1], 0
    user.turn_to(page)
    listed(desktop, user)
    choose_job(desktop, user, 2)
    user.click(page.handing_over.sheet_button)
    assert user.clicks <= 3
    sheet = user.opened.pop()
    assert (sheet.name.startswith(f"job-2 {job['name'][:4]}"), sheet.read_bytes()[:4]) == (True, b"%PDF")
    assert tendered(user, jobs_of(user)[:3]) == [False, True, False]
    assert page.words.text().startswith(f"Job 2: {job['name']}\nTo build: ")
    canvas = desktop.iface.mapCanvas()
    assert canvas.extent().contains(
        canvas.mapSettings().layerToMapCoordinates(user.layer("jobs"), job.geometry().asPoint())
    )
    assert canvas.extent().width() < 3000
    desktop.iface.messageBar().clearWidgets()
    desktop.pause(0.1)


def mark_a_job_as_built(desktop, user, before):
    """One click lowers the customer-hours that are lost by what the first job was said to save. Undo brings it back."""
    page, job, cost = user.results.jobs, jobs_of(user)[0], user.cost()
    page.budget.setFocus()
    QTest.keyClicks(page.budget, "50%")  # the part of the plan that is in view must not matter to the run
    choose_job(desktop, user, 1)
    user.click(page.handing_over.atlas_button)
    (designer,), user.clicks = desktop.iface.openLayoutDesigners(), 0
    after = numbers_of(user, lambda: user.click(page.built_button))
    assert user.clicks == 1
    assert math.isclose(before["HOURS_LOST"] - after["HOURS_LOST"], job["hours_saved"], rel_tol=1e-3)
    told = user.planned()
    assert (job["name"] in told, "not followed" in told, user.cost() < cost) == (True, False, True), told
    assert (listed(desktop, user).job, "numbered anew" in page.caution.text()) == (None, True)
    assert designer.atlasPreviewEnabled()
    assert designer.layout().itemById("title").text() == f"Job 1: {jobs_of(user)[0]['name']}"
    designer.close()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)  # which QGIS's own loop would do, unlike a script's
    user.picture("built")
    user.panel.choose("MAX_LENGTH", None)  # short sections served only to make many jobs
    undone = numbers_of(user, lambda: user.click(user.results.footer.undo_button))
    assert math.isclose(undone["HOURS_LOST"], before["HOURS_LOST"], rel_tol=1e-6)
    user.planned()
    listed(desktop, user)
    QTest.keyClick(page.chart, Qt.Key.Key_Left)
    desktop.wait(desktop.iface.mapCanvas().layerStyleOverrides)
    assert desktop.iface.mapCanvas().extent().width() > 6000  # the map has left the job, for the whole trunk
    user.turn_to(user.results.lines)
    assert desktop.iface.mapCanvas().layerStyleOverrides() == {}


def fund_and_hand_over(desktop, user):
    numbers = give_the_programme(desktop, user)
    show_a_manager(desktop, user)
    hand_over_a_job(desktop, user)
    mark_a_job_as_built(desktop, user, numbers)
