"""Flash density and resistivity from every kind of source, tidy or not."""

import numpy as np
import pytest
import shapely
from pytest import approx

from keraunic.tests.support.by_hand import BURIED_KM
from keraunic.tests.support.world import ORIGIN, Refused, backend, box, line, point

MONTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def steps(rows, name):
    """Each change of a value along a route: where, and to what."""
    found = []
    for row in rows:
        value = row[name] if row[name] is None else round(row[name], 3)
        if not found or found[-1][1] != value:
            found.append((round(row["from_m"]), value))
    return found


@pytest.mark.parametrize(
    ("parameters", "ng", "td"),
    [
        ({"NG": 4}, 4, 100**0.8),
        ({"NG": 20, "NG_UNIT": 1}, 0.04 * 20**1.25, 20),
        ({"NG": 20, "NG_UNIT": 1, "TD_RELATION": 1}, 2, 20),
        ({"NG": 12, "NG_UNIT": 2, "TD_RELATION": 1}, 4, 40),
        ({"NG": 12, "NG_UNIT": 2, "GROUND_FRACTION": 0.25, "TD_RELATION": 1}, 3, 30),
        ({"NG": 0.01, "NG_UNIT": 3, "TD_RELATION": 1}, 3.65, 36.5),
        ({"NG": 0.03, "NG_UNIT": 4, "TD_RELATION": 1}, 3.65, 36.5),
        ({"NG": 0}, 0, 0),
    ],
)
def test_lightning_units(world, parameters, ng, td):
    run = world.assess([line(0, 500)], **parameters)
    assert (run.rows[0]["Ng"], run.rows[0]["Td"], run.warnings) == (approx(ng), approx(td), "")


@pytest.mark.parametrize(("value", "unit"), [(400, 0), (2.5, 1), (0.0025, 2)])
def test_soil_units(world, value, unit):
    for source in ({"RHO": value}, {"RHO_RASTER": world.raster([[value]])}):
        assert world.assess([line(0, 1000)], RHO_UNIT=unit, **source)["TOTAL_FP"] == approx(BURIED_KM, rel=1e-4)


def test_field_then_zones_then_raster_then_constant(world):
    routes = [(line(0, 3000), {"own": None}), (line(0, 3000), {"own": "7,5"})]
    zones = world.layer([(box(-10, -10, 400, 10), {"v": 5}), (box(300, -10, 600, 10), {"v": 6})])
    rows = world.assess(
        routes, NG_FIELD="own", NG_ZONES=zones, NG_ZONES_FIELD="v", NG_RASTER=world.raster([[2, 3]]), NG=1
    ).rows
    assert steps(rows.where(src_fid=1), "Ng") == [(0, 5), (300, 6), (600, 2), (1000, 3), (2000, 1)]
    assert steps(rows.where(src_fid=2), "Ng") == [(0, 7.5)]
    assert (rows.noted("overlap").total("length_m"), rows.noted("constant").total("length_m")) == approx(
        (100, 1000), abs=0.2
    )


def test_measured_points_hold_within_their_reach(world):
    soundings = world.layer([(point(0), {"r": 100}), (point(1000), {"r": 900})])
    found = steps(world.assess([line(0, 3000)], RHO_ZONES=soundings, RHO_ZONES_FIELD="r", RHO_RADIUS=800).rows, "rho")
    assert [value for _, value in found] == [100, 900, None]
    assert [at for at, _ in found] == approx([0, 500, 1800], abs=3)


def test_sections_follow_the_tolerance_and_leave_no_slivers(world):
    ramp = 100 * 1.01 ** np.arange(200)
    rows = world.assess([line(0, 3995)], RHO_RASTER=world.raster([ramp], 20), MAX_LENGTH=150).rows
    assert all(10 <= length <= 150.001 for length in rows.column("length_m"))
    assert rows.column("from_m")[1:] == approx(rows.column("to_m")[:-1])
    assert rows.column("section") == list(range(1, len(rows) + 1))
    coarse = world.assess([line(0, 3995)], RHO_RASTER=world.raster([ramp], 20)).rows
    assert 100 < np.median(coarse.column("length_m")) <= max(coarse.column("length_m")) <= 201  # 10 % is ten cells


