"""Checks a study's inputs before it runs, so that the study panel can show how they are read.

A run stops at its first error. This module calls the same readers one at a time and catches their errors, so that the
user sees every fault at once. Start with `look_at`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Callable

import numpy as np

from ..arrays import FloatArray, total_by
from ..interface.algorithms.study import STUDY, StudyOptions
from ..interface.declaring import Request
from ..interface.groups.map_data import TILED, MapOptions, NgUnit, QuantitySources
from ..interface.groups.routes import RouteOptions
from ..interface.specs import FieldName, Takes
from ..io.values.catalogue import cable_finder, read_catalogue
from ..io.values.codes import Codes
from ..io.values.columns import Attributes, resolve_field
from ..io.values.costs import read_costs
from ..io.values.installations import read_installation
from ..io.values.protections import read_protection
from ..io.values.tables import TableReader
from ..io.values.text import distinct
from ..io.values.units import LightningUnit, SoilUnit
from ..messages import Cancelled, KeraunicError, Monitor, listing, tr
from ..network.sites import read_sites
from ..notes import Note
from ..risk.sections import Sections
from ..spatial import earth
from ..spatial.grid import raster_crs
from ..spatial.profile import intervals
from ..standards.cable import AERIAL, BURIED, INSTALLATIONS, MIXED, Cable, Catalogue
from ..survey.estimate import with_estimates
from ..survey.following import BATCH_METRES
from ..survey.land_cover import LandCover
from ..survey.quantities import Quantity, Unit, raw_values
from ..survey.routes import LineLayer, describe_routes, users_on_routes
from ..survey.splitting import refuse_if_soil_is_needed
from ..survey.surroundings import open_dem

CODED = {"CABLE_FIELD": "cable", "INSTALLATION_FIELD": "installation", "PROTECTION_FIELD": "protection"}
_NUMERIC = ("height_field", "earth_spacing_field", "earth_resistance_field", "ke_field", "ce_field", "tolerable_field")
# What some of the routes may be. A cable or an installation is "untold" on a route where no field gives it.
ROUTE_TRAITS = frozenset(
    ("metallic", "fibre", "shielded_pairs", "aerial", "buried", "untold_cable", "untold_installation")
)


@dataclass(frozen=True)
class InputFault:
    """A fault that would stop the run: the name of the parameter to mend, and the message for the user."""

    parameter: str
    text: str


@dataclass(frozen=True)
class Value:
    """One distinct value of a cable, installation or protection field. Routes with a blank one take the default."""

    text: str
    km: float  # the length of the routes that have this value
    meaning: str | None  # what the value is read as; None if it is blank or not understood


@dataclass(frozen=True)
class Spread:
    """The lowest and highest Ng or ρ along the routes."""

    converted: tuple[float, float]  # in flashes per km² and year, or in Ω·m
    given: tuple[float, float]  # in the user's unit
    unit: str  # the label of the user's unit
    missing_km: float  # the length of route for which no source has a value


@dataclass
class Preview:
    """What a look at the inputs found. Anything that a fault kept from being read stays empty."""

    faults: list[InputFault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    routes: int = 0  # how many features the route layer has
    km: float = 0.0  # their total length
    cables: tuple[Cable, ...] = ()  # those of the catalogue
    overruled: dict[str, str] = field(default_factory=dict)  # as in `Codes`
    traits: set[str] = field(default_factory=set)  # those of `ROUTE_TRAITS`, and "no_crs" if an input declares none
    is_unsure: bool = True  # whether the routes' traits could not all be read
    as_copper_km: float = 0.0  # the length that is judged as unshielded copper only because nothing says what it is
    as_fibre_km: float = 0.0  # the length that is judged as untested fibre because only its medium is known
    values: dict[str, list[Value]] = field(default_factory=dict)  # by the parameters in `CODED`
    spreads: dict[str, Spread] = field(default_factory=dict)  # under "NG" and "RHO"

    @contextmanager
    def checking(self, parameter: str) -> Iterator[None]:
        """Record an error inside the block as a fault of this parameter, and go on after the block."""
        try:
            yield
        except Cancelled:
            raise
        except KeraunicError as error:
            if all(each.text != str(error) for each in self.faults):
                self.faults.append(InputFault(parameter, str(error)))


def look_at(given: Mapping[str, Any], found: Preview, monitor: Monitor) -> Preview:
    """Check a study's inputs, and sample Ng and ρ along its routes.

    Args:
        given: The study's parameters by name, with layers, rasters and tables already opened as sources.
        found: The preview to fill in. It may already hold the faults that the adapter met in opening them.
        monitor: Collects the warnings, and may cancel.

    Returns:
        `found`, filled in.
    """
    has_lightning = any(given.get(name) is not None for name in ("NG", "NG_RASTER", "NG_ZONES", "NG_FIELD"))
    if not has_lightning:
        text = tr("No lightning data. Choose a raster, or give the thunderstorm days.")
        found.faults.append(InputFault("NG_RASTER", text))
    placed = [given.get(each.name) for each in STUDY.parameters if each.takes in (Takes.LAYER, Takes.RASTER)]
    if any(source is not None and source.crs is None for source in placed):
        found.traits.add("no_crs")
    request = _usable_request(given, found)
    if request is None:
        return found
    options = request.options
    maps = with_estimates(options.maps, options.estimate, monitor)
    reader = TableReader(monitor, options.tables.table_encoding)
    catalogue = read_catalogue(reader, None)
    with found.checking("CATALOGUE"):
        catalogue = read_catalogue(reader, options.tables.catalogue)
    found.cables = catalogue.cables
    codes = Codes(reader, None, catalogue)
    with found.checking("CODES"):
        codes = Codes(reader, options.routes.codes, catalogue)
    found.overruled = codes.overruled
    with found.checking("COSTS"):
        read_costs(reader, options.planning.costs if options.plan else None, catalogue)
    with found.checking("INPUT"):
        layer = LineLayer.read(options.routes.input, "INPUT", monitor)
        found.routes, found.km = len(layer.features), float(layer.track.lengths.sum()) / 1000
        _check_places(request, layer, found, monitor)
        around = maps.surroundings
        if around.dem is not None:
            with found.checking("DEM"):
                open_dem(around.dem, layer.track.crs, monitor)
        if around.land_cover is not None:
            with found.checking("LAND_COVER"):
                LandCover.open(around.land_cover, codes.cover_classes, around.radius, layer.track.crs, monitor)
        _read_words(request, layer, catalogue, codes, found)
        _check_routes(options, maps, layer, catalogue, codes, found, monitor)
        with found.checking("USERS_FIELD"):
            users_on_routes(layer, options.programme.users_field, monitor)
        if has_lightning:
            with found.checking("NG_RASTER"):
                _follow(maps.lightning.sources, LightningUnit.chosen(maps.lightning.unit), maps, layer, found, monitor)
        if maps.soil.sources.given:
            with found.checking("RHO_RASTER"):
                unit = SoilUnit(maps.soil.rho_unit, maps.soil.rho_minimum)
                _follow(maps.soil.sources, unit, maps, layer, found, monitor)
    found.warnings += monitor.warnings
    return found


def _usable_request(given: Mapping[str, Any], found: Preview) -> Request[StudyOptions] | None:
    """Return the request without its faulty values, so that the rest can be checked. Return None without routes."""
    given, usable = STUDY.with_shares(given), {}
    for each in STUDY.parameters:
        with found.checking(each.name):
            value = each.checked(given.get(each.name))
            if isinstance(value, FieldName):
                if given.get(each.parent) is None:
                    continue
                resolve_field(given[each.parent], value)
            usable[each.name] = given.get(each.name)
    for name in ("NG", "RHO"):
        zones = usable.pop(f"{name}_ZONES", None)
        with found.checking(f"{name}_ZONES_FIELD"):
            QuantitySources(name, None, zones, usable.get(f"{name}_ZONES_FIELD"), None, None, None).check()
            usable[f"{name}_ZONES"] = zones
    if all(usable.get(name) is None for name in ("NG", "NG_RASTER", "NG_ZONES", "NG_FIELD")):
        usable.update(NG=0, NG_UNIT=None)  # a request needs some source
    return STUDY.request(usable, lambda _: iter(())) if "INPUT" in usable else None


def _check_places(request: Request[StudyOptions], layer: LineLayer, found: Preview, monitor: Monitor) -> None:
    """Check that every layer and raster has a usable CRS, and that exchanges, equipment and SPDs can be read."""
    network = request.options.network
    for each in STUDY.parameters:
        if (source := request.values[each.name]) is None:
            continue
        with found.checking(each.name):
            if each.takes is Takes.LAYER:
                earth.require_crs(source, each.name)
            elif each.takes is Takes.RASTER and each.name not in TILED:
                raster_crs(source, layer.track.crs, each.name, monitor)
    with found.checking("EXCHANGES"):
        read_sites(network, layer.track.crs, monitor)
    if network.exchanges is None and network.exchange is None:
        monitor.warn("No exchange is given. A network that forks needs one: choose a layer, or click on the map.")


def _read_words(
    request: Request[StudyOptions], layer: LineLayer, catalogue: Catalogue, codes: Codes, found: Preview
) -> None:
    """List the values of the cable, installation and protection fields, those with the most route first."""
    readers: dict[str, tuple[Callable[[str], Any], Callable[[Any], str]]] = {
        "cable": (cable_finder(catalogue), lambda index: catalogue[index].name),
        "installation": (read_installation, lambda index: (*INSTALLATIONS, "mixed")[index]),
        "protection": (read_protection, lambda measures: "+".join(each.name for each in measures) or "none"),
    }
    metres = total_by(layer.lines.feature, layer.track.lengths, len(layer.features))
    for parameter, kind in CODED.items():
        attribute = Attributes(layer.source, layer.features).get(request.values[parameter])
        if attribute is None:
            continue
        read, name_of = readers[kind]
        rows, texts = distinct(attribute.column.values)
        meanings = [codes.reader(kind, read)(text) if text else None for text in texts]
        values = [
            Value(text, float(length) / 1000, None if meaning is None else name_of(meaning))
            for text, length, meaning in zip(texts, total_by(rows, metres, len(texts)), meanings)
        ]
        found.values[parameter] = sorted(values, key=lambda value: -value.km)
        if unknown := [value.text for value in values if value.text and value.meaning is None]:
            text = tr(
                "The field '{field}' has unknown values: {values}. Choose what each means.",
                field=attribute.column.name,
                values=listing(unknown),
            )
            found.faults.append(InputFault(parameter, text))


def _check_routes(
    options: StudyOptions,
    maps: MapOptions,
    layer: LineLayer,
    catalogue: Catalogue,
    codes: Codes,
    found: Preview,
    monitor: Monitor,
) -> None:
    """Read the default cable and each numeric field alone, to find each fault, and then all sound ones together.

    `bare` unsets every field of the routes, and `faulty` only those that failed. A name is put into `faulty` before its
    check, and taken out again if the check raises nothing.
    """
    faulty: dict[str, Any] = {each.parameter.lower(): None for each in found.faults if each.parameter in CODED}
    bare: dict[str, Any] = dict.fromkeys((*_NUMERIC, *map(str.lower, CODED)))
    with found.checking("CABLE"):
        bare["cable"] = faulty["cable"] = catalogue[0].name
        describe_routes(
            layer, replace(options.routes, **{**bare, "cable": options.routes.cable}), catalogue, codes, monitor.quiet()
        )
        del faulty["cable"]
    for name in (name for name in _NUMERIC if getattr(options.routes, name)):
        faulty[name] = None
        with found.checking(name.upper()):
            alone = replace(options.routes, **{**bare, name: getattr(options.routes, name)})
            describe_routes(layer, alone, catalogue, codes, monitor.quiet())
            del faulty[name]
    with found.checking("INPUT"):
        listener = monitor.quiet() if faulty else monitor
        routes = describe_routes(layer, replace(options.routes, **faulty), catalogue, codes, listener)
        if faulty.keys().isdisjoint(("cable", "cable_field", "installation_field")):
            _describe(routes, options.routes, found)
        if not maps.soil.sources.given:
            try:
                refuse_if_soil_is_needed(routes, options.operator)
            except KeraunicError:
                found.faults.append(InputFault("RHO_RASTER", tr("No soil data. Choose a raster, or a kind of soil.")))


def _describe(routes: Sections, options: RouteOptions, found: Preview) -> None:
    """Record the routes' traits, and warn of those that are taken for copper because nothing says what they are."""
    is_carried = np.isin(routes.installation, (AERIAL, BURIED, MIXED))  # unlike radio links and submarine cable
    by_medium = routes.notes[Note.CABLE_BY_MEDIUM]
    untold = routes.notes[Note.CABLE_DEFAULT] | by_medium | (options.cable_field is None)
    masks = {
        "metallic": routes.metallic,
        "fibre": routes.fibre | routes.hybrid,
        "shielded_pairs": routes.metallic & routes.of_cable(lambda cable: cable.shielded),
        "aerial": routes.installation != BURIED,
        "buried": routes.installation != AERIAL,
        "untold_cable": untold,
        "untold_installation": routes.notes[Note.INSTALLATION_DEFAULT] | (options.installation_field is None),
    }
    found.traits.update(name for name, mask in masks.items() if (mask & is_carried).any())
    found.is_unsure = False
    if options.cable is None:
        found.as_fibre_km = float(np.nansum(routes.length[by_medium & is_carried])) / 1000
        found.as_copper_km = float(np.nansum(routes.length[untold & ~by_medium & is_carried])) / 1000
    if found.as_copper_km:
        text = tr(
            "Nothing says which cable {km:,.1f} km of the routes have, so they will be judged as unshielded copper. "
            "Choose CABLE, or CABLE_FIELD if the routes have one.",
            km=found.as_copper_km,
        )
        found.warnings.append(text)


