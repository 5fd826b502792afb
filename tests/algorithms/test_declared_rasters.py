"""A raster's own units, axes and masks are believed. Expected values are plain arithmetic on the fixtures."""

import numpy as np
import pytest
from pytest import approx
from scipy.io import netcdf_file

from keraunic.tests.support.declared import declared, in_africa
from keraunic.tests.support.world import Refused, line

AXES = {"lon": np.arange(50) + 0.5, "lat": np.arange(40) + 0.5, "month": np.arange(12) + 1.0}


def netcdf(world, order, names=("ng",), *, axes=AXES, unit="km-2 yr-1", labelled=True):
    """All 0.5 but the cell at 30.5° E, 10.5° N, which is 12, or each month's number."""
    path = world.file(".nc")
    with netcdf_file(path, "w") as file:
        for name in order:
            file.createDimension(name, len(axes[name]))
            coordinate = file.createVariable(name, "d", (name,))
            coordinate[:] = axes[name]
            if labelled and name != "month":
                coordinate.units = "degrees_east" if name == "lon" else "degrees_north"
        at = dict(zip(order, np.meshgrid(*(axes[name] for name in order), indexing="ij")))
        for name in names:
            variable = file.createVariable(name, "f", order)
            variable[:] = np.where((at["lon"] == 30.5) & (at["lat"] == 10.5), at.get("month", 12), 0.5)
            variable.units = unit
    return path


@pytest.mark.parametrize(
    ("unit", "bands", "value", "chosen", "ng"),
    [
        ("km-2 d-1", 12, 15 / 365, None, 15),
        ("km-2 d-1", 12, 15 / 365, 0, 15),
        ("flashes/km^2/day", 1, 15 / 365, 4, 5),
        ("km-2 month-1", 12, 1, None, 12),
        ("flashes per square kilometre per month", 1, 1, 5, 12),
        ("", 12, 1, 6, 4),
        ("m-2 s-1", 1, 6 / 1e6 / 365 / 86400, None, 6),
        ("flashes/100 km²/year", 1, 300, None, 3),
        ("flashes/mi2/yr", 1, 10, None, 10 / 2.589988),
        ("days", 12, 2, 1, 0.04 * 24**1.25),
    ],
)
def test_lightning_is_read_in_its_declared_unit(world, unit, bands, value, chosen, ng):
    run = world.assess([line(0, 500)], NG_RASTER=declared(world, [[[value]]] * bands, unit), NG_UNIT=chosen)
    assert (run.rows[0]["Ng"], run.warnings) == (approx(ng, rel=1e-5), "")


def test_the_constant_keeps_its_unit_beside_a_converted_raster(world):
    run = world.assess([line(0, 2000)], NG_RASTER=declared(world, [[1]], "km-2 month-1"), NG=5)
    assert (run.rows[0]["Ng"], run.rows[-1]["Ng"]) == approx((12, 5))
    assert "'km-2 month-1', and is converted" in run.log


@pytest.mark.parametrize(
    ("name", "unit", "chosen", "label"),
    [
        ("NG", "km-2 d-1", 2, "total flashes/km²/year"),
        ("NG", "km-2 yr-1", 3, "ground flashes/km²/day"),
        ("NG", "km-2 yr-1", 1, "thunderstorm days"),
        ("NG", "days/year", None, "ground flashes/km²/year"),
        ("NG", "total flashes/km2/yr", None, "ground flashes/km²/year"),
        ("NG", "CG flashes/km2/yr", 2, "total flashes/km²/year"),
        ("RHO", "S m-1", 1, "mS/m"),
        ("RHO", "ohm m", 2, "S/m"),
    ],
)
def test_a_contradiction_names_both_units(world, name, unit, chosen, label):
    with pytest.raises(Refused, match=f"declares the unit '{unit}', but {name}_UNIT is '{label}'"):
        world.assess([line(0, 500)], **{f"{name}_RASTER": declared(world, [[4]], unit), f"{name}_UNIT": chosen})


@pytest.mark.parametrize(
    ("unit", "value", "chosen"), [("Ω·m", 500, 0), ("ohm-cm", 50_000, 0), ("mS m-1", 2, 1), ("µS/cm", 20, 1)]
)
def test_soil_is_read_in_its_declared_unit(world, unit, value, chosen):
    run = world.assess([line(0, 500)], RHO_RASTER=declared(world, [[value]], unit), RHO_UNIT=chosen)
    assert (run.rows[0]["rho"], run.warnings) == (approx(500), "")


