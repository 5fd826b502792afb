"""What the study panel shows, offers and proposes, and what it hands to the other tools."""

import pytest
from pytest import approx
from qgis import core

from keraunic.engine.messages import Monitor
from keraunic.engine.runtime.preview import ROUTE_TRAITS, Preview, look_at
from keraunic.plugin.demo import add_demo
from keraunic.plugin.results.group import load_study, open_table, study_layers
from keraunic.plugin.steering.store import DecisionStore
from keraunic.plugin.study.choices import kind_of, layers_for
from keraunic.plugin.study.columns import column_help
from keraunic.plugin.study.handover import starting_values
from keraunic.plugin.study.pages import declarations, first_named, in_panel_words
from keraunic.plugin.study.relevance import RULES, shown_settings
from keraunic.plugin.study.running import context_of, sources_of
from keraunic.plugin.study.settings import Settings
from keraunic.plugin.study.tables import header
from keraunic.tests.support.qgis_backend import processing
from keraunic.tests.support.world import line, point


@pytest.fixture
def project(world):
    project = core.QgsProject()
    assert project.write(str(world.folder / "net.qgs"))
    yield project
    project.clear()


def add(project, path, name):
    return project.addMapLayer(core.QgsVectorLayer(str(path), name))


def settings_with(project, **chosen):
    settings = Settings(project)
    settings.load()
    for name, value in chosen.items():
        settings.choose(name, value)
    return settings


def look(settings):
    context = context_of(settings.project)
    return look_at(sources_of(settings.parameters(), context)[0], Preview(), Monitor())


def shown(project, **chosen):
    settings = settings_with(project, **chosen)
    return shown_settings(settings, look(settings))


def offered(project, name):
    settings = settings_with(project)
    return [each.name() for each in layers_for(settings.specs[name], project, [settings.package])]


def test_the_check_says_how_much_is_taken_for_copper_until_a_cable_is_chosen(world, project):
    kinds = [("lead", None), (None, "fibre"), (None, None), (None, "microwave")]
    routes = [(line(0, 1000 * 2**at), {"cable": cable, "medium": medium}) for at, (cable, medium) in enumerate(kinds)]
    add(project, world.layer(routes), "Routes")
    found = look(settings_with(project))
    assert (found.as_fibre_km, found.as_copper_km) == approx((2, 4), rel=1e-3)  # the second route, and the third
    assert "4.0 km of the routes have, so they will be judged as unshielded copper" in found.warnings[0]
    assert first_named(found.warnings[0]) == "CABLE"
    assert not any("copper" in text for text in look(settings_with(project, CABLE="unshielded")).warnings)


def test_the_rules_name_only_settings_and_facts_that_exist():
    facts = {*ROUTE_TRAITS, "no_crs", "surges", "no_lightning", "days", "total_flashes", "no_soil_constant"}
    assert {word for rule in RULES for word in " ".join(rule).split()} - {*declarations(), *facts} == {"BUDGET_SHARE"}


@pytest.mark.parametrize(
    ("names", "without", "having"),
    [
        ({"INDUCED", "LOSS_TE", "SPDS"}, {"CABLE": "dielectric"}, {"CABLE": "lead"}),
        ({"WITHSTAND_TS", "BETWEEN_BUILDINGS"}, {"INDUCED": False}, {"INDUCED": True}),
        ({"HEIGHT", "EARTH_SPACING", "LOSS_AERIAL"}, {}, {"INSTALLATION": 1}),
        ({"COSTS", "BUDGET", "MAX_RODS", "COST_RANGE"}, {"PLAN": False}, {"PLAN": True}),
        ({"SNAP"}, {}, {"EXCHANGE": "0,0"}),
        ({"DAYS"}, {"NG": 0.0}, {"NG": None}),
    ],
)
def test_a_setting_is_shown_only_where_it_can_matter(world, project, names, without, having):
    add(project, world.layer([line(0, 900)]), "Routes")
    assert shown(project, **without) & names == set()
    assert shown(project, **having) >= names


def test_a_layer_brings_its_settings_and_fields(world, project):
    names = {"RADIUS", "FLOORS_FIELD", "SERVICES", "SERVICES_FIELD", "NG_BAND", "FILL_DISTANCE"}
    add_demo(project, world.folder / "demo")
    assert shown(project) >= names
    assert shown(project, BUILDINGS=None, STRUCTURES=None, NG_RASTER=None, RHO_RASTER=None) & names == set()


def test_a_setting_that_is_set_is_shown_and_unreadable_routes_may_be_anything(world, project):
    add(project, world.layer([(line(0, 900), {"cable": "dielectric", "kind": "X9"})]), "Routes")
    assert shown(project, LOSS_TE=0.5, HEIGHT="high") & {"LOSS_TE", "HEIGHT", "LOSS_TS", "CABLE"} == {
        "LOSS_TE",
        "HEIGHT",
    }
    assert shown(project, CABLE_FIELD="kind") >= {"LOSS_TS", "CABLE", "EARTH_SPACING"}


