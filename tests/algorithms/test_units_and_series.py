"""Units in headers and metadata, time axes and contour lines, in files. Expected values are worked out by hand."""

import numpy as np
import pytest
import shapely
from pytest import approx
from scipy.io import netcdf_file

from keraunic.tests.support.declared import declared, in_africa
from keraunic.tests.support.world import Refused, box, line, point

DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
SEASON = np.array([0.05, 0.1, 0.3, 0.6, 1, 2, 3, 2.5, 1.5, 0.6, 0.25, 0.1])  # 12 flashes in all
MID_MONTH = np.cumsum(DAYS) - DAYS / 2


def series(world, values, unit, times, order=("time", "lat", "lon"), bounds=None, role="bounds"):
    """A NetCDF grid whose cell at 30.2° E, 10.2° N has these values, and whose other cells have half of them."""
    path, axes = world.file(".nc"), {"time": times, "lat": np.arange(3) + 9.5, "lon": np.arange(4) + 28.5}
    with netcdf_file(path, "w") as file:
        for name, units in (("time", "days since 2011-01-01"), ("lat", "degrees_north"), ("lon", "degrees_east")):
            file.createDimension(name, len(axes[name]))
            variable = file.createVariable(name, "d", (name,))
            variable[:], variable.units = axes[name], units
        if bounds is not None:
            file.createDimension("ends", 2)
            file.createVariable("time_bnds", "d", ("time", "ends"))[:] = bounds
            setattr(file.variables["time"], role, "time_bnds")
        cells = np.reshape(values, (-1, 1, 1)) * np.full((3, 4), 0.5)
        cells[:, 1, 2] *= 2
        variable = file.createVariable("value", "f", order)
        variable[:], variable.units = cells.transpose([list(axes).index(name) for name in order]), unit
    return path


@pytest.mark.parametrize(
    ("header", "value", "rho"),
    [("Conductivity (mS/m)", 2, 500), ("Resistivity (kΩ·m)", 3, 3000), ("Resistivity (Ω·cm)", 30_000, 300)],
)
def test_soundings_by_the_unit_in_their_header(world, header, value, rho):
    table = world.table(f"lat,lon,{header}\n10.2,30.22,{value}\n")
    run = in_africa(world, RHO_ZONES=table, RHO_ZONES_FIELD=header, RHO_RADIUS=9000)
    assert (run.rows[0]["rho"], run.warnings) == (approx(rho), "")
    assert f"by its name, '{header}' is in another unit" in run.log


def test_feet_inside_a_name(world):
    masts = world.layer([(point(0), {"HGT_FT_AGL": 200})])
    run = world.assess([line(0, 200)], STRUCTURES=masts, STRUCTURE_HEIGHT_FIELD="HGT_FT_AGL")
    assert run.structures[0]["height_m"] == approx(60.96)


def test_each_source_of_soil_has_its_own_unit_and_the_larger_resistivity_wins(world):
    zones = world.layer([(box(-9, -9, 600, 9), {"EC_mS_m": 4.0}), (box(300, -9, 900, 9), {"EC_mS_m": 2.0})])
    run = world.assess(
        [(line(0, 2500), {"log10_rho": None}), (line(0, 100), {"log10_rho": 3.0})],
        RHO_FIELD="log10_rho",
        RHO_POINTS=world.layer([(point(1500), {"v": "0.2 dS/m"})]),
        RHO_POINTS_FIELD="v",
        RHO_RADIUS=100,
        RHO_ZONES=zones,
        RHO_ZONES_FIELD="EC_mS_m",
        RHO_RASTER=declared(world, [[0.01, 0.01]], "S m-1"),
        RHO=70,
        RHO_UNIT=0,
    )
    assert list(dict.fromkeys(round(row["rho"]) for row in run.rows)) == [250, 500, 100, 50, 70, 1000]


@pytest.mark.parametrize(
    ("parameter", "name", "value", "options", "words"),
    [
        ("RHO_FIELD", "ECa", 2.0, {}, "'ECa'.*RHO_UNIT is 'Ω·m'"),
        ("RHO_FIELD", "v", "300 Ω·m", {"RHO_UNIT": 1}, "'Ω·m', but RHO_UNIT is 'mS/m'"),
        ("NG_FIELD", "Nk", 30.0, {}, "'Nk'.*NG_UNIT is 'ground flashes.*days"),
        ("HEIGHT_FIELD", "POLE_HGT_F", 30.0, {}, "'POLE_HGT_F'.*'m'.*Rename"),
    ],
)
def test_a_field_whose_unit_is_in_doubt_stops_the_run(world, parameter, name, value, options, words):
    with pytest.raises(Refused, match=f"{parameter}: .*{words}"):
        world.assess([(line(0, 100), {name: value})], **{parameter: name}, **options)


