"""The atlas of job sheets, and the print layout."""

import re
from pathlib import Path

import pytest
from qgis import core
from qgis.PyQt.QtGui import QColor

from keraunic.engine.messages import KeraunicError
from keraunic.engine.presentation.sheets.wording import Sheet, SheetItem, SheetPlace
from keraunic.plugin.printing.atlas import AtlasKeeper, export_sheet, project_atlas
from keraunic.plugin.printing.items import wrapped
from keraunic.plugin.printing.page import fitted_tables
from keraunic.plugin.results.group import load_study, study_layers
from keraunic.plugin.results.layout import add_layout
from keraunic.plugin.results.reading import Line
from keraunic.tests.support.world import line, point

NAME = "<b>it's [% 6 * 7 %] $CURRENT_DATE"


@pytest.fixture
def project():
    project = core.QgsProject.instance()
    keeper = AtlasKeeper(project)
    yield project
    keeper.release()
    project.clear()


def study(world, project, package, names=(NAME, "West"), **more):
    """Study two fibre lines of 6 and 9 km that lie 50 km apart, each of which needs one job. Return the layers."""
    routes = [(line(0, 6000), {"n": names[0]}), (line(50_000, 59_000), {"n": names[1]})]
    given = {"CABLE": "fibre-untested", "NG": 8, "RHO": 400, "LINE_FIELD": "n", "CURRENCY": "XOF", **more}
    exchanges = world.layer([point(0), point(50_000)])
    run = world.run("study", INPUT=world.layer(routes), EXCHANGES=exchanges, OUTPUT_PACKAGE=str(package), **given)
    return run, study_layers(load_study(project, package), package)


def text_of(layout, name):
    """Return what a label or a table shows, on one line."""
    item = layout.itemById(name)
    if isinstance(item, core.QgsLayoutFrame):
        return " ".join(" ".join(cell.content() for row in item.multiFrame().tableContents() for cell in row).split())
    return " ".join(item.currentText().replace("\u2060", "").split())


def turn_to(layout, name):
    atlas = layout.atlas()
    atlas.updateFeatures()
    assert atlas.seekTo(next(each for each in atlas.coverageLayer().getFeatures() if each["name"] == name))


def colours(layout):
    image = core.QgsLayoutExporter(layout).renderPageToImage(0, dpi=60)
    return {QColor(image.pixel(x, y)).name() for x in range(50, 450, 20) for y in range(70, 400)}


def test_the_atlas_shows_each_job_as_text_and_follows_a_rerun_of_a_reopened_project(world, project):
    package, saved = Path(world.file(".gpkg")), world.file(".qgs")
    roads = project.addMapLayer(core.QgsVectorLayer(world.layer([line(0, (3000, 500))]), "Roads"))
    _, layers = study(world, project, package)
    compared = world.run("compare", INPUT=str(package), OTHER=str(package), OUTPUT=world.file(".gpkg")).paths
    changes = project.addMapLayer(core.QgsVectorLayer(compared["OUTPUT"]))
    project.layerTreeRoot().setItemVisibilityCheckedRecursive(True)
    layout = project_atlas(project, layers["lines"])
    assert project_atlas(project, layers["works"]) is layout
    turn_to(layout, NAME)
    assert re.fullmatch(rf"Job \d: {re.escape(NAME)}", text_of(layout, "title"))
    assert NAME in text_of(layout, "places")
    assert "XOF" not in " ".join(text_of(layout, name) for name in ("summary", "items", "places", "credits"))
    shown = layout.itemById("map").layers()
    assert (roads in shown, layers["lines"] in shown, "#e6007e" in colours(layout)) == (True, False, True)
    assert (changes.isValid(), {changes, *layers.values()} & set(shown)) == (True, set())
    assert 6000 > layout.itemById("map").extent().width() / 2 > 500

    project.write(saved)
    project.clear()
    project.read(saved)
    (layout,) = project.layoutManager().printLayouts()
    turn_to(layout, "West")
    assert (text_of(layout, "title")[-4:], text_of(layout, "cover")) == ("West", "")
    study(world, project, package, names=("New", "New"))
    assert (": New (" in text_of(layout, "title"), "West" in text_of(layout, "places")) == (True, False)
    study(world, project, package, PLAN=False)
    assert "Run the study" in text_of(layout, "cover")
    assert "#e6007e" not in colours(layout)


def test_a_sheet_is_exported_whatever_is_filtered_and_a_failure_keeps_the_earlier_file(world, project):
    package, file = Path(world.file(".gpkg")), Path(world.file(".pdf"))
    _, layers = study(world, project, package)
    for table in ("jobs", "works"):
        layers[table].setSubsetString("job = 7")
    export_sheet(project, layers["lines"], 2, file)
    assert len(re.findall(rb"/Type /Page\b", file.read_bytes())) == 1
    before = file.read_bytes()
    with pytest.raises(KeraunicError, match="no longer has these jobs"):
        export_sheet(project, layers["lines"], 3, file)
    layers["works"].setSubsetString("")
    layers["works"].dataProvider().truncate()
    with pytest.raises(KeraunicError, match="needs the schedule of works"):
        export_sheet(project, layers["lines"], 1, file)
    assert (file.read_bytes(), project.layoutManager().layouts()) == (before, [])


def test_a_long_sheet_counts_what_it_cuts_and_keeps_every_condition():
    items = [SheetItem(number, "Wire", "A – B", "9 m", "", "K.47", []) for number in range(100)]
    places = [SheetPlace(1.0, 42.0, "路" * 80, label=f"P{number}") for number in range(200)]
    tables, notice = fitted_tables(Sheet(1, "", "", "", items, places, ["Bond it."] * 10, ["Built by"], 0))
    shown_items, shown_places, conditions = len(tables[0].rows) - 1, len(tables[1].rows) - 1, len(tables[2].rows)
    assert re.findall(r"\d+", notice) == [str(100 - shown_items), str(200 - shown_places)]
    assert (conditions, sum(each.height for each in tables) < 297 - 100) == (10, True)


def test_text_without_spaces_is_wrapped_and_nothing_is_lost_unless_it_says_so():
    text = "雷击🌩" * 40
    assert (wrapped(text, 30, 8).count("\n") > 4, wrapped(text, 30, 8).replace("\n", "")) == (True, text)
    assert re.fullmatch(r".+\n.+…", wrapped(text, 30, 8, most=2))


def test_the_print_layout_states_the_cost_and_the_saving_and_names_the_worst_lines_on_its_map(world, project):
    run, layers = study(world, project, Path(world.file(".gpkg")))
    lines = [Line(row["line"], row["load"], row["verdict"], ids=[row.id()]) for row in layers["lines"].getFeatures()]
    layout = add_layout(project, layers["lines"], lines)
    summary = text_of(layout, "summary")
    cost, hours = (float(each.replace(",", "")) for each in re.findall(r"(?:costs|saves) ([\d,.]+)", summary))
    assert (cost, hours) == pytest.approx((run["TOTAL_COST"], run["HOURS_SAVED"]), rel=0.005)
    assert all(each in summary for each in ("XOF", "upper figure", NAME))
    exporter = core.QgsLayoutExporter(layout)
    exporter.exportToImage(world.file(".png"), exporter.ImageExportSettings())
    (results,) = exporter.labelingResults().values()
    assert {each.labelText for each in results.allLabels()} == {NAME, "West"}
    assert not layers["lines"].labelsEnabled()
