"""Read which nodes the routes name as their ends, and which of those nodes the exchanges are.

The Open Fibre Data Standard calls a route a span, and names its nodes in the fields `start` and `end`. Other
inventories use `from` and `to`. A *mention* is one such naming: an id, a name or both. `node_names` reads the mentions
as codes. It knows no geometry, so `named_nodes` decides which mentions of a name are one node.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..arrays import Array, IntArray, arange, factorize, objects
from ..graph.forest import components
from ..io.values.nesting import parse_json
from ..io.values.text import as_text, distinct, find_name, fold
from ..rows import Rows
from ..spatial.sources import Column, Kind

if TYPE_CHECKING:
    from .sites import Sites

_END_FIELDS = (("start", "end"), ("from", "to"))  # the first pair that names any node counts
# Any one of these fields shows that a layer follows the Open Fibre Data Standard.
_OTHER_FIELDS = ("transmissionMedium", "deployment", "network", "fibreType", "fibreCount", "directed")
# What people and programs write where they know no node, folded.
_PLACEHOLDERS = re.compile(
    "|un(defined|known|named|specified)|not(defined|known|specified|available|applicable)|no(ne|name|data)"
    "|untitled(path|placemark)|(trajet)?sanstitre|未命名路径"  # what Google Earth calls a new path
    "|na|nan|null|tb[acd]|tobe(determined|defined|confirmed)"
    "|(inconnu|indefini|indetermine|aucun)e?|non(defini|renseigne|precise|connu|disponible)e?|sans(nom|objet)|neant|nd"
    "|a(definir|determiner|preciser|confirmer)"
    "|未知|未定义?|未命名|不详|不明|不适用|暂?无|待定|空"
)
_MONTH = (
    "jan(uary|vier|v)?|feb(ruary)?|f[eé]v(rier|r)?|mar(ch|s)?|apr(il)?|avr(il)?|ma[iy]|june?|juin|july?|juil(let)?"
    "|aug(ust)?|ao[uû]t|sep(tember|tembre|t)?|oct(ober|obre)?|nov(ember|embre)?|d[eé]c(ember|embre)?"
)
# A number, a distance, a date or a time. It starts with a digit or a month, so "T1" and "M2" are names.
_NUMBER_OR_DATE = re.compile(
    rf"\W*(({_MONTH})\W*)?\d([\d\WTZ年月日]|{_MONTH}|k?m|[ap]m|utc|er|st|[nr]d|th|e[+-]){{0,32}}", re.IGNORECASE
)


class _Mention(NamedTuple):
    """One mention as it is written. What it leaves out is ""."""

    identity: str = ""
    name: str = ""
    is_bare: bool = False  # whether `identity` is a bare `start` or `end`, which may also be an exchange's name


@dataclass(frozen=True)
class NodeKeys(Rows):
    """What identifies a node. One row is one distinct mention, or one exchange within one `network`.

    The codes do not depend on the order of the features.
    """

    identity: IntArray  # a code for the id within its network; -1 without one
    name: IntArray  # a code for the name within its network; -1 without one
    family: IntArray  # a code that rows share if ids and names connect them, so that they may be one node
    label: Array  # the name, or else the id, as it is written
    exchange: IntArray  # the row of the exchange's `Sites`; -1 for a mention


@dataclass(frozen=True)
class NodeNames:
    """The nodes that some rows name. A row is a feature or a section."""

    mention: IntArray  # shape (2, rows): the row of `keys` for the start and for the end; -1 where none is named
    keys: NodeKeys

    @property
    def families(self) -> IntArray:
        """The family of each row's two mentions, or -1, shape (2, rows). Only routes that share one can join."""
        return np.append(self.keys.family, -1)[self.mention]

    def take(self, rows: Array) -> NodeNames:
        """Return the names of the rows at these indices, with only the keys that can bear on them."""
        taken = replace(self, mention=self.mention[:, rows])
        kept = np.flatnonzero(np.isin(self.keys.family, taken.families))
        number = np.full(len(self.keys.family) + 1, -1, np.int64)
        number[kept] = arange(len(kept))
        return NodeNames(number[taken.mention], self.keys.take(kept))


def is_placeholder(text: str) -> bool:
    """Return whether a text is blank, or is what people and programs write where they know no name."""
    return _PLACEHOLDERS.fullmatch(fold(text)) is not None


def node_fields(names: list[str]) -> list[str]:
    """Return those of a layer's field names that `node_names` looks at, so that a caller need read no others."""
    keys = {end + part for end in (*sum(_END_FIELDS, ()), "network") for part in ("", "id", "name")}
    return [name for name in names if _key(name) in keys or find_name([name], _OTHER_FIELDS) is not None]


def _key(name: str) -> str:
    """Return a field's name as plain letters and digits, without a prefix such as "spans/0/" of a flattened table."""
    return fold(re.sub(r"^spans/\d+/", "", name))


def networks_of(columns: Mapping[str, Column], size: int) -> list[str]:
    """Return the `network` of each of a layer's `size` rows, or "". The standard's ids are unique only within one."""
    found = _mentions({_key(name): column for name, column in columns.items()}, "network", is_standard=True)
    return [""] * size if found is None else [each.identity or each.name for each in found]


