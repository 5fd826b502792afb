"""Thunderstorm days and a kind of soil, in place of map data. The resistivities are table 4 of REBT ITC-BT-18."""

from pathlib import Path

import pytest
from pytest import approx

from keraunic.tests.support.pages import Page
from keraunic.tests.support.world import line


def estimates(run):
    return [text for text in run.warnings.splitlines() if text.startswith("First estimate")]


@pytest.mark.parametrize(("kind", "unit", "rho"), [(1, 0, 50), (2, 1, 500), (3, 2, 3000)])
def test_a_kind_of_soil_is_its_typical_resistivity_in_any_unit(world, kind, unit, rho):
    run = world.run("study", INPUT=world.layer([line(0, 500)]), NG=32, NG_UNIT=1, SOIL_KIND=kind, RHO_UNIT=unit)
    assert run.rows.column("rho") == approx([rho])
    assert len(estimates(run)) == 2


def test_a_resistivity_of_ones_own_comes_first_and_is_no_estimate(world):
    run = world.run("study", INPUT=world.layer([line(0, 500)]), NG=4, RHO=400, SOIL_KIND=3)
    assert (run.rows.column("rho"), estimates(run)) == ([400], [])


@pytest.mark.parametrize(("unit", "is_said"), [(0, False), (2, True)])
def test_page_one_puts_a_national_map_before_total_flashes(world, unit, is_said):
    reports = [world.file(".html") for _ in range(3)]
    sections = world.assess([line(0, 500)], NG_UNIT=unit, OUTPUT_REPORT=reports[0])
    world.run("protect", INPUT=sections.path, OUTPUT_REPORT=reports[1])
    world.study([line(0, 500)], NG_UNIT=unit, OUTPUT_REPORT=reports[2])
    first_pages = [Page(path).source.partition("<h2")[0] for path in reports]
    said = "A national map or table of ground flashes comes first, and may be much higher."
    assert [said in text for text in (*first_pages, sections.log)] == [is_said] * 4


def test_page_one_says_it_too_of_a_satellites_raster_that_is_taken_as_ground_flashes(world):
    """The routes alone give three warnings, which is all that page one has room for."""
    raster = Path(world.raster([[4]])).rename(world.folder / "lis_otd.tif")
    routes = [line(0, 500), line(0, 500), None, line(500, 500)]
    run = world.assess(routes, NG_RASTER=str(raster), OUTPUT_REPORT=world.file(".html"))
    assert [text.startswith("NG_RASTER") for text in run.warnings.splitlines()].index(True) >= 3
    assert "A national map or table" in Page(run.paths["OUTPUT_REPORT"]).source.partition("<h2")[0]
