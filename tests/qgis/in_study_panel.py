"""What `test_the_study_panel` does inside QGIS, with the mouse and the keyboard. The figures are the tutorial's."""

import csv
from pathlib import Path

from qgis import core, gui
from qgis.PyQt.QtCore import QObject, Qt, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDialogButtonBox, QTextEdit, QToolBar

LEFT = Qt.MouseButton.LeftButton


class User(QObject):
    """Counts clicks, and stands where the web browser would."""

    def __init__(self, desktop):
        super().__init__()
        self.desktop, self.clicks, self.opened = desktop, 0, []
        QDesktopServices.setUrlHandler("file", self, "browse")

    @pyqtSlot(QUrl)
    def browse(self, url):
        self.opened.append(Path(url.toLocalFile()))

    @property
    def panel(self):
        return self.desktop.menu.study

    def click(self, widget):
        assert (widget.isVisible(), widget.isEnabled()) == (True, True), widget
        self.clicks += 1
        QTest.mouseClick(widget, LEFT)

    def tool(self, name):
        bar = self.desktop.iface.mainWindow().findChild(QToolBar, "KeraunicToolbar")
        self.click(bar.widgetForAction(self.desktop.menu.actions[name]))

    def control(self, name):
        self.panel.form.go_to(name)
        return self.panel.form.editors[name].control

    def type(self, name, text):
        self.click(self.control(name))
        self.control(name).selectAll()
        QTest.keyClicks(self.control(name), text)

    def pick(self, box, text):
        self.clicks += 2  # one opens the list, and one chooses
        box.showPopup()
        row = box.findText(text, Qt.MatchFlag.MatchStartsWith)
        assert row >= 0, text
        box.view().setCurrentIndex(box.model().index(row, 0))
        QTest.keyClick(box.view(), Qt.Key.Key_Return)

    def checked(self):
        self.desktop.wait(lambda: self.panel.preview)
        return self.panel.preview

    def run(self):
        self.click(self.panel.run_button)
        self.desktop.wait(lambda: self.panel.run is None)
        self.checked()
        return self.panel.verdict.text()

    def report(self):
        self.click(self.panel.report_button)
        return self.opened[-1].read_text(encoding="utf-8")


def drive(desktop):
    desktop.iface.mainWindow().setGeometry(0, 0, 1366, 700)  # what a title bar and a task bar leave of 768
    user = User(desktop)
    to_the_report(desktop, user)
    changed_and_run_again(desktop, user)
    saved_and_reopened(desktop, user)
    without_map_data(desktop, user)
    with_own_cables_and_prices(desktop, user)
    in_the_other_tools(desktop, user)


def verdicts(desktop):
    """Of the layer below the jobs of the only study, which is on top."""
    groups = [each for each in desktop.project.layerTreeRoot().children() if each.customProperty("keraunic/study")]
    assert groups == desktop.project.layerTreeRoot().children()[:1]
    layer = groups[0].findLayers()[1].layer()
    found = [feature["verdict"] for feature in layer.getFeatures()]
    return layer, (found.count("protect"), len(found))


def history():
    if hasattr(gui.QgsGui, "historyProviderRegistry"):
        return "\n".join(each.entry["python_command"] for each in gui.QgsGui.historyProviderRegistry().queryEntries())
    return Path(core.QgsApplication.qgisSettingsDirPath(), "processing", "processing.log").read_text()


def to_the_report(desktop, user):
    from keraunic.engine.demo import FIELDS
    from keraunic.plugin.demo import add_demo

    expected = add_demo(desktop.project, Path.home() / "demo")
    user.tool("study")
    found, form = user.checked(), user.panel.form
    assert (user.panel.settings.parameters(), found.faults, round(found.km)) == (expected, [], 70), found
    assert not any(form.editors[name].mark.isHidden() for name in FIELDS)
    assert user.run() == "Lines over the limit: 9 of 20. Incomplete: 2."
    assert "over the limit on 9 of the 20 lines" in user.report()
    assert user.clicks == 3
    assert verdicts(desktop)[1] == (9, 20)
    assert history().count("keraunic:study") == 1
    assert desktop.iface.mainWindow().height() == 700
    desktop.picture("studied", desktop.iface.mainWindow())


