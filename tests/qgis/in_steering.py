"""What `test_steering_in_the_desktop` does inside QGIS: an engineer's work on one network, with the mouse.

The network is a buried trunk of 6 km from an exchange, with an aerial branch from the middle of a span, a short buried
spur, and a ring. Coordinates are metres from the exchange, where the scale of UTM is 1.
"""

import re
import runpy
import shutil
from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget

LEFT, EAST, NORTH = Qt.MouseButton.LeftButton, 677_000, 200_000
SPANS = [
    ("Trunk 1", "our pairs", "buried", [(0, 0), (2000, 0)]),
    ("Trunk 2", "our pairs", "buried", [(2000, 0), (4000, 0)]),
    ("Mill", "our pairs", "buried", [(4000, 0), (6000, 0)]),
    ("Hill farm", "our pairs", "aerial", [(3000, 0), (3000, 2500)]),
    ("School", "our pairs", "buried", [(500, 0), (500, -900)]),
    ("Loop", "our pairs", "buried", [(800, 0), (800, 500), (1400, 500), (1400, 0)]),
]
# The same cable, in another order, drawn the other way, and cut at other places.
EXPORTED_ANEW = [
    ("Loop", "our pairs", "buried", [(1400, 0), (1400, 500), (800, 500), (800, 0)]),
    ("Hill farm", "our pairs", "aerial", [(3000, 2500), (3000, 1130)]),
    ("Mill", "our pairs", "buried", [(6000, 0), (3370, 0)]),
    ("School", "our pairs", "buried", [(500, -900), (500, 0)]),
    ("Hill farm", "our pairs", "aerial", [(3000, 1130), (3000, 0)]),
    ("Trunk 1", "our pairs", "buried", [(3370, 0), (0, 0)]),
]
CATALOGUE = "name,medium,type,R_ohm_km,It_kA,insulation\nour pairs,metallic,shielded,3,30,plastic\n"
PRICES = (
    "measure,cost\nwire,2\ntwo_wires,3\nprotective_duct,7\nsteel_tube,15\nsupport_wire,2\nbury,14\nspds,120\nearth,25\n"
)


class Engineer(runpy.run_path(str(Path(__file__).with_name("in_study_panel.py")))["User"]):
    """Also clicks on the map and in the results panel."""

    @property
    def results(self):
        return self.desktop.menu.panel

    def click_at(self, widget, place):
        self.clicks += 1
        QTest.mouseClick(widget, LEFT, pos=place)

    def click_map(self, x, y):
        canvas = self.desktop.iface.mapCanvas()
        utm = core.QgsCoordinateReferenceSystem("EPSG:32631")
        to_map = core.QgsCoordinateTransform(utm, canvas.mapSettings().destinationCrs(), self.desktop.project)
        pixel = canvas.getCoordinateTransform().transform(to_map.transform(core.QgsPointXY(EAST + x, NORTH + y)))
        self.click_at(canvas.viewport(), QPoint(round(pixel.x()), round(pixel.y())))
        self.desktop.wait(lambda: self.results.steer.picker.plan)

    def turn_to(self, page):
        bar = self.results.tabs.tabBar()
        self.click_at(bar, bar.tabRect(self.results.tabs.indexOf(page)).center())

    def decide(self, action):
        self.click(self.results.steer.buttons[action])
        return self.planned()

    def planned(self):
        """Wait for the new plan, and return what the panel says of it."""
        panel = self.results
        self.desktop.wait(lambda: panel.steering.run is None and panel.model.lines and not panel.findings.reader.busy)
        return panel.footer.status.text()

    def layer(self, table):
        from keraunic.plugin.results.study import sibling

        return sibling(self.results.layer, table)

    def rows(self, table):
        return list(self.layer(table).getFeatures())

    def cost(self):
        return sum(row["cost"] for row in self.rows("plan"))

    def measure_at(self, x, y):
        point = core.QgsGeometry.fromPointXY(core.QgsPointXY(EAST + x, NORTH + y))
        return min(self.rows("plan"), key=lambda row: row.geometry().distance(point))["measure"] or None

    def picture(self, name):
        window = self.desktop.iface.mainWindow()
        self.desktop.picture(name, window)
        assert (window.width(), window.height()) == (1366, 700), name
        bars = self.results.scroller.verticalScrollBar(), self.results.scroller.horizontalScrollBar()
        assert not any(bar.isVisible() for bar in bars), name


