"""The job sheets, the tender and the works as files."""

import csv
import html
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest

from keraunic.engine.messages import KeraunicError
from keraunic.engine.runtime.tender import stored_sheets, write_tender
from keraunic.tests.support.pages import Page
from keraunic.tests.support.world import LAYERS, World, line, read

NAMES = ["=1+1", "007", "@a <b>\x01\uffff_x0041_"]
PRICE = 7919.0  # a prime, so that no other number of a sheet is mistaken for a cost


def cells(path, number):
    """Return the rows of a worksheet, with texts as `str` and numbers as `float`. Empty cells are left out."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: ElementTree.fromstring(archive.read(name)) for name in archive.namelist()}
    shared = ["".join(each.itertext()).strip("\n") for each in parts.get("xl/sharedStrings.xml", ())]
    sheet = parts[f"xl/worksheets/sheet{number}.xml"]
    assert sheet.find(".//{*}f") is None, "a formula"
    kinds = {"s": lambda text: shared[int(text)], "inlineStr": str}
    return [
        [kinds.get(each.get("t"), float)("".join(each.itertext()).strip("\n")) for each in row]
        for row in sheet.findall(".//{*}row")
    ]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A study of three cables from one exchange, each of which needs a steel tube."""
    world = World(tmp_path_factory.mktemp("sheets"))
    routes = [(line(0, end), {"name": name}) for name, end in zip(NAMES, (9000, -8000, (0, 7000)))]
    files = {"SHEETS": ".html", "TENDER": ".xlsx", "PACKAGE": ".gpkg", "WORKS": ".xlsx", "JOBS": ".shp"}
    outputs = dict.fromkeys(LAYERS["study"]) | {f"OUTPUT_{name}": world.file(each) for name, each in files.items()}
    costs = world.table(f"measure,cost\nsteel_tube,{PRICE}")
    return world.study(routes, CABLE="fibre-untested", NG=20, COSTS=costs, SNAP=1, MAX_JOB=5000, **outputs)


def test_each_job_has_a_sheet_with_its_name_as_text_and_no_price(run):
    page, jobs = Page(run.paths["OUTPUT_SHEETS"]), read(run.paths["OUTPUT_PACKAGE"] + "|layername=jobs")
    titles = [html.unescape(each) for each in re.findall("<h2>(.*?)</h2>", page.source)]
    assert titles == [f"Job {row['job']}: {row['name']}" for row in jobs]
    assert len(titles) == page.tags.count("figure") > 3
    assert "b" not in page.tags
    assert not [row for row in jobs if f"{row['cost']:,.0f}" in page.text]


def test_the_tender_has_the_works_as_text_and_room_for_prices(run):
    headings, *works = cells(run.paths["OUTPUT_TENDER"], 1)
    assert headings[-4:] == ["Quantity", "Unit", "Unit price", "Amount"]
    assert {row[-1] for row in works} == {"m"}  # so nothing is in the last two columns
    assert sum(row[-2] for row in works) == pytest.approx(run["TOTAL_COST"] / PRICE, abs=len(works))
    places = cells(run.paths["OUTPUT_TENDER"], 2)[1:]
    assert {row[0] for row in places} == set(range(1, run["JOBS"] + 1))
    assert {row[2] for row in places} == {"=1+1", "007", "@a <b>  _x005F_x0041_"}  # Excel shows _x005F_ as _


def test_a_stored_package_gives_the_same_tender_or_that_of_a_few_jobs(run, tmp_path):
    package, path = Path(run.paths["OUTPUT_PACKAGE"]), tmp_path / "again.xlsx"
    write_tender(path, stored_sheets(package))
    for number in (1, 2, 3):
        assert cells(path, number) == cells(run.paths["OUTPUT_TENDER"], number)
    write_tender(path, stored_sheets(package, [3, 1]))
    assert {row[0] for row in cells(path, 1)[1:]} == {1, 3}
    before = path.read_bytes()
    with pytest.raises(KeraunicError, match="cannot be read"):
        write_tender(path, stored_sheets(Path(run.paths["OUTPUT_SHEETS"])))
    assert path.read_bytes() == before


def test_names_stay_text_when_the_works_go_to_a_spreadsheet(run, world):
    assert {"=1+1", "007", "@a <b>  _x0041_"} <= {each for row in cells(run.paths["OUTPUT_WORKS"], 1) for each in row}
    outputs = dict.fromkeys(LAYERS["study"]) | {"OUTPUT_WORKS": world.file(".csv")}
    world.study([(line(0, 9000), {"name": "-2+3"})], CABLE="fibre-untested", NG=20, **outputs)
    with Path(outputs["OUTPUT_WORKS"]).open(encoding="utf-8-sig") as file:
        assert {row["route"] for row in csv.DictReader(file)} == {"'-2+3"}


def test_a_shapefile_of_the_jobs_shortens_two_names_and_says_so(run):
    stored = read(run.paths["OUTPUT_PACKAGE"] + "|layername=jobs")
    for name, short in (("hours_saved", "hours_save"), ("damages_saved", "damages_sa")):
        assert run.jobs.column(short) == pytest.approx(stored.column(name))
        assert f"'{name}' is shortened to '{short}'" in run.log
        assert name not in Path(run.paths["OUTPUT_JOBS"]).with_suffix(".qml").read_text(encoding="utf-8")


def test_a_tender_must_be_a_workbook(world):
    with pytest.raises(Exception, match=r"ends in \.xlsx"):
        world.study([line(0, 1000)], OUTPUT_TENDER=world.file(".csv"))
