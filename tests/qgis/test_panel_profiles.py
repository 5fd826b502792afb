"""The running total in the results panel ends at the load of the verdict. The loads are worked out by hand."""

import pytest
from pytest import approx
from qgis import core

from keraunic.plugin.results.profiles import read_own_rows, read_way
from keraunic.plugin.results.reading import Reader, read_lines
from keraunic.tests.support import shown_lines as shown
from keraunic.tests.support.shown_lines import COPPER_LOAD, FIBRE_LOAD
from keraunic.tests.support.world import point


def result_of(read, *arguments):
    found, reader = [], Reader(None)
    read(reader, *arguments, found.append)
    while reader.busy:
        core.QgsApplication.processEvents()
    return found[0]


def profiles_in(package):
    """Return the profile of each line of a package, shortest first."""
    lines, ways = (core.QgsVectorLayer(f"{package}|layername={name}") for name in ("lines", "ways"))
    return [result_of(read_way, ways, each) for each in sorted(result_of(read_lines, lines), key=lambda x: x.metres)]


def end_of(profile):
    return profile.load_at(profile.edges)[-1]


@pytest.fixture
def study(world):
    def run(*arguments, **parameters):
        world.study(*arguments, **parameters, INDUCED=False, OUTPUT_PACKAGE=(path := world.file(".gpkg")))
        return path

    return run


def test_lines_on_one_feeder_each_sum_their_own_medium_and_limit(study):
    near, far = profiles_in(study(shown.FEEDER, **shown.FEEDER_OPTIONS))
    assert (near.medium, end_of(near)) == ("fibre", approx(FIBRE_LOAD, 1e-3))
    assert (far.medium, end_of(far)) == ("metallic", approx(2 * 3 * COPPER_LOAD, 1e-3))
    assert [end_of(each.planned) for each in (near, far)] == approx([near.line.load_plan, far.line.load_plan])


def test_a_structure_counts_only_in_the_medium_that_enters_it(world, study):
    masts = world.layer([point(1000, 200), point(4000)])
    near, far = profiles_in(study(shown.FEEDER, **shown.FEEDER_OPTIONS, STRUCTURES=masts, PLAN=False))
    assert (len(near.marks), end_of(near)) == (1, approx(FIBRE_LOAD, 1e-3))
    assert end_of(far) == approx(far.line.load)
    assert end_of(far) > 2 * 3 * COPPER_LOAD + 0.1


def test_the_total_takes_over_the_worse_of_two_cut_cables(study):
    longest = profiles_in(study(shown.TRENCH, **shown.TRENCH_OPTIONS))[-1]
    assert [mark.kind for mark in longest.marks] == ["cut"]
    assert [end_of(longest), longest.line.load] == approx([shown.TRENCH_LOAD] * 2, 1e-3)


def test_the_total_leaves_the_standby_out(study):
    straight, _ = profiles_in(study(shown.RING, shown.ENDS, **shown.RING_OPTIONS))
    assert [end_of(straight), straight.line.load_alone] == approx([3 * FIBRE_LOAD] * 2, 1e-3)
    assert (straight.line.standby, straight.line.load < 1) == (approx(5000, 1e-3), True)


def test_a_package_without_the_new_fields_adds_each_rows_own_load(study):
    package = study(shown.FEEDER, **shown.FEEDER_OPTIONS, PLAN=False)
    lacking = {"lines": ("medium", "load_alone", "standby_m"), "ways": ("Rp_metal", "Rp_fibre", "medium", "Rt")}
    for table, names in lacking.items():
        layer = core.QgsVectorLayer(f"{package}|layername={table}")
        ends = [row.id() for row in layer.getFeatures() if table == "ways" and row["kind"] == "end"]
        layer.dataProvider().deleteFeatures(ends)
        assert layer.dataProvider().deleteAttributes([layer.fields().indexOf(name) for name in names])
    near, _ = profiles_in(package)
    assert (near.line.has_standby, end_of(near)) == (False, approx(FIBRE_LOAD + 0.2 * COPPER_LOAD, 1e-3))


def test_a_named_line_sums_its_worse_medium_against_its_lowest_limit(world):
    layer = core.QgsVectorLayer(world.assess(shown.FEEDER, **shown.FEEDER_OPTIONS).path)
    (far,) = (result_of(read_own_rows, layer, each) for each in result_of(read_lines, layer) if each.name == "far")
    assert (far.medium, [end_of(far), far.line.load]) == ("metallic", approx([2 * 3 * COPPER_LOAD] * 2, 1e-3))
