"""Map tips: HTML with QGIS expressions. Every text value is escaped inside its expression."""

from __future__ import annotations

from ..risk.totals import FAILS_ABOVE


def _text(field: str) -> str:
    escaped = f"coalesce(to_string(\"{field}\"), '')"
    for character, entity in (("'&'", "&amp;"), ("'<'", "&lt;"), ("'>'", "&gt;")):
        escaped = f"replace({escaped}, {character}, '{entity}')"
    return f"[% {escaped} %]"


def _number(field: str, decimals: str = "") -> str:
    """Three significant digits, unless an expression gives the decimals."""
    value = f'"{field}"'
    rounded = f"round({value}, to_int({decimals or _three_digits(value)}))"
    return f"[% CASE WHEN {value} IS NULL THEN '?' WHEN {value} <= 0 THEN '0' ELSE to_string({rounded}) END %]"


def _three_digits(value: str) -> str:
    return f"max(0, 2 - floor(log10({value})))"


def _load(field: str) -> str:
    """A multiple of the limit. One that fails gets as many digits as it takes to read above 1."""
    value = f'"{field}"'
    barely_fails = f"{value} > {FAILS_ABOVE!r} AND {value} < 1.01"
    return _number(field, f"if({barely_fails}, ceil(-log10({value} - 1)), {_three_digits(value)})")


def _tip(*lines: str) -> str:
    notes = f'<div style="color:#666">{_text("notes")}</div>'
    return '<div style="font-size:9pt">' + "".join(f"<div>{line}</div>" for line in lines) + notes + "</div>"


_TITLE = f"<b>{_text('line')}</b>, section {_text('section')}"
_CABLE = f"{_number('length_m')} m, {_text('install')}, {_text('cable')}, {_text('env')}, by {_text('method')}"
_PRODUCT = f"Fp = Nd × p(Ia) {_number('p_Ia')} × Kp {_number('Kp')} = <b>{_number('Fp')} damages a year</b>"
_WORKING = (
    f"Nd = 2 × D {_number('D_m')} m × {_number('length_m')} m × Ng {_number('Ng')} × Ke {_number('Ke')} "
    f"× Ce {_number('Ce')} × Kd {_number('Kd')} / 10⁶ = {_number('Nd')}",
    _PRODUCT,
    f"Each km uses {_load('load_km')} × the limit. The line is at {_load('line_load')} ×: {_text('verdict')}",
)

SECTION = _tip(_TITLE, _CABLE, *_WORKING)
INPUTS = _tip(_TITLE, _CABLE, f"Ng {_number('Ng')}, ρ {_number('rho')} Ω·m, Ke {_number('Ke')}, Ce {_number('Ce')}")
PLAN = _tip(_TITLE, f"<b>{_text('measure')}</b> {_text('entry_plan')} costs {_number('cost')}", _CABLE, *_WORKING)
ROUTE = _tip(
    f"<b>{_text('line')}</b>: {_text('verdict')}",
    f"{_number('line_Fp')} damages a year, {_load('line_load')} × the limit",
)
STRUCTURE = _tip(
    f"Structure {_text('struct_id')} on <b>{_text('line')}</b>",
    f"Nd = Ng {_number('Ng')} × Ad {_number('Ad_km2')} km² × Ce {_number('Ce')} = {_number('Nd')}",
    _PRODUCT,
)
POINT = _tip(
    f"<b>{_text('point')}</b> on {_text('line')}: {_text('verdict')}",
    f"Lc {_number('Lc_m')} m, Kp {_number('Kp')}, {_number('Fpi')} damages a year, {_load('load')} × the limit",
    f"SPDs: {_text('spd')}",
)
TRACED = _tip(
    f"<b>{_text('line')}</b>: {_text('verdict')}",
    f"{_number('length_m')} m, {_load('load')} × the limit, {_number('outage_h')} h of outage a year",
)
SHARED = _tip(
    f"<b>{_text('line')}</b> and <b>{_text('line2')}</b>",
    f"{_number('sep_m')} m apart, where {_number('advised_m')} m is advised; {_number('Fp')} joint damages a year",
)
WAY = f'<div style="font-size:9pt">{_number("at_m")} m</div>'
FINDING = f'<div style="font-size:9pt"><b>{_text("detail")}</b><div>{_text("remedy")}</div></div>'
DEVICE = (
    f'<div style="font-size:9pt"><b>{_text("measure")}</b> × {_number("quantity")}, {_text("reason")}'
    f"<div>{_text('line')}, {_number('at_m')} m: {_number('cost')}</div></div>"
)
