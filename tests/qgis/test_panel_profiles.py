"""The running total in the results panel ends at the load of the verdict. The loads are worked out by hand."""

import pytest
from pytest import approx
from qgis import core

from keraunic.plugin.results.profiles import read_own_rows, read_way
from keraunic.plugin.results.reading import Reader, read_lines
from keraunic.tests.support import shown_lines as shown
from keraunic.tests.support.by_hand import TD_ROOT_RHO
from keraunic.tests.support.shown_lines import COPPER_LOAD, FIBRE_LOAD
from keraunic.tests.support.world import line, point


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


def test_the_total_takes_over_the_worse_of_two_cut_cables(study):
    longest = profiles_in(study(shown.TRENCH, **shown.TRENCH_OPTIONS))[-1]
    assert [mark.kind for mark in longest.marks] == ["cut"]
    assert [end_of(longest), longest.line.load] == approx([shown.TRENCH_LOAD] * 2, 1e-3)


def test_lines_on_one_feeder_each_sum_their_own_medium_and_limit(world, study):
    package = study(shown.FEEDER, **shown.FEEDER_OPTIONS, STRUCTURES=world.layer([point(1000, 200), point(4000)]))
    near, far = profiles_in(package)
    # Copper enters both masts, so the near one adds nothing to the fibre that governs its line.
    assert (near.medium, len(near.marks), end_of(near)) == ("fibre", 1, approx(FIBRE_LOAD, 1e-3))
    assert (far.medium, far.cable.sum()) == ("metallic", approx(2 * 3 * COPPER_LOAD, 1e-3))
    assert far.cable.sum() + 0.1 < end_of(far) == approx(far.line.load)
    assert [end_of(each.planned) for each in (near, far)] == approx([near.line.load_plan, far.line.load_plan])

    # A package of an earlier release lacks these fields, and its profiles add each row's own load.
    lacking = {"lines": ("medium", "load_alone", "standby_m"), "ways": ("Rp_metal", "Rp_fibre", "medium", "Rt")}
    for table, names in lacking.items():
        layer = core.QgsVectorLayer(f"{package}|layername={table}")
        ends = [row.id() for row in layer.getFeatures() if table == "ways" and row["kind"] == "end"]
        layer.dataProvider().deleteFeatures(ends)
        assert layer.dataProvider().deleteAttributes([layer.fields().indexOf(name) for name in names])
    near, _ = profiles_in(package)
    assert (near.line.has_standby, end_of(near)) == (
        False,
        approx(FIBRE_LOAD + 0.2 * COPPER_LOAD + near.marks[0].load, 1e-3),
    )


def test_a_named_line_sums_its_worse_medium_against_its_lowest_limit(world):
    layer = core.QgsVectorLayer(world.assess(shown.FEEDER, **shown.FEEDER_OPTIONS).path)
    (far,) = (result_of(read_own_rows, layer, each) for each in result_of(read_lines, layer) if each.name == "far")
    assert (far.medium, [end_of(far), far.line.load]) == ("metallic", approx([2 * 3 * COPPER_LOAD] * 2, 1e-3))


def test_a_profile_has_its_cables_and_the_point_that_fails_this_very_line(world):
    """Both lines fail at the exchange, which the table `ways` holds only once, with the load of the longer."""
    routes = [
        (line(0, 1000), {"i": "buried"}),
        (line(1000, 4000), {"i": "aerial"}),
        (line(1000, (1000, 900)), {"i": "buried"}),
    ]
    world.study(routes, INSTALLATION_FIELD="i", LOSS_TE=0.01, PLAN=False, OUTPUT_PACKAGE=(path := world.file(".gpkg")))
    short, long = profiles_in(path)
    assert (long.laid[0], long.laid[-1], set(long.cables)) == ("buried", "aerial", {"unshielded"})
    # IEC 61663-2 (15), with Ki = 0.5 for 1.9 km of buried cable.
    assert short.governing[:4] == ("point", 0, approx(2.8e-6 * TD_ROOT_RHO * 950 * 0.01 / 1e-3, 1e-3), "TE")
    assert short.line.why.startswith("Induced surges fail it at the exchange, where the line starts; 1.9 km of")
