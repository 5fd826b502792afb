"""The names by which JSON and GML files state a coordinate reference system (CRS)."""

from __future__ import annotations

import re

_WEB_MERCATOR = ("102100", "900913")  # codes that Esri and Google gave it before it had one of EPSG


def crs_code(name: str) -> str:
    """Return the EPSG code in a CRS's name, or an empty text if it has none.

    Only a code is ever handed to an adapter, which might otherwise try to fetch a name that is a URL.

    >>> [crs_code(each) for each in ("urn:ogc:def:crs:EPSG:6.9:4258", "http://example.org/ref/epsg/28992/", "CRS84")]
    ['EPSG:4258', 'EPSG:28992', 'EPSG:4326']
    """
    if re.search("CRS:?84|^WGS ?84$", name, re.IGNORECASE):
        return "EPSG:4326"
    found = re.search(r"(?:^|epsg(?:[^\"]{0,20}?[^\d.\"])??)(\d{4,6})(?![\d.])", name, re.IGNORECASE)
    return f"EPSG:{3857 if found[1] in _WEB_MERCATOR else found[1]}" if found else ""
