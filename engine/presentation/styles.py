"""How each result layer is drawn, both in QGIS and on the report's maps.

A `Style` lists the symbols of one kind of layer. A result `Layer` names its style, and `layer_qml` turns that into QML,
the XML format in which QGIS stores styles. The report and the results panel take their colours from the same symbols,
so they agree with the layers.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import cycle

import numpy as np

from ..arrays import Array, fill
from ..io.files.layers import Layer
from ..languages import Language, language, local_marks
from ..messages import tr
from ..risk.totals import PROTECT, SEVERITY
from ..spatial import wkb
from . import tips
from .attribute_table import AttributeTable, attribute_table
from .crowding import Crowding, crowding_of
from .templates import render
from .words import measure_name, measure_parts

# The colours of five classes, from the lowest to the highest. Each is darker than the one before, so the order holds in
# grey and for every kind of colour blindness.
RAMP = ("#a6cee3", "#dba52e", "#dd6a20", "#b81d2a", "#4d0640")
WIDTHS = (0.5, 0.7, 1.0, 1.35, 1.8)  # mm, the line widths of the same five classes
# The lines that fail, by how many times the limit. They too get darker and wider, and the narrowest is twice as wide as
# a line that passes.
OVER_FROM, OVER_COLOURS, OVER_WIDTHS = (1, 2, 5, 15), ("#f29340", "#d9472b", "#99122f", "#3d0533"), (1.1, 1.3, 1.5, 1.8)
VIOLET = "#8a63b8"
# The three classes of jobs, from the first to the last.
JOB_COLOURS = ("#08306b", "#2f6fd0", "#a9c8f0")
GREY, PALE, BLUE = "#6b6b6b", "#b9c0c7", "#3f8fc5"
# The name of the style that `writeback` adds to a user's layer. It is the same in every language, so that a later run
# finds it. It must not be plain Keraunic, which marks a GeoPackage's table as a result that a run may replace.
WRITTEN_STYLE = "Keraunic verdicts"


@dataclass(frozen=True)
class Symbol:
    """One entry of a legend: which rows it selects, and how they are drawn."""

    value: str | tuple[float, float] | None  # the field's value, a range [low, high) of it, or None for all other rows
    label: str
    colour: str  # as #rrggbb
    width: float  # of a line, in mm. In QGIS, a point's marker grows with it.
    dashed: bool = False
    shape: str = "circle"  # of a point's marker
    stripes: tuple[str, ...] = ()  # more colours, which take turns with the first along a line
    opacity: float = 1.0  # from 0 to 1. A line that lets others show through is a band, with flat ends.
    hollow: bool = False  # whether a marker is only an outline
    lowered: bool = False  # whether a marker hangs below its place, so that another can stand there

    @property
    def inside(self) -> str:
        """The colour within a marker, like `rgba`. A small hollow one is white, and a large one shows what it rings."""
        return f"255,255,255,{255 if self.width < 1.5 else 0}" if self.hollow else self.rgba

    @property
    def rgba(self) -> str:
        """The colour as QML writes it: red, green, blue and opacity, each from 0 to 255."""
        return ",".join(str(int(self.colour[at : at + 2], 16)) for at in (1, 3, 5)) + f",{255 * self.opacity:.0f}"


@dataclass(frozen=True)
class Style:
    """The look of one kind of layer: its symbols, which one field chooses among, and its map tip."""

    field: str  # a field's name, or an expression
    symbols: tuple[Symbol, ...]  # later ones are drawn on top, unless the style is `numbered`
    tip: str = ""  # the map tip's HTML, from `tips`
    display: str = '"line"'  # the expression by which QGIS names a feature in lists
    filled: bool = False  # the layer holds polygons
    numbered: str = ""  # a field of ranks, with which the points are labelled. The first ranks lie on top.

    def rule(self, symbol: Symbol) -> str:
        """Return the QGIS expression that selects a symbol's range, or ELSE for the symbol of all other rows."""
        if isinstance(symbol.value, tuple):
            return f'"{self.field}" >= {symbol.value[0]} AND "{self.field}" < {symbol.value[1]}'
        return "ELSE"

    @property
    def ranged(self) -> bool:
        """Whether the symbols stand for ranges of a number. QGIS then needs rules, and not categories."""
        return any(isinstance(symbol.value, tuple) for symbol in self.symbols)