def export(path, geometry, fields, rows):
    layer = core.QgsVectorLayer(
        f"{geometry}?crs=EPSG:32631&" + "&".join(f"field={each}" for each in fields), "", "memory"
    )
    for *values, points in rows:
        feature = core.QgsFeature(layer.fields())
        feature.setAttributes(values)
        text = ", ".join(f"{EAST + x} {NORTH + y}" for x, y in points)
        feature.setGeometry(core.QgsGeometry.fromWkt(f"{geometry}({text})"))
        layer.dataProvider().addFeature(feature)
    writer = core.QgsVectorFileWriter
    writer.writeAsVectorFormatV3(layer, str(path), core.QgsCoordinateTransformContext(), writer.SaveVectorOptions())


def export_spans(folder, spans):
    export(folder / "spans.gpkg", "LineString", ("name:string", "cable:string", "installation:string"), spans)


def drive(desktop):
    window = desktop.iface.mainWindow()
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    window.setGeometry(0, 0, 1366, 700)  # what a title bar and a task bar leave of 768
    user, folder = Engineer(desktop), Path.home() / "north"
    study_with_own_tables(desktop, user, folder)
    runpy.run_path(str(Path(__file__).with_name("in_jobs.py")))["fund_and_hand_over"](desktop, user)
    keep(desktop, user, "As planned")
    forbid_a_run(desktop, user)
    force_a_stretch(desktop, user)
    keep(desktop, user, "Steered")
    compare(desktop, user)
    accept_and_open_the_ring(desktop, user)
    force_spds_after_a_failure(desktop, user)
    changed_in_the_study_panel(desktop, user)
    mark_as_built(desktop, user)
    exported_and_moved(desktop, user, folder)


def study_with_own_tables(desktop, user, folder):
    folder.mkdir()
    export_spans(folder, SPANS)
    export(folder / "exchanges.gpkg", "Point", ("name:string",), [("Town", [(0, 0)])])
    (folder / "ours.csv").write_text(CATALOGUE)
    (folder / "prices.csv").write_text(PRICES)
    for name in ("spans.gpkg", "exchanges.gpkg", "ours.csv", "prices.csv"):
        desktop.project.addMapLayer(core.QgsVectorLayer(str(folder / name), Path(name).stem))
    desktop.pause()
    desktop.project.setCrs(core.QgsCoordinateReferenceSystem("EPSG:3857"))  # not that of the layers
    desktop.project.write(str(folder / "north.qgz"))
    user.tool("study")
    user.checked()
    user.type("DAYS", "45")
    user.type("RHO", "600")
    assert user.checked().faults == []
    user.run()
    user.tool("panel")
    panel = user.results
    desktop.wait(lambda: panel.chart.profile)
    desktop.iface.mapCanvas().zoomToFullExtent()
    user.picture("why")
    assert panel.chart.profile.line.load == max(row["load"] for row in user.rows("lines")) > 1
    assert panel.windowTitle() == "Lightning Results · north_lightning"
    assert f"The plan costs {user.cost():,.0f}." in panel.heading.text()
    assert re.search(r"Direct flashes fail it.* km of our pairs aerial cable cause", panel.lines.why.text())
    assert panel.table.viewport().height() >= 4 * panel.table.rowHeight(0)
    assert panel.lines.why.visibleRegion().boundingRect() == panel.lines.why.rect()


def keep(desktop, user, name):
    bar = user.results.scenarios
    user.click(bar.keep_button)
    QTest.keyClicks(bar.dialog.name, name)
    user.click(bar.dialog.button)
    desktop.wait(lambda: bar.work is None)
    desktop.iface.messageBar().clearWidgets()
    desktop.pause(0.1)


def forbid_a_run(desktop, user):
    page, canvas = user.results.steer, desktop.iface.mapCanvas()
    place = (2600, 0)
    measure, cost, extent, tool = user.measure_at(*place), user.cost(), canvas.extent(), canvas.mapTool()
    assert measure is not None
    user.clicks = 0
    user.turn_to(page)
    user.click_map(*place)
    assert (page.measure.currentData(), "a run of" in page.words.text()) == (measure, True)
    told = user.decide("forbid")
    assert user.clicks <= 4
    assert user.measure_at(*place) != measure
    assert f"€{cost:,.0f} → €{user.cost():,.0f} (+€{user.cost() - cost:,.0f})" in told, told
    desktop.wait(lambda: user.layer("plan") in canvas.layers())  # QGIS hands the canvas its layers a moment later
    assert user.layer("lines") not in canvas.layers()
    assert canvas.extent() == extent
    user.picture("forbidden")

    user.click(user.results.footer.undo_button)
    assert (user.planned().startswith("Undone"), user.measure_at(*place), user.cost()) == (True, measure, cost)
    user.click(user.results.footer.redo_button)
    user.planned()
    assert user.measure_at(*place) != measure
    user.turn_to(user.results.lines)
    assert (canvas.mapTool() is tool, desktop.project.layerTreeRoot().findLayer(user.layer("lines")).isVisible()) == (
        True,
        True,
    )


