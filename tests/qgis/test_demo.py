"""The demo, the example model, the tutorial and the README tell one story. Their text gives the expected values."""

import re

import pytest
from pytest import approx
from qgis import core

from keraunic.engine.demo import SETTINGS, write_demo
from keraunic.engine.interface.algorithms import STUDY
from keraunic.engine.resources import ROOT, resource
from keraunic.plugin.demo import add_demo
from keraunic.plugin.study.settings import Settings
from keraunic.scripts.demo import make_demo
from keraunic.scripts.example_model import build_model
from keraunic.tests.support.qgis_backend import processing
from keraunic.tests.support.world import line, read

TUTORIAL, README = (
    " ".join((ROOT / name).read_text(encoding="utf-8").split()) for name in ("docs/tutorial.md", "README.md")
)
ABOUT = 0.03  # how far a sum that a page calls "about" may be off


def printed(words, page=TUTORIAL):
    """Return the numbers that a page has in place of each # in these words."""
    found = re.search(r"(\d[\d,]*(?:\.\d+)?)".join(map(re.escape, words.split("#"))), page)
    return [float(each.replace(",", "")) for each in found.groups()]


def table(package, name):
    return read(f"{package}|layername={name}")


def jobs_of(study):
    return list(table(study["OUTPUT_PACKAGE"], "jobs"))


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return make_demo(tmp_path_factory.mktemp("demo"))


@pytest.fixture(scope="module")
def remedied(tmp_path_factory):
    """The demo's parameters, with the tutorial's remedies for its findings."""
    join, rho = printed("Join distance* to # m and the constant soil resistivity to #")
    return {**write_demo(tmp_path_factory.mktemp("remedied")), "JOIN_DISTANCE": join, "RHO": rho}


@pytest.fixture(scope="module")
def mended(remedied, tmp_path_factory):
    package = tmp_path_factory.mktemp("mended") / "study.gpkg"
    return processing.run("keraunic:study", {**remedied, "OUTPUT_PACKAGE": str(package)})


@pytest.fixture
def model():
    model = core.QgsProcessingModelAlgorithm()
    assert model.fromFile(str(resource("study.model3")))
    return model


def test_the_tutorial_prints_the_demos_numbers(demo):
    counts = [demo[name] for name in ("LINES_OVER_LIMIT", "LINES", "LINES_INCOMPLETE")]
    assert printed("Lines over the limit: # of #. Incomplete: #") == counts
    spans = len(table(demo["OUTPUT_PACKAGE"], "routes"))
    assert printed("# km of cable in # spans") == [round(demo["TOTAL_KM"]), spans]
    rows = re.findall(r"\| ([\w ]+) \| ([\d.]+) \| (\w+) \| (\w+) \|", TUTORIAL)
    assert len(rows) >= 4
    for name, load, governs, verdict in rows:
        row = table(demo["OUTPUT_PACKAGE"], "lines").one(line=name)
        assert (f"{row['load']:.2f}", row["governs"], row["verdict"]) == (load, governs, verdict)


def test_the_demo_has_the_findings_that_the_tutorial_explains(demo):
    kinds = set(table(demo["OUTPUT_PACKAGE"], "findings").column("finding"))
    assert kinds == set(re.findall(r"\| `(\w+)` \|", TUTORIAL)) == {"near_miss", "unreached", "missing_data"}


def test_the_tutorials_remedies_leave_every_line_within_the_limit(mended):
    assert printed("# of # lines are over the limit, and none") == [mended["LINES_OVER_LIMIT"], mended["LINES"]]
    assert set(table(mended["OUTPUT_PACKAGE"], "lines").column("verd_plan")) == {"pass"}
    assert len(table(mended["OUTPUT_PACKAGE"], "findings")) == 0
    assert printed("plan costs about #") == approx([mended["TOTAL_COST"]], rel=ABOUT)
    (mast,) = (job for job in jobs_of(mended) if job["name"] == "Hill mast")
    assert (printed("last # km to Hill mast"), mast["measures"]) == ([round(mast["length_m"] / 1000, 1)], "dielectric")


def test_the_rings_standby_saves_works(remedied, mended):
    ring = [row for row in table(mended["OUTPUT_PACKAGE"], "lines") if row["standby_m"]]
    assert [row["load"] < 1 < row["load_alone"] for row in ring] == [True] * 3
    assert not any(name.endswith(" link") for name in table(mended["OUTPUT_PACKAGE"], "works").column("line"))
    alone = processing.run("keraunic:study", {**remedied, "STANDBY": False})
    assert printed("Without them, the plan would cost about #") == approx([alone["TOTAL_COST"]], rel=ABOUT)


def test_the_tutorials_decision_costs_what_it_says(world, remedied, mended):
    plan = core.QgsVectorLayer(f"{mended['OUTPUT_PACKAGE']}|layername=plan")
    run = [bytes(row.geometry().asWkb()) for row in plan.getFeatures("measure = 'dielectric'")]
    decisions = world.layer([(shape, {"action": "forbid", "measure": "dielectric"}) for shape in run])
    steered = world.run("study", **remedied, DECISIONS=decisions, OUTPUT_PACKAGE=world.file(".gpkg")).paths
    changes = world.run("compare", INPUT=mended["OUTPUT_PACKAGE"], OTHER=steered["OUTPUT_PACKAGE"])
    assert printed("cost rises by about #") == approx([changes["COST_CHANGE"]], rel=ABOUT)
    assert (changes["LINES_BETTER"], changes["LINES_WORSE"]) == (0, 0)
    measures = table(steered["OUTPUT_PACKAGE"], "works").column("measure")
    assert all(any(each.startswith(kind) for each in measures) for kind in ("bury", "entry_"))