def _ramp(values: Iterable[str | tuple[float, float]], names: Iterable[str]) -> tuple[Symbol, ...]:
    """Return the symbols of five classes, given their values and labels from the lowest to the highest."""
    return tuple(Symbol(*each) for each in zip(values, names, RAMP, WIDTHS))


def _between(*breaks: float) -> list[tuple[float, float]]:
    """Return the range from each break to the next. The last range has, in effect, no upper end."""
    return list(zip(breaks, (*breaks[1:], 1e99)))


def _over_classes() -> tuple[Symbol, ...]:
    """Return the symbols of lines that fail, from the least to the most."""
    labels = [tr("Over the limit: {low} to {high} times", low=a, high=b) for a, b in zip(OVER_FROM, OVER_FROM[1:])]
    labels.append(tr("Over the limit: {low} times or more", low=OVER_FROM[-1]))
    values = ("protect", *(f"protect {each}" for each in OVER_FROM[1:]))
    return tuple(Symbol(*each, shape="triangle") for each in zip(values, labels, OVER_COLOURS, OVER_WIDTHS))


def _graded(load: str) -> str:
    """Return the expression that gives a row's verdict, with the class of its field `load` if it fails."""
    cases = " ".join(f"WHEN \"{load}\" >= {each} THEN 'protect {each}'" for each in OVER_FROM[:0:-1])
    return f"""if("verdict" = 'protect', CASE {cases} ELSE 'protect' END, "verdict")"""


def verdict_symbols(verdict: Array, load: Array) -> Array:
    """Return the index of each line's symbol in the styles of verdicts, from its index into `VERDICTS` and its load.

    >>> verdict_symbols(np.array([0, 2, 1, 1, 1]), np.array([0.5, 0.5, 1.1, 2.0, 40.0])).tolist()
    [0, 1, 2, 3, 5]
    """
    over = np.searchsorted(OVER_FROM[1:], fill(load, 0.0), "right")
    return np.asarray(SEVERITY[verdict] + over * (verdict == PROTECT))


def _density_classes() -> tuple[Symbol, ...]:
    middle = map(local_marks, ("1 – 2", "2 – 4", "4 – 8"))
    return _ramp(_between(0, 1, 2, 4, 8), (tr("Under 1 flash per km² and year"), *middle, tr("8 or more")))


def _job_style(field: str, breaks: tuple[int, ...], labels: tuple[str, ...]) -> Style:
    """Return a style of jobs in three classes of a field, which begin at these breaks."""
    widths = (0.85, 0.5, 0.2) if field == "year" else (1.1, 0.8, 0.4)  # a first year may hold hundreds of jobs
    symbols = tuple(Symbol(*each) for each in zip(_between(*breaks), labels, JOB_COLOURS, widths))
    return Style(field, symbols, tips.job(), """concat("job", '. ', "name")""", numbered="job")


def styles() -> Mapping[str, Style]:
    """Return every style by its name, with labels in the current language.

    The style "plan" has only the symbol for rows without a measure. `plan_style` adds those of one plan's measures.
    """
    return _styles_in(language())