@pytest.mark.parametrize(
    ("gap", "options"),
    [
        (np.nan, {}),
        (-9999, {}),
        (-3.4e38, {}),
        (-3.4028235e38, {"nodata": -3.4028234663852886e38}),
        (77, {"nodata": 77}),
        (65535, {"dtype": "uint16"}),
        (-1, {}),
        (65535, {}),
        (9999, {}),
    ],
)
def test_no_data_declared_or_not(world, gap, options):
    assert steps(world.assess([line(0, 3000)], NG_RASTER=world.raster([[2, gap, 3]], **options)).rows, "Ng") == [
        (0, 2),
        (1000, None),
        (2000, 3),
    ]


def test_scale_and_offset(world):
    packed = world.raster([[100, 0, 300]], dtype="int16", nodata=0, scale=0.01, offset=1)
    assert steps(world.assess([line(0, 3000)], NG_RASTER=packed).rows, "Ng") == [(0, 2), (1000, None), (2000, 4)]


def test_south_up_and_rotated_grids(world):
    x, y = ORIGIN
    south_up = world.raster([[2], [3]], transform=(x - 500, 1000, 0, y, 0, 1000))
    assert steps(world.assess([line((0, 0), (0, 2000))], NG_RASTER=south_up).rows, "Ng") == [(0, 2), (1000, 3)]
    rotated = world.raster([[2, 3]], transform=(x - 400, 600, 800, y + 300, 800, -600))
    assert steps(world.assess([line((0, 0), (1200, 1600))], NG_RASTER=rotated).rows, "Ng") == [(0, 2), (1000, 3)]


@pytest.mark.parametrize("longitude", [-0.01, 179.99, -70.01])
def test_longitudes_from_0_to_360_and_an_extent_past_the_poles(world, longitude):
    values = np.tile(1 + np.arange(360) / 50, (184, 1))
    usual = world.raster(values, transform=(-180, 1, 0, 92, 0, -1), crs=4326)
    shifted = world.raster(np.roll(values, 180, axis=1), transform=(0, 1, 0, 92, 0, -1), crs=4326)
    routes = world.layer([shapely.LineString([(longitude, 10), ((longitude + 180.02) % 360 - 180, 10)])], 4326)
    west = int(longitude + 180)
    for raster in (usual, shifted):
        run = world.assess(routes, NG_RASTER=raster)
        assert run["TOTAL_FP"] == approx(BURIED_KM / 4 * 2.19279 * values[0, [west, (west + 1) % 360]].mean(), rel=1e-4)


def test_a_netcdf_grid_in_degrees_needs_no_crs_but_a_tiff_does(world):
    tiff, netcdf = world.raster([[2, 3], [5, 6]], transform=(3, 1, 0, 3, 0, -1), crs=None), world.file(".nc")
    backend.convert_raster(tiff, netcdf, "netCDF")
    assert world.assess([line(0, 500)], NG_RASTER=netcdf).rows[0]["Ng"] == 6
    with pytest.raises(Refused, match=r"NG_RASTER.*no CRS.*ASSUMED_CRS"):
        world.assess([line(0, 500)], NG_RASTER=tiff)


def test_twelve_bands_are_months_unless_one_is_chosen(world):
    rates = np.arange(1, 13) / 1000
    monthly = world.raster(rates[:, None, None])
    assert world.assess([line(0, 500)], NG_RASTER=monthly, NG_UNIT=3).rows[0]["Ng"] == approx(rates @ MONTHS)
    assert world.assess([line(0, 500)], NG_RASTER=monthly, NG_UNIT=3, NG_BAND=2).rows[0]["Ng"] == approx(0.73)
    with pytest.raises(Refused, match="no band 13"):
        world.assess([line(0, 500)], NG_RASTER=monthly, NG_BAND=13)


