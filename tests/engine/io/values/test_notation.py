"""Units in names, cells and metadata. The expected values follow from the units' definitions, by hand."""

import math
from contextlib import suppress

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx

from keraunic.engine.interface.groups.map_data import NgUnit, RhoUnit
from keraunic.engine.io.values.catalogue import read_catalogue
from keraunic.engine.io.values.costs import read_costs
from keraunic.engine.io.values.map_units import Contradiction, LightningData, SoilData
from keraunic.engine.io.values.measurands import Unreadable
from keraunic.engine.io.values.numbers import (
    BUILDING_HEIGHT,
    FLOORS,
    LENGTH,
    PER_KILOMETRE,
    RESISTANCE,
    NumberReader,
    Reading,
)
from keraunic.engine.io.values.tables import TableReader
from keraunic.engine.io.values.units import LightningUnit, SoilUnit
from keraunic.engine.messages import InputError, Monitor
from keraunic.engine.spatial.sources import TableSource
from keraunic.tests.support.mutations import mutated_texts, odd_texts


def soil(unit=RhoUnit.OHM_M):
    return SoilData.of(SoilUnit(unit, 1), "RHO_FIELD")


def lightning(unit=NgUnit.GROUND):
    return LightningData.of(LightningUnit(unit, 1 / 3, linear=False))