def changed_and_run_again(desktop, user):
    user.type("JOIN_DISTANCE", "20")
    user.type("RHO", "100")
    user.click(user.panel.run_button)
    user.click(user.panel.cancel_button)
    desktop.wait(lambda: user.panel.run is None)
    assert (user.panel.verdict.text()[:9], verdicts(desktop)[1]) == ("Cancelled", (9, 20))
    assert user.run() == "Lines over the limit: 9 of 19. Incomplete: 0."
    assert verdicts(desktop)[1] == (9, 19)
    user.tool("panel")
    desktop.wait(lambda: desktop.menu.panel.layer is verdicts(desktop)[0] and len(desktop.menu.panel.model.shown) == 19)
    assert not user.panel.isUserVisible()
    user.tool("study")


def saved_and_reopened(desktop, user):
    path = Path.home() / "district.qgz"
    assert desktop.project.write(str(path))
    user.run()
    assert Path(verdicts(desktop)[0].source().partition("|")[0]) == path.with_name("district_lightning.gpkg")
    assert desktop.project.write()
    desktop.project.clear()
    assert {each.parameter for each in user.checked().faults} == {"INPUT", "NG_RASTER"}
    assert not user.panel.report_button.isEnabled()
    assert desktop.project.read(str(path))
    assert user.checked().faults == []
    assert (user.control("JOIN_DISTANCE").text(), user.control("INPUT").currentText()) == ("20", "Cable routes")
    assert verdicts(desktop)[1] == (9, 19)
    assert "over the limit on 9 of the 19 lines" in user.report()


def without_map_data(desktop, user):
    desktop.project.clear()
    layer = core.QgsVectorLayer("LineString?crs=EPSG:32631&field=laying:string", "Network", "memory")
    for code, start, end in (("=7", 0, 3000), ("pole", 3000, 4000)):
        feature = core.QgsFeature(layer.fields())
        feature.setAttributes([code])
        feature.setGeometry(core.QgsGeometry.fromWkt(f"LineString(500000 {start}, 500000 {end})"))
        layer.dataProvider().addFeature(feature)
    desktop.project.addMapLayer(layer)
    user.type("BUDGET", "much")
    assert {each.parameter for each in user.checked().faults} >= {"BUDGET", "NG_RASTER", "INSTALLATION_FIELD"}
    user.control("INSTALLATION_FIELD")
    desktop.picture("problems", desktop.iface.mainWindow())
    table = user.panel.form.values["INSTALLATION_FIELD"]
    assert [table.item(row, column).text() for row in (0, 1) for column in (0, 1)] == ["=7", "3.0", "pole", "1.0"]
    user.pick(table.cellWidget(0, 2), "buried")
    with open(user.panel.settings.get("CODES"), encoding="utf-8-sig") as file:
        assert list(csv.reader(file))[1][:3] == [" =7", "buried", "installation"]
    layer.setSubsetString("laying = 'pole'")
    assert user.checked().routes == 1
    layer.setSubsetString("")
    user.type("BUDGET", " ")
    user.type("DAYS", "32")
    user.pick(user.control("SOIL_KIND"), "poor")
    click_the_exchange(desktop, user)
    add_a_cable(desktop, user)
    assert user.checked().faults == []
    assert user.panel.form.notes["NG"].text().endswith("32 thunderstorm days\nNg = 3.04")  # 0.04 · 32^1.25
    assert user.run().startswith("Lines over the limit: ")
    assert user.report().count("First estimate") == 2


def click_the_exchange(desktop, user):
    canvas = desktop.iface.mapCanvas()
    desktop.project.setCrs(core.QgsCoordinateReferenceSystem("EPSG:32631"))
    canvas.setExtent(core.QgsRectangle(499900, -100, 500100, 100))
    user.control("EXCHANGE")
    user.click(user.panel.form.editors["EXCHANGE"].pick)
    user.click(canvas.viewport())
    x, y = map(float, user.control("EXCHANGE").text().removesuffix(" [EPSG:32631]").split(","))
    assert max(abs(x - 500000), abs(y)) < 3


def add_a_cable(desktop, user):
    user.control("CATALOGUE")
    user.click(user.panel.form.editors["CATALOGUE"].edit)
    dialog = user.panel.dialog
    save = dialog.buttons.button(QDialogButtonBox.StandardButton.Save)
    dialog.table.item(1, 0).setText("our pairs")
    dialog.table.item(1, 3).setText("five")
    user.click(save)
    assert "row 3, column 'R_ohm_km'" in dialog.message.text()
    desktop.picture("catalogue", dialog)
    dialog.table.item(1, 3).setText("2")
    user.click(save)
    user.checked()
    user.pick(user.control("CABLE"), "our pairs")
    assert user.panel.settings.parameters()["CABLE"] == "our pairs"


def add_table(desktop, name, text):
    path = Path.home() / f"{name}.csv"
    path.write_text(text, encoding="utf-8")
    return desktop.project.addMapLayer(core.QgsVectorLayer(str(path), name))


