"""Jinja templates, with escaping on."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import jinja2

from ..resources import resource


def figure(value: Any, digits: int = 3) -> str:
    """A number for reading: a few significant digits, and a dash for an unknown.

    >>> figure(12345.6), figure(0.012345), figure(1.2e-5), figure(None)
    ('12,346', '0.0123', '1.2×10⁻⁵', '–')
    """
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞"
    if abs(value) >= 10**digits - 0.5:
        return f"{value:,.0f}"
    if 0 < abs(value) < 1e-3:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{float(mantissa):g}×10" + str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{value:.{digits}g}"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(str(resource("templates"))),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["figure"] = figure
    return environment


def render(template: str, **context: Any) -> str:
    """A template in `resources/templates`, filled in."""
    return _environment().get_template(template).render(**context)
