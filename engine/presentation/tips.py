"""Map tips: the small boxes that QGIS shows when the pointer rests on a feature.

A tip is HTML with QGIS expressions between `[%` and `%]`. It is stored once in the layer's style, and QGIS evaluates
the expressions for each feature. So the functions here see no data. They return the source of expressions, which must
do their own rounding, translating and escaping. Every text value is escaped inside its expression, so a name from a
user's data cannot add markup.

Each public function returns the tip of one kind of layer, for `styles` to use.
"""

from __future__ import annotations

from collections.abc import Mapping
from html import escape
from string import Formatter

from ..languages import TRANSLATED, language
from ..messages import tr
from ..notes import SEPARATOR, Note
from ..risk.totals import FAILS_ABOVE
from ..standards.cable import INSTALLATIONS
from ..standards.environment import ENVIRONMENTS
from .explaining import why_sentence
from .words import measure_names, word


def _text(
    field: str, words: Mapping[str, str] | None = None, separator: str = SEPARATOR, *, always: bool = False
) -> str:
    """Return an expression that shows a field's text, escaped for HTML.

    Layers store their words in English. In any other language, the expression splits the text at `separator`, and
    replaces each stored word by its translation in `words`. With `always`, it does so in English too.
    """
    value = f"coalesce(to_string(\"{field}\"), '')"
    if words and (always or language() in TRANSLATED):
        pairs = ", ".join(f"{_quoted(stored)}, {_quoted(shown)}" for stored, shown in words.items())
        shown = f"coalesce(map_get(map({pairs}), @element), @element)"
        value = f"array_to_string(array_foreach(string_to_array({value}, '{separator}'), {shown}), '{separator}')"
    return _escaped(value)


def _escaped(value: str) -> str:
    """Return an expression that shows the text which the source `value` gives, escaped for HTML."""
    for character, entity in (("'&'", "&amp;"), ("'<'", "&lt;"), ("'>'", "&gt;")):
        value = f"replace({value}, {character}, '{entity}')"
    return f"[% {value} %]"


def _optional(name: str) -> str:
    """Return the source of a field's value, which is NULL on a layer of an earlier release that lacks the field."""
    return f"attribute($currentfeature, '{name}')"


class _TipPhrasing:
    """The `explaining.Phrasing` whose phrases are the source of expressions."""

    def fill(self, text: str, /, **parts: str) -> str:
        pieces = ((_quoted(words), parts[name] if name else "") for words, name, _, _ in Formatter().parse(text))
        return " || ".join(each for pair in pieces for each in pair if each) or "''"

    def text(self, field: str) -> str:
        return f"coalesce(to_string({_optional(field)}), '')"

    def number(self, field: str, factor: float, *, whole: bool = False) -> str:
        return f"with_variable('n', {_optional(field)} * {factor}, {_rounded('@n', '0' if whole else '')})"

    def choose(self, field: str, phrases: Mapping[str, str], otherwise: str) -> str:
        return _first({f"{_optional(field)} = {_quoted(value)}": each for value, each in phrases.items()}, otherwise)

    def given(self, field: str, phrase: str, otherwise: str, above: float | None = None) -> str:
        return _first({f"{_optional(field)} {'IS NOT NULL' if above is None else f'> {above}'}": phrase}, otherwise)

    def noted(self, phrases: Mapping[Note, str], otherwise: str) -> str:
        notes = f"string_to_array({self.text('notes')}, '{SEPARATOR}')"
        return _first({f"array_contains({notes}, {_quoted(n.value)})": each for n, each in phrases.items()}, otherwise)


def _first(cases: Mapping[str, str], otherwise: str) -> str:
    """Return the source that gives the value of the first condition that holds. Both are sources too."""
    return f"CASE {' '.join(f'WHEN {test} THEN {value}' for test, value in cases.items())} ELSE {otherwise} END"


def _quoted(text: str) -> str:
    """Return a text as a string literal of QGIS's expressions."""
    return "'" + text.replace("'", "''") + "'"


def _number(field: str) -> str:
    """Return an expression that shows a field's number with three significant digits."""
    return f"[% {_rounded(_field(field))} %]"


def _field(name: str) -> str:
    """Return the source of a field's value."""
    return f'"{name}"'


