"""`study` and `trace` from the command and from Python."""

import pytest

from keraunic import headless
from keraunic.headless.cli import main
from keraunic.tests.support.world import ORIGIN, line, point


@pytest.mark.parametrize(
    ("routes", "code"),
    [
        ([line(0, 100)], 0),
        ([line(0, 3000)], 3),
        ([line(0, 100), line(900, 1000)], 4),
        ([line(0, 100), None], 4),
        ([line(0, 3000), line(5000, 5100)], 3),
    ],
)
def test_exit_codes(world, routes, code):
    sections, click = world.file(".gpkg"), ["--exchange", f"{ORIGIN[0]},{ORIGIN[1]}"]
    study = ["study", world.layer(routes), "--ng", "4", "--rho", "400", *click, "--output", sections]
    assert main([*study, "--fail-over-limit"]) == code
    trace = ["trace", sections, *click, "--output", world.file(".gpkg")]
    assert (main([*trace, "--fail-over-limit"]), main(trace)) == (code, 0)


@pytest.mark.parametrize(("ng", "code"), [(0.01, 4), (4, 3)])
def test_cable_beyond_a_small_gap_never_passes(world, ng, code):
    """It is incomplete, unless it is over the limit even by itself."""
    sections = world.assess([line(0, 100), line(105, 33_105)], NG=ng).path
    trace = ["trace", sections, "--exchange", f"{ORIGIN[0]},{ORIGIN[1]}", "--output", world.file(".gpkg")]
    assert main([*trace, "--fail-over-limit"]) == code


@pytest.mark.parametrize("click", [point(900), point(900).coords[0]])
def test_an_exchange_may_be_a_point_or_a_pair(world, click):
    routes = world.layer([line(0, 900), line(500, (500, 300))])
    lines = headless.study(routes, ng=4, rho=400, exchange=click).output_lines
    assert sorted(lines.length_m.round()) == [700, 900]
