"""Flashes drawn at a known density give it back along the routes, whatever ground they were clipped to."""

import numpy as np
import pytest
import shapely
from pytest import approx

from keraunic.engine.messages import InputError, Monitor
from keraunic.engine.strokes.cells import count_cells
from keraunic.engine.strokes.mapping import map_flashes
from keraunic.engine.strokes.quadtree import Quadtree
from keraunic.engine.strokes.record import Strokes
from keraunic.tests.support.strokes import ROUTES, drawn_in

SQUARE = shapely.box(0, 0, 20_000, 20_000)


class Flat:
    """A plane on which the positions are in metres already."""

    @staticmethod
    def project(x, y):
        return np.column_stack([x, y])


def mapped(xy, size=None, coverage=None, counts=None, time=np.nan):
    monitor = Monitor()
    cells = map_flashes(Strokes(np.full(len(xy), time), *xy.T, counts), Flat, size, coverage, monitor)
    return cells, " ".join(monitor.warnings)


def along(cells, route):
    """The density every 200 m or so along a route, or NaN outside the cells."""
    points = shapely.points(shapely.get_coordinates(shapely.segmentize(route, 200)))
    cell, point = shapely.STRtree(points).query(cells.shapes, predicate="intersects")
    density = np.full(len(points), np.nan)
    density[point] = cells.density[cell]
    return density


@pytest.mark.parametrize("name", ROUTES)
@pytest.mark.parametrize(
    ("width", "ng", "most"),
    [(250, 0.5, 2.5), (250, 10, 1.25), (500, 2, 1.4), (1000, 0.5, 1.55), (2000, 1, 1.25), (4000, 0.5, 1.2)],
)
def test_a_corridor_gives_at_most_a_tenth_too_little_along_its_routes(name, width, ng, most):
    ground = ROUTES[name].buffer(width / 2)
    for seed, size in enumerate((None, 700, 10_000)):
        xy = drawn_in(ground, 10 * ng, seed)
        inferred, given = (along(mapped(xy, size, each)[0], ROUTES[name]).mean() for each in (None, ground))
        assert 0.9 < inferred / (10 * ng) < most
        assert 0.9 < given / (10 * ng) < 1.15


def unclipped(kind):
    random, xy = np.random.default_rng(1), drawn_in(SQUARE, 20, 1)
    if kind == "storms":
        xy = np.repeat(xy[:100], 80, axis=0) + random.normal(0, 1000, (8000, 2))
        return xy[shapely.contains_xy(SQUARE, *xy.T)]
    shares = {"even": 1, "slope": xy[:, 0] / 20_000, "step": np.where(xy[:, 0] > 9000, 1, 0.1)}
    return xy[random.random(len(xy)) < shares[kind]] if kind in shares else np.vstack([xy, [[-5e6, -4e6]]])


@pytest.mark.parametrize("size", [None, 5000])
@pytest.mark.parametrize("kind", ["even", "slope", "step", "storms", "stray"])
def test_unclipped_flashes_are_counted_by_their_outline_alone(kind, size):
    cells, warnings = mapped(unclipped(kind), size)
    assert cells.density.tolist() == count_cells(unclipped(kind), cells.size).density.tolist()
    assert "corridor" not in warnings


def test_a_few_storms_are_told_from_clipped_ground_by_their_times():
    random = np.random.default_rng(0)
    xy = np.repeat(random.uniform(0, 60_000, (40, 2)), 50, axis=0) + random.normal(0, 1000, (2000, 2))
    time = np.repeat(random.uniform(1.3e12, 1.6e12, 40), 50) + random.uniform(0, 3.6e6, 2000)
    assert "taken for storms" in mapped(xy, time=time)[1]
    assert "corridor" in mapped(xy, time=random.permutation(time))[1]


def test_cells_far_smaller_than_the_spacing_take_the_density_around_them():
    density = along(mapped(drawn_in(SQUARE, 5, 0), 400)[0], shapely.LineString([(500, 500), (19_500, 19_500)]))
    assert density.mean() == approx(5, rel=0.2)
    with pytest.raises(InputError, match="CELL is too small"):
        mapped(drawn_in(SQUARE, 0.5, 0) * 100, 100)


@pytest.mark.parametrize("wider", [500, 5000])
def test_a_coverage_wider_than_the_flashes_does_not_dilute_them(wider):
    route = ROUTES["zigzag"]
    cells, warnings = mapped(drawn_in(route.buffer(250), 20, 0), None, route.buffer(wider))
    assert along(cells, route).mean() > 18
    assert "Its area is not used" in warnings


def test_covered_ground_without_flashes_is_unknown_and_flashes_outside_are_left_out():
    xy = drawn_in(SQUARE, 20, 0)
    cells, warnings = mapped(xy, None, shapely.box(10_000, 0, 40_000, 20_000))
    inside, beyond, outside = (along(cells, shapely.LineString([(x, 1e3), (x, 19e3)])) for x in (19e3, 25e3, 5e3))
    assert inside.mean() == approx(20, rel=0.15)
    assert np.isnan([beyond, outside]).all()
    assert f"outside COVERAGE: {(xy[:, 0] < 10_000).sum():,} of 8,000" in warnings
    with pytest.raises(InputError, match="No stroke lies inside"):
        mapped(xy, None, shapely.box(-9, -9, -1, -1))


