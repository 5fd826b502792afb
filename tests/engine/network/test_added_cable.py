"""More cable must never lower the worst load. Each small network here has a shape in which it easily could."""

from keraunic.tests.support import line_by_line
from keraunic.tests.support.in_memory import network, route, site, table


def assert_no_lower(routes, more, exchanges, more_exchanges=(), **given):
    """Check that some more routes and exchanges do not lower the worst load."""
    before, after = (
        network(own, exchanges=at, CATALOGUE=table(line_by_line.CATALOGUE), **given).judged.lines.load.max()
        for own, at in ((routes, exchanges), (routes + more, [*exchanges, *more_exchanges]))
    )
    assert after >= before * 0.9999, f"{after:.2f} for {before:.2f}"


def test_the_joint_of_a_lighter_cable_counts_where_two_are_cut_at_one_place():
    routes = [route(0, 300, cable="paper"), route(300, 500, cable="bare", installation="aerial")]
    assert_no_lower(routes, [route(0, (150, 0.3), 300, cable="bare")], [0])


def test_a_mast_at_a_cut_counts_by_the_cable_that_leaves_it_for_every_arrival():
    routes = [route(0, 200, cable="screen"), route(200, 400, cable="screen"), route(400, 500, cable="bare")]
    masts = [site(200, height=50), site(400, height=50)]
    assert_no_lower(routes, [route(0, (50, 0.3), 400, cable="bare")], [0], structures=masts, INDUCED=False)


def test_two_exchanges_stay_a_line_when_a_heavier_cable_runs_past_their_junction():
    near = [route(*ends, cable="bare", installation="aerial") for ends in ((0, 100), (100, 200))]
    far = [route(200, 1700, cable="bare"), route(100, (100, 1500), cable="bare")]
    assert_no_lower(near + far, [route(0, (50, 0.3), 200, cable="bare")], [0, 1700, (100, 1500)], INDUCED=False)


def test_two_exchanges_stay_a_line_when_a_spur_joins_where_copper_meets_fibre():
    routes = [route(0, 1500, cable="bare"), route(1500, 2000, cable="glass"), route(2000, 3500, cable="bare")]
    assert_no_lower(routes, [route(1500, (1500, 100), cable="glass")], [0, 3500], [(1500, 100)], INDUCED=False)
