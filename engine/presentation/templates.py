"""Filling the Jinja templates in `resources/templates`, and formatting numbers for people to read.

Escaping is on, so a name from a user's data cannot add markup to a page. A template translates a sentence with
`_("...")`, and formats numbers with the filters `figure`, `load`, `amount`, `money` and `local_marks`. The log and the
panels call the same functions, so a number looks alike everywhere. Each uses the marks of the current language for
decimals and thousands.
"""

from __future__ import annotations

import math
import unicodedata
from functools import cache
from typing import Any, Callable

import jinja2
from markupsafe import Markup, escape

from ..languages import language, local_marks, local_values
from ..messages import tr
from ..resources import resource
from ..risk.totals import FAILS_ABOVE


def figure(value: Any, digits: int = 3) -> str:
    """Return a number as text with `digits` significant digits, or a dash if it is unknown.

    A number with more whole digits than that keeps them all. One under 0.001 is written with a power of ten.

    >>> figure(12345.6), figure(0.012345), figure(1.2e-5), figure(None)
    ('12,346', '0.0123', '1.2×10⁻⁵', '–')
    """
    return local_marks(_figure(value, digits))


def _figure(value: Any, digits: int) -> str:
    """Return the text of `figure` with English marks."""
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


def load(value: Any, digits: int = 3) -> str:
    """Return a load, which is a multiple of the limit, as text.

    A load that fails must not be rounded to 1, so it gets as many digits as it takes to read above 1.

    >>> load(1.0004), load(1.004), load(1.0), load(0.9996), load(12.34), load(1.04, digits=2)
    ('1.0004', '1.004', '1', '1', '12.3', '1.04')
    """
    while value is not None and value > FAILS_ABOVE and figure(value, digits) == "1":
        digits += 1
    return figure(value, digits)


def amount(value: float, whole: float) -> str:
    """Return a cost as text, with the decimals that suit the total, `whole`, which it belongs to.

    It gets two decimals, or none if the total is 0 or at least 1,000. So all the costs in one table line up.

    >>> amount(12.345, 5000), amount(12.345, 50)
    ('12', '12.35')
    """
    return local_marks(f"{value:,.{0 if whole >= 1000 or whole == 0 else 2}f}")


def money(value: float | None, currency: str | None, whole: float | None = None) -> str:
    """Return a sum with the user's `CURRENCY` as plain text, or a dash if the sum is unknown.

    A currency that ends in a sign stands before the number, except in French. Any other follows it, after a space that
    does not break. The decimals are those of `amount` for the total `whole`, which is by default the sum itself.

    >>> money(65520.4, "€"), money(-12.5, "US$"), money(12.5, None, 5000), money(2500, "EUR").split()
    ('€65,520', '−US$12.50', '12', ['2,500', 'EUR'])
    """
    if value is None or math.isnan(value):
        return "–"
    whole, unit = abs(value) if whole is None else whole, " ".join((currency or "").split())
    number = figure(abs(value)) if 0 < whole < 1 else amount(abs(value), whole)  # prices may be in millions
    minus = "−" if value < 0 and number.strip("0.,") else ""
    if unit and unicodedata.category(unit[-1]) == "Sc" and language().sign_first:
        return f"{minus}{unit}{number}"
    return f"{minus}{number}\N{NO-BREAK SPACE}{unit}".rstrip()


def _sentence(template: str, /, **values: Any) -> Markup:
    """Translate a sentence and fill in its values, escaping both. Templates call this as `_`."""
    return escape(tr(template)).format(**local_values(values))


def _at_each_rendering(function: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a function as a filter that Jinja calls each time a page is rendered.

    Jinja applies a plain filter to a constant only once, when it compiles the template, so the result would stay in the
    first page's language. It cannot do that with a filter that asks for the context. Jinja 2.11 calls the decorator for
    such a filter `contextfilter`.
    """
    with_context = getattr(jinja2, "pass_context", None) or jinja2.contextfilter  # type: ignore[attr-defined]  # 2.11
    return with_context(lambda _context, *values, **options: function(*values, **options))


@cache
def _environment() -> jinja2.Environment:
    """Return the one Jinja environment, in which an undefined name is an error."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(str(resource("templates"))),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for each in (figure, load, amount, money, local_marks):
        environment.filters[each.__name__] = _at_each_rendering(each)
    environment.globals["_"] = _sentence
    return environment


def render(template: str, **context: Any) -> str:
    """Return the template of this name in `resources/templates`, filled in with the values in `context`."""
    return _environment().get_template(template).render(**context)


def template_texts() -> set[str]:
    """Return every text that the HTML templates pass to `_`, for the catalogues of translations."""
    environment = _environment()
    sources = (path.read_text(encoding="utf-8") for path in resource("templates").rglob("*.html"))
    calls = (call for source in sources for call in environment.parse(source).find_all(jinja2.nodes.Call))
    arguments = (call.args[0] for call in calls if getattr(call.node, "name", "") == "_")
    return {each.value for each in arguments if isinstance(each, jinja2.nodes.Const)}
