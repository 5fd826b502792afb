"""What `test_scenarios_in_the_desktop` does inside QGIS, with the mouse and the keyboard, on the demo."""

import html
import runpy
import shutil
from pathlib import Path

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest

NAME = "A/B: <b>30 %</b> & more?"


class Keeper(runpy.run_path(str(Path(__file__).with_name("in_study_panel.py")))["User"]):
    @property
    def bar(self):
        return self.desktop.menu.panel.scenarios

    def study(self):
        self.desktop.menu.plan_again()
        self.desktop.wait(lambda: self.panel.run is None and self.bar.keep_button.isEnabled())

    def confirm(self, picture=None):
        if picture:
            self.desktop.picture(picture, self.bar.dialog)
        self.click(self.bar.dialog.button)
        self.desktop.wait(lambda: self.bar.work is None)

    def keep(self, name):
        self.click(self.bar.keep_button)
        QTest.keyClicks(self.bar.dialog.name, name)
        self.confirm("keep")

    def choose(self, scenario, action):
        """Trigger one of a scenario's actions. A menu that is opened by a click would block this script."""
        self.bar.menu.aboutToShow.emit()
        self.bar.menu.actions()[scenario].menu().actions()[action].trigger()

    def kept(self):
        from keraunic.engine.comparison.scenarios import scenarios_in
        from keraunic.plugin.scenarios.shelf import scenario_folder

        return scenarios_in(scenario_folder(self.desktop.project))

    def compare(self):
        """The layer on top of the map, and the page that opens."""
        self.click(self.bar.compare_button)
        self.confirm("compare")
        return self.desktop.project.layerTreeRoot().children()[0].layer(), self.opened.pop().read_text(encoding="utf-8")


def drive(desktop):
    from keraunic.plugin.demo import add_demo

    desktop.iface.mainWindow().setGeometry(0, 0, 1366, 700)
    user, home = Keeper(desktop), Path.home() / "north"
    add_demo(desktop.project, home / "demo")
    user.study()
    kept_and_compared_before_saving(desktop, user)
    saved_and_moved(desktop, user, home)
    shown_replaced_and_deleted(desktop, user)


def kept_and_compared_before_saving(desktop, user):
    user.click(user.bar.compare_button)
    assert (user.bar.dialog, len(desktop.iface.messageBar().items()) > 0) == (None, True)  # nothing is kept yet
    user.keep(NAME)
    assert [each.name for each in user.kept()] == [NAME]
    costs = Path.home() / "north" / "prices.csv"
    costs.write_text("measure,cost\ntwo_wires,2\nsteel_tube,9\nspds,100\nearth,20\n")
    user.panel.choose("COSTS", str(costs))
    user.panel.choose("JOIN_DISTANCE", 20.0)  # which closes the demo's gap
    user.study()
    user.clicks = 0
    layer, page = user.compare()
    assert user.clicks == 2
    assert (NAME in layer.name(), layer.renderer().classAttribute()) == (True, "change")
    assert {"same", "worse"} & set(layer.uniqueValues(layer.fields().indexOf("change")))
    assert f"Changes from “{html.escape(NAME)}” to" in page
    assert "JOIN_DISTANCE" in page
    desktop.picture("compared", desktop.iface.mainWindow())


def saved_and_moved(desktop, user, home):
    user.keep("Own prices")
    user.click(user.bar.compare_button)  # the present study is now just a copy of the latest
    assert (user.bar.dialog.first.currentText(), user.bar.dialog.second.currentText()) == (NAME, "Own prices")
    user.bar.dialog.reject()
    assert desktop.project.write(str(home / "north.qgz"))
    desktop.wait(lambda: len(user.kept()) == 2)
    assert desktop.project.write()
    desktop.project.clear()
    moved = Path(shutil.move(str(home), str(home.with_name("moved"))))
    assert desktop.project.read(str(moved / "north.qgz"))
    latest, first = user.kept()
    assert (latest.name, first.name, first.package.parent.parent) == ("Own prices", NAME, moved / "north_scenarios")
    assert (latest.package.parent / "inputs" / "prices.csv").read_text().startswith("measure,cost")
    earlier = desktop.project.layerTreeRoot().children()[0]
    assert earlier.itemVisibilityChecked()
    user.study()
    assert not earlier.itemVisibilityChecked()  # it would hide the new verdicts
    layer, page = user.compare()
    assert layer.uniqueValues(layer.fields().indexOf("change")) == {"same"}
    assert "No setting differs" in page
    assert sum(each.name().startswith("Changes from") for each in desktop.project.mapLayers().values()) == 1


def shown_replaced_and_deleted(desktop, user):
    def shown():
        return desktop.project.mapLayersByName(f"Verdict by line · {NAME}")

    user.choose(1, 0)
    assert shown() == [desktop.iface.activeLayer()]
    lines = shown()[0].featureCount()
    # While a kept study is shown, it is still the project's own that is kept.
    user.keep(NAME)
    QTest.keyClick(user.bar.dialog, Qt.Key.Key_Return)  # which declines to replace it
    assert (user.bar.work, user.kept()[0].name) == (None, "Own prices")
    user.keep(NAME)
    user.confirm("replace")
    assert ([each.name for each in user.kept()], shown()[0].featureCount()) == ([NAME, "Own prices"], lines - 1)
    folder = user.kept()[0].package.parent
    user.choose(0, 2)
    user.confirm()
    assert (shown(), folder.exists(), len(user.kept())) == ([], False, 1)