def _follow(
    sources: QuantitySources, unit: Unit, maps: MapOptions, layer: LineLayer, found: Preview, monitor: Monitor
) -> None:
    """Sample Ng or ρ along the routes as the study will, and record its lowest and highest value."""
    fill, reach = maps.cutting.fill_distance, maps.soil.rho_radius
    quantity = Quantity.open(sources, unit, layer.track.crs, monitor, fill_distance=fill, reach=reach)
    attribute = Attributes(layer.source, layer.features).get(sources.field)
    own = raw_values(attribute, unit) if attribute else np.full(len(layer.features), np.nan)
    tally: Counter[str] = Counter()
    extremes: list[float] = []
    missing = 0.0
    for batch in layer.track.split(layer.real_parts, BATCH_METRES) if len(layer.real_parts) else ():
        track = layer.track.take(batch)
        profile = quantity.follow(track, own[layer.lines.feature[batch]], tally, monitor)
        starts, ends = intervals(track, [profile.starts])
        values = profile.at((starts + ends) / 2)["value"]
        is_gap = np.isnan(values)
        missing += float((ends - starts)[is_gap].sum())
        if not is_gap.all():
            extremes += [np.nanmin(values), np.nanmax(values)]
    quantity.review(tally, monitor)
    if extremes:
        bounds = np.array([min(extremes), max(extremes)])
        given = np.sort(_in_unit(bounds, unit))
        found.spreads[sources.name] = Spread((bounds[0], bounds[1]), (given[0], given[1]), unit.label, missing / 1000)


def _in_unit(converted: FloatArray, unit: Unit) -> FloatArray:
    """Convert values of Ng or ρ back to the unit in which the user gave them."""
    if isinstance(unit, SoilUnit):
        return unit.convert(converted)  # This conversion is its own inverse.
    return unit.days(converted) if unit.unit is NgUnit.DAYS else converted / unit.convert(1.0)