def with_own_cables_and_prices(desktop, user):
    """A backbone whose layer does not say that it is fibre, from opening the panel to its verdict."""
    desktop.project.clear()
    user.panel.hide()
    spans = core.QgsVectorLayer("LineString?crs=EPSG:32631&field=kind:string", "Spans", "memory")
    feature = core.QgsFeature(spans.fields())
    feature.setAttributes(["FO-48"])
    feature.setGeometry(core.QgsGeometry.fromWkt("LineString(500000 0, 500000 40000)"))
    spans.dataProvider().addFeature(feature)
    desktop.project.addMapLayer(spans)
    add_table(desktop, "ours", "name,medium,type,It_kA\nFO-24,fibre,B,20\n")
    add_table(desktop, "prices", "measure,cost\nwire,3\ntwo_wires,5\n")
    form, user.clicks = user.panel.form, 0
    form.tabs[0].setChecked(True)  # as in a new session
    user.tool("study")
    user.checked()
    cable, question = form.editors["CABLE"].control, form.notes["CABLE"]
    assert not any(each.visibleRegion().isEmpty() for each in (cable, question))
    assert "judged as unshielded copper" in question.text()
    desktop.picture("question", desktop.iface.mainWindow())
    assert not form.editors["LOSS_TE"].isHidden()
    user.pick(cable, "FO-24")
    user.click(form.tabs[2])
    user.type("DAYS", "80")
    user.pick(user.control("SOIL_KIND"), "poor")
    assert not any("copper" in text for text in user.checked().warnings)
    assert (question.isHidden(), form.editors["LOSS_TE"].isHidden()) == (True, True)
    assert user.run().startswith("Lines over the limit: 1 of 1.")
    assert user.clicks == 8
    assert "relative example" not in user.report()

    # A code gives way to a cable of its name that is described later.
    user.pick(user.control("CABLE_FIELD"), "kind")
    user.checked()
    user.pick(form.values["CABLE_FIELD"].cellWidget(0, 2), "dielectric")
    assert user.checked().values["CABLE_FIELD"][0].meaning == "dielectric"
    newer = add_table(desktop, "newer", "name,medium,type,It_kA\nFO-24,fibre,B,20\nfo 48,fibre,B,30\n")
    desktop.pause(0.5)
    user.checked()
    user.pick(user.control("CATALOGUE"), newer.name())
    desktop.wait(lambda: user.checked().values["CABLE_FIELD"][0].meaning == "fo 48")
    # But the user may still map it on purpose, and is then warned.
    user.pick(form.values["CABLE_FIELD"].cellWidget(0, 2), "FO-24")
    assert (user.checked().values["CABLE_FIELD"][0].meaning, user.checked().overruled) == ("FO-24", {"FO-48": "fo 48"})
    user.type("BUDGET", "130 %")
    user.checked()
    assert user.panel.problems.item(0).text().startswith("“Budget” cannot be 130 %")
    assert "“Budget” cannot be 130 %" in user.run()
    user.type("BUDGET", "30 %")
    assert user.checked().faults == []


def in_the_other_tools(desktop, user):
    """Their dialogs start with what the panel has, and call parameters by their labels."""
    ours, values = user.panel.settings.parameters(), {}
    for name in ("route", "protect", "writeback", "compare", "density", "assess"):
        desktop.menu.actions[name].trigger()
        dialog = desktop.menu.dialog
        values[name] = {key: each.parameterValue() for key, each in dialog.mainWidget().wrappers.items()}
        if name != "assess":
            dialog.close()
    assert [values["route"][key] for key in ("CABLE", "COSTS", "TARGET")] == ["FO-24", ours["COSTS"], 0.9]
    assert Path(values["compare"]["OTHER"]) == user.panel.settings.package
    assert not values["route"]["CABLE_FIELD"]
    assert desktop.project.mapLayer(values["protect"]["INPUT"]).source().endswith("layername=sections")
    assert (values["protect"]["BUDGET_SHARE"], values["writeback"]["CABLE_FIELD"]) == (0.3, "kind")
    sections = desktop.run_dialog(dialog, "Sections")
    assert {(row["cable"], row["rho"], round(row["Td"])) for row in sections.getFeatures()} == {("FO-24", 500, 80)}
    log = "".join(each.toPlainText() for each in dialog.findChildren(QTextEdit))
    assert "“Own codes”: 'FO-48' is read as 'FO-24', although “Own cable catalogue” has" in log, log
    dialog.close()