@cache
def _styles_in(_language: Language) -> Mapping[str, Style]:
    """Build the styles once for each language, since their map tips take longer than a small run's own work."""
    no_data = Symbol(None, tr("No data: risk unknown"), GREY, 0.8, dashed=True)
    risk = _ramp(
        ("very_low", "low", "medium", "high", "very_high"),
        (
            tr("Very low: under 1 % of the limit per km"),
            tr("Low: 1 to 10 %"),
            tr("Medium: 10 to 30 %"),
            tr("High: 30 to 100 %"),
            tr("Very high: 1 km alone exceeds the limit"),
        ),
    )
    # `verdict_symbols` relies on this order, from the mildest verdict to the most severe.
    verdicts = (
        Symbol("pass", tr("Within the limit"), BLUE, 0.55),
        Symbol("incomplete", tr("No verdict: see the findings or notes"), GREY, 0.8, dashed=True, shape="square"),
        *_over_classes(),
    )
    point_verdicts = (*verdicts[:2], *(replace(each, width=each.width * 0.8) for each in verdicts[2:]))
    direct_only = replace(verdicts[0], label=tr("Within the limit for direct flashes"))
    shelter = (
        tr("Under 0.25: dense town"),
        tr("0.25 to 0.6"),
        tr("0.6 to 0.9"),
        tr("0.9 to 1: open country"),
        tr("Above 1"),
    )
    middle = map(local_marks, ("0.001 – 0.01", "0.01 – 0.1", "0.1 – 0.3"))
    frequency = (tr("Under 0.001 per km and year"), *middle, tr("0.3 or more"))
    loads = (
        tr("Under 1 % of the limit"),
        tr("1 to 10 %"),
        tr("10 to 30 %"),
        tr("30 to 100 %"),
        tr("Exceeds the limit alone"),
    )
    environments = (
        Symbol("urban_tall", tr("Tall buildings"), "#08306b", 0.8),
        Symbol("urban", tr("Town"), BLUE, 0.8),
        Symbol("suburban", tr("Houses"), RAMP[0], 0.8),
        Symbol("wooded", tr("Among trees"), "#1b7837", 0.8),
        Symbol("rural", tr("Open country"), RAMP[1], 0.8),
        Symbol("hilltop", tr("Hilltop"), RAMP[3], 1.3),
    )
    shared = (
        Symbol("too_close", tr("Closer than K.47 advises"), RAMP[1], 1.1),
        Symbol("joint", tr("One flash can damage both routes"), RAMP[3], 1.8),
    )
    findings = (
        Symbol("accepted", tr("Finding accepted"), "#b9c0c7", 0.2, hollow=True),
        Symbol("ring", tr("A ring is opened here"), VIOLET, 0.35, hollow=True),
        Symbol("namesake", tr("Another node has this name"), VIOLET, 0.8, shape="diamond"),
        Symbol("shared_cable", tr("One flash cuts a line and its standby"), RAMP[1], 0.8, shape="hexagon"),
        Symbol("spd_earth", tr("SPDs on a doubtful earth"), RAMP[1], 0.8, shape="pentagon"),
        Symbol("large_earth", tr("An earth that must be designed"), RAMP[2], 0.9, shape="pentagon"),
        Symbol("missing_data", tr("Data is missing"), GREY, 0.8, shape="square"),
        Symbol("fork", tr("A fork without an exchange"), RAMP[1], 0.9, shape="star"),
        Symbol("unreached", tr("Reaches no exchange"), RAMP[4], 0.9, shape="square"),
        Symbol("near_miss", tr("Ends that nearly meet"), RAMP[1], 1.0, shape="diamond"),
        Symbol("gap", tr("A gap in the cable"), RAMP[2], 1.0, shape="diamond"),
        Symbol("unknown_cable", tr("Unknown cable at a named node"), RAMP[3], 1.0, shape="hexagon"),
        Symbol("exchange_off", tr("An exchange off the cable"), RAMP[4], 1.0, shape="pentagon"),
        Symbol("budget", tr("The budget runs out"), RAMP[2], 1.2, shape="star"),
        Symbol("decision", tr("A decision is not followed"), RAMP[3], 1.2, shape="star"),
        Symbol("cannot_pass", tr("Cannot pass with this plan"), RAMP[3], 1.3, shape="triangle"),
    )
    devices = (
        Symbol("earth", tr("Earth"), "#009e73", 0.8, shape="diamond", lowered=True),
        Symbol("entry", tr("Protected entry"), "#332288", 1.2, shape="square"),
        Symbol("converter", tr("Converter between copper and fibre"), "#cc79a7", 1.0, shape="hexagon"),
        Symbol("spd", tr("Set of SPDs"), "#000000", 0.5),
    )
    # A provisional device is drawn as the outline of its symbol.
    provisional = (
        replace(each, value=f"{each.value}?", label=tr("{device}, provisional", device=each.label), hollow=True)
        for each in devices
    )
    all_devices = tuple(each for pair in zip(provisional, devices) for each in pair)
    roles = (
        Symbol("best", tr("Cheapest to build and protect"), "#009e73", 2.2),
        Symbol("other", tr("Another path"), GREY, 0.5),
        Symbol("least_exposed", tr("Least exposed"), "#332288", 0.9),
        Symbol("shortest", tr("Shortest"), RAMP[1], 0.6),
    )
    soundings = (
        Symbol((6, 1e99), tr("Measure later"), "#74d9b0", 0.7, shape="diamond"),
        Symbol((1, 6), tr("Measure first: ranks 1 to 5"), "#007c80", 1.5, shape="diamond"),
        Symbol(None, tr("Measured before"), GREY, 0.6),
    )
    reasons = (Symbol("no_exchange", tr("Reaches no exchange"), RAMP[4], 1.2),)
    # Decisions lie on the plan and the verdicts. So they are wide, pale bands, and outlines round a site.
    bands = (
        Symbol("built", tr("Built"), "#009e73", 4.6, opacity=0.35),
        Symbol("force", tr("Forced"), "#e0c000", 4.6, opacity=0.5),
        Symbol("forbid", tr("Forbidden"), "#000000", 4.6, dashed=True, opacity=0.3),
    )
    at_sites = (
        Symbol("accept", tr("Finding accepted"), GREY, 1.6, hollow=True),
        Symbol("open", tr("The cable is open here"), VIOLET, 2.4, shape="diamond", hollow=True),
        Symbol("built", tr("Built"), "#009e73", 2.2, shape="square", hollow=True),
        Symbol("force", tr("Forced"), "#b39700", 2.8, shape="hexagon", hollow=True),
        Symbol("forbid", tr("Forbidden"), "#000000", 2.2, shape="cross2", hollow=True),
    )
    changes = (
        Symbol("same", tr("No change"), PALE, 0.5),
        Symbol("gone", tr("Only in the first study"), GREY, 0.9, dashed=True),
        Symbol("new", tr("Only in the second study"), "#332288", 1.0),
        Symbol("better", tr("Less risk in the second study"), "#009e73", 1.2),
        Symbol("worse", tr("More risk in the second study"), RAMP[3], 1.4),
    )
    return {
        "compared": Style("change", changes, tips.compared(), '"name"'),
        "decisions": Style("action", bands, tips.decision(), '"action"'),
        "site_decisions": Style("action", at_sites, tips.decision(), '"action"'),
        "sections": Style("risk_class", (*risk, replace(no_data, value="unknown")), tips.section()),
        "ke": Style("Ke", (*_ramp(_between(0, 0.25, 0.6, 0.9, 1.0001), shelter), no_data), tips.section()),
        "fp_km": Style("Fp_km", (*_ramp(_between(0, 0.001, 0.01, 0.1, 0.3), frequency), no_data), tips.section()),
        "inputs": Style("env", (*environments, no_data), tips.inputs()),
        "routes": Style(_graded("line_load"), (direct_only, *verdicts[1:]), tips.route()),
        "traced_routes": Style(_graded("line_load"), verdicts, tips.route()),
        "structures": Style("load", (*_ramp(_between(0, 0.01, 0.1, 0.3, 1), loads), no_data), tips.structure()),
        "points": Style(_graded("load"), point_verdicts, tips.point(), '"point"'),
        "traced": Style(_graded("load"), verdicts, tips.traced(), '"name"'),
        "alternatives": Style("role", roles, tips.alternative(), '"via"'),
        "unreached": Style("reason", reasons),
        "findings": Style("""if("accepted" = 1, 'accepted', "finding")""", findings, tips.finding(), '"detail"'),
        "soundings": Style("rank", soundings, tips.sounding(), '"rank"'),
        "devices": Style("""if("provisory" = 1, "device" || '?', "device")""", all_devices, tips.device(), '"measure"'),
        "jobs": _job_style("rank", (1, 11, 51), (tr("Jobs 1 to 10"), tr("Jobs 11 to 50"), tr("Later jobs"))),
        "jobs_by_year": _job_style("year", (1, 2, 3), (tr("Year {n}", n=1), tr("Year {n}", n=2), tr("Later years"))),
        "redundancy": Style("finding", (*shared, no_data), tips.shared()),
        "plan": Style("measure", (Symbol(None, tr("Nothing to build"), PALE, 0.5),), tips.plan()),
        "ways": Style("kind", (Symbol(None, tr("Ways of the lines"), PALE, 0.5),), tips.way(), '"kind"'),
        "density": Style("Ng", _density_classes(), tips.cell(), '"Ng"', filled=True),
        "collected": Style("folder", (Symbol(None, tr("Collected lines"), BLUE, 0.6),), display='"folder"'),
    }