SOIL, NG, DAYS = soil(), lightning(), lightning(NgUnit.DAYS)
FOOT, REFUSED = 0.3048, None
# For each quantity: what a 2 under each of these names means. The names are parted by "|".
NAMES = [
    (
        BUILDING_HEIGHT,
        2,
        "h|height_m|value|loft|Height (approx)|SUP_NM_HAUT|height_10m|H_min|floor_height|height_above_ground_level|"
        "Höhe in m|hauteur (mètres)|高度/m|杆高（米）|aircraft|height_met|Height (m AGL)|height (n/a if unknown)|"
        "FTTH_HT|pe_direito|height (min/max)|height_m2|Height (2020)|heights|ALT_ANT_M|hauteur_pied|height (A)|"
        "tower_type_h|Height (2 m grid)|height_max|hoehe_ueber_grund|measuredHeight|building:height|length_m|air_m|"
        "height_1|height_pol|ALTURA_POL|HEIGHT_DEC|Height (est)|Height (LiDAR)|hauteur (estimée)",
    ),
    (
        BUILDING_HEIGHT,
        2 * FOOT,
        "HGT_FT_AGL|HEIGHT_FT|poleHeightFeet|HGTFT|POLEHGTFT|HTFTAGL|Height (ft)|height [ft AGL]|Height in feet|"
        "HEIGHT_FEE|Height (fe|hauteur (pi)|hauteur_pieds|altura (pies)|altura_pés|altezza_piedi|Höhe in Fuß|"
        "高度（英尺）|FT_AGL|feet_above_ground|height_2020_ft|HGT2_FT|Height__ft_|HEIGHT_FT (ft)|AGLFeet|"
        "height_ft_1|Height(ft.)",
    ),
    (BUILDING_HEIGHT, 0.02, "height_cm|Höhe [cm]|高度(厘米)|hauteur en centimètres|Height (10^-2 m)"),
    (BUILDING_HEIGHT, 6, "Height (floors)|高度（层）"),
    (NG, 200, "Ng (fl/ha/yr)|fl_ha_yr"),
    (NG, REFUSED, "flashes/km2 in 10 years|impacts/km² sur 10 ans"),
    (LENGTH, 2000, "spacing_km|LEN_KM_TOT|间距（公里）"),
    (LENGTH, 0.0508, 'height (in)|height_inches|Height (")'),
    (
        BUILDING_HEIGHT,
        REFUSED,
        "height_in|Height_in_|POLE_HGT_F|Height (kg)|Height (%)|height (furlongs)|height_ft (m)|Height (100 ft)|"
        "height_x10|FT_HAUTEUR|height (m²)|Height (Ω)|HEIGHT_INC|Height (spans)|altura (en brazas)|Height (hm)",
    ),
    (FLOORS, 2, "floors|BUILDING_F|floors_in"),
    (RESISTANCE, 2, "earth_ohm|Rt_ohm|R (Ω)|R_terre|接地电阻(欧姆)|R_FT"),
    (RESISTANCE, 2000, "R_kohm|R (kΩ)|RKOHM|earth k ohm|接地电阻（千欧）"),
    (RESISTANCE, 0.002, "R (mΩ)|R_mOhm|r_milliohm"),
    (RESISTANCE, 2e6, "R (MΩ)|R_MOhm|R_megohm"),
    (RESISTANCE, REFUSED, "R_MOHM|r_mohm|R (Ω·m)"),
    (PER_KILOMETRE, 2, "R_ohm_km|R (mΩ/m)|R_ohm|duct"),
    (PER_KILOMETRE, REFUSED, "R (MΩ/M)"),
    (PER_KILOMETRE, 2000, "R (Ω/m)|ohm_per_m"),
    (PER_KILOMETRE, 2 / FOOT, "R (ohms/1000 ft)|R (Ω/kft)"),
    (
        SOIL,
        2,
        "rho|RHO_M|rho (site A)|value|ohms|measured|rho_taken|rho_ohm_m|Resistivity (Ω·m)|ρ [Ohm.m]|"
        "Résistivité (Ω.m)|resistivity (ohm/m)|电阻率/(Ω·m)|土壤电阻率（欧姆·米）|rho_30cm|rho (0-30 cm)|"
        "rho_0_30_cm|rho_2m_ohmm|rho (10 m)|Resistivit|RESIST_OHM|rho_sigma|rho_min|rho (wet/dry)|Resistivity (?·m)|"
        "rho_s|Bodenwiderstand (Ohmmeter)|rho_ohm_m_2|Resistivity (ohm-m) 2021|rho (a=5m)|rho_from_ec|soil|"
        "rho (Ом·м)|rho_second|OhmMeter|rho (meter-ohms)|rho (Wm)|rho (Wenner)",
    ),
    (
        SOIL,
        2000,
        "Resistivity (kΩ·m)|Resistivity (k\u2126 m)|rho_kohm_m|RESKOHMM|rho (10³ Ω·m)|rho (kÎ©Â·m)|ρ(千欧·米)|"
        "rho (kOm)",
    ),
    (
        SOIL,
        0.02,
        "Resistivity (Ω·cm)|rho_ohm_cm|RhoOhmCm|ρ（Ω·cm）|rho_ωcm|rho_1_ohm_cm|resistividad (ohmios-cm)",
    ),
    (SOIL, 2 * FOOT, "rho (ohm-ft)"),
    (
        SOIL,
        500,
        "Conductivity (mS/m)|ECa_mS_m|EC_MS_M|ec_ms_m|ECmSm|SoilECmSm|sigma [mS m-1]|σ (mS·m⁻¹)|"
        "Leitfähigkeit in mS/m|电导率（mS/m）|电导率(毫西门子/米)|cond (mmho/m)|ECa 0-75cm (mS/m)|EM38_mSm|"
        "EC (10-3 S/m)|millisiemens per metre|rho_ms_m|EC_25_mS_m|CV-1.0m[mS/m]",
    ),
    (SOIL, 5, "EC (dS/m)|CE_dS_m|ECDSM|EC (mS/cm)|COND_MS_CM|EC (mmhos/cm)"),
    (SOIL, 5000, "EC (µS/cm)|EC (μS cm⁻¹)|EC_uS_cm|COND_US_CM|conductividad (microsiemens/cm)"),
    (SOIL, 0.5, "sigma_S_m|Conductivité (S/m)|sigma (Ω⁻¹·m⁻¹)|sigma (ohm m)^-1|cond (mho/m)"),
    (SOIL, 100, "log10_rho|log10(Resistivity) (Ω·m)|Log10Rho|lg(rho)"),
    (SOIL, 10, "log10 EC (mS/m)"),
    (
        SOIL,
        REFUSED,
        "Conductivity|EC|ECa|sigma|Conductivi|CONDUCT_MS|电导率|condutividade|conducibilità|Leitfaehigkeit|EC (mS)|"
        "EC (MS/m)|log_rho|ln_rho|rho_kohm|Resistance (Ω)|rho_cm|rho (xS/m)|EC (мСм/м)|rho (ppm)|rho (mg/kg)|"
        "rho (ohm/furlong)|rho (100 Ω·m)|rho (Ω·mm²/m)|EC_0_30cm|RESI_OHM_C|rho (xyz)|rho (xyz/m)|rho (k)|"
        "rho (in 1000 ohm cm)|Rho (thousand ohm-cm)",
    ),
    (soil(RhoUnit.MS_M), 2, "rho|EC|Conductivity|EC (mS/m)|value"),
    (soil(RhoUnit.MS_M), 200, "EC (dS/m)"),
    (soil(RhoUnit.MS_M), REFUSED, "rho (Ω·m)|EC (S/m)|resistivity|rho_ohm"),
    (
        NG,
        2,
        "Ng|ng_2020|value|v|ng_min|Ng_10yr|ng_10km|ng_from_td|Ng (flashes/km²/yr)|fl_km2_yr|flashes_km|ng_annual|"
        "地闪密度（次/(km²·a)）|2020年地闪密度|Blitze pro km² und Jahr|ng_km2_min|Ng 2011-2020|density|Ng (site A)|"
        "ng_m2|ng_d|Nsg|ng_low|ng_25km2|FLASH_KM2_|fl_km2_yea|rayos por km² y año|GFD|ng_30_days|ng_per_year|"
        "Ng (mean)|NG_KM2_MAX|ng_out|ng_set|ng_jan_dec|ng_2011_12|Ng (mean/max)|ng_q95",
    ),
    (NG, 24, "fl_km2_month|FL_KM2_MON|FLS_KM2_MO|ng_monthly|éclairs/km²/mois|rayos por km2 y mes|闪电(次/平方公里/月)"),
    (NG, 730, "flashes_km2_day|NgPerDay|fulmini al km² al giorno|ng_km2_day_annual_mean|Ng (km-2 d-1)"),
    (NG, 0.02, "flashes_per_100km2|fl_100km2_yr|Ng (per 100 km² per year)|次/百平方公里·年"),
    (NG, 0.2, "flashes/km²/10 years|flashes per km2 per decade"),
    (NG, 2 / 1.609344**2, "flashes_sqmi_yr|fl_mi2_yr|flashes per square mile"),
    (
        NG,
        REFUSED,
        "Td|Nk|niveau kéraunique|雷暴日|年平均雷暴日(d/a)|thunder_days|THUNDER_DA|JOURS_ORAG|Gewittertage|"
        "días de tormenta|dias_trovoada|giorni temporaleschi|isokeraunic|days|thunder_hours|total_flash_km2_yr|"
        "fl_km2_10yr|DENS_KM2_M|flashes/km2/fortnight|flashes_km2_per_season|ng_x100|Ng (%)|log_ng|NIV_KERAU|"
        "ng_jul|NgJuly|Aug|densité_été|7月|ng_djf|ng_month_07|flashes_per_cell|Ng (fl/xyz/yr)",
    ),
    (DAYS, 2, "Td|Nk|雷暴日(d/a)|days|Ng|value|thunder days per year|Jours d'orage par an"),
    (DAYS, 24, "thunder_days_per_month|Td (d/month)"),
    (DAYS, REFUSED, "fl_km2_yr|Gewitterstunden|雷暴小时|flash_density|GFD|地闪密度"),
    (lightning(NgUnit.TOTAL_DAILY), 2, "flashes_km2_day|annual_mean|value"),
    (lightning(NgUnit.TOTAL_DAILY), REFUSED, "flashes_km2_yr|cg_km2_day|Td"),
]