def _rounded(value: str, decimals: str = "") -> str:
    """Return the source of a value's text with the language's decimal mark, which is "?" for NULL.

    It shows three significant digits, unless `decimals` is an expression for the number of decimals.
    """
    rounded = f"round({value}, to_int({decimals or _three_digits(value)}))"
    shown = f"replace(to_string({rounded}), '.', {_quoted(language().decimal)})"
    return f"CASE WHEN {value} IS NULL THEN '?' WHEN {value} <= 0 THEN '0' ELSE {shown} END"


def _three_digits(value: str) -> str:
    """Return an expression for the number of decimals that show three significant digits of a value above 0."""
    return f"max(0, 2 - floor(log10({value})))"


def _load(field: str) -> str:
    """Return an expression that shows a field's load."""
    return f"[% {_rounded_load(_field(field))} %]"


def _rounded_load(value: str) -> str:
    """Return the source of a load's text. One that fails gets as many digits as it takes to read above 1."""
    barely_fails = f"{value} > {FAILS_ABOVE!r} AND {value} < 1.01"
    return _rounded(value, f"if({barely_fails}, ceil(-log10({value} - 1)), {_three_digits(value)})")


def _bold(html: str) -> str:
    return f"<b>{html}</b>"


def _box(*lines: str) -> str:
    """Return a whole tip with these lines of HTML."""
    return '<div style="font-size:9pt">' + "".join(f"<div>{line}</div>" for line in lines) + "</div>"


def _tip(*lines: str) -> str:
    """Return a whole tip with these lines of HTML, and then the feature's notes in grey."""
    notes = _text("notes", {note.value: tr(note.value) for note in Note})
    return _box(*lines, f'<span style="color:#666">{notes}</span>')


def _fill(sentence: str, **values: str) -> str:
    """Put expressions into a translated sentence. The sentence is escaped first, so that it can add no markup."""
    return escape(sentence, quote=False).format(**values)


def _verdict() -> str:
    return _text("verdict", {"pass": tr("pass"), "protect": tr("protect"), "incomplete": tr("incomplete")})


def _line() -> str:
    return _bold(_text("line"))


def _product() -> str:
    """Return the line that works out Fp from Nd, p(Ia) and Kp."""
    damages = _fill(tr("{n} damages a year"), n=_number("Fp"))
    return f"Fp = Nd × p(Ia) {_number('p_Ia')} × Kp {_number('Kp')} = {_bold(damages)}"


def _title() -> str:
    return _fill(tr("{line}, section {section}"), line=_line(), section=_text("section"))


def _cable() -> str:
    """Return the line that gives a section's length, installation, cable, surroundings and document."""
    words = {name: word(name) for name in (*INSTALLATIONS, *ENVIRONMENTS)}
    return _fill(
        tr("{metres} m, {installation}, {cable}, {surroundings}, by {document}"),
        metres=_number("length_m"),
        installation=_text("install", words),
        cable=_text("cable"),
        surroundings=_text("env", words),
        document=_text("method"),
    )


def _working() -> tuple[str, ...]:
    """Return the three lines that work out a section's risk: Nd, Fp, and the loads with the verdict."""
    flashes = (
        f"Nd = 2 × D {_number('D_m')} m × {_number('length_m')} m × Ng {_number('Ng')} × Ke {_number('Ke')} "
        f"× Ce {_number('Ce')} × Kd {_number('Kd')} / 10⁶ = {_number('Nd')}"
    )
    share = _fill(
        tr("Each km uses {per_km} × the limit. The line is at {load} ×: {verdict}"),
        per_km=_load("load_km"),
        load=_load("line_load"),
        verdict=_verdict(),
    )
    return flashes, _product(), share


def _measure() -> str:
    return _bold(_text("measure", measure_names(), "+"))


def _judged(name: str) -> str:
    """Return the line that gives `name`, which is HTML, and the feature's verdict."""
    return _fill(tr("{name}: {verdict}"), name=name, verdict=_verdict())


def _damages(frequency: str, load: str) -> str:
    """Return the words that give the damages a year and the load, from the fields of these names."""
    return _fill(tr("{n} damages a year, {load} × the limit"), n=_number(frequency), load=_load(load))


