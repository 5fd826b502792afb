"""The attributes that a KML keeps in the HTML of each placemark's description, as fields.

ArcGIS and many other programs export attributes only there, as a table or as lines of the form "Name: value".
`described` adds them to features that have been read. `described_layer` does so for one folder that GDAL reads.
"""

from __future__ import annotations

import html
import re
from dataclasses import replace

from ...arrays import objects
from ...messages import Monitor
from ...spatial.sources import Column, Features, Kind, VectorSource
from ..values.columns import read_features
from ..values.text import as_text, decoded, find_name, storable
from .memory import MemoryLayer, announce

_HIDDEN = re.compile(r"<!--.*?(?:-->|\Z)|<(script|style|head)\b.*?(?:</\1|\Z)[^<>]*>?", re.IGNORECASE | re.DOTALL)
# A tag of HTML. Other text in angle brackets is a value, such as ArcGIS's <Null>.
_TAG = re.compile(
    r"<(/?)(a|b|i|u|p|s|br|hr|em|h\d|li|ul|ol|d[ltd]|t[rdh]|t?body|thead|tfoot|table|caption|col|colgroup|div|span|font|"
    r"center|strong|small|big|su[bp]|img|html|meta|nobr|pre|label|!doctype)(?:[\s/][^<>]*)?>",
    re.IGNORECASE,
)
_BREAKS = ("br", "hr", "p", "div", "li", "dt", "caption", "h1", "h2", "h3", "h4", "h5", "h6")
_PAIR = re.compile(r"([^\W\d][^:=：]{0,59})(?:=|：|:(?!//))(.*)")
_NOTHING = ("", "<null>", "null")
_VALUE = re.compile(r"(field |attribute )?(values?|valeurs?|wert|valor|valore|waarde)|(字段|属性)?值", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?\d[\d.,]*")
_BETWEEN_PAIRS = re.compile(r"[;|] (?=[^\W\d][^:=：;|]{0,59}(?:=|：|: ))")
_OF_PLACEMARK = ("name", "description", "id", "folder")
_MOST_FIELDS = 500  # a GeoPackage holds 2,000, and more names than this can only be prose


def attributes_in(description: str) -> dict[str, str | None]:
    """Return the names and values in a description's tables or, if those hold none, in its lines of text.

    The markup is split by a regular expression, which is several times as fast as the standard library's `HTMLParser`.

    >>> attributes_in("<table><tr><th>Laying<td>Aerial<tr><th>Owner<td>&lt;Null&gt;</table>")
    {'Laying': 'Aerial', 'Owner': None}
    >>> attributes_in("<b>Fibres:</b> 48<br>Height = 6 m")
    {'Fibres': '48', 'Height': '6 m'}
    """
    if "&lt;" in description and "<" not in description and _TAG.search(html.unescape(description)):
        description = html.unescape(description)  # it was escaped twice
    tables, outside = _tables_in(_HIDDEN.sub("", description))
    pairs = [pair for table in tables for pair in _pairs_in(table)]
    if not pairs:
        texts = [outside, *(text for table in tables for row in table for _, text in row)]
        lines = (line for text in texts for each in text.splitlines() for line in _BETWEEN_PAIRS.split(_plain(each)))
        pairs = [(match[1], match[2]) for match in map(_PAIR.fullmatch, lines) if match]
    found: dict[str, list[str]] = {}  # a name that is repeated gets a list
    for label, text in pairs:
        if name := label.strip(" :："):
            found.setdefault(name, []).extend([] if text.strip().lower() in _NOTHING else [text.strip()])
    return {name: "; ".join(dict.fromkeys(texts)) or None for name, texts in found.items()}


def _plain(text: str) -> str:
    return " ".join(html.unescape(text).split())


def _tables_in(markup: str) -> tuple[list[list[list[list[str]]]], str]:
    """Return each table as rows of cells, where a cell is its tag and its text, and the text outside all tables."""
    tables: list[list[list[list[str]]]] = []
    inside = []  # the tables that have begun and not ended
    outside, *pieces = _TAG.split(markup)
    has_breaks = any(tag.lower() in _BREAKS for tag in pieces[1::3])  # without which the text's own line ends count
    for slash, tag, text in zip(pieces[::3], map(str.lower, pieces[1::3]), pieces[2::3]):
        if tag == "table" and not slash:
            tables.append([[]])
            inside.append(tables[-1])
        elif tag == "table":
            del inside[-1:]
        elif inside and tag == "tr":
            inside[-1].append([])
        elif inside and tag in ("td", "th") and not slash:
            inside[-1][-1].append([tag, ""])
        elif inside and inside[-1][-1] and tag in ("b", "strong") and not (slash or inside[-1][-1][-1][1].strip()):
            inside[-1][-1][-1][0] = "th"  # a cell that begins in bold type is a heading
        mark = ":" if (slash, tag) == ("", "dd") else "\n" * (tag in _BREAKS and (slash, tag) != ("/", "dt"))
        text = mark + (text.replace("\n", " ").replace("\r", " ") if has_breaks else text)
        if inside and inside[-1][-1]:
            inside[-1][-1][-1][1] += text
        else:
            outside += text
    return tables, outside


def _pairs_in(table: list[list[list[str]]]) -> list[tuple[str, str]]:
    """Return the names and values in one table. A row of one cell is a title, or only holds another table."""
    rows = [row for row in table if len(row) > 1]
    texts = [[_plain(text) for _, text in row] for row in rows]
    if not rows:
        return []
    is_header = all(tag == "th" for tag, _ in rows[0]) and any(tag == "td" for tag, _ in rows[-1])
    is_name = [not _NUMBER.fullmatch(text) and tag == "td" for text, (tag, _) in zip(texts[0], rows[0])]
    if len(texts[0]) == 2 and _VALUE.fullmatch(texts[0][1]):  # a title such as "Field | Value"
        del texts[0]
    elif len(rows) == 2 and len(rows[0]) == len(rows[1]) and not texts[0][0].endswith(":") and texts[0][1] != ":":
        if rows[1][0][0] == "td" and (is_header or (len(rows[0]) > 2 and all(is_name))):
            return list(zip(*texts))  # a header over one row of values
    elif is_header and len(rows[0]) > 2:
        return []  # a list of several things, such as a cable's fibres
    texts = [[text for text in row if text not in (":", "=")] for row in texts]
    # In a row of three, a number may be followed by its unit.
    texts = [
        [row[0], f"{row[1]} {row[2]}"] if len(row) == 3 and (_NUMBER.fullmatch(row[1]) or not row[2]) else row
        for row in texts
    ]
    return [pair for row in texts if len(row) % 2 == 0 for pair in zip(row[::2], row[1::2])]


def described(features: Features, monitor: Monitor) -> Features:
    """Return features with a text field for each attribute in their descriptions.

    A field that they have already keeps its values, and only its blanks are filled. Letter case does not matter.
    """
    if (source := find_name(features.columns, ["description"])) is None:
        return features
    added: dict[str, tuple[str, dict[int, str | None]]] = {}  # by the name in lower case: its spelling, and its values
    for row, text in enumerate(features.columns[source].values.tolist()):
        if row % 1000 == 0:
            monitor.check()
        for name, value in attributes_in(text).items() if isinstance(text, str) else ():
            if name.lower() in added or len(added) < _MOST_FIELDS:
                added.setdefault(name.lower(), (name, {}))[1].setdefault(row, value)
    columns, own = dict(features.columns), {name.lower(): name for name in features.columns}
    for key, (name, values) in added.items():
        cells = [values.get(row) for row in range(len(features))]
        if key in _OF_PLACEMARK:  # the placemark's own name or id is another thing than an attribute of that name
            before = [as_text(each) for each in columns[name].values.tolist()] if name in columns else []
            if before and all(cell in (None, text) for cell, text in zip(cells, before)):
                continue
            name = f"src_{name}" if any(before) or key == "folder" else name
        if (taken := own.get(name.lower())) and name.lower() not in _OF_PLACEMARK:
            name, before = taken, [as_text(each) for each in columns[taken].values.tolist()]
            if not any(cell and not text for cell, text in zip(cells, before)):
                continue
            cells = [text or cell for cell, text in zip(cells, before)]
        name = decoded(name)
        columns[name] = Column(name, Kind.TEXT, objects(storable(cells)))
    return replace(features, columns=columns)


def described_layer(source: VectorSource) -> VectorSource:
    """Return a layer that GDAL reads from a KML or KMZ with the attributes in its descriptions as further fields.

    A layer whose descriptions hold none is returned as it is. The features keep their ids.
    """
    features = read_features(source, Monitor())
    richer = described(features, Monitor())
    if all(column is features.columns.get(name) for name, column in richer.columns.items()):
        return source

    def load(monitor: Monitor) -> Features:
        announce(source, monitor)
        return richer

    layer = MemoryLayer(source.name, source.origin, source.path, source.crs, load)
    layer.field_names, layer.place = list(richer.columns), getattr(source, "place", None)
    layer.geometry_type = source.geometry_type
    layer.is_one_of_many = getattr(source, "is_one_of_many", False)  # type: ignore[attr-defined]
    return layer