def node_names(columns: Mapping[str, Column], exchanges: Sites | None) -> NodeNames | None:
    """Return the nodes that each row of a layer names, matched to the exchanges, or None if the layer names none."""
    is_standard = find_name(columns, _OTHER_FIELDS) is not None
    by_key = {_key(name): column for name, column in columns.items()}
    for fields in _END_FIELDS:
        starts, ends = (_mentions(by_key, field, is_standard) for field in fields)
        if starts is None or ends is None:
            continue
        codes, written = factorize(zip(networks_of(columns, len(starts)) * 2, starts + ends))
        # The mentions that name something are numbered in sorted order, which the order of features cannot change.
        order = [at for at, (_, mention) in enumerate(written) if mention.identity or mention.name]
        order.sort(key=written.__getitem__)
        if order:
            number = np.full(len(written), -1, np.int64)
            number[order] = arange(len(order))
            return NodeNames(number[codes].reshape(2, -1), _keys([written[at] for at in order], exchanges))
    return None


def _mentions(by_key: Mapping[str, Column], key: str, is_standard: bool) -> list[_Mention] | None:
    """Return the mention that each row gives for `key`, such as "start" or "network".

    An id and a name may have fields of their own, such as `start_id` and `start_name`, or share one field as a JSON
    object. The result is None if no field names such a thing.
    """
    meant = cache(lambda text: "" if is_placeholder(text) else text)

    def read(cell: Any) -> _Mention:
        """Return the mention in one cell, which holds an object, its JSON text or a bare text."""
        if isinstance(cell, str) and cell.startswith("{"):
            try:
                cell = parse_json(cell)
            except ValueError:
                return _Mention()
        if isinstance(cell, dict):
            return _Mention(meant(as_text(cell.get("id"))), meant(as_text(cell.get("name"))))
        if key in ("from", "to"):
            return _Mention(name="" if _NUMBER_OR_DATE.fullmatch(cell) else meant(cell))
        return _Mention(meant(cell), is_bare=True)

    flat = [by_key.get(key + part) for part in ("id", "name")]
    if present := [column for column in flat if column is not None]:
        blank = [""] * len(present[0].values)
        texts = (blank if column is None else map(meant, map(as_text, column.values.tolist())) for column in flat)
        return list(map(_Mention, *texts))
    if (column := by_key.get(key)) is None:
        return None
    cells = column.values.tolist()
    if any(isinstance(cell, dict) for cell in cells):
        return [read(cell if isinstance(cell, dict) else as_text(cell)) for cell in cells]
    codes, written = distinct(column.values)
    # Outside the standard, a `start` that holds only dates or distances names nothing.
    may_be_other = key in ("start", "end") and not is_standard
    if may_be_other and (column.kind is not Kind.TEXT or all(map(_NUMBER_OR_DATE.fullmatch, filter(meant, written)))):
        return None
    each = list(map(read, written))
    return [each[code] for code in codes.tolist()]


def _name_key(name: str) -> str:
    """Return a name without its case, accents and separators, except that two numbers stay apart.

    >>> _name_key("St. Louis"), _name_key("Ségou 1-2"), _name_key("SEGOU 12")
    ('stlouis', 'segou1-2', 'segou12')
    """
    return "-".join(map(fold, re.split(r"(?<=\d)[\W_]+(?=\d)", name)))


def _keys(mentions: list[tuple[str, _Mention]], exchanges: Sites | None) -> NodeKeys:
    """Return a row for each mention, given with its network, and then the rows of the exchanges that they name."""
    name_key = cache(_name_key)
    sites: list[tuple[str, str, str]] = []  # the network, id and name of each exchange
    if exchanges is not None:
        names = [name_key(name or "") for name in exchanges.names.tolist()]
        sites = list(zip(exchanges.networks.tolist(), exchanges.node_ids.tolist(), names))
    site_ids, site_names = ({site[part] for site in sites} - {""} for part in (1, 2))

    rows = []  # the network, id and name of each row of the result
    networks_with_id, networks_with_name = defaultdict(set), defaultdict(set)
    for network, (identity, name, is_bare) in mentions:
        is_name = is_bare and site_names and identity not in site_ids and name_key(identity) in site_names
        rows.append((network, "", name_key(identity)) if is_name else (network, identity, name and name_key(name)))
        networks_with_id[rows[-1][1]].add(network)
        networks_with_name[rows[-1][2]].add(network)
    networks_with_id[""] = networks_with_name[""] = set()

    # An exchange gets a row in each network that mentions it, unless it belongs to another. An id that no route uses
    # is left out, since it may be a mere serial number.
    exchange = [-1] * len(rows)
    for at, (own, identity, name) in enumerate(sites):
        for network in sorted(networks_with_id[identity] | networks_with_name[name]):
            if own == network or not (own and network):
                rows.append((network, identity if network in networks_with_id[identity] else "", name))
                exchange.append(at)

    # Different ids are different nodes, so a name that several of them share cannot stand for any of them.
    ids = defaultdict(set)
    for network, identity, name in rows:
        if identity and name:
            ids[network, name].add(identity)
    id_code = _codes((network, identity) for network, identity, _ in rows)
    name_code = _codes(
        (network, "" if identity and name and len(ids[network, name]) > 1 else name) for network, identity, name in rows
    )
    # Each row is connected to its id and to its name, which are numbered after the rows.
    size, is_given = len(rows), np.append(id_code, name_code) >= 0
    pairs = np.tile(arange(size), 2)[is_given], np.append(id_code + size, name_code + 2 * size)[is_given]
    labels = [mention.name or mention.identity for _, mention in mentions] + [""] * (size - len(mentions))
    family = components(3 * size, *pairs)[:size]
    return NodeKeys(id_code, name_code, family, objects(labels), np.array(exchange, np.int64))


def _codes(texts: Iterable[tuple[str, str]]) -> IntArray:
    """Return a code for each pair of a network and a text, or -1 where the text is empty."""
    # The leading None takes code 0, so blanks come out as -1.
    return factorize([None, *(pair if pair[1] else None for pair in texts)])[0][1:] - 1
