"""Read the units, the names and the dates that a raster declares, from its metadata as GDAL gives it.

Both adapters use these functions to fill in a `RasterLayout`, so that they understand a file alike.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..messages import InputError, listing
from .axes import Variables, band_axis
from .sources import RasterLayout

_DESCRIBING = ("long_name", "standard_name", "title", "source", "description", "tifftag_imagedescription")
# The keys of a band's metadata that may say which time its values are for.
_DATING = re.compile(r"(start|begin|valid|std)?[_ ]?(date|time|datetime|timestamp|month|year|season|period)(_start)?")
Band = tuple[str, str, Mapping[str, str]]  # a band's own unit, its description and its metadata


def described(
    layout: RasterLayout, bands: Sequence[Band], tags: Mapping[str, str], variables: Variables
) -> RasterLayout:
    """Return a layout with all that the metadata says of the values.

    Args:
        layout: The grid as GDAL presents it.
        bands: What GDAL gives for each band.
        tags: The metadata of the whole file.
        variables: Reads another variable of the same NetCDF file.
    """
    if not bands:
        return layout
    own = [{key.lower(): value.strip() for key, value in band_tags.items()} for _, _, band_tags in bands]
    shared = {key.lower(): value.strip() for key, value in tags.items()}
    entries = [*own[0].items(), *shared.items()]
    texts = [value for key, value in entries if key.replace("nc_global#", "") in _DESCRIBING]
    stated = [each.get("units") or each.get("unit") or shared.get("units") or shared.get("unit", "") for each in own]
    long_names = [each.get("long_name") or each.get("netcdf_varname", "") for each in own]
    # A GeoTIFF that was made from a NetCDF file keeps these tags, so it keeps its dates too.
    dimensions = [key.removeprefix("NETCDF_DIM_") for key in bands[0][2] if key.startswith("NETCDF_DIM_")]
    coordinates = {name: [each.get(f"netcdf_dim_{name.lower()}", "") for each in own] for name in dimensions}
    if len(bands) == 1 and "time" in own[0].get("coordinates", "").lower().split():
        coordinates.setdefault("time", [""])  # one time that was picked from a series, whose value GDAL does not give
    dates = [" ".join(f"{key} {each[key]}" for key in filter(_DATING.fullmatch, sorted(each))) for each in own]
    if len(bands) == 1 and not dates[0]:
        covered = [shared.get(f"nc_global#time_coverage_{end}", "") for end in ("start", "end")]
        dates = ["coverage " + " ".join(covered) if all(covered) else ""]
    return replace(
        layout,
        units=tuple(unit.strip() or tagged for (unit, _, _), tagged in zip(bands, stated)),
        description=" ".join([bands[0][1], own[0].get("netcdf_varname", ""), *texts]).strip(),
        names=tuple(name or long_name for (_, name, _), long_name in zip(bands, long_names)),
        dates=tuple(dates),
        axes=tuple(band_axis(name, values, tags, variables) for name, values in coordinates.items()),
        cell_methods=own[0].get("cell_methods", ""),
    )


def vertical_unit(wkt: str) -> str:
    """Return the unit of heights in the WKT of a compound CRS, or an empty text for any other CRS.

    >>> vertical_unit('COMPD_CS["x",PROJCS["y",UNIT["metre",1]],VERT_CS["z",UNIT["foot",0.3048]]]')
    'foot'
    """
    match = re.search(r'VERT(?:_CS|CRS)\[.{0,5000}?UNIT\["([^"]+)"', wkt, re.DOTALL)
    return match[1] if match else ""


def only_variable(parameter: str, name: str, sources: Sequence[str]) -> str:
    """Return the one grid of a file whose other variables are only the bounds of its coordinates.

    `sources` are GDAL's names for the variables. It is an `InputError` if several are grids, since none is chosen.
    """
    sources = [each for each in sources if not re.search(r"(?i)(bounds?|bnds)$", each)] or sources
    if len(sources) == 1:
        return sources[0]
    raise InputError(
        "{parameter}: '{layer}' holds several variables: {names}. Choose one by giving it as {example}",
        parameter=parameter,
        layer=name,
        names=listing((each.rpartition(":")[2] for each in sources), most=30),
        example=sources[0],
    )