def section() -> str:
    """Return the tip of a section, which shows how its risk is worked out."""
    return _tip(_title(), _cable(), *_working())


def inputs() -> str:
    """Return the tip of a section that has inputs but no results."""
    values = f"Ng {_number('Ng')} · ρ {_number('rho')} Ω·m · Ke {_number('Ke')} · Ce {_number('Ce')}"
    return _tip(_title(), _cable(), values)


def _of_job() -> str:
    """Return an expression that adds a row's job to a line. It is empty for a row without one."""
    row = _TipPhrasing()
    return _escaped(row.given("job", row.fill(" · " + tr("Job {job}"), job=row.text("job")), row.fill("")))


def job() -> str:
    """Return the tip of a job: its name and year, what it builds, what that costs, and what it saves."""
    row = _TipPhrasing()
    year = row.given("year", row.fill(" · " + tr("Year {n}"), n=row.text("year")), row.fill(""))
    # A job may save less than nothing, so its figures keep their sign.
    hours, damages = (
        f"""[% if("{name}" < 0, '−', '') || {_rounded(f'abs("{name}")')} %]"""
        for name in ("hours_saved", "damages_saved")
    )
    upper = row.choose("basis", {"upper": row.fill(tr("This is the standards' upper figure."))}, row.fill(""))
    estimated = row.given("estimated", row.fill(tr("Its figures are estimated.")), row.fill(""), above=0)
    return _box(
        _bold(_fill(tr("Job {job}: {name}"), job=_text("job"), name=_text("name"))) + _escaped(year),
        _text("measures", measure_names(), "; ", always=True),
        _fill(tr("Cost: {cost}"), cost=f"{_number('cost')} {_text('currency')}"),
        _fill(tr("Saves {hours} customer-hours and {damages} damages a year"), hours=hours, damages=damages),
        _fill(tr("Lines still over the limit after it: {n}"), n=_text("lines_over")),
        f'<span style="color:#666">{_escaped(upper)} {_escaped(estimated)}</span>',
    )


def plan() -> str:
    """Return the tip of a plan's section: its measure, cost and job, and how its remaining risk is worked out."""
    work = _fill(tr("{work} costs {cost}"), work=f"{_measure()} {_text('entry_plan')}", cost=_number("cost"))
    return _tip(_title(), work + _of_job(), _cable(), *_working())


def route() -> str:
    """Return the tip of a route: its line's verdict, damages and load."""
    return _tip(_judged(_line()), _damages("line_Fp", "line_load"))


def structure() -> str:
    """Return the tip of an entry to a structure, which shows how its damages are worked out."""
    return _tip(
        _fill(tr("Structure {number} on {line}"), number=_text("struct_id"), line=_line()),
        f"Nd = Ng {_number('Ng')} × Ad {_number('Ad_km2')} km² × Ce {_number('Ce')} = {_number('Nd')}",
        _product(),
    )


def point() -> str:
    """Return the tip of a transition point: its verdict, its damages, and whether it needs SPDs."""
    return _tip(
        _judged(_fill(tr("{point} on {line}"), point=_bold(_text("point")), line=_text("line"))),
        f"Lc {_number('Lc_m')} m, Kp {_number('Kp')}, {_damages('Fpi', 'load')}",
        _fill(tr("SPDs: {state}"), state=_text("spd")),
    )


def traced() -> str:
    """Return the tip of a traced line: its verdict and the reason, its length, load and outage, and any standby."""
    totals = _fill(
        tr("{metres} m, {load} × the limit, {hours} h of outage a year"),
        metres=_number("length_m"),
        load=_load("load"),
        hours=_number("outage_h"),
    )
    return _tip(_judged(_name()), _escaped(why_sentence(_TipPhrasing())), totals, _standby())


def _name() -> str:
    """Return an expression that shows a traced line's name in bold."""
    return _bold(_escaped(f"coalesce({_optional('name')}, \"line\", '')"))


