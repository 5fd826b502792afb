"""The functions, on GeoDataFrames and paths."""

import inspect
import pydoc
import re
import subprocess
import sys

import geopandas
import pandas as pd
import pytest
from pytest import approx

from keraunic import headless
from keraunic.engine.interface.algorithms import ALGORITHMS
from keraunic.tests.support.by_hand import BURIED_KM
from keraunic.tests.support.demo import demo_for
from keraunic.tests.support.world import UTM, line

GIVEN = {"ng": 4, "rho": 400}


@pytest.fixture
def demo(tmp_path):
    return {name.lower(): value for name, value in demo_for("assess", tmp_path / "demo").items()}


def test_frames_give_what_paths_do_and_feed_the_next_job(demo):
    frames = {name: geopandas.read_file(demo[name]) for name in ("input", "buildings", "structures")}
    result = headless.assess(**{**demo, **frames})
    assert result.output.equals(headless.assess(**demo).output)
    assert result.output.crs == frames["input"].crs
    plan = headless.protect(
        result.output,
        structure_risks=result.output_structures,
        costs=pd.DataFrame({"measure": ["dielectric"], "cost": [2.125]}),
    )
    assert (plan.lines_over_limit, plan["TOTAL_COST"]) == (
        0,
        approx(2.125 * plan.output_bill.query("unit == 'm'").quantity.sum()),
    )
    assert "<h1>Lightning protection plan" in plan.output_report


def test_an_address_in_a_virtual_file_system_of_gdal_is_not_taken_for_a_path():
    """On Windows, a path would get a drive and backslashes."""
    address = "/vsimem/routes.fgb"
    geopandas.GeoDataFrame(geometry=[line(0, 1000)], crs=UTM).to_file(address)
    assert headless.assess(address, **GIVEN).output.length.sum() == approx(1000)


def test_every_kind_of_column_and_a_named_index_come_through():
    columns = {
        "when": pd.to_datetime(["2020-01-02", None]),
        "count": pd.array([2**53 + 1, None]),
        "kind": pd.Categorical(["a", "b"]),
        "mixed": [1, "x"],
        "tags": [["a"], []],
    }
    routes = geopandas.GeoDataFrame(
        columns, geometry=[line(0, 500), None], crs=UTM, index=pd.Index(["p", "q"], name="ref")
    )
    found = headless.assess(routes, line_field="ref", **GIVEN).output_routes
    assert (found.line.tolist(), found["count"][0], found.when[0], found.mixed.tolist(), list(found.tags[0])) == (
        ["p", "q"],
        2**53 + 1,
        routes.when.iloc[0],
        ["1", "x"],
        ["a"],
    )


def test_geoparquet_in_and_out(demo, tmp_path):
    buildings, sections = tmp_path / "buildings.parquet", tmp_path / "sections.parquet"
    geopandas.read_file(demo["buildings"]).to_parquet(buildings, write_covering_bbox=True, row_group_size=100)
    result = headless.assess(**{**demo, "buildings": buildings}, output=sections)
    assert result.total_fp == approx(headless.assess(**demo).total_fp)
    stored = geopandas.read_parquet(sections)
    assert (stored.crs.to_epsg(), stored.Fp.sum()) == (UTM, approx(result.output.Fp.sum()))
    assert headless.calculate(sections).total_fp == approx(result.total_fp)


def test_writeback_changes_the_frame_itself():
    routes = geopandas.GeoDataFrame({"Fp": ["mine"]}, geometry=[line(0, 1000)], crs=UTM, index=[17])
    headless.writeback(routes, **GIVEN)
    assert (routes.Fp_in[17], routes.Fp[17], routes.line[17]) == ("mine", approx(BURIED_KM, rel=1e-4), "17")


def test_a_file_of_several_line_layers_needs_a_name(tmp_path):
    path = tmp_path / "two.gpkg"
    for name, metres in (("a", 100), ("b", 700)):
        geopandas.GeoDataFrame(geometry=[line(0, metres)], crs=UTM).to_file(path, layer=name)
    with pytest.raises(headless.InputError, match=r"layername=name.*a, b"):
        headless.assess(path, **GIVEN)
    assert headless.assess(f"{path}|layername=b", **GIVEN).total_km == approx(0.7, rel=1e-4)


def test_a_misspelt_option_is_refused():
    with pytest.raises(TypeError, match="Did you mean 'rho_raster'"):
        headless.assess("routes.gpkg", rho_rastr="soil.tif")


def test_importing_the_package_imports_no_library():
    code = "import keraunic, sys; print({'qgis', 'geopandas', 'numpy'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.parametrize("name", ALGORITHMS)
def test_help_lists_every_option_and_result(name):
    algorithm, function = ALGORITHMS[name], getattr(headless, name)
    options, _, results = pydoc.render_doc(function, renderer=pydoc.plaintext).partition("Returns a Result")
    wanted = {each.name.lower() for each in (*algorithm.parameters, *algorithm.destinations)} | {"monitor"}
    wanted |= {"workers", "scheduler"} if algorithm.on_dask else set()
    assert set(re.findall(r"^ {8}(\w+): ", options, re.MULTILINE)) == wanted
    assert set(inspect.signature(function).parameters) == wanted
    given_back = {each.name.lower() for each in algorithm.outputs} - {"output_package", "output_tender"}
    assert set(re.findall(r"^ {8}(\w+): ", results, re.MULTILINE)) == given_back


def test_help_gives_an_options_choices_and_default():
    text = " ".join(headless.study.__doc__.split())
    assert re.search(r"target: \[number\] [^\[]* Default: 0\.9\.", text)
    assert re.search(r"installation: \[choice\] [^\[]* One of: [^\[]*aerial", text)
    assert re.search(r"cost_range: \[yes or no\] [^\[]* Default: False\.", text)
    assert "output_bill: Bill of quantities (DataFrame)." in text
