"""The package's table of ways gives each line back whole."""

from pytest import approx

from keraunic.tests.support.world import line, point, read


def test_each_line_is_whole_and_the_trunk_is_stored_once(world):
    """A trunk of 1,000 m, drawn toward the exchange, forks into 500 m and 900 m. A mast ends the longer branch."""
    path = world.file(".gpkg")
    world.run(
        "study",
        INPUT=world.layer([line(1000, 0), line(1000, 1500), line((1000, 0), (1000, 900))]),
        EXCHANGES=world.layer([(point(0), {"name": "Mill"})]),
        STRUCTURES=world.layer([point(1000, 900)]),
        NG=4,
        RHO=400,
        INDUCED=False,
        OUTPUT_PACKAGE=path,
    )
    ways = list(read(f"{path}|layername=ways"))
    short, long = sorted(read(f"{path}|layername=lines"), key=lambda row: row["length_m"])

    def along(number, kind):
        return [row for row in ways if row["first_way"] <= number <= row["last_way"] and row["kind"] == kind]

    assert sum(row["length_m"] for row in ways if row["kind"] == "cable" and row["last_way"] <= 2) == approx(2400, 1e-3)
    for each, metres, masts in ((short, 1500, []), (long, 1900, [1900])):
        assert each["exch_name"] == "Mill"
        assert along(each["way"], "cable")[0]["reversed"] == 1
        for number, load in ((each["way"], each["load"]), (each["way_plan"], each["load_plan"])):
            cable, structures = along(number, "cable"), along(number, "structure")
            assert cable[-1]["at_m"] + cable[-1]["length_m"] == approx(metres, 1e-3)
            assert [row["at_m"] for row in structures] == approx(masts, 1e-3)
            on_cable = sum(row["load_km"] * row["length_m"] / 1000 for row in cable)
            assert on_cable + sum(row["load"] for row in structures) == approx(load)