# Measures are drawn in greens, blues, violets and neutrals, because warm colours and the paler blues mean risk.
MEASURE_COLOURS = {
    "wire": "#2fb457",
    "two_wires": "#0b5d2e",
    "wires:two_at_45": "#6b8e7f",
    "protective_duct": "#00c2c7",
    "protective_cable": "#1238d6",
    "steel_tube": "#000000",
    "support_wire": "#a4d400",
    "earth_sheath": "#f29ad8",
    "bury": "#7a5c3a",
    "dielectric": "#9a4dff",
    "cable:aluminium": "#007c80",
    "cable:lead": "#46507a",
    "cable:fibre-armoured": "#d619c4",
}
_OTHER_COLOURS = ("#7f8f2a", "#b7a2f0", "#74d9b0", "#8a5a8f", "#5f7fff", "#4d6b57")


def measure_colour(name: str) -> str:
    """Return the colour of a single measure, which is the same in every plan.

    A measure without a colour of its own, such as a user's cable, gets one from a hash of its name.
    """
    return MEASURE_COLOURS.get(name) or _OTHER_COLOURS[zlib.crc32(name.encode()) % len(_OTHER_COLOURS)]


def strip_colours(values: Iterable[str]) -> dict[str, str]:
    """Return a pale colour for each installation or cable in a strip of a profile, on which dark text can be read."""
    own = {"aerial": "#cfe6f7", "buried": "#dcc7a8", "mixed": "#d9dccf"}
    others = cycle(("#e2d5f1", "#bfe5d3", "#f6e3a1", "#f5c9d0", "#d3d8de", "#c4cdf5"))
    return {value: own.get(value) or next(others) for value in dict.fromkeys(values)}


