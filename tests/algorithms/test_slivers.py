"""A sliver as the first feature, in each algorithm that joins routes. The expected values are those without it."""

from pytest import approx

from keraunic.tests.support.world import ORIGIN, line, point

ROUTES, SLIVER = [line(0, 900), line(900.004, 2600)], line(900, 900.004)


def test_stored_sections_that_begin_with_a_sliver_are_traced_protected_and_compared(world):
    exchanges, standby = world.layer([point(0)]), world.assess([line((0, 3), (2600, 3))], NG=20).path

    def results(routes):
        path = world.assess([(each, {"name": "A"}) for each in routes], NG=20, LINE_FIELD="name").path
        lines = world.run("trace", INPUT=path, EXCHANGES=exchanges, JOIN_DISTANCE=0).lines
        cost = world.run("protect", INPUT=path)["TOTAL_COST"]
        return max(lines.column("load")), cost, world.run("redundancy", INPUT=path, SECOND=standby)["JOINT_FP"]

    assert results([SLIVER, *ROUTES]) == approx(results(ROUTES), rel=0.01)


def test_a_path_runs_over_a_corridor_that_is_a_sliver(world):
    start, end = (f"{ORIGIN[0] + x},{ORIGIN[1]}" for x in (0, 2600))
    corridors = world.layer([SLIVER, *ROUTES])
    found = world.run("route", INPUT=corridors, START=start, END=end, NG=1, RHO=400, BUILD_COST=1, JOIN_DISTANCE=0)
    assert found.rows.column("length_m") == approx([2600], abs=1)