def rounded(xy, sides):
    return np.round(xy @ np.linalg.inv(sides)) @ sides


LATTICES = [[[780, 0], [0, 1110]], [[960, 280], [-280, 960]], [[1000, 0], [500, 866]], [[250, 0], [0, 250]]]


@pytest.mark.parametrize("sides", [*LATTICES, [[2900, 0], [0, 4100]]])
@pytest.mark.parametrize("size", [None, 1500])
def test_rounded_positions_leave_no_cell_further_off_than_chance(sides, size):
    cells, _ = mapped(rounded(drawn_in(SQUARE, 40, 1), np.array(sides)), size)
    assert np.median(cells.density) == approx(40, rel=0.04)
    assert cells.density.min() > 40 * (1 - 4 / np.sqrt(80))
    assert cells.density.std() < 40 * 1.15 / np.sqrt(80)


@pytest.mark.parametrize(("width", "density", "most"), [(250, 10, 3), (250, 40, 2), (1000, 40, 4), (2000, 5, 1.6)])
def test_a_corridor_of_rounded_positions_errs_high_without_its_coverage(width, density, most):
    route, ground = ROUTES["zigzag"], ROUTES["zigzag"].buffer(width / 2)
    xy = rounded(drawn_in(ground, density, 0), np.array(LATTICES[0]))
    cells, warnings = mapped(xy)
    assert "hides how narrow" in warnings
    assert 0.9 < along(cells, route).mean() / density < most
    assert along(mapped(xy, None, ground)[0], route).mean() == approx(density, rel=0.05)


def test_a_record_that_is_rounded_in_part_shows_no_stripes():
    xy = np.random.default_rng(0).permutation(drawn_in(SQUARE, 40, 0))
    xy[:10_000] = rounded(xy[:10_000], np.array(LATTICES[0]))
    cells, _ = mapped(xy, 1500)
    inner = shapely.within(cells.shapes, SQUARE.buffer(-1000))
    assert cells.density[inner].std() < 40 * 1.15 / np.sqrt(90)  # chance alone, at 90 flashes a cell


def test_a_few_coarse_tiles_are_no_corridor():
    xy = rounded(drawn_in(SQUARE, 20, 0) - 2500, np.eye(2) * 5000)
    assert mapped(xy)[0].density == approx(20, rel=0.2)


@pytest.mark.parametrize("sides", [None, LATTICES[0]])
def test_a_corridor_that_winds_between_its_flashes_is_taken_for_narrow(sides):
    route = shapely.LineString([(1000 * n, 1000 * (n % 2)) for n in range(60)])
    for seed in range(8):
        xy = drawn_in(route.buffer(125), 5, seed)
        xy = xy if sides is None else rounded(xy, np.array(sides))
        assert along(mapped(xy, time=1.3e12 + 3.001e9 * np.arange(len(xy)) + 1)[0], route).mean() > 0.9 * 5


@pytest.mark.parametrize("size", [None, 700, 5000])
def test_a_tile_of_zero_is_covered_and_one_without_a_row_is_not(size):
    xy = np.array([(x, y) for x in range(20) for y in range(20)]) * 1000.0
    has_flashes = (xy.sum(axis=1) % 4000 > 0) | (xy % 19_000 == 0).any(axis=1)
    zeros, warnings = mapped(xy, size, counts=100.0 * has_flashes)
    assert zeros.flashes.sum() == 100 * has_flashes.sum()
    assert (zeros.area.sum(), "count 0" in warnings) == (approx(400), True)
    missing, _ = mapped(xy[has_flashes], size, counts=np.full(has_flashes.sum(), 100.0))
    assert missing.density == approx(100)


def test_one_row_for_each_tile_without_counts_is_pointed_out():
    assert "seems to be a summary" in mapped(np.indices((6, 6)).reshape(2, -1).T * 5000.0)[1]
    assert "summary" not in mapped(drawn_in(SQUARE, 0.1, 0).round(-2))[1]


def test_counts_at_scattered_places_weigh_them():
    xy = drawn_in(SQUARE, 5, 0)
    cells, _ = mapped(xy, counts=np.full(len(xy), 7.0))
    assert (cells.flashes.sum(), cells.flashes.sum() / cells.area.sum()) == (14_000, approx(35, rel=0.03))
    assert np.average(cells.density, weights=cells.area) == approx(35, rel=0.03)


def test_the_quadtree_finds_what_a_full_search_finds():
    xy, places = np.split(np.random.default_rng(0).normal(0, 50, (1200, 2)) ** 3, [1000])
    tree = Quadtree(xy)
    distances = np.linalg.norm(xy - places[:, None], axis=2)
    assert tree.order[tree.nearest(places, 5)].tolist() == np.argsort(distances)[:, :5].tolist()


def test_a_chain_of_tiles_has_their_density_and_a_single_row_has_none():
    xy = np.unique(rounded(drawn_in(ROUTES["tree"].buffer(20), 2000, 0), np.array(LATTICES[0])), axis=0)
    assert mapped(xy, counts=np.full(len(xy), 0.78 * 1.11 * 50))[0].density == approx(50)
    assert not len(mapped(np.array([(0, y) for y in range(9)]) * 1110.0, counts=np.full(9, 50.0))[0].density)