def style_of(layer: Layer) -> Style | None:
    """Return the style that a layer names, or None if it names none.

    A plan's style is built from its measures. Jobs are drawn by year if they take more than one, and else by rank.
    """
    values = {column.name: column.values for column in layer.columns}
    if layer.style == "plan":
        return plan_style(values["measure"])
    if layer.style == "jobs" and (values["year"] > 1).any():
        return styles()["jobs_by_year"]
    return None if layer.style is None else styles()[layer.style]


def plan_style(values: Array) -> Style:
    """Return the style of a plan, with one symbol for each distinct value in its column `measure`.

    A combination of measures is striped in the colours of its single measures.
    """
    style, own = styles()["plan"], []
    for name in sorted(set(values.tolist()) - {None}):
        first, *others = map(measure_colour, measure_parts(name))
        own.append(Symbol(name, measure_name(name), first, 1.4, stripes=tuple(others)))
    return replace(style, symbols=(*style.symbols, *own))


def qml(
    style: Style | None,
    aliases: dict[str, str] | None,
    *,
    points: bool = False,
    table: AttributeTable | None = None,
    crowding: Crowding | None = None,
) -> str:
    """Return a QGIS style document.

    Args:
        style: The symbols and the map tip, or None for a table without geometry.
        aliases: The title of each field, by name. With None, the document changes only a layer's symbols.
        points: Whether to draw markers, and not lines.
        table: The settings of the attribute table, if any.
        crowding: How closely the features lie, if their symbols are to shrink as the map zooms out.
    """
    return render("style.qml", style=style, aliases=aliases, points=points, table=table, crowding=crowding)


def layer_qml(layer: Layer) -> str:
    """Return the whole QGIS style document of a result layer: symbols, map tip, field titles and attribute table."""
    aliases = {column.name: tr(column.alias) if column.alias else "" for column in layer.columns}
    points = wkb.decode_type(layer.geometry_type)[0] == wkb.POINT
    return qml(
        style_of(layer), aliases, points=points, table=attribute_table(layer.columns), crowding=crowding_of(layer)
    )


def written_qml(results: Layer) -> str:
    """Return the style document for a user's layer that `writeback` has put these results on. It holds only symbols.

    A feature without a verdict is still drawn, such as one that was not selected, or any once the edit is undone.
    """
    style = styles()[results.style or "routes"]
    return qml(replace(style, symbols=(Symbol(None, tr("Not assessed"), PALE, 0.5, dashed=True), *style.symbols)), None)