def test_the_tutorial_prints_the_programme(mended):
    jobs = jobs_of(mended)
    rows = re.findall(r"\| (\d+) \| ([^|]+) \| (\d) \| ([\d,]+) \| ([\d,]+) \| (\d) \|", TUTORIAL)
    assert (len(rows), printed("four of its # jobs")) == (4, [len(jobs)])
    for number, name, *figures in rows:
        job = jobs[int(number) - 1]
        real = [f"{job[field]:,.0f}" for field in ("year", "cost", "hours_saved", "lines_over")]
        assert [name, *figures] == [job["name"], *real]
    years = printed("At # euros a year, the programme takes # years. Its savings repay its cost in # years")
    assert years == [SETTINGS["YEARLY_BUDGET"], jobs[-1]["year"], round(mended["PAYBACK_YEARS"], 1)]
    labels = {each.name: each.label for each in STUDY.parameters}
    for name in ("REPAIR_COST", "OUTAGE_COST", "RECORDED_FAULTS"):
        assert printed(f"| {labels[name]} | # |") == [SETTINGS[name]]


def test_the_tutorial_funds_hands_over_and_builds_what_it_says(mended):
    jobs, works = jobs_of(mended), table(mended["OUTPUT_PACKAGE"], "works")
    funded = [job for job in jobs if job["cum_cost"] <= 0.3 * mended["TOTAL_COST"]]
    assert printed("The first # jobs cost # EUR") == [len(funded), round(funded[-1]["cum_cost"])]
    job = jobs[int(printed("click job #, South farms")[0]) - 1]
    rods = works.one(job=job["job"], measure="earth")["quantity"]
    assert (job["name"], printed("earth of # rods")) == ("South farms", [rods])
    assert printed("now costs # euros less") == [round(job["cost"])]
    faults, saved = SETTINGS["RECORDED_FAULTS"], round(job["damages_saved"], 1)
    assert printed("faults by about # a year") + printed("them from # to #") == [saved, faults, faults - saved]


def test_the_readme_prints_the_demos_numbers(demo):
    jobs, cost, years = printed("demo's # jobs cost about # euros over # years", README)
    assert [jobs, cost, years] == [demo["JOBS"], approx(demo["TOTAL_COST"], rel=ABOUT), jobs_of(demo)[-1]["year"]]
    assert printed("# of # lines are over the limit", README) == [demo["LINES_OVER_LIMIT"], demo["LINES"]]


def test_both_pages_give_the_knee_of_the_curve(demo, mended):
    for study, page in ((demo, README), (mended, TUTORIAL)):
        count, *shares = printed("The first # jobs take # % of the money, and buy # % of the benefit", page)
        last = jobs_of(study)[int(count) - 1]
        real = last["cum_cost"] / study["TOTAL_COST"], last["cum_hours"] / study["HOURS_SAVED"]
        assert shares == [round(100 * each) for each in real]


def test_the_demos_plan_could_be_built(demo, mended):
    for study in (demo, mended):
        jobs, works = jobs_of(study), table(study["OUTPUT_PACKAGE"], "works")
        assert len({job["name"] for job in jobs}) == len(jobs)
        assert {job["year"] for job in jobs} == {1, 2, 3}
        assert all(400 < job["length_m"] < 2500 for job in jobs if job["length_m"])
        assert not any(works.column("provisory"))
        assert max(row["quantity"] for row in works if row["measure"] == "earth") <= 6


def test_the_demos_settings_hold_only_for_its_own_routes(world):
    project = core.QgsProject()
    given, settings = add_demo(project, world.folder / "demo"), Settings(project)
    settings.load()
    settings.accept_proposals()  # as a run does
    assert project.write(str(world.folder / "demo.qgs"))
    assert project.read(str(world.folder / "demo.qgs"))
    settings.load()
    assert settings.parameters() == given
    settings.choose("INPUT", project.addMapLayer(core.QgsVectorLayer(world.layer([line(0, 900)]), "Mine")).id())
    assert settings.parameters().keys() & {*SETTINGS, "TITLE", "USERS_FIELD"} == set()


def test_the_demos_project_opens_with_every_table(demo):
    project = core.QgsProject()
    assert project.read(demo["OUTPUT_PACKAGE"].replace("study.gpkg", "demo.qgz"))
    results = [layer for layer in project.mapLayers().values() if "study.gpkg" in layer.source()]
    assert (len(results), all(layer.featureCount() > 0 for layer in results)) == (13, True)


def test_the_example_model_gives_the_demos_numbers(world, demo, model):
    inputs = write_demo(world.folder / "demo")
    assert model.validate() == (True, [])
    assert set(inputs) <= {each.name() for each in model.parameterDefinitions()}
    parameters = {
        each.name(): "TEMPORARY_OUTPUT" if each.isDestination() else inputs.get(each.name(), each.defaultValue())
        for each in model.parameterDefinitions()
    }
    made = {name.rpartition(":")[2]: value for name, value in processing.run(model, parameters).items()}
    for name in ("lines", "bill", "devices", "jobs"):
        assert table(made["Package"], name) == table(demo["OUTPUT_PACKAGE"], name)
    assert made["Lines over the limit"].featureCount() == demo["LINES_OVER_LIMIT"]
    assert made["Plan"].renderer().classAttribute() == "measure"


def test_the_stored_model_is_the_one_that_its_script_builds(model):
    def wiring(each):
        steps = {name: set(child.parameterSources()) for name, child in each.childAlgorithms().items()}
        # Versions of QGIS name a model's outputs differently, so those go by their labels.
        definitions = each.parameterDefinitions()
        return steps, {one.description() if one.isDestination() else one.name() for one in definitions}

    assert wiring(model) == wiring(build_model()), "run scripts/example_model.py"
