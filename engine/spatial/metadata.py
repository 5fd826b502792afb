"""Read the units and the description that a raster declares, from its metadata as GDAL gives it.

Both adapters use these functions to fill in a `RasterLayout`, so that they understand a file alike.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from ..messages import InputError, listing

_DESCRIBING = ("long_name", "standard_name", "title", "source", "description", "tifftag_imagedescription")


def band_unit(unit: str | None, tags: Mapping[str, str]) -> str:
    """Return a band's own unit, or else the one in its metadata. The result is empty if it has neither."""
    tagged = (value for key, value in tags.items() if key.lower() in ("units", "unit"))
    return (unit or next(tagged, "")).strip()


def description(band_name: str | None, band_tags: Mapping[str, str], tags: Mapping[str, str]) -> str:
    """Join the band's name and the tags that say what a raster's values are into one text."""
    entries = [*band_tags.items(), *tags.items()]
    texts = [value for key, value in entries if key.lower().replace("nc_global#", "") in _DESCRIBING]
    return " ".join([band_name or "", band_tags.get("NETCDF_VARNAME", ""), *texts]).strip()


def vertical_unit(wkt: str) -> str:
    """Return the unit of heights in the WKT of a compound CRS, or an empty text for any other CRS.

    >>> vertical_unit('COMPD_CS["x",PROJCS["y",UNIT["metre",1]],VERT_CS["z",UNIT["foot",0.3048]]]')
    'foot'
    """
    match = re.search(r'VERT(?:_CS|CRS)\[.{0,5000}?UNIT\["([^"]+)"', wkt, re.DOTALL)
    return match[1] if match else ""


def several_variables(parameter: str, name: str, sources: Sequence[str]) -> InputError:
    """Return the error for a file that holds several grids, of which the user has chosen none.

    `sources` are GDAL's names for those grids.
    """
    return InputError(
        "{parameter}: '{layer}' holds several variables: {names}. Choose one by giving it as {example}",
        parameter=parameter,
        layer=name,
        names=listing((each.rpartition(":")[2] for each in sources), most=30),
        example=sources[0],
    )
