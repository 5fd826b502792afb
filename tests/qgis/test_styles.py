"""Result layers open styled, and are drawn as their legends say."""

import html

import pytest
from qgis import core
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor

from keraunic.engine.arrays import objects
from keraunic.engine.languages import use_language
from keraunic.engine.presentation.explaining import WHY_FIELDS, explain
from keraunic.engine.presentation.styles import (
    BLUE,
    GREY,
    JOB_COLOURS,
    MEASURE_COLOURS,
    OVER_COLOURS,
    RAMP,
    plan_style,
    qml,
    styles,
)
from keraunic.engine.standards.protection import MEASURES
from keraunic.processing_algorithms.qgis_io.fields import plain
from keraunic.processing_algorithms.styles.applying import apply_qml
from keraunic.tests.support.demo import demo_for
from keraunic.tests.support.qgis_backend import processing
from keraunic.tests.support.shown_lines import ENDS, FIBRE_LOAD, RING, RING_OPTIONS
from keraunic.tests.support.world import line, point


def symbols_of(layer):
    """The colour in which each feature is drawn; None if it is not."""
    renderer, context = layer.renderer().clone(), core.QgsRenderContext()
    renderer.startRender(context, layer.fields())
    colours = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        colours += [symbol.color().name() for symbol in renderer.symbolsForFeature(feature, context)[:1]] or [None]
    renderer.stopRender(context)
    return colours


def tip(layer, feature):
    context = layer.createExpressionContext()
    context.setFeature(feature)
    return core.QgsExpression.replaceExpressionText(layer.mapTipTemplate(), context)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_a_saved_layer_reopens_styled_and_draws_every_class(world, suffix):
    ng = world.raster([[0.05, 0.5, 2, 5, 20, -9999]])
    layer = core.QgsVectorLayer(
        world.assess([line(0, 5900)], NG_RASTER=ng, OUTPUT=world.file(suffix), MAX_LENGTH=2000).path
    )
    assert symbols_of(layer) == [*RAMP, "#6b6b6b"]
    assert layer.attributeAlias(layer.fields().indexOf("rho")) == "Soil resistivity (Ω·m)"
    settings = core.QgsMapSettings()
    settings.setLayers([layer])
    settings.setOutputSize(QSize(590, 40))
    settings.setExtent(layer.extent().buffered(1))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    ink = [sum(255 - image.pixelColor(x, y).lightness() for y in range(40)) for x in range(50, 500, 100)]
    assert (ink, image.pixelColor(450, 20).name()) == (sorted(set(ink)), RAMP[-1])


@pytest.mark.parametrize("ramp", [RAMP, OVER_COLOURS])
def test_the_ramp_darkens_step_by_step(ramp):
    """So it keeps its order for readers who see no hue."""
    grey = [
        0.2126 * c.redF() ** 2.2 + 0.7152 * c.greenF() ** 2.2 + 0.0722 * c.blueF() ** 2.2 for c in map(QColor, ramp)
    ]
    assert all(lighter > 1.3 * darker for lighter, darker in zip(grey, grey[1:]))


def test_every_output_has_a_symbol_and_a_working_tip_for_every_row(world):
    demo = demo_for("assess", world.folder / "demo")
    assessed = world.run("assess", **demo)
    split = world.run("split", **{name: value for name, value in demo.items() if "STRUCTURE" not in name})
    ends = {"START": "677000,200000", "END": "677900,200000"}
    runs = [
        assessed,
        split,
        world.run("trace", **assessed.stored),
        world.run("protect", **assessed.stored),
        world.run("redundancy", **assessed.stored, SECOND=assessed.path),
        world.run("route", INPUT=world.layer([line(0, 900)]), **ends, NG=4, RHO=400, BUILD_COST=10),
    ]
    layers = [
        layer
        for run in runs
        for layer in map(core.QgsVectorLayer, run.paths.values())
        if layer.isSpatial() and layer.featureCount()
    ]
    assert len(layers) == 10
    for layer in layers:
        assert (layer.renderer().type() != "singleSymbol", None not in symbols_of(layer)) == (True, True)
        assert all(layer.mapTipTemplate() and "[%" not in tip(layer, feature) for feature in layer.getFeatures())
    for name in ("ke", "fp_km"):
        apply_qml(layers[0], qml(styles()[name], None))
        assert len(set(symbols_of(layers[0])) - {None}) >= 4
        assert (None not in symbols_of(layers[0]), bool(layers[0].mapTipTemplate())) == (True, True)


@pytest.mark.parametrize("name", ["<script>", "=1+1", 'it\'s "A"', "[% 7 * 7 %] &amp;"])
def test_a_map_tip_explains_the_number_and_keeps_a_name_as_text(world, name):
    layer = core.QgsVectorLayer(world.assess([(line(0, 900), {"n": name})], LINE_FIELD="n").path)
    text = tip(layer, next(layer.getFeatures()))
    assert f"<b>{html.escape(name, quote=False)}</b>" in text
    assert "2 × D 6.73 m × 900 m × Ng 4 × Ke 1 × Ce 1 × Kd 2.5 / 10⁶ = 0.121" in text