def force_a_stretch(desktop, user):
    """From the trunk round the corner into the spur, which begins in the middle of a span: 300 m and 600 m."""
    page = user.results.steer
    user.turn_to(page)
    user.click(page.modes[1])
    user.click_map(200, 0)
    user.click_map(500, -600)
    user.pick(page.measure, "Steel tube")
    QTest.keyClicks(page.note, "Dug up in May <b>")
    user.decide("force")
    tube = sum(row["length_m"] for row in user.rows("plan") if row["measure"] == "steel_tube")
    assert abs(tube - 900) < 25  # a pixel is about 10 m
    assert [user.measure_at(*each) == "steel_tube" for each in ((300, 0), (500, -500), (700, 0))] == [True, True, False]
    assert page.decisions.list.item(0).text() == f"Forced: Steel tube · {tube:.0f} m · Dug up in May <b>"


def compare(desktop, user):
    bar, user.clicks = user.results.scenarios, 0
    user.click(bar.compare_button)
    user.click(bar.dialog.button)
    desktop.wait(lambda: user.opened and bar.work is None)
    assert user.clicks <= 4
    page = user.opened.pop().read_text(encoding="utf-8")
    assert all(text in page for text in ("As planned", "Steered", f"{user.cost():,.0f}", "Dug up in May &lt;b&gt;"))

    # The layer of changes would hide the plan that is to be picked from.
    changes = desktop.project.layerTreeRoot().children()[0]
    user.turn_to(user.results.lines)
    assert changes.isVisible()
    covers = changes.layer().customProperty("keraunic/covers")
    for page in (user.results.jobs, user.results.steer):  # it would hide the jobs too
        changes.layer().setCustomProperty("keraunic/covers", covers)
        changes.setItemVisibilityChecked(True)
        user.turn_to(page)
        assert not changes.isVisible()

    # A kept scenario cannot be steered.
    own, (kept, _) = user.results.layer, sorted(bar._kept(), key=lambda each: each.name)
    bar._show(kept)
    steer = user.results.steer
    assert (user.results.windowTitle()[-10:], "kept scenario" in steer.words.text()) == ("As planned", True)
    assert not any(each.isEnabled() for each in (*steer.modes, *steer.buttons.values()))
    assert not steer.picker.tool.is_on
    user.turn_to(jobs := user.results.jobs)  # it has kept its jobs, which can be shown but not marked
    desktop.wait(lambda: jobs.programme.jobs)
    jobs.table.selectRow(0)
    desktop.wait(lambda: jobs.picked)
    assert (jobs.built_button.isEnabled(), jobs.handing_over.sheet_button.isEnabled()) == (False, True)
    user.turn_to(steer)
    desktop.iface.mapCanvas().zoomToFullExtent()
    for node in desktop.project.layerTreeRoot().children()[:2]:  # the scenario and the comparison
        node.setItemVisibilityChecked(False)
    desktop.iface.setActiveLayer(own)
    user.planned()


def rings(user):
    return [row for row in user.rows("findings") if row["finding"] == "ring"]


def accept_and_open_the_ring(desktop, user):
    findings, page = user.results.findings, user.results.steer
    view, node = desktop.iface.layerTreeView(), desktop.project.layerTreeRoot().findLayer(user.layer("findings"))
    assert not view.isExpanded(view.node2index(node))  # its long legend would push the plan out of sight
    user.turn_to(findings)
    count = len(findings.shown)
    user.pick(findings.kinds, "A ring is opened here")
    QTest.keyClicks(findings.note, "Known")
    user.picture("findings")
    user.click(findings.accept_all_button)
    user.planned()
    assert [(row["accepted"], row["note"]) for row in rings(user)] == [(1, "Known")]
    assert user.results.tabs.tabText(1) == f"Findings ({count - 1})"
    user.pick(findings.kinds, "Accepted (1)")
    assert findings.list.item(0).text().endswith("\nKnown")

    user.turn_to(page)
    user.click(page.modes[0])
    user.click_map(1100, 500)
    while "open" not in page.picker.pick.actions:
        user.click_map(1100, 500)
    assert "Decisions not followed: 1." in user.decide("open")  # the accepted finding is gone
    (finding,) = (each for each in findings.found if each.kind == "decision")
    assert "SITE_DECISIONS" not in finding.detail, finding  # the panel has labels for ids
    listed = page.decisions.list
    (item,) = listed.findItems("Finding accepted", Qt.MatchFlag.MatchStartsWith)
    user.click_at(listed.viewport(), listed.visualItemRect(item).center())
    user.click(user.results.footer.at_once)
    user.click(page.decisions.remove_button)
    assert (user.results.steering.run, user.planned()[-29:]) == (None, "Plan again to see the effect.")
    user.click(user.results.footer.at_once)
    assert rings(user) == []


