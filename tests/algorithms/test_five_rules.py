"""The five rules that make the numbers trustworthy."""

import numpy as np
import pytest
import shapely
from pytest import approx

from keraunic.tests.support.brute_force import Scene
from keraunic.tests.support.by_hand import BURIED_KM
from keraunic.tests.support.demo import demo_for
from keraunic.tests.support.world import backend, line

pytestmark = pytest.mark.calculation

PLACES = [((24.9, 60.2), 32635), ((36.8, -0.005), 32737), ((-74.0, 40.7), 2263), ((5.99, 46.0), 32632)]


def test_1_every_row_follows_from_its_own_values(world):
    rows = world.run("assess", **demo_for("assess", world.folder / "demo")).rows
    known = [row for row in rows if row["Fp"] is not None]
    assert len(known) > 100
    for row in known:
        assert row["Nd"] == approx(2e-6 * row["D_m"] * row["length_m"] * row["Ng"] * row["Ke"] * row["Ce"] * row["Kd"])
        assert row["Fp"] == approx(row["Nd"] * row["p_Ia"] * row["Kp"])
        assert row["load_km"] == approx(row["Fp"] * row["delta"] / row["Rt"] / row["length_m"] * 1000)
        breaks = {"very_low": 0.01, "low": 0.1, "medium": 0.3, "high": 1, "very_high": np.inf}
        assert row["risk_class"] == next(name for name, below in breaks.items() if row["load_km"] < below)


def test_2_the_limit_applies_to_a_line(world):
    routes = [
        (line(at, at + 1000), {"n": name}) for at, name in zip(range(0, 6000, 1000), ["a", "a ", "a", None, "", "b"])
    ]
    together, apart = world.assess(routes, LINE_FIELD="n"), world.assess(routes)
    assert together.routes.column("verdict") == ["protect"] * 3 + ["pass"] * 3
    assert together.routes.column("line_load") == approx([3 * BURIED_KM * 3.1] * 3 + [BURIED_KM * 3.1] * 3, rel=1e-4)
    assert (together["LINES_OVER_LIMIT"], apart["LINES_OVER_LIMIT"]) == (1, 0)


@pytest.mark.parametrize("seed", range(4))
def test_3_totals_match_a_brute_force_sum_in_any_crs_and_max_length(world, seed):
    centre, projected = PLACES[seed]
    scene = Scene(seed, centre)
    routes, sources = scene.routes(), scene.sources(world)
    for crs, longest in ((4326, 1000), (projected, 37), (3857, 1e5)):
        drawn = [backend.transform(each, 4326, crs) for each in routes]
        layer = world.layer(
            [(shapely.LineString(each), {"lay": "aerial" if n == 0 else "buried"}) for n, each in enumerate(drawn)], crs
        )
        found = world.assess(layer, INSTALLATION_FIELD="lay", MAX_LENGTH=longest, **sources).routes
        fp, length = zip(*(scene.frequency(each, crs, n == 0) for n, each in enumerate(drawn)))
        assert found.column("Fp") == approx(fp, rel=0.01)
        assert found.column("length_m") == approx(length, rel=1e-6)


@pytest.mark.parametrize("seed", range(4, 12))
def test_3_direction_vertices_and_cuts_do_not_matter(world, seed):
    centre, crs = PLACES[seed % 4]
    scene = Scene(seed, centre)
    vertices, sources = backend.transform(scene.routes(1)[0], 4326, crs), scene.sources(world)
    plain = shapely.LineString(vertices)
    middle = vertices[1] + scene.random.uniform(0.1, 0.9) * (vertices[2] - vertices[1])
    variants = {
        "plain": [plain],
        "reversed": [plain.reverse()],
        "dense": [shapely.segmentize(plain, scene.random.uniform(3, 40))],
        "cut": [shapely.LineString([*vertices[:2], middle]), shapely.LineString([middle, *vertices[2:]])],
    }
    layer = world.layer([(shape, {"n": name}) for name, shapes in variants.items() for shape in shapes], crs)
    fp = {row["n"]: row["line_Fp"] for row in world.assess(layer, LINE_FIELD="n", **sources).routes}
    assert list(fp.values()) == approx([fp["plain"]] * 4, rel=0.005)


def test_3_a_sliver_of_very_different_soil_does_not_skew_its_section(world):
    stripes = world.raster([[20] * 12 + [20_000]] * 1, transform=(677_000, 8, 0, 200_050, 0, -100))
    expected = 2e-6 * 4 * 2.5 * (96 * 0.482 * 20**0.5 + 8 * 0.283 * 20_000**0.5)
    assert world.assess([line(0, 104)], RHO_RASTER=stripes)["TOTAL_FP"] == approx(expected, rel=0.15)


def test_4_unknown_is_never_zero(world):
    ng = world.raster([[4, 4, 4, -9999]], nodata=-9999)
    run = world.assess([line(2500, 3500), line(0, 3500), line(3100, 3900), line(0, 500)], NG_RASTER=ng)
    assert run.routes.column("verdict") == ["incomplete", "protect", "incomplete", "pass"]
    assert run.routes.column("gap_m") == approx([500, 500, 800, 0], abs=0.1)
    assert [run.routes[2][name] for name in ("Fp", "line_Fp", "line_load", "mtbf_yr")] == [None] * 4
    gaps = run.rows.where(Ng=None)
    assert {(row["Fp"], row["Rp"], row["Nd"], row["risk_class"], row["notes"]) for row in gaps} == {
        (None, None, None, "unknown", "no Ng")
    }
    assert "no Ng: 1.8 km" in run.log
    assert world.assess([line(3100, 3900)], NG_RASTER=ng)["TOTAL_FP"] is None


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_5_nothing_is_lost(world, suffix):
    own = {
        "NG": "mine",
        "fid": "A-1",
        "length_m": 7.5,
        "length_m_in": 8.5,
        "verdict": 'it\'s "fine"',
        "owner": "Ünal 北",
        "big": 2**53 + 1,
    }
    run = world.assess([(line(0, 2500), own), (None, own)], OUTPUT=world.file(suffix), OUTPUT_ROUTES=world.file(suffix))
    for rows in (run.rows, run.routes):
        assert len({row["src_fid"] for row in rows}) == 2
        assert all(set(own.values()) <= set(row.values()) for row in rows)
        assert len({name.lower() for name in rows[0]}) == len(rows[0])
    first = run.rows[0]
    assert (first["NG_in"], first["fid_in"], first["Ng"], first["verdict"]) == ("mine", "A-1", 4, "protect")
    assert first["Rp"] == approx(BURIED_KM * 2.5 / 3 * 3.1e-3, rel=1e-4)


@pytest.mark.parametrize(("load", "verdict"), [(0.999, "pass"), (1.001, "protect")])
def test_2_a_line_passes_up_to_its_limit_and_no_further(world, load, verdict):
    """K.47 (1) and (3) by hand, with Ng chosen to give this load."""
    row = world.assess([line(0, 1000)], NG=4 * load / (BURIED_KM * 3.1)).routes.one()
    assert (row["line_load"], row["verdict"]) == (approx(load, rel=1e-4), verdict)