@pytest.mark.parametrize(("measurand", "meaning", "names"), NAMES, ids=[each[2][:12] for each in NAMES])
def test_a_name_gives_its_unit_or_none_or_is_refused(measurand, meaning, names):
    def read(name):
        with suppress(InputError):
            return measurand.of_name(name, "FIELD").one(2)

    wrong = {name: read(name) for name in names.split("|") if read(name) != approx(meaning)}
    assert not wrong


UNITS = [
    (
        NG,
        1,
        "km-2 yr-1|flashes/km^2/year|1/km2/a|km**-2 year**-1|Blitze/(km²·a)|impacts par km² et par an|fl km⁻² yr⁻¹",
    ),
    (NG, 1, "flashes km-2 yr-1 (1995-2014)|count km-2|(km2 yr)-1|raios/km²/ano|flashes/km2 yr|km^{-2} yr^{-1}|#/km2/y"),
    (NG, 12, "éclairs/km²/mois|km-2 mon-1|fulmini/kmq/mese|Blitze pro Quadratkilometer und Monat|monthly flashes km-2"),
    (NG, 365, "1.15740740740741e-11 m-2.s-1|km-2 d-1|flashes per km2 a day|km-2.day-1|descargas/km²/día"),
    (NG, 525_600, "flashes km-2 min-1|flashes/km2/minute"),
    (NG, 1e6 * 365 * 86_400, "m-2 s-1"),
    (NG, 0.01, "flashes/100 km²/year|flashes 100 km-2 yr-1|0.01 km-2 yr-1|flashes (100 km2)-1 yr-1|10^-2 km-2 a-1"),
    (NG, 0.2, "flashes km-2 (5 yr)-1|flashes/km2/5 years"),
    (
        NG,
        REFUSED,
        "J/kg|km-2 fortnight-1|flashes/km/yr|km-2 d-1 yr-1|km-2 j-1|flashes/km2/yr/100|hours|0 km-2|days|d/a",
    ),
    (DAYS, 1, "days|d|d a-1|days/year|jours/an|天"),
    (LENGTH, 1, "m|metre|Meters|m a.s.l.|m above sea level|masl|m (EGM96)|米"),
    (LENGTH, FOOT, "ft|US survey foot|ftUS|feet NAVD88"),
    (LENGTH, 0.1, "dm|0.1 m"),
    (SOIL, 1, "Ω·m|ohm m|Ohm.m|ohm-metre|S m-1"),
    (SOIL, 10, "log10(ohm m)|lg(re 1 ohm m)|dS m-1|10 ohm m"),
    (SOIL, 1000, "mS m-1|1e-3 S m-1|0.001 S/m"),
]