def test_a_map_tip_never_rounds_a_failing_load_to_one(world):
    ng = 4 * 1.0004 / world.assess([line(0, 900)]).rows[0]["line_load"]
    layer = core.QgsVectorLayer(world.assess([line(0, 900)], NG=ng).path)
    assert "The line is at 1.0004 ×: protect" in tip(layer, next(layer.getFeatures()))


def test_a_lines_map_tip_names_its_standby_and_does_without_the_fields(world):
    run = world.study([*RING, line(0, -500)], ENDS, **RING_OPTIONS)
    layer = core.QgsVectorLayer(run.paths["OUTPUT_LINES"])
    spur, straight, _ = sorted(layer.getFeatures(), key=lambda row: row["length_m"])
    assert f"a standby of 5 km. Without it: {3 * FIBRE_LOAD:.2f} × the limit" in tip(layer, straight)
    assert "standby" not in tip(layer, spur)
    layer.dataProvider().deleteAttributes([layer.fields().indexOf(name) for name in ("load_alone", "standby_m")])
    layer.updateFields()
    assert not any(each in tip(layer, layer.getFeature(straight.id())) for each in ("[%", "Without it"))


def styled(name, geometry, rows):
    """Return a layer in memory that has this style, with one feature for each row of values by field name."""
    kinds = {field: "string" if isinstance(value, str) else "double" for field, value in rows[0].items()}
    layer = core.QgsVectorLayer(geometry + "?" + "&".join(f"field={a}:{b}" for a, b in kinds.items()), "", "memory")
    for row in rows:
        feature = core.QgsFeature(layer.fields())
        feature.setAttributes(list(row.values()))
        layer.dataProvider().addFeature(feature)
    apply_qml(layer, qml(styles()[name], {}, points=geometry == "Point"))
    return layer


def test_failing_lines_are_shaded_by_how_far_they_fail_and_no_others_are():
    verdicts = [("pass", 1.0), ("incomplete", 0.2), *(("protect", load) for load in (1.01, 2.0, 14.9, 40.0))]
    layer = styled("traced", "LineString", [{"verdict": verdict, "load": load} for verdict, load in verdicts])
    assert symbols_of(layer) == [BLUE, GREY, *OVER_COLOURS]


def test_an_accepted_finding_shows_its_note_and_a_decision_its_measure_as_text():
    finding = {"finding": "gap", "detail": "A gap", "remedy": "Close it", "accepted": 1, "note": "<b>known"}
    layer = styled("findings", "Point", [finding, {**finding, "accepted": 0}])
    accepted, still_open = (tip(layer, each) for each in layer.getFeatures())
    assert ("Accepted. &lt;b&gt;known" in accepted, "Close it" in accepted, "Close it" in still_open) == (1, 0, 1)
    assert len(set(symbols_of(layer))) == 2
    layer = styled("decisions", "LineString", [{"action": "forbid", "measure": "bury+wire", "note": "<i>A7"}])
    text = tip(layer, next(layer.getFeatures()))
    assert all(each in text for each in ("Forbidden", "Burial of the cable+One shield wire", "&lt;i&gt;A7"))


@pytest.mark.parametrize("locale", ["en", "fr"])
def test_a_lines_map_tip_gives_the_same_reason_as_the_panel(world, locale):
    routes = [
        (line(0, 3000), {"c": "unshielded", "ng": 4.0}),
        (line(0, (0, 3000)), {"c": "fibre-untested", "ng": 4.0}),
        (line(0, (0, -600)), {"c": "fibre-untested", "ng": 4.0}),
        (line(0, -500), {"c": "unshielded", "ng": None}),
    ]
    exchanges = world.layer([(point(0), {"name": "<A> {km} 'B'"})])
    given = {"CABLE_FIELD": "c", "NG_FIELD": "ng", "NG": None, "EXCHANGES": exchanges, "STRUCTURE_HEIGHT": 90}
    use_language(locale)
    try:
        run = world.study(routes, STRUCTURES=world.layer([point(0, -600)]), PLAN=False, **given)
        layer = core.QgsVectorLayer(run.paths["OUTPUT_LINES"])
        reasons = {explain({name: plain(row[name]) for name in WHY_FIELDS}): row for row in layer.getFeatures()}
    finally:
        use_language(None)
    assert {plain(row["why"]) for row in reasons.values()} == {"induced", "direct", "structures", None}
    for reason, row in reasons.items():
        assert f"<div>{html.escape(reason, quote=False)}</div>" in tip(layer, row)
        assert "<b>&lt;A&gt; {km} 'B' (" in tip(layer, row)


def test_temporary_and_loaded_outputs_are_styled(world):
    parameters = {
        "INPUT": world.layer([line(0, 900)]),
        "NG": 4,
        "RHO": 400,
        "OUTPUT": "TEMPORARY_OUTPUT",
        "OUTPUT_ROUTES": world.file(".gpkg"),
    }
    assert processing.run("keraunic:assess", dict(parameters))["OUTPUT"].renderer().classAttribute() == "risk_class"
    processing.runAndLoadResults("keraunic:assess", parameters)
    assert {layer.renderer().classAttribute() for layer in core.QgsProject.instance().mapLayers().values()} == {
        "risk_class",
        styles()["routes"].field,
    }
    core.QgsProject.instance().clear()