def _standby() -> str:
    """Return an expression for the sentence on a line's standby, which is empty for a line without one."""
    metres, alone = _optional("standby_m"), _optional("load_alone")
    sentence = escape(tr("That counts on a standby of {km} km. Without it: {load} × the limit"), quote=False)
    values = f"map('{{km}}', {_rounded(f'({metres} / 1000)')}, '{{load}}', {_rounded_load(alone)})"
    return f"[% CASE WHEN {metres} IS NULL THEN '' ELSE replace({_quoted(sentence)}, {values}) END %]"


def shared() -> str:
    """Return the tip of a stretch where a route and its standby are close: their separation and joint damages."""
    gap = _fill(
        tr("{metres} m apart, where {advised} m is advised; {n} joint damages a year"),
        metres=_number("sep_m"),
        advised=_number("advised_m"),
        n=_number("Fp"),
    )
    return _tip(_fill(tr("{one} and {other}"), one=_line(), other=_bold(_text("line2"))), gap)


def cell() -> str:
    """Return the tip of a cell of flash density: its Ng, and the flashes and area behind it."""
    flashes = f"[% {_rounded(_field('flashes'), '0')} %]"
    count = _fill(tr("{n} flashes on {area} km²"), n=flashes, area=_number("area_km2"))
    return _box(_bold(f"Ng {_number('Ng')}"), count)


def way() -> str:
    """Return the tip of a row of the table `ways`: its distance from the line's start."""
    return _box(f"{_number('at_m')} m")


def finding() -> str:
    """Return the tip of a finding: what was found, and what to do or else that it is accepted."""
    row = _TipPhrasing()
    accepted = row.fill(tr("Accepted. {note}"), note=row.text("note"))
    return _box(_bold(_text("detail")), _escaped(row.given("accepted", accepted, row.text("remedy"), above=0)))


def decision() -> str:
    """Return the tip of a decision, along the cable or at a site: its action, measure and note, and any problem."""
    row = _TipPhrasing()
    actions = {
        "built": tr("Built"),
        "force": tr("Forced"),
        "forbid": tr("Forbidden"),
        "open": tr("The cable is open here"),
        "accept": tr("Finding accepted"),
    }
    action = row.choose("action", {name: row.fill(text) for name, text in actions.items()}, row.text("action"))
    unnamed = row.choose("action", {"forbid": row.fill(tr("Any works"))}, row.fill(""))
    named = _text("measure", measure_names(), "+", always=True)
    measure = _escaped(_first({f"{row.text('measure')} = ''": unnamed}, "''")) + named
    return _box(_bold(_escaped(action)), measure, _text("note"), _bold(_escaped(row.text("problem"))))


def compared() -> str:
    """Return the tip of a line of two studies: its load in each, today and with their plans."""
    today = _fill(tr("Today: {first} → {second} × the limit"), first=_load("load_a"), second=_load("load_b"))
    planned = _fill(tr("With the plans: {first} → {second} × the limit"), first=_load("plan_a"), second=_load("plan_b"))
    return _box(_name(), today, planned)


def alternative() -> str:
    """Return the tip of a path for a new route: its corridors, length, load and costs."""
    risk = _fill(
        tr("{metres} m, at {load} × the limit: {verdict}"),
        metres=_number("length_m"),
        load=_load("load"),
        verdict=_verdict(),
    )
    cost = _fill(
        tr("{build} to build + {protect} to protect = {total}"),
        build=_number("cost_build"),
        protect=_number("cost_prot"),
        total=_bold(_number("cost_total")),
    )
    return _box(_bold(_text("via")), risk, cost)


def sounding() -> str:
    """Return the tip of a place to measure the soil: its rank, and what is at stake there."""
    sentence = tr("Rank {rank}. At stake: {verdicts} verdicts, and works that cost {cost}")
    return _box(_line(), _fill(sentence, rank=_text("rank"), verdicts=_number("verdicts"), cost=_number("cost")))


def device() -> str:
    """Return the tip of a plan's device: what is fitted, why and where, its cost, and whether it is provisional."""
    row = _TipPhrasing()
    return _box(
        f"{_measure()} × {_number('quantity')}, {_text('reason')}{_of_job()}",
        f"{_text('line')}, {_number('at_m')} m: {_number('cost')}",
        _escaped(row.given("provisory", row.fill(tr("provisional: a ring was opened here")), row.fill(""), above=0)),
    )
