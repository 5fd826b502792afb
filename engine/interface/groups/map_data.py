"""The options for the map data that routes are followed through: lightning, soil and surroundings."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING

from ...messages import InputError
from ...spatial.sources import RasterSource, VectorSource
from ..declaring import choice, field_of, group, layer, number, parameter
from ..specs import POINTS, POLYGONS, FieldName, Takes

if TYPE_CHECKING:
    from ...spatial.mosaic import TiledSource

MOST_LIGHTNING = 900  # the highest lightning value that is accepted; it is above any real one, in every unit
TILED = ("DEM", "LAND_COVER")  # the rasters that may come as several tiles


class NgUnit(IntEnum):
    """The unit of the lightning data. "Total" flashes include those within clouds."""

    GROUND = 0
    DAYS = 1
    TOTAL = 2
    GROUND_DAILY = 3
    TOTAL_DAILY = 4
    GROUND_MONTHLY = 5
    TOTAL_MONTHLY = 6


class TdRelation(IntEnum):
    """The formula that links thunderstorm days to the flash density: Ng = 0.04·Td^1.25, or Td = 10·Ng."""

    POWER = 0
    LINEAR = 1


class RhoUnit(IntEnum):
    """The unit of the soil data: a resistivity in Ω·m, or a conductivity in mS/m or S/m."""

    OHM_M = 0
    MS_M = 1
    S_M = 2


class KeMethod(IntEnum):
    """How Ke follows from buildings."""

    GRADED = 0
    BINARY = 1


@dataclass(frozen=True)
class QuantitySources:
    """The sources of one quantity, Ng or ρ, so that the survey can treat both alike.

    A place takes its value from the first source that has one: the route's field, the measured points (for ρ only), the
    zones, the raster, the constant.
    """

    name: str  # "NG" or "RHO", with which the names of these sources' parameters begin
    field: FieldName | None  # a field of the route layer
    zones: VectorSource | None
    zones_field: FieldName | None  # the field of `zones` that holds the values
    raster: RasterSource | None
    band: int | None  # the band of `raster`, counted from 1
    constant: float | None
    points: VectorSource | None = None  # measurements of ρ, which are in Ω·m whatever the unit of the other sources
    points_field: FieldName = FieldName("RHO_POINTS_FIELD", "rho")  # the field of `points` that holds the values

    def __post_init__(self) -> None:
        # The cells that `density` writes hold their values in the field Ng, so the user need not choose it.
        unchosen = self.name == "NG" and self.zones_field is None
        if unchosen and self.zones is not None and "Ng" in self.zones.field_names:
            object.__setattr__(self, "zones_field", FieldName("NG_ZONES_FIELD", "Ng"))

    @property
    def given(self) -> bool:
        """Whether any source is given."""
        return any(each is not None for each in (self.field, self.points, self.zones, self.raster, self.constant))

    def check(self) -> None:
        """Raise `InputError` if zones are given without the field that holds their values."""
        if self.zones is not None and self.zones_field is None:
            raise InputError(
                "{zones} needs {zones}_FIELD. Choose the field that holds the values.", zones=f"{self.name}_ZONES"
            )


@dataclass(frozen=True)
class LightningUnitOptions:
    """The options that convert lightning data to the flash density Ng and the thunderstorm days Td."""

    ng_unit: NgUnit = choice(
        "Unit of the lightning data",
        "Applies to the raster, zones, field and constant alike. Satellite climatologies count total flashes. "
        "With the first choice, a field or raster that gives another period is converted.",
        {
            NgUnit.GROUND: "ground flashes/km²/year",
            NgUnit.DAYS: "thunderstorm days",
            NgUnit.TOTAL: "total flashes/km²/year",
            NgUnit.GROUND_DAILY: "ground flashes/km²/day",
            NgUnit.TOTAL_DAILY: "total flashes/km²/day",
            NgUnit.GROUND_MONTHLY: "ground flashes/km²/month",
            NgUnit.TOTAL_MONTHLY: "total flashes/km²/month",
        },
        advanced=False,
    )
    ground_fraction: float = number(
        "Share of flashes that reach the ground", "Turns total flashes into ground flashes.", 1 / 3, most=1
    )
    td_relation: TdRelation = choice(
        "Relation of Td to Ng",
        "Converts between thunderstorm days and flash density: Ng = 0.04·Td^1.25, or Td = 10·Ng.",
        {TdRelation.POWER: "power law", TdRelation.LINEAR: "Td = 10 Ng"},
    )


@dataclass(frozen=True)
class LightningOptions:
    """The sources of ground flash density. At least one must be given."""

    ng_raster: RasterSource | None = parameter(
        Takes.RASTER,
        "Flash density raster",
        "In any CRS. Ng comes from the first source that has a value: route field, zones, raster, constant.",
        advanced=False,
    )
    ng: float | None = number(
        "Flash density constant",
        "Serves wherever no other source has a value.",
        least=0,
        most=MOST_LIGHTNING,
        advanced=False,
    )
    unit: LightningUnitOptions = group(LightningUnitOptions)
    ng_band: int | None = parameter(
        Takes.BAND,
        "Flash density band",
        "Unset: a series of days, months or years is combined into a mean year; otherwise the first band.",
        parent="NG_RASTER",
        least=1,
    )
    ng_zones: VectorSource | None = layer(
        (POLYGONS,), "Flash density zones", "Polygons. Where they overlap, the largest value counts."
    )
    ng_zones_field: FieldName | None = field_of(
        "NG_ZONES", "Flash density field of the zones", "Each zone's value. Unset: the field Ng."
    )
    ng_field: FieldName | None = field_of("INPUT", "Flash density field of the routes", "Each route's own value.")

    def __post_init__(self) -> None:
        if not self.sources.given:
            raise InputError(
                "No source of ground flash density is given. Set NG_RASTER, NG_ZONES, NG_FIELD or the constant NG, "
                "and choose its unit in NG_UNIT."
            )
        self.sources.check()

    @property
    def sources(self) -> QuantitySources:
        """The sources of Ng, in the form that it shares with ρ."""
        return QuantitySources(
            "NG", self.ng_field, self.ng_zones, self.ng_zones_field, self.ng_raster, self.ng_band, self.ng
        )


@dataclass(frozen=True)
class SoilOptions:
    """The sources of soil resistivity. All may be unset, because some cable needs none."""

    rho_raster: RasterSource | None = parameter(
        Takes.RASTER,
        "Soil resistivity raster",
        "In any CRS. Buried cable and some aerial sheaths need a resistivity. It comes from the first source that "
        "has a value: route field, measured points, zones, raster, constant.",
        advanced=False,
    )
    rho: float | None = number(
        "Soil resistivity constant", "Serves wherever no other source has a value.", advanced=False
    )
    rho_unit: RhoUnit = choice(
        "Unit of the soil data",
        "Applies to the raster, zones, field and constant alike. With the first choice, a field or raster that gives "
        "its own unit is converted.",
        {RhoUnit.OHM_M: "Ω·m", RhoUnit.MS_M: "mS/m", RhoUnit.S_M: "S/m"},
    )
    rho_band: int | None = parameter(
        Takes.BAND,
        "Soil resistivity band",
        "Unset: the mean of a dated series; otherwise the first band.",
        parent="RHO_RASTER",
        least=1,
    )
    rho_points: VectorSource | None = layer(
        (POINTS,),
        "Soil measurements",
        "Points with a resistivity in Ω·m, whatever the unit of the other soil data. The nearest within reach counts, "
        "before the zones and the raster.",
    )
    rho_points_field: FieldName | None = field_of(
        "RHO_POINTS",
        "Resistivity field of the measurements",
        "Each point's value, in Ω·m unless the field's name gives another unit. Unset: the field rho.",
    )
    rho_zones: VectorSource | None = layer(
        (POLYGONS, POINTS),
        "Soil zones or measured points",
        "Polygons, or points of which the nearest within the reach below counts.",
    )
    rho_zones_field: FieldName | None = field_of(
        "RHO_ZONES", "Resistivity field of the zones", "Each zone's or point's value."
    )
    rho_radius: float = number(
        "Reach of a measured point (m)", "How far a measurement holds.", 2000, least=1, most=1000000
    )
    rho_field: FieldName | None = field_of("INPUT", "Resistivity field of the routes", "Each route's own value.")
    rho_minimum: float = number(
        "Least credible resistivity (Ω·m)",
        "Anything lower is no data, so that a sea cell cannot make a coastal town look safe.",
        1,
        least=0,
    )

    def __post_init__(self) -> None:
        self.sources.check()

    @property
    def sources(self) -> QuantitySources:
        """The sources of ρ, in the form that it shares with Ng."""
        others = (self.rho_field, self.rho_zones, self.rho_zones_field, self.rho_raster, self.rho_band, self.rho)
        return QuantitySources("RHO", *others, self.rho_points, self.rho_points_field or QuantitySources.points_field)


@dataclass(frozen=True)
class SurroundingsOptions:
    """The buildings, the land cover and the elevation from which the factors Ke and Ce follow."""

    buildings: VectorSource | None = layer(
        (POLYGONS, POINTS),
        "Buildings",
        "Footprints or points, which shelter the lines among them. Without them or a land cover, Ke is 1.",
        advanced=False,
    )
    floors_field: FieldName | None = field_of(
        "BUILDINGS",
        "Floors field",
        "With neither this nor a height field, the usual fields are found by name, also in OpenStreetMap's other_tags.",
    )
    building_height_field: FieldName | None = field_of(
        "BUILDINGS", "Building height field", "Serves where floors are unknown: 3 m each."
    )
    default_floors: float = number("Default floors", "For buildings with neither floors nor a height.", 2, most=300)
    footprint_area: float = number("Footprint of a point building (m²)", "For buildings that are points.", 100)
    radius: float = number(
        "Radius of the surroundings (m)",
        "Buildings whose centroid is this near count, or else the built-up land cover that is.",
        100,
        least=5,
        most=2000,
    )
    full_coverage: float = number(
        "Ground cover when fully built", "The share under roofs at which occupancy is 1.", 0.2, most=1
    )
    ke_method: KeMethod = choice(
        "Ke method",
        "Graded follows occupancy and floors (IEC 61663-2 annex G). Binary is 0 in dense towns and 1 elsewhere (K.47).",
        {KeMethod.GRADED: "graded", KeMethod.BINARY: "binary"},
    )
    dem: TiledSource | None = parameter(
        Takes.RASTER,
        "Elevation raster",
        "In metres, unless it declares feet. Finds hilltops, which draw twice the flashes. Tiles may be given "
        "as a folder, a pattern with *, a list, a text file that lists them, or a virtual raster (VRT).",
    )
    land_cover: TiledSource | None = parameter(
        Takes.RASTER,
        "Land cover raster",
        "With ESA WorldCover's classes, or others that CODES explains. Trees round an aerial line halve its flashes. "
        "Without buildings, built-up cover counts as houses. Tiles may be given as for the elevation.",
    )


@dataclass(frozen=True)
class CuttingOptions:
    """How routes are cut into sections."""

    fill_distance: float | None = number(
        "Fill raster gaps within (m)",
        "Gaps in the two rasters take the nearest valid cell within this distance, with a note. Unset: they stay gaps.",
        least=0,
    )
    max_length: float = number("Longest section (m)", "Longer uniform stretches are divided equally.", 1000)
    tolerance: float = number(
        "Section tolerance", "How far Ng or resistivity may vary in a section, as a share.", 0.1, least=0, most=1
    )


@dataclass(frozen=True)
class MapOptions:
    """All the map data that a survey follows the routes through, and how it cuts them into sections."""

    lightning: LightningOptions = group(LightningOptions)
    soil: SoilOptions = group(SoilOptions)
    surroundings: SurroundingsOptions = group(SurroundingsOptions)
    cutting: CuttingOptions = group(CuttingOptions)