def test_a_sea_cell_is_a_gap_until_it_is_filled(world):
    soil, route = world.raster([[300, 0.25, 0.25, 0.25, 900]]), [line(1100, 3900)]
    assert set(world.assess(route, RHO_RASTER=soil).rows.noted("sea").column("verdict")) == {"incomplete"}
    assert steps(world.assess(route, RHO_RASTER=soil, RHO=50).rows, "rho") == [(0, 50)]
    assert steps(world.assess(route, RHO_RASTER=soil, RHO_MINIMUM=0.1).rows, "rho") == [(0, 0.25)]
    filled = world.assess(route, RHO_RASTER=soil, FILL_DISTANCE=600).rows
    assert steps(filled, "rho") == [(0, 300), (approx(500, abs=13), None), (approx(2300, abs=13), 900)]
    assert filled.noted("nearest valid cell").total("length_m") == approx(1000, abs=25)


@pytest.mark.parametrize(
    ("parameter", "value", "unit", "likely"),
    [
        ("NG", 0.01, 0, "km²/day"),
        ("NG", 120, 0, "thunderstorm days"),
        ("NG", 4, 3, "km²/year"),
        ("RHO", 0.003, 0, "likely S/m"),
        ("RHO", 500, 2, "likely Ω·m"),
    ],
)
def test_implausible_values_name_the_likely_unit(world, parameter, value, unit, likely):
    run = world.assess([line(0, 500)], **{f"{parameter}_RASTER": world.raster([[value]]), f"{parameter}_UNIT": unit})
    assert likely in run.warnings
    assert f"{parameter}_UNIT" in run.warnings


def test_a_raster_that_misses_the_routes_gets_a_warning(world):
    assert "NG_RASTER has no value anywhere" in world.assess([line(5000, 6000)], NG_RASTER=world.raster([[4]])).warnings


def test_a_rendered_image_is_refused(world):
    with pytest.raises(Refused, match="rendered image"):
        world.assess([line(0, 500)], NG_RASTER=world.raster(np.full((3, 2, 2), 9), dtype="uint8", rgb=True))


def test_a_raster_far_larger_than_memory_is_read_only_under_the_routes(world):
    """Four terabytes, of which one small patch has values."""
    patch, path = world.raster([[4]]), world.folder / "huge.vrt"
    path.write_text(f"""<VRTDataset rasterXSize="1000000" rasterYSize="1000000"><SRS>EPSG:32631</SRS>
        <GeoTransform>177000, 1, 0, 700000, 0, -1</GeoTransform><VRTRasterBand dataType="Float32" band="1">
        <NoDataValue>-1</NoDataValue><SimpleSource><SourceFilename>{patch}</SourceFilename>
        <SrcRect xOff="0" yOff="0" xSize="1" ySize="1"/><DstRect xOff="500000" yOff="499000" xSize="2000" ySize="2000"/>
        </SimpleSource></VRTRasterBand></VRTDataset>""")
    run = world.assess([line(0, 1000), line((-300_000, 300_000), (-300_100, 300_000))], NG_RASTER=str(path))
    assert run.routes.column("Fp") == [approx(BURIED_KM, rel=1e-4), None]


def test_zeros_and_zones_over_the_date_line_get_a_warning(world):
    assert "no lightning" in world.assess([(line(0, 100), {"v": 0})], NG_FIELD="v").warnings
    zones = world.layer([(shapely.Polygon([(179, 0), (-179, 0), (-179, 5), (179, 5)]), {"v": 9})], 4326)
    assert "date line" in world.assess([line(0, 100)], NG_ZONES=zones, NG_ZONES_FIELD="v").warnings