def test_a_name_that_may_mean_more_than_is_understood_gets_a_warning(world):
    route = (line(0, 100), {"Höhe (Klafter)": 5.0, "ng_2020_07": 3.0})
    run = world.assess([route], INSTALLATION=1, HEIGHT_FIELD="Höhe (Klafter)", NG_FIELD="ng_2020_07")
    assert (run.rows[0]["height_m"], run.rows[0]["Ng"]) == (5, 3)
    assert "'Klafter' in the name" in run.warnings
    assert "'ng_2020_07' may be for a part of the year" in run.warnings


@pytest.mark.parametrize(
    ("unit", "value", "ng"),
    [
        ("éclairs/km²/mois", 1, 12),
        ("flashes km-2 min-1", 10 / 525_600, 10),
        ("1.15740740740741e-11 m-2.s-1", 0.02, 7.3),
    ],
)
def test_the_period_of_a_raster(world, unit, value, ng):
    run = world.assess([line(0, 500)], NG_RASTER=declared(world, [[value]], unit))
    assert (run.rows[0]["Ng"], run.warnings) == (approx(ng, rel=1e-5), "")


@pytest.mark.parametrize(("parameter", "unit"), [("NG_RASTER", "flashes"), ("RHO_RASTER", "K"), ("DEM", "hPa")])
def test_a_raster_whose_unit_cannot_be_read_stops_the_run(world, parameter, unit):
    with pytest.raises(Refused, match=f"{parameter}: .*'{unit}', which cannot be converted.*gdal_edit"):
        world.assess([line(0, 500)], **{parameter: declared(world, [[4]], unit)})


@pytest.mark.parametrize(
    ("values", "unit", "times", "order", "ng"),
    [
        (SEASON, "flashes km-2", MID_MONTH, "time lat lon", 12),
        (
            np.tile(SEASON, 3),
            "flashes km-2 month-1",
            np.tile(DAYS, 3).cumsum() - 15,
            "lat lon time",
            12,
        ),
        ([25] * 12, "days", np.arange(12) * 365.25, "time lon lat", 0.04 * 25**1.25),
        (np.full(1461, 0.02), "km-2", np.arange(1461), "lon time lat", 0.02 * 365.25),
    ],
    ids=["twelve counts", "three years", "twelve years", "days"],
)
def test_a_series_gives_its_mean_year(world, values, unit, times, order, ng):
    grid = series(world, values, unit, times, order.split())
    run = in_africa(world, NG_RASTER=grid, NG_UNIT=int(unit == "days"))
    assert (run.rows[0]["Ng"], run.warnings) == (approx(ng, rel=1e-3), "")


def test_bounds_show_that_yearly_bands_are_only_julys(world):
    julys = series(world, [3, 3], "km-2", [196, 562], bounds=[[181, 212], [547, 578]])
    with pytest.raises(Refused, match="covers only 31 days"):
        in_africa(world, NG_RASTER=julys)


def test_the_bounds_of_a_climatology_are_no_second_variable(world):
    grid = series(world, SEASON, "km-2", MID_MONTH, bounds=np.add.outer(MID_MONTH, [0, 3650]), role="climatology")
    assert in_africa(world, NG_RASTER=grid).rows[0]["Ng"] == approx(12)


def test_the_descriptions_of_bands_date_them(world):
    grid = declared(world, [[[2]], [[4]], [[9]]], "km-2", says="ng_202{band}")
    run = world.assess([line(0, 500)], NG_RASTER=grid)
    assert (run.rows[0]["Ng"], run.warnings) == (approx(5), "")


@pytest.mark.parametrize(("name", "others"), [("NG", []), ("RHO", [box(0, -9, 50, 9)])], ids=["alone", "mixed"])
def test_contour_lines_are_refused_as_zones(world, name, others):
    shapes = [*others, line((0, 50), (500, 50)), shapely.MultiLineString([line((0, -50), (500, -50))])]
    zones = world.layer([(shape, {"v": 60}) for shape in shapes])
    with pytest.raises(Refused, match=f"{name}_ZONES: .* contours: 2 in all.*polygons between"):
        world.assess([line(0, 500)], **{f"{name}_ZONES": zones, f"{name}_ZONES_FIELD": "v"})