def force_spds_after_a_failure(desktop, user):
    """The decision is saved although the study then fails, and counts as soon as it runs again."""
    panel, cost = user.results, user.cost()
    desktop.iface.mapCanvas().zoomToFullExtent()
    user.click_map(5000, 0)
    user.panel.choose("RHO", -1)
    told = user.decide("force")
    assert ("the plan is the old one" in told, user.cost(), panel.steering.is_behind) == (True, cost, True), told
    user.panel.choose("RHO", 600)
    desktop.iface.messageBar().clearWidgets()
    desktop.pause(0.1)
    user.click(panel.footer.plan_button)
    user.planned()
    places = [row.geometry().asPoint() for row in user.rows("devices") if row["measure"] == "spds"]
    assert min(each.distance(EAST + 5000, NORTH) for each in places) < 15

    plan = user.layer("plan")
    plan.startEditing()
    plan.changeAttributeValue(user.rows("plan")[0].id(), plan.fields().indexOf("measure"), "bury")
    desktop.wait(lambda: panel.warning.isVisible() and panel.warning.text().startswith("Edited by hand"))
    plan.rollBack()
    desktop.wait(lambda: panel.model.lines and not panel.warning.isVisible())


def changed_in_the_study_panel(desktop, user):
    """Both panels and the dialog that keeps a study say that it is out of date. No decision is taken during a run."""
    panel, bar = user.results, user.results.scenarios
    user.tool("study")
    user.type("RHO", "610")
    user.checked()
    told = user.panel.headline.warning.text()
    assert (told.endswith("changed since this study ran."), panel.footer.status.text()) == (True, told)
    user.tool("panel")
    user.click(bar.keep_button)
    assert bar.dialog.warning.text() == told
    user.click(bar.dialog.cancel)
    user.panel.start()
    assert not any(each.isEnabled() for each in (*panel.steer.modes, panel.footer.undo_button))
    assert (user.planned().startswith("The plan's cost"), user.panel.headline.warning.text()) == (True, "")


def mark_as_built(desktop, user):
    page, store = user.results.steer, user.results.steering.store
    user.click(page.modes[2])
    desktop.wait(lambda: page.picker.pick)
    told = user.decide("built")
    assert (user.cost(), "not followed" in told) == (0, False), told
    (tube,) = (row.values for row in store.rows("decisions") if row.values["measure"] == "steel_tube")
    assert (tube["action"], tube["note"]) == ("built", "Dug up in May <b>")
    assert {row["verdict"] for row in user.rows("lines")} == {"pass"}


def exported_and_moved(desktop, user, folder):
    desktop.iface.setActiveLayer(desktop.project.mapLayersByName("spans")[0])
    desktop.project.write()
    desktop.project.clear()
    export_spans(folder, EXPORTED_ANEW)
    moved = Path(shutil.move(folder, folder.with_name("elsewhere")))
    assert desktop.project.read(str(moved / "north.qgz"))
    # It was saved while the plan was steered. It opens on its verdicts, which moving has not put out of date.
    desktop.wait(lambda: user.results.model.lines)
    nodes = [desktop.project.layerTreeRoot().findLayer(user.layer(table)) for table in ("lines", "plan")]
    assert [*(node.isVisible() for node in nodes), user.results.steering.is_behind] == [True, False, False]
    user.tool("study")
    assert user.checked().faults == []
    user.run()
    user.tool("panel")
    user.planned()
    assert len({row["src_fid"] for row in user.rows("sections") if row["line"] == "Hill farm"}) == 2
    assert (user.cost(), {row["verdict"] for row in user.rows("lines")}) == (0, {"pass"})
    assert [row["detail"] for row in user.rows("findings") if row["finding"] in ("decision", "ring")] == []
    user.turn_to(user.results.jobs)
    desktop.wait(lambda: user.results.jobs.words.text().startswith("There are no jobs"))
    assert (user.results.steering.is_ready, folder.exists()) == (True, False)
