"""A run that fails says why, keeps the inputs whole, and leaves nothing that looks finished."""

import os
import signal
import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from keraunic.engine.io.files import destinations
from keraunic.tests.support.world import Refused, line, point, read, town


def snapshot(world):
    return {
        path: path.is_file() and path.read_bytes()
        for path in world.folder.rglob("*")
        if not path.name.endswith((".aux.xml", "-wal", "-shm"))
    }


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"NG": None}, "NG_RASTER, NG_ZONES, NG_FIELD or the constant NG"),
        ({"RHO": None}, "resistivity.*feature 1.*RHO_RASTER"),
        ({"CABLE": "copper"}, "CABLE: unknown cable 'copper'.*unshielded.*CATALOGUE"),
        ({"CABLE_FIELD": "word"}, r"CABLE_FIELD.*'odd' \(1\).*feature 1"),
        ({"PROTECTION_FIELD": "word"}, "PROTECTION_FIELD.*'odd'.*steel_tube"),
        ({"RHO": -5}, "RHO .*cannot be -5.*above 0"),
        ({"RHO": 0.003}, "RHO.*RHO_UNIT"),
        ({"RHO_FIELD": "negative"}, "RHO_FIELD.*'-5' in feature 1.*negative"),
        ({"RHO_FIELD": "word"}, "RHO_FIELD.*'odd' in feature 1.*not a number"),
        ({"NG": float("nan")}, "NG .*cannot be nan"),
        ({"NG": "many"}, "NG .*cannot be many"),
        ({"NG_UNIT": 9}, "NG_UNIT: '9' is unknown"),
        ({"LINE_FIELD": "nome"}, "LINE_FIELD.*no field 'nome'.*word"),
        ({"KE_FIELD": "large"}, "KE_FIELD.*over 2"),
        ({"MAX_LENGTH": 0.0001}, "MAX_LENGTH.*limit is 10,000,000"),
        ({"BUILDINGS": "nowhere.gpkg"}, "BUILDINGS.*nowhere.gpkg.*Check its path"),
        ({"NG_RASTER": "nowhere.tif"}, "NG_RASTER.*nowhere.tif"),
        ({"OUTPUT": "result.nonsense"}, "OUTPUT.*gpkg"),
    ],
)
def test_bad_input_is_named_with_its_remedy(world, parameters, message):
    routes = world.layer([(line(0, 5000), {"word": "odd", "negative": -5, "large": 50})])
    before = snapshot(world)
    with pytest.raises(Refused, match=message):
        world.run("assess", **{"INPUT": routes, "NG": 4, "RHO": 400, **parameters})
    assert snapshot(world) == before


def test_an_output_may_be_neither_an_input_nor_another_output(world):
    routes, link, other = world.layer([line(0, 500)]), world.file(".gpkg"), world.file(".gpkg")
    (os.link if os.name == "nt" else os.symlink)(routes, link)  # on Windows, the latter needs a privilege
    before = snapshot(world)
    for outputs in ({"OUTPUT": routes}, {"OUTPUT_ROUTES": link}, {"OUTPUT": other, "OUTPUT_ROUTES": other}):
        with pytest.raises(Refused, match=r"is also .* Choose another"):
            world.assess(routes, **outputs)
    assert snapshot(world) == before


def test_a_read_only_or_locked_output_stays_as_it_is(world, monkeypatch):
    monkeypatch.setattr(destinations, "_PATIENCE", 0)
    routes = world.layer([line(0, 500)])
    earlier = world.assess(routes).path
    before = snapshot(world)
    with closing(sqlite3.connect(earlier, isolation_level=None)) as other_program:
        other_program.execute("BEGIN IMMEDIATE")
        with pytest.raises(Refused, match="locked"):
            world.assess(routes, OUTPUT=earlier)
    os.chmod(earlier, 0o444)
    with pytest.raises(Refused, match="read-only"):
        world.assess(routes, OUTPUT=earlier)
    assert snapshot(world) == before


@contextmanager
def room_for(size):
    """No file can grow past this size, so that writes fail as on a full disk."""
    resource = pytest.importorskip("resource", reason="Windows has no limit on the size of a process's files")
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ".csv", ".fgb"])
@pytest.mark.parametrize("share", [0.3, 0.999])
def test_a_full_disk_keeps_the_earlier_result(world, suffix, share):
    routes = world.layer([line(0, 20_000)])
    outputs = {"OUTPUT": world.file(suffix), "OUTPUT_ROUTES": None, "OUTPUT_STRUCTURES": None, "MAX_LENGTH": 10}
    world.assess(routes, **outputs)
    before = snapshot(world)
    with (
        pytest.raises(Refused, match=r"could not be written.*disk has room"),
        room_for(int(share * max(map(len, before.values())))),
    ):
        world.assess(routes, NG=5, **outputs)
    assert snapshot(world) == before


def test_cancelling_at_any_moment_leaves_nothing(world):
    sources = {
        "BUILDINGS": world.layer(town(0, 100)),
        "NG_RASTER": world.raster([[4]]),
        "STRUCTURES": world.layer([point(0)]),
    }
    routes, report = world.layer([line(0, 900)]), world.file(".html")
    before, looks = snapshot(world), 0
    while not Path(report).exists():
        assert snapshot(world) == before
        try:
            world.assess(routes, cancel_after=looks, OUTPUT_REPORT=report, **sources)
        except Refused as error:
            assert "Cancelled" in str(error)  # noqa: PT017
        looks += 1
    assert looks > 20


def test_writeback_puts_results_on_the_file_and_keeps_colliding_fields(world):
    routes = world.layer(
        [(line(0, 5000), {"line": "a", "verdict": "mine"}), (line(0, 100), {"line": "b", "verdict": None})]
    )
    for ng, verdicts in ((4, ["protect", "pass"]), (0.1, ["pass", "pass"])):
        world.run("writeback", INPUT=routes, LINE_FIELD="line", NG=ng, RHO=400)
        rows = read(routes)
        assert (rows.column("verdict"), rows.column("verdict_in"), rows.column("line_in")) == (
            verdicts,
            ["mine", None],
            ["a", "b"],
        )
        assert len(rows[0]) == 2 + 11 + 1


def test_a_failed_writeback_changes_nothing(world):
    routes = world.layer([(line(0, 5000), {"verdict": "mine"})])
    before = read(routes)
    with closing(sqlite3.connect(routes)) as database:
        database.execute("CREATE TRIGGER refuse BEFORE UPDATE ON layer BEGIN SELECT RAISE(ABORT, 'not today'); END")
    with pytest.raises(Refused, match="could not be written"):
        world.run("writeback", INPUT=routes, NG=4, RHO=400)
    assert read(routes) == before


def test_a_second_writeback_keeps_what_was_typed_into_the_notes(world):
    routes = world.edited(world.assess([line(0, 500)]).paths["OUTPUT_ROUTES"], notes="no Ng; walked in May")
    world.run("writeback", INPUT=routes, NG=4, RHO=400)
    assert read(routes).one()["notes"] == "walked in May"