@pytest.mark.parametrize("chosen", [{"CABLE": "fibre-armoured"}, {"INSTALLATION": 1, "INDUCED": False}])
def test_no_hidden_number_changes_the_result(world, project, chosen):
    add(project, world.layer([line(0, 9000), line(9000, 30000)]), "Routes")
    add(project, world.layer([point(0)]), "Exchanges")
    settings = settings_with(project, NG=9.0, RHO=900.0, **chosen)
    hidden = [settings.specs[name] for name in settings.specs.keys() - shown_settings(settings, look(settings))]
    numbers = [spec for spec in hidden if spec.takes.value == "number" and spec.name != "DAYS"]
    other = {spec.name: min(spec.most, max(2 * (spec.default or 0.25), spec.least + 0.25)) for spec in numbers}
    assert len(other) > 15

    def run(**more):
        results = processing.run("keraunic:study", {**settings.parameters(), **more}, context=context_of(project))
        return [results[name] for name in ("WORST_LOAD", "TOTAL_FP", "TOTAL_COST")]

    assert run(**other) == run()


def test_results_and_decisions_are_neither_offered_nor_proposed(world, project):
    given = add_demo(project, world.folder / "demo")
    settings = settings_with(project)
    before = {name: offered(project, name) for name in ("INPUT", "EXCHANGES", "SPDS", "COSTS")}
    processing.run("keraunic:study", {**given, "OUTPUT_PACKAGE": str(settings.package)}, context=context_of(project))
    results = study_layers(load_study(project, settings.package), settings.package)
    assert [table for table, layer in results.items() if not kind_of(layer, project)] == []
    store = DecisionStore(project)
    lines, sites = (store.open(table, project.crs()) for table in ("decisions", "site_decisions"))
    assert {name: offered(project, name) for name in before} == before
    assert (offered(project, "DECISIONS")[0], offered(project, "SITE_DECISIONS")[0]) == (lines.name(), sites.name())
    assert settings_with(project).parameters().items() >= given.items()

    # Another study's devices may stand for the SPDs that exist, but only if the user says so.
    older = world.folder / "older.gpkg"
    processing.run("keraunic:study", {**given, "OUTPUT_PACKAGE": str(older)}, context=context_of(project))
    project.addMapLayer(open_table(older, "devices", "SPDs of last year"))
    assert ["SPDs of last year" in offered(project, name) for name in ("SPDS", "EXCHANGES")] == [True, False]
    assert settings_with(project).get("SPDS") is None


def test_a_table_is_offered_for_the_geometry_that_it_holds(world, project):
    add(project, world.table("name,lon,lat\nA,3,0\n"), "Sites")
    add(project, world.table('name,path\nA,"LINESTRING (0 0, 1 1)"\n'), "Spans")
    add(project, world.table("measure,cost\nwire,1\n"), "Prices")
    assert (offered(project, "INPUT"), sorted(offered(project, "EXCHANGES"))) == (["Spans"], ["Sites", "Spans"])


def test_tables_are_proposed_by_their_columns_unless_two_fit(world, project):
    cables = add(project, world.table("Name,Medium,Type\nA,fibre,A\n"), "Sheet 1")
    costs = add(project, world.table("measure,cost\nwire,1\n"), "Sheet 2")
    add(project, world.table("code,value\n1,Paris\n"), "Towns")
    assert settings_with(project).proposed == {"CATALOGUE": cables.id(), "COSTS": costs.id()}
    add(project, world.table("measure,cost\nwire,2\n"), "Sheet 3")
    assert settings_with(project).proposed == {"CATALOGUE": cables.id()}


def test_other_tools_start_with_what_they_share_with_the_panel(world, project):
    routes = add(project, world.layer([(line(0, 900), {"cable": "lead"})]), "Routes")
    settings_with(project, DAYS=30.0, SOIL_KIND=2, RHO_UNIT=1, BUDGET="25%", HEIGHT="high")
    # Poor land has 500 Ω·m, which is 2 mS/m.
    maps = {"NG": 30, "NG_UNIT": 1, "RHO": 2, "RHO_UNIT": 1}
    assert starting_values("assess", project) == {"INPUT": routes.id(), "CABLE_FIELD": "cable", **maps}
    assert starting_values("route", project) == {"TARGET": 0.9, **maps}
    assert starting_values("protect", project) == {"TARGET": 0.9, "BUDGET_SHARE": 0.25}
    assert starting_values("density", project) == {}


def test_every_column_of_a_table_has_help():
    assert all(column_help(name).keys() == set(header(name)) for name in ("CATALOGUE", "COSTS", "CODES"))


def test_a_message_for_the_panel_has_labels_for_ids():
    text = in_panel_words("OUTPUT_PACKAGE: 'SPDS.gpkg' is also SPDS.")
    assert text == "“Results”: 'SPDS.gpkg' is also “Existing SPDs”."


def test_a_field_of_customers_is_proposed_and_checked_but_not_for_an_older_project(world, project):
    rows = [(line(0, 1000), {"Customers": 12}), (line(1000, 2000), {"Customers": -3})]
    routes = add(project, world.layer(rows), "routes")
    project.writeEntry("Keraunic", "study/settings", f'{{"INPUT": "{routes.id()}", "NG": 2}}')  # as 0.2.0 stored them
    assert "USERS_FIELD" not in settings_with(project, RHO=400).parameters()
    other = add(project, world.layer(rows), "other")
    settings = settings_with(project, INPUT=other.id())
    assert (settings.proposed["USERS_FIELD"], [each.parameter for each in look(settings).faults]) == (
        "Customers",
        ["USERS_FIELD"],
    )
    money = {"CURRENCY", "REPAIR_COST", "OUTAGE_COST", "RECORDED_FAULTS", "YEARLY_BUDGET", "MAX_JOB"}
    assert (money - shown(project), money & shown(project, PLAN=False)) == (set(), set())