def test_a_measure_keeps_its_colour_in_every_plan_and_combination():
    alone = plan_style(objects(["wire"])).symbols[1]
    among = {each.value: each for each in plan_style(objects(["bury", "bury+wire", "wire", None])).symbols}
    assert among["wire"] == alone
    assert (among["bury+wire"].colour, among["bury+wire"].stripes) == (among["bury"].colour, (alone.colour,))
    assert set(MEASURES) <= set(MEASURE_COLOURS)
    assert len(set(MEASURE_COLOURS.values()) - set(RAMP)) == len(MEASURE_COLOURS)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_a_table_leads_with_the_verdict_rounds_and_offers_lists(world, suffix):
    ng = 4 * 1.0004 / world.assess([line(0, 900)]).rows[0]["line_load"]
    layer = core.QgsVectorLayer(world.assess([line(0, 900)], NG=ng, OUTPUT=world.file(suffix)).path)
    row = next(layer.getFeatures())

    def shown(name):
        index = layer.fields().indexOf(name)
        setup = layer.editorWidgetSetup(index)
        formatter = core.QgsApplication.fieldFormatterRegistry().fieldFormatter(setup.type())
        return formatter.representValue(layer, index, setup.config(), None, row[name])

    assert [each.name for each in layer.attributeTableConfig().columns()][:3] == ["verdict", "line", "line_load"]
    assert (shown("line_load"), shown("length_m"), shown("install")) == ("1.0004", "900", "buried")
    assert row["length_m"] != 900
    assert {"aerial": "aerial"} in layer.editorWidgetSetup(layer.fields().indexOf("install")).config()["map"]
    locked = [layer.editFormConfig().readOnly(layer.fields().indexOf(name)) for name in ("D_m", "Ng")]
    assert locked == [True, False]


def test_a_french_style_translates_stored_words_notes_and_numbers(world):
    use_language("fr")
    try:
        layer = core.QgsVectorLayer(world.assess([(line(0, 900), {"n": "pass"})], LINE_FIELD="n", CABLE="lead").path)
    finally:
        use_language(None)
    text = tip(layer, next(layer.getFeatures()))
    for expected in ("<b>pass</b>", "enterré", "D 6,73 m", ": conforme", "valeurs de câble d’exemple"):
        assert expected in text
    assert layer.attributeAlias(layer.fields().indexOf("rho")) == "Résistivité du sol (Ω·m)"
    assert layer.renderer().categories()[1].label().startswith("Faible")


def drawn(layer, scale):
    """Return how many pixels high a layer is drawn round its middle at 1 to `scale`, and the numbers that it shows."""
    settings = core.QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    settings.setOutputSize(QSize(400, 100))
    metres = scale * 0.0254 / settings.outputDpi()
    settings.setExtent(core.QgsRectangle.fromCenterAndSize(layer.extent().center(), 400 * metres, 100 * metres))
    context = core.QgsExpressionContext()
    context.appendScope(core.QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image, results = job.renderedImage(), job.takeLabelingResults()
    height = sum(any(image.pixelColor(x, y).lightness() < 240 for x in range(400)) for y in range(100))
    return height, {int(each.labelText) for each in results.allLabels()}


def test_a_crowded_map_shrinks_its_symbols_and_numbers_the_first_jobs(world):
    routes = [(line(3000 * n, 3000 * n + 2000 + n), {"n": f"<b>{n}"}) for n in range(41)]
    given = {"CABLE": "fibre-untested", "NG": 20, "RHO": 400, "LINE_FIELD": "n", "CURRENCY": "<i>"}
    package = world.file(".gpkg")
    run = world.run("study", INPUT=world.layer(routes), OUTPUT_PACKAGE=package, YEARLY_BUDGET=90_000, **given)
    jobs, plan, lines = (core.QgsVectorLayer(f"{package}|layername={name}") for name in ("jobs", "plan", "lines"))
    assert run["JOBS"] == 41
    assert drawn(lines, 50_000_000)[0] < 0.7 * drawn(lines, 50_000)[0]
    far, near = drawn(jobs, 5_000_000)[1], drawn(jobs, 50_000)[1]
    assert (min(far), max(far) <= 20, bool(near)) == (1, True, True)
    assert symbols_of(jobs) == [JOB_COLOURS[min(each["year"], 3) - 1] for each in jobs.getFeatures()]
    first = jobs.getFeature(1)
    assert all(each in tip(jobs, first) for each in ("Job 1: &lt;b&gt;", "Year 1", "&lt;i&gt;", "upper figure"))
    assert {" · Job " in tip(plan, row) for row in plan.getFeatures() if row["job"]} == {True}
    assert [each.name for each in jobs.attributeTableConfig().columns()][:2] == ["job", "name"]
