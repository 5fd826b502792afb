"""Fields of counts and of types are known by their names and values, and look-alikes are not."""

import numpy as np
import pytest

from keraunic.engine.io.formats.memory import text_column
from keraunic.engine.messages import InputError, Monitor
from keraunic.engine.spatial.sources import Features
from keraunic.engine.spatial.wkb import Wkb
from keraunic.engine.strokes.columns import CountReader, TypeReader
from keraunic.engine.strokes.record import Strokes, years_of

TILES = np.repeat([1.0, 2.0], 10)


def batch(**cells):
    rows = len(next(iter(cells.values())))
    return Features(np.arange(rows), Wkb.of([None] * rows), {k: text_column(k, each) for k, each in cells.items()})


def counted(names, cells=("3", "2") * 10, time=np.nan, places=TILES, chosen=None):
    reader, monitor = CountReader(names, chosen), Monitor()
    reader.read(batch(**dict.fromkeys(names, cells)), np.ones(20, dtype=bool))
    counts = reader.counts(time + np.arange(20), places, places, monitor)
    return None if counts is None else counts.sum(), " ".join(monitor.warnings)


@pytest.mark.parametrize(
    "name",
    [
        *(
            "count",
            "TOTAL_COUNT",
            "number_of_strikes",
            "nFlashes",
            "flash_count",
            "CG count",
            "strikes",
            "strokes",
            "Join_Count",
        ),
        *("Nombre d'éclairs", "nb_impacts", "Número de rayos", "qtd_raios", "Anzahl Blitze", "fulmini", "地闪次数"),
    ],
)
def test_a_field_of_counts_is_found_and_named(name):
    total, warnings = counted([name])
    assert (total, f"'{name}'" in warnings) == (50, True)


def test_look_alikes_are_no_counts():
    names = "multiplicity strokes_per_flash num_sensors station_count flash_id flash_number stroke number cg ic_count"
    assert counted([*names.split(), "county", "peak_current", "icmultiplicity", "numStrokesInStrike"]) == (None, "")
    assert counted(["flashes (per km2)", "count_km2"]) == (None, "")
    assert counted(["stroke_count"], time=1.4e12 + 123) == counted(["N"]) == (None, "")
    assert counted(["strokes"], places=np.arange(20.0))[0] is None
    assert counted(["count"], [str(n) for n in range(20)]) == counted(["count"], ["1"] * 20) == (None, "")
    assert "set COUNT_FIELD" in counted(["count"], time=1.4e12 + 123)[1]
    assert counted(["x"], time=1.4e12 + 123, chosen="x")[0] == 50


def test_of_several_counts_the_ground_flashes_serve_or_the_user_chooses():
    assert "'cg_count'" in counted(["total_count", "ic_count", "cg_count", "pos_cg_count"])[1]
    with pytest.raises(InputError, match="several fields of counts"):
        counted(["pos_count", "neg_count"])
    with pytest.raises(InputError, match="'many'"):
        counted(["count"], ["3"] * 19 + ["many"])


@pytest.mark.parametrize(
    ("field", "cloud", "ground"),
    [
        ("strike_type", "Cloud to Cloud", "Cloud-to-Ground"),
        ("FlashType", "+IC", "CG-"),
        ("Nature", "intra-nuage", "nuage-sol"),
        ("tipo", "Intranube", "Nube a tierra"),
        ("tipo_descarga", "intra-nuvem", "nuvem-solo"),
        ("Blitztyp", "Wolkenblitz", "Erdblitz"),
        ("类型", "云闪", "负地闪"),
        ("雷擊型態", "雲中", "雲對地"),
        ("cloud_indicator", "1", "0"),
        ("is_cg", "False", "True"),
    ],
)
def test_types_are_read_in_several_languages_and_pointed_out_if_unset(field, cloud, ground):
    rows = batch(**{field: [cloud, ground, ""]})
    assert TypeReader([field], field, None).in_cloud(rows).tolist() == [True, False, False]
    reader, monitor = TypeReader([field], None, None), Monitor()
    assert not reader.in_cloud(rows).any()
    reader.report(monitor)
    assert f"'{field}'" in monitor.warnings[0]


@pytest.mark.parametrize(("field", "value"), [("cg", "1"), ("type", "not cloud"), ("type", "IC+CG")])
def test_a_type_that_could_mean_either_is_refused(field, value):
    with pytest.raises(InputError, match="CLOUD_VALUES"):
        TypeReader([field], field, None).in_cloud(batch(**{field: [value]}))


@pytest.mark.parametrize(
    ("dates", "years"),
    [
        (np.arange("2011", "2021", dtype="datetime64[Y]"), 10),
        (np.array(["2011", "2012", "2015", "2016", "2017"], dtype="datetime64[Y]"), 5),
        (np.arange("2011-01", "2013-01", dtype="datetime64[M]"), 2),
        (np.arange("2011-01-01", "2012-01-01", dtype="datetime64[D]"), 1),
    ],
)
def test_each_period_of_a_summary_counts_whole(dates, years):
    time = dates.astype("datetime64[ms]").astype(np.float64)
    assert years_of(Strokes(time, time, time, np.ones(len(time))), None, Monitor()) == pytest.approx(years, abs=0.004)