@pytest.mark.parametrize(("measurand", "meaning", "units"), UNITS, ids=[each[2][:12] for each in UNITS])
def test_a_declared_unit(measurand, meaning, units):
    def read(unit):
        with suppress(InputError, Unreadable, Contradiction):
            return measurand.read(unit, is_name=False).one(1)

    assert not {unit: read(unit) for unit in units.split("|") if read(unit) != approx(meaning)}


@pytest.mark.parametrize(
    ("measurand", "cells"),
    [
        (SOIL, {"2 mS/m": 500, "2-4 mS/m": 500, "3 kΩ·m": 3000, "2 mS m-1": 500, "5 MΩ·cm": 50_000, "4 Ω": None}),
        (RESISTANCE, {"5 mΩ": 0.005, "5 MΩ": 5e6, "5 OHMS": 5, "5 欧": 5, "5 Ω·m": None}),
        (
            BUILDING_HEIGHT,
            {"3层": 9, "12 M": 12, "12米": 12, "10 TO 12": 12, "1m20": None, "9 m2": None, "3 Étages": 9},
        ),
        (NG, {"1 flash/km2/month": 12, "4 次/km²·a": 4, "4 maybe": None}),
    ],
)
def test_a_unit_in_a_cell(measurand, cells):
    read = {cell: NumberReader(measurand).read(cell) for cell in cells}
    assert {cell: value if kind is Reading.NUMBER else None for cell, (value, kind) in read.items()} == approx(cells)


def table(*rows):
    return TableSource("typed", sheets=[[row.split(";") for row in rows]])


def test_the_header_of_a_typed_table_may_give_other_units():
    monitor = Monitor()
    header = "name;medium;type;R (mΩ/m);Ub (V);It_A;radius [cm];Sc (mm²);Rc_ohm_kft"
    catalogue = read_catalogue(TableReader(monitor), table(header, "x;metallic;shielded;1.5;5000;20 kA;2;0.3;30.48"))
    cable = catalogue.cables[-1]
    assert (cable.sheath_resistance, cable.breakdown_voltage, cable.test_current) == approx((1.5, 5, 20))
    assert (cable.radius, cable.conductor_area, cable.conductor_resistance) == approx((20, 0.3, 100))
    assert ("'Ub (V)' is in another unit" in " ".join(monitor.remarks), monitor.warnings) == (True, [])
    rows = ("measure;cost;unit;earth (ft);earth (kΩ)", "earth_sheath;50;€/100 m;1000;0.02")
    costs = read_costs(TableReader(monitor), table(*rows), catalogue)
    assert (costs.prices["earth_sheath"], costs.earth_spacing, costs.earth_resistance) == approx((0.5, 304.8, 20))
    with pytest.raises(InputError, match="own unit"):
        read_costs(TableReader(monitor), table("measure;cost (EUR per mile)", "wire;1"), catalogue)


def test_a_row_of_units_under_a_header_counts_as_the_header():
    rows = ("name;medium;type;R;Ub;It_kA", ";;-;[mΩ/m];V;kA", "x;metallic;shielded;1.5;5000;20")
    cable = read_catalogue(TableReader(Monitor()), table(*rows)).cables[-1]
    assert (cable.sheath_resistance, cable.breakdown_voltage, cable.test_current) == approx((1.5, 5, 20))
    with pytest.raises(InputError, match=r"'It_kA \(A\)'.*own unit"):
        read_catalogue(TableReader(Monitor()), table(rows[0], ";;;Ω/km;V;A", rows[2]))


@settings(max_examples=settings.default.max_examples // 2)
@given(
    odd_texts | mutated_texts("flashes per 100 km² and year", "1e-3 S m-1", "log10(kΩ·cm)", "HGT_FT_AGL", "(m2 s)-1"),
    st.booleans(),
)
@example("per 1" + "0" * 400 + " km2", False)
@example("1e-99 km-2 (1e99 s)-1", False)
@example("km^0", False)
def test_no_text_turns_a_value_into_nothing_or_infinity(text, is_name):
    for measurand in (NG, DAYS, SOIL, LENGTH, PER_KILOMETRE):
        with suppress(InputError, Unreadable, Contradiction):
            assert (scale := measurand.read(text, is_name=is_name)) is None or 0 < scale.one(1) < math.inf
