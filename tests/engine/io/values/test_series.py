"""A raster's dates, and the mean year that follows from them. The expected sums and means are worked out by hand."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from keraunic.engine.interface.groups.map_data import NgUnit, RhoUnit
from keraunic.engine.io.values.declared import lightning_grid, soil_grid
from keraunic.engine.io.values.units import LightningUnit, SoilUnit
from keraunic.engine.messages import InputError, Monitor
from keraunic.engine.spatial.sources import BandAxis, RasterLayout
from keraunic.tests.support.mutations import mutated_texts, odd_texts

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
SEASON = np.array([0.05, 0.1, 0.3, 0.6, 1, 2, 3, 2.5, 1.5, 0.6, 0.25, 0.1])  # 12 flashes in all
ENGLISH = [f"{date(2001, month, 1):%B}" for month in range(1, 13)]


@dataclass
class OneCell:
    """A raster of one cell in memory."""

    values: np.ndarray
    layout: RasterLayout
    name: str = "grid"

    def read(self, band, *_):
        return self.values[band - 1].reshape(1, 1), 1.0, 0.0

    def read_bands(self, bands, *_):
        return self.values[bands[0] - 1 : bands[-1], None, None], np.ones(len(bands)), np.zeros(len(bands))


def raster(values, unit="km-2", **declared):
    values = np.array(values, dtype=float, ndmin=1)
    return OneCell(values, RasterLayout(1, 1, len(values), None, "", False, units=(unit,) * len(values), **declared))


def axis(values, units="days since 2011-01-01", name="time", bounds=(), **attributes):
    return {"axes": (BandAxis(name, tuple(map(str, values)), {"units": units, **attributes}, tuple(bounds)),)}


def months(count, day=15):
    """The days since 2011 began of one day in each of so many months."""
    return np.array([(date(2011 + at // 12, at % 12 + 1, day) - date(2011, 1, 1)).days for at in range(count)])


def year_of(source, unit=NgUnit.GROUND, band=None):
    """The amount in a year, and the warnings."""
    monitor, chosen = Monitor(), LightningUnit(unit, 1.0, linear=True)
    raw = lightning_grid(source, None, band, chosen, monitor).window(0, 0, 1, 1)[0, 0]
    return (raw if unit is NgUnit.DAYS else float(chosen.convert(raw))), " ".join(monitor.warnings)


EDGES = months(25, 1)
MONTHLY = {
    "mid-month": axis(months(24)),
    "first days": axis(EDGES[:-1]),
    "last days": axis(EDGES[1:] - 1),
    "bounds": axis(EDGES[1:], bounds=zip(EDGES[:-1], EDGES[1:])),
    "bounds of the last day": axis(months(24), bounds=zip(EDGES[:-1], EDGES[1:] - 1)),
    "bounds of a climatology": axis(months(24), bounds=zip(EDGES[:-1], EDGES[1:] + 10_957)),
    "hours": axis(24 * months(24) + 973_008, "hours since 1900-01-01 00:00:0.0"),
    "seconds": axis(86_400 * months(24) + 1_293_840_000, "seconds since 1970-01-01T00:00:00Z"),
    "milliseconds": axis(86_400_000.0 * months(24), "milliseconds since 2011-01-01"),
    "in French": axis(months(24), "jours depuis 2011-01-01", "temps"),
    "year one": axis(months(24) + 734_137, "days since 1-1-1"),
    "months since": axis(np.arange(24) + 612.5, "months since 1960-01"),
    "360 days": axis(30 * np.arange(24) + 36_015, calendar="360_day"),
    "no leap": axis(np.append(0, np.tile(DAYS, 2))[:-1].cumsum() + 36_500, calendar="noleap"),
    "even spacing": axis(30.4 * np.arange(24)),
    "decimal years": axis(2011 + (np.arange(24) + 0.5) / 12, "year"),
    "absolute": axis([f"{2011 + at // 12}{at % 12 + 1:02}15.5" for at in range(24)], "day as %Y%m%d.%f"),
    "numbers": axis([f"{2011 + at // 12}{at % 12 + 1:02}" for at in range(24)], ""),
    "month numbers": axis(range(1, 25), "", "Month"),
    "year and month": {
        "axes": axis(np.repeat([2011, 2012], 12), "", "year")["axes"] + axis([*range(1, 13)] * 2, "", "month")["axes"]
    },
    "tags": {"dates": tuple(f"month {at % 12 + 1} year {2011 + at // 12}" for at in range(24))},
    **{
        form: {"names": tuple(format(date(2011 + at // 12, at % 12 + 1, 1), form) for at in range(24))}
        for form in (
            *("%Y-%m", "ng_%Y_%m", "%Y%m", "X%Y.%m.%d", "%Y%m%d_b1", "%d/%m/%Y", "%m/%d/%Y", "%m/%Y", "%b %Y"),
            *("%d %B %Y", "%Y-%m-%dT00:00:00Z", "%Y-%b", "%YM%m"),
        )
    },
}


@pytest.mark.parametrize("declared", MONTHLY.values(), ids=MONTHLY)
def test_two_years_of_months_give_the_mean_year_in_every_notation(declared):
    counts = np.append(SEASON, 2 * SEASON)
    assert year_of(raster(counts, **declared)) == (approx(18), "")
    assert year_of(raster(counts / np.tile(DAYS, 2), "km-2 d-1", **declared)) == (approx(18), "")


@pytest.mark.parametrize(
    "names",
    [
        [*ENGLISH, "Annual"],
        [f"ng_{each[:3]}" for each in ENGLISH],
        ["janv.", "févr.", "mars", "avr.", "mai", "juin", "juil.", "août", "sept.", "oct.", "nov.", "déc."],
        ["ene", "feb", "mar", "abr", "may", "jun", "jul", "ago", "sep", "oct", "nov", "dic"],
        [
            "Januar",
            "Februar",
            "März",
            "April",
            "Mai",
            "Juni",
            "Juli",
            "August",
            "September",
            "Oktober",
            "November",
            "Dezember",
        ],
        [f"{at}月" for at in range(1, 13)],
        [f"{each}月" for each in (*"一二三四五六七八九十", "十一", "十二")],
        [f"month_{at:02}" for at in range(1, 13)],
        [f"{each} 1991-2020" for each in ENGLISH],
    ],
    ids=lambda names: names[1],
)
def test_months_by_name_in_any_order(names):
    order = [*range(6, 12), *range(6), *range(12, len(names))]
    rates = np.append(SEASON / DAYS, 99)[order]
    assert year_of(raster(rates, "km-2 d-1", names=tuple(names[at] for at in order))) == (approx(12), "")


@pytest.mark.parametrize(
    "kept",
    [
        range(18),
        range(5, 22),
        [*range(6), *range(18, 24)],
        [*range(23, 7, -1), 0, 1],
        [at for at in range(24) if at != 6],
    ],
    ids=["18 months", "from June", "two halves", "unsorted", "a gap"],
)
@pytest.mark.parametrize("unit", ["km-2", "km-2 month-1"])
def test_no_season_counts_twice(kept, unit):
    assert year_of(raster(np.tile(SEASON, 2)[kept], unit, **axis(months(24)[kept]))) == (approx(12), "")


@pytest.mark.parametrize(
    ("values", "unit", "declared", "year"),
    [
        (np.ones(1461), "km-2", axis(range(1461)), 365.25),
        (np.ones(360), "km-2", axis(np.arange(360) + 0.5, calendar="360_day"), 360),
        (np.ones(366), "km-2 d-1", axis(range(1, 367), "", "dayofyear"), 366),
        (np.full(365, 7), "km-2 yr-1", axis(range(1, 366), "Day of year", "Day"), 7),
        ([8] * 45 + [5] + [8] * 45 + [6], "km-2", axis([*range(0, 365, 8), *range(365, 731, 8)]), 365),
        (np.full(730, 0.001), "km-2 h-1", axis(range(0, 8760, 12), "hours since 2011-01-01"), 8.76),
        (np.ones(26), "km-2", axis(range(0, 728, 28)), 365 / 28),
        ([2, 4], "km-2 yr-1", axis([195, 561]), 3),
        ([2, 4], "km-2", axis([364, 730]), 3),
        ([2, 4], "km-2", axis([182, 548], bounds=[(0, 365), (365, 731)]), 3),
        ([1, 2, 3, 4], "km-2", {"names": ("DJF", "MAM", "JJA", "SON")}, 10),
        ([1, 2, 3, 4], "km-2", axis(["DJF", "JJA", "MAM", "SON"], "", "season"), 10),
        ([1, 2, 3, 4, 3], "km-2", axis(months(13)[::3]), 11),
        ([2, 4, 9], "km-2", {"names": ("2010", "2015", "2020")}, 5),
        ([2, 4, 9], "km-2", axis([0, 1826, 3653]), 5),
        ([2, 4, 9], "km-2 yr-1", axis([2019, 2020, 2021], "", "year"), 5),
        ([40], "km-2", {**axis([1826], bounds=[(0, 3653)]), "cell_methods": "time: sum"}, 4),
        ([4], "km-2", axis([182], bounds=[(0, 365)]), 4),
        ([4], "", {"names": ("Ng 2011-2020",)}, 4),
        ([4], "km-2 yr-1", axis([0]), 4),
        ([4], "km-2", {"dates": ("coverage 2011-01-01 2011-12-31",)}, 4),
    ],
)
def test_days_seasons_and_years(values, unit, declared, year):
    assert year_of(raster(values, unit, **declared)) == (approx(year, rel=3e-3), "")


def test_thunderstorm_days_add_up_within_a_year_only():
    assert year_of(raster(np.full(36, 2), "days", **axis(months(36))), NgUnit.DAYS) == (approx(24), "")
    assert year_of(raster(np.full(12, 25), "days", **axis(365.25 * np.arange(12))), NgUnit.DAYS) == (approx(25), "")


@pytest.mark.parametrize(
    ("source", "band"),
    [
        (raster(SEASON[:11], **axis(months(11))), None),
        (raster(np.ones(12), "km-2 yr-1", **axis(range(180, 192))), None),
        (raster(np.ones(12), **axis(months(48).reshape(4, 12)[:, 5:8].ravel())), None),
        (raster([1, 1, 1], names=("2019-07", "2020-07", "2021-07")), None),
        (raster([1, 1], **axis([0, 365], bounds=[(181, 212), (547, 578)])), None),
        (raster([1, 1], names=("2019-06-01/2019-08-31", "2020-06-01/2020-08-31")), None),
        (raster([1, 1, 1], **axis(months(36)[6::12])), None),
        (raster([1, 1], "km-2 d-1", names=("2019-01-16", "2020-01-16")), None),
        (raster(3, names=("ng_jul",)), None),
        (raster([1, 2, 3], names=("DJF", "MAM", "SON")), None),
        (raster(SEASON, **axis(months(12))), 7),
        (raster(3, **axis([196], bounds=[(181, 212)])), None),
        (raster(3, "km-2 month-1", names=("July",)), None),
        (raster(3, **axis([7], "", "month")), None),
    ],
)
def test_a_part_of_the_year_is_refused(source, band):
    with pytest.raises(InputError, match=r"covers only \d+ days"):
        year_of(source, band=band)


@pytest.mark.parametrize(
    ("source", "band", "year", "warning"),
    [
        (raster(SEASON), None, 12, "added up"),
        (raster(SEASON, "", **axis(months(12))), None, 12, "added up"),
        (raster(np.tile(SEASON, 2), "km-2 month-1"), None, 12, "without dates"),
        (raster([*SEASON, 5], **axis([*months(12), months(12)[6]])), None, 13, "repeat the date"),
        (raster(np.ones(355), **axis(range(355))), None, 365, "lacks 10 days"),
        (raster(SEASON, "km-2 month-1", **axis(months(12))), 7, 36, "only 31 days"),
        (raster([2, 4], **axis(months(24, 1)[6::12])), None, 3, "would also fit a single month"),
        (replace(raster(3), name="flashes_2020_07.tif"), None, 3, "may be for one month"),
        (raster(SEASON), 7, 3, "may be for one month"),
        (raster(3, **axis([196])), 1, 3, "may be for one month"),
        (raster(3, **axis([181])), None, 3, "may be for one month"),
        (raster(3, names=("Ng, release of May 2020",)), None, 3, "may be for one month"),
        (raster(3, dates=("coverage 2011-07-01T00:00:00Z 2011-07-31T23:59:59Z",)), None, 3, "may be for one month"),
        (raster(3, names=("Flashes that may reach the ground",)), None, 3, "may be for one month"),
        (raster(3, **axis([""], "")), None, 3, "may be for one month"),
        (raster(3, "", names=("Total (IC+CG) flashes per km2 per year",), description="IC+CG"), None, 3, "satellite"),
        (raster([3, 1], names=("mean 2020", "deviation 2020")), None, 3, "the first is used"),
    ],
)
def test_a_guess_gets_a_warning(source, band, year, warning):
    found, warnings = year_of(source, band=band)
    assert found == approx(year)
    assert warning in warnings


def test_what_cannot_be_told_is_refused_with_a_remedy_that_works():
    means = raster(SEASON / DAYS, cell_methods="time: mean", **axis(months(12)))
    with pytest.raises(InputError, match="Choose it in NG_UNIT"):
        year_of(means)
    assert year_of(means, NgUnit.GROUND_DAILY) == (approx(12), "")
    with pytest.raises(InputError, match=r"counts for one date.*NG_BAND to 1"):
        year_of(raster(3, **axis([196])))
    with pytest.raises(InputError, match="cannot be read as one series"):
        year_of(raster(np.ones(12), **axis(range(12), "pentads since 2011-01-01", "t")))
    kinds = axis(np.repeat(months(12), 2))["axes"] + axis([0, 1] * 12, "", "kind")["axes"]
    with pytest.raises(InputError, match="along time, kind"):
        year_of(raster(np.ones(24), axes=kinds))


@pytest.mark.parametrize("gap", [np.nan, -1, 999, -9999])
def test_a_month_without_data_is_taken_from_other_years_and_never_as_zero(gap):
    counts = np.tile(SEASON, 2)
    counts[6] = gap
    assert year_of(raster(counts, **axis(months(24))))[0] == approx(12)
    assert np.isnan(year_of(raster(counts[:12], **axis(months(12))))[0])


@pytest.mark.parametrize(
    ("unit", "chosen", "values"), [("ohm m", 0, [100, 300]), ("mS/m", 0, [10, 10 / 3]), ("", 1, [10, 10 / 3])]
)
def test_a_series_of_soil_gives_its_mean_resistivity(unit, chosen, values):
    monitor, chosen = Monitor(), SoilUnit(RhoUnit(chosen), 1)
    grid = soil_grid(raster(values, unit, names=("January", "July")), None, None, chosen, monitor)
    assert chosen.convert(grid.window(0, 0, 1, 1)[0, 0]) == approx(200)
    assert "mean resistivity" in monitor.warnings[0]


@settings(max_examples=settings.default.max_examples // 2)
@given(
    st.lists(
        odd_texts | mutated_texts("2020-07-01T06:30", "31/12/2020", "Jul 2020", "doy 12", "1e9"), min_size=1, max_size=3
    ),
    st.lists(st.floats() | st.integers(0, 400), min_size=3, max_size=3),
    mutated_texts("days since 2011-01-01 12:00", "months since 1960-1", "month", "years"),
)
def test_any_dates_give_a_value_or_a_refusal(names, times, units):
    for declared in ({"names": tuple(names)}, axis(times[: len(names)], units), axis(names, units)):
        with suppress(InputError):
            assert year_of(raster(np.ones(len(names)), **declared))[0] > 0