@pytest.mark.parametrize(
    ("unit", "says", "warning"),
    [
        ("strokes km-2 yr-1", "", "strokes are not flashes"),
        ("km-2 yr-1", "Stroke density", "strokes are not flashes"),
        ("", "HRFC_COM_FR", "looks like a satellite climatology"),
        ("", "IC+CG flashes", "looks like a satellite climatology"),
    ],
)
def test_what_may_not_be_ground_flashes_is_warned_of(world, unit, says, warning):
    run = world.assess([line(0, 500)], NG_RASTER=declared(world, [[4]], unit, says=says))
    assert run.rows[0]["Ng"] == 4
    assert warning in run.warnings


def test_a_grid_of_the_whole_earth_is_suspected_until_it_is_taken_as_total_flashes(world):
    grid = world.raster(np.full((180, 360), 9), transform=(-180, 1, 0, 90, 0, -1), crs=4326)
    assert "satellite climatology" in world.assess([line(0, 500)], NG_RASTER=grid).warnings
    assert world.assess([line(0, 500)], NG_RASTER=grid, NG_UNIT=2).warnings == ""


def test_a_band_described_as_ground_flashes_is_not_suspected(world):
    grid = declared(world, [[4]], says="Ground flashes, derived from LIS/OTD")
    assert world.assess([line(0, 500)], NG_RASTER=grid).warnings == ""


@pytest.mark.parametrize(
    ("height", "unit", "srs", "is_hilltop"),
    [
        (30, "m", "EPSG:32631", True),
        (30, "ft", "EPSG:32631", False),
        (30, "", "EPSG:32631+6360", False),
        (60, "US survey foot", "EPSG:32631+6360", True),
    ],
)
def test_a_knoll_of_30_feet_is_no_hilltop(world, height, unit, srs, is_hilltop):
    """A hilltop stands 15 m above its ring: 30 ft are 9.1 m, and 60 ft are 18.3 m."""
    ground = np.zeros((11, 11))
    ground[5, 5] = height
    run = world.assess([line(530, 570)], DEM=declared(world, ground, unit, cell=100, srs=srs))
    assert (run.rows[0]["env"] == "hilltop") == is_hilltop


def test_a_dem_that_contradicts_itself_is_refused(world):
    with pytest.raises(Refused, match="is in 'm', but its CRS gives heights in 'US survey foot'"):
        world.assess([line(0, 500)], DEM=declared(world, [[1]], "m", srs="EPSG:32631+6360"))


@pytest.mark.parametrize(
    "order", ["lat lon", "lon lat", "month lon lat", "lat lon month", "lon lat month", "lat month lon"]
)
@pytest.mark.parametrize(
    "changed", [{}, {"lat": AXES["lat"][::-1]}, {"lon": AXES["lat"] + 5}], ids=["plain", "north first", "square"]
)
def test_netcdf_axes_in_any_order(world, order, changed):
    grid = netcdf(world, order.split(), axes={**AXES, **changed}, unit="km-2 month-1")
    year = sum(range(1, 13)) if "month" in order else 12 * 12
    assert in_africa(world, NG_RASTER=grid).rows[0]["Ng"] == approx(year)


def test_a_month_is_chosen_among_axes_known_only_by_name(world):
    grid = netcdf(world, ("lat", "lon", "month"), labelled=False)
    assert in_africa(world, NG_RASTER=grid, NG_BAND=7).rows[0]["Ng"] == 7


def test_several_variables_are_listed_and_the_advice_works(world):
    with pytest.raises(Refused, match="several variables: flashes, hours") as refusal:
        in_africa(world, NG_RASTER=netcdf(world, ("lon", "lat"), ("flashes", "hours")))
    advised = str(refusal.value).partition("giving it as ")[2].splitlines()[0]
    assert in_africa(world, NG_RASTER=advised).rows[0]["Ng"] == 12


def test_an_alpha_band_of_floats_masks(world):
    run = world.assess([line(0, 2000)], NG_RASTER=declared(world, [[[7, 0]], [[255, 0]]], alpha=True))
    assert (run.rows[0]["Ng"], run.rows[-1]["Ng"]) == (7, None)
    assert "2 bands" not in run.warnings


def test_a_source_may_carry_open_options(world):
    run = world.assess([line(0, 500)], NG_RASTER=world.raster([[7]]) + "|option:NUM_THREADS=1")
    assert run.rows[0]["Ng"] == 7


def test_a_grid_without_a_crs_can_be_given_one(world):
    grid = world.raster([[7]], crs=None)
    with pytest.raises(Refused, match="ASSUMED_CRS"):
        world.assess([line(0, 500)], NG_RASTER=grid)
    assert world.assess([line(0, 500)], NG_RASTER=grid, ASSUMED_CRS="EPSG:32631").rows[0]["Ng"] == 7
