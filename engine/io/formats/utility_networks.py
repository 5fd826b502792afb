"""Utility networks in GML, as INSPIRE and the Dutch and Flemish IMKL have them.

There a cable has no line of its own. It refers to *links*, which lie in one list with those of the gas and water pipes.
In this module a *conduit* is anything that runs along links: a cable, a duct or a pipe. A *delivery* is a file, or all
such files in a ZIP or a folder. A reference is looked up only within it, and nothing is ever fetched.
"""

from __future__ import annotations

import re
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Optional
from urllib.parse import unquote

import numpy as np

from ...arrays import arange
from ...interface.specs import LINES
from ...messages import InputError, Monitor, listing, tally
from ...spatial.sources import Crs, Features
from ...spatial.wkb import Wkb
from .crs_names import crs_code
from .downloads import warn_of_download
from .gml import GmlLine, lines_of, read_objects, values_of
from .limits import DAMAGE, DEEPEST, PACKINGS, check_archive, refusing_damage
from .markup import XmlElement
from .memory import MemoryLayer, Opening, columns_of, packed
from .shapefiles import Member

_SUFFIXES = (".gml", ".xml")
_SIGN = re.compile(rb"UtilityLink|us-net-|/imkl|Telecommunicationscable|Telecommunicatiekabel", re.IGNORECASE)
_TELECOM_CABLE = re.compile("(telecom|communicati|fibre|fiber|glasvezel|fernmelde).*(cable|kabel)", re.IGNORECASE)
_TELECOM_NETWORK = re.compile("telecom|datatransport|elektronischeCommunicatie", re.IGNORECASE)
_NETWORKS = ("UtilityNetwork", "Utiliteitsnet")
_SLEEVES = ("Mantelbuis", "Pipe")  # short tubes round a cable, as under a road
_CONTENTS = ("cables", "ducts", "pipes")  # the references from a duct or a pipe to what lies in it
_LAYING, _STATUS = "verticalPosition", "currentStatus"  # which may change from link to link
_Link = Optional[XmlElement]  # None stands for one that the delivery lacks


class _Delivery:
    """The objects of a delivery, and the references between them.

    Attributes:
        conduits: The cables, ducts and pipes, in the files' order.
    """

    def __init__(self, files: Sequence[Sequence[XmlElement]]) -> None:
        self._file = {id(each): number for number, objects in enumerate(files) for each in objects}
        self._named: dict[str, list[XmlElement]] = defaultdict(list)
        self._local: dict[str, list[tuple[str, XmlElement]]] = defaultdict(list)  # by local id, with the namespace
        objects = [each for objects in files for each in objects]
        for each in objects:
            for name in _full_names(each):
                self._named[name].append(each)
            space, local = _identifier(each)
            if local:
                self._local[local].append((space, each))
        self.conduits = [each for each in objects if _role(each) == "conduit"]
        self._links: dict[int, list[_Link]] = {}  # those that have been looked up
        self._around: dict[int, list[XmlElement]] = defaultdict(list)  # the ducts that each conduit lies in
        for duct in self.conduits:
            for inner in filter(None, self._targets(duct, _CONTENTS, "conduit")):
                self._around[id(inner)].append(duct)

    def _targets(self, element: XmlElement, tags: Sequence[str], role: str) -> Iterator[_Link]:
        """Yield what each reference with one of these tags leads to, which may also stand inside the reference."""
        for reference in (each for each in element.children if each.tag in tags):
            inner = reference.children[0] if reference.children else None
            if inner is not None and inner.tag == "DirectedLink":
                yield from self._targets(inner, tags, role)
            elif inner is not None:
                yield inner
            elif address := reference.attributes.get("href") or reference.text:
                yield self._find(address, element, role)

    def _find(self, address: str, origin: XmlElement, role: str) -> _Link:
        """Return the object with this role that an address names, or None if there is none, or more than one.

        The address may end in the object's name, as a URL does. Objects in the same file as `origin` come first.
        """
        address = unquote(address).strip().rstrip("/")
        endings = [address[cut.end() :] for cut in re.finditer("^|[#/:=]", address[:1000])]
        asked = re.findall(r"[?&](?:id|featureid|resourceid)=([^&#]+)", address, re.IGNORECASE)
        space = _identifier(origin)[0]
        for name in (*endings, *asked):
            found = [each for each in self._named.get(name, ()) if _role(each) == role]
            # A local id alone serves only within a namespace, since another operator may have given it to a gas pipe.
            local = (each for own, each in self._local.get(name, ()) if own == space or not space)
            found = found or [each for each in local if _role(each) == role]
            found = [each for each in found if self._file[id(each)] == self._file.get(id(origin))] or found
            if found:
                # A WFS may repeat one object in each page of a download.
                return found[0] if all(each == found[0] for each in found) else None
        return None

    def links(self, conduit: XmlElement) -> list[_Link]:
        """Return a conduit's links, with those of a sequence in its place. Without any, it has those of its ducts."""
        if id(conduit) in self._links:
            return self._links[id(conduit)]
        links: list[_Link] = []
        pending: list[_Link] = [conduit]
        seen = set()
        while pending:
            each = pending.pop()
            if each is None:
                links.append(None)
            elif id(each) not in seen:
                seen.add(id(each))
                inner = list(self._targets(each, ["link"], "link")) or self._around.get(id(each), [])
                if inner and not any(inner) and lines_of(each):
                    inner = []  # a flattened copy has its own line, and keeps its references only as text
                pending += reversed(inner)
                links += [each] * (not inner)
        self._links[id(conduit)] = links
        return links

    def laying(self, conduit: XmlElement) -> str | None:
        """Return a conduit's own vertical position, or else that of the nearest duct around it that states one."""
        for _ in range(DEEPEST):  # a bound, since ducts may be said to lie in each other
            if (stated := _fields(conduit).get(_LAYING)) or id(conduit) not in self._around:
                return stated
            conduit = self._around[id(conduit)][0]
        return None

    def is_telecom(self, conduit: XmlElement) -> bool:
        """Return whether a conduit is a telecom cable, or belongs to a telecom network."""
        networks = filter(None, self._targets(conduit, ["inNetwork"], "network"))
        kinds = [text for each in networks for name, text in values_of(each) if name in ("utilityNetworkType", "thema")]
        return bool(_TELECOM_CABLE.search(conduit.tag) or _TELECOM_NETWORK.search(" ".join(kinds)))


def _role(element: XmlElement) -> str | None:
    """Return whether an object is a "link" or a sequence of them, a "network", a "conduit", or None of these."""
    if element.tag.endswith(("UtilityLink", "LinkSequence")):
        return "link"
    if element.tag in _NETWORKS:
        return "network"
    has_links = element.tag != "DirectedLink" and any(each.tag in ("link", *_CONTENTS) for each in element.children)
    return "conduit" if has_links or _TELECOM_CABLE.search(element.tag) else None


def _identifier(element: XmlElement) -> tuple[str, str]:
    """Return the namespace and the local id of an object's INSPIRE or NEN 3610 identifier, or two empty texts."""
    holders = (each for each in element.children if each.tag in ("inspireId", "identificatie", "imklId"))
    found = next((each for holder in holders for each in holder.children), XmlElement("", {}))
    return found.text_of("namespace"), found.text_of("localId") or found.text_of("lokaalID")


def _full_names(element: XmlElement) -> set[str]:
    """Return the names that should each mean one object in a whole delivery."""
    space, local = _identifier(element)
    joined = (space.rstrip("/") + mark + local for mark in "-.:/" if local)
    return {element.attributes.get("id", ""), element.text_of("identifier"), *joined} - {""}


def _label(conduit: XmlElement) -> str:
    return conduit.attributes.get("id") or _identifier(conduit)[1] or conduit.tag


def _members(path: Path) -> list[Member]:
    """Return the file, or those in the ZIP or the folder, whose first bytes show a utility network."""
    members = [Member(path)] * (path.suffix.lower() in _SUFFIXES)
    found = []
    with suppress(*DAMAGE):  # which is for the checks of any other file to report
        if path.is_dir():
            members = [Member(each) for each in sorted(path.rglob("*")) if each.suffix.lower() in _SUFFIXES]
        elif path.suffix.lower() == ".zip":
            with zipfile.ZipFile(path) as archive:
                names = [each.filename for each in archive.infolist() if each.compress_type in PACKINGS]
            members = [
                Member(path, name) for name in names if name.lower().endswith(_SUFFIXES) and "__MACOSX" not in name
            ]
        for member in members:
            with member.part(member.name.suffix) as opened:
                if opened and _SIGN.search(opened[0].read(1 << 16).replace(b"\0", b"")):
                    found.append(member)
    return found


def open_utility_network(path: Path, layer: str, opening: Opening) -> MemoryLayer | None:
    """Return the cables of a utility network in a GML file, a ZIP or a folder, or None if it holds none.

    GDAL reads any other file, and the objects that have a geometry of their own, such as poles and the bare links.

    Args:
        path: The file.
        layer: The types of conduit to read, such as Duct, separated by commas. If empty, the telecom cables are read.
        opening: What the input is for.

    Raises:
        InputError: If the file is damaged, holds no telecom cable, or holds none of its cables' links.
    """
    wants_lines = LINES in opening.geometry or not opening.geometry
    if not wants_lines or layer == "UtilityLink" or not (members := _members(path)):
        return None
    if path.is_dir():  # the name of one of its files stands for that file alone
        members = [each for each in members if layer == each.name.stem] or members
    check_archive(path, opening.parameter, [each.inner for each in members] if members[0].inner else None)
    files = []
    for member in members:
        with refusing_damage(path, opening.parameter), member.part(member.name.suffix) as opened:
            files.append(read_objects(opened[0], lambda each: bool(_role(each)), opening, Monitor()) if opened else [])
    delivery = _Delivery(files)
    if layer in {name for each in members for name in (each.inner, each.name.stem)}:
        layer = ""  # it names the file within the ZIP, and no type
    named = [each for each in delivery.conduits if each.tag.lower() in re.split(r"\s*,\s*", layer.lower())]
    is_linked = any(delivery.links(each) != [each] for each in delivery.conduits)
    if (layer and not named) or not is_linked:
        return None
    telecom = list(filter(delivery.is_telecom, named or delivery.conduits))
    cables = [each for each in telecom if _TELECOM_CABLE.search(each.tag)]
    # Many operators list only their ducts. Those serve where there are no cables, and are otherwise named in a warning.
    used = {id(link) for each in cables for link in delivery.links(each)}
    ducts = [
        each for each in telecom if each.tag not in _SLEEVES and not used.issuperset(map(id, delivery.links(each)))
    ]
    chosen = (telecom or named) if layer else (cables or ducts)
    if not chosen:
        raise InputError(
            "{parameter}: '{path}' holds no telecom cables, only: {types}. "
            "To read one of these all the same, name it as 'file|layername=name'.",
            parameter=opening.parameter,
            path=path,
            types=tally(Counter(each.tag for each in delivery.conduits)),
        )
    features, crs, lacking = _features(chosen, delivery, opening)
    if not features.geometry.sizes.any():
        raise InputError(
            "{parameter}: the cables in '{path}' refer to links that it does not hold, and nothing is fetched. "
            "Put the file of the UtilityLinks into one ZIP with it, and give that.",
            parameter=opening.parameter,
            path=path,
        )
    read, unread = Counter(each.tag for each in chosen), Counter(each.tag for each in ducts if cables and not layer)
    others = len(delivery.conduits) - len(chosen)

    def load(monitor: Monitor) -> Features:
        parameter = opening.parameter
        for member in members if path.is_dir() else ():
            warn_of_download(member, parameter, monitor)
        monitor.remark(
            "{parameter}: read from the utility network: {types}. Other cables, ducts and pipes left out: {n:,}.",
            parameter=parameter,
            types=tally(read),
            n=others,
        )
        if unread:
            monitor.warn(
                "{parameter}: telecom ducts in which the file lists no cable are left out: {types}. "
                "If they hold cable, give 'file|layername={names}'.",
                parameter=parameter,
                types=tally(unread),
                names=",".join(read + unread),
            )
        if lacking:
            monitor.warn(
                "{parameter}: cables with a link that is missing or cannot be read: {n:,} ({names}). That part of each "
                "is kept as a route without geometry, and is not assessed. Ask for a whole delivery.",
                parameter=parameter,
                n=len(lacking),
                names=listing(lacking),
            )
        return features

    found = MemoryLayer(layer or path.stem, f"{path}|layername={layer}" if layer else str(path), path, crs, load)
    found.field_names = list(features.columns)
    return found


def _features(
    conduits: Sequence[XmlElement], delivery: _Delivery, opening: Opening
) -> tuple[Features, Crs | None, list[str]]:
    """Return the conduits as features, their CRS, and the names of those that lack a link.

    A conduit gives one feature for each way in which its links are laid, and one without geometry for what it lacks.
    """
    shapes: list[list[GmlLine]] = []
    records, lacking = [], []
    for conduit in conduits:
        own = {"gml_id": conduit.attributes.get("id"), "type": conduit.tag, **_fields(conduit)}
        own[_LAYING] = delivery.laying(conduit)
        links = [(_fields(each), lines_of(each)) if each else ({}, []) for each in delivery.links(conduit) or [None]]
        layings = {fields.get(_LAYING, own[_LAYING]) for fields, _ in links}
        parts: dict[tuple[str | None, str | None, bool], list[GmlLine]] = defaultdict(list)
        for fields, lines in links:
            laying = fields.get(_LAYING, own[_LAYING])
            if own[_LAYING] not in (None, *layings):
                laying = f"{laying}; {own[_LAYING]}"  # the cable contradicts all of its links, so the worse will count
            parts[laying, fields.get(_STATUS, own.get(_STATUS)), bool(lines)] += lines
        for (laying, status, _), lines in parts.items():
            shapes.append(lines)
            records.append(own | {_LAYING: laying, _STATUS: status})
        lacking += [_label(conduit)] * any(not lines for _, lines in links)
    names = dict.fromkeys(line.srs_name for lines in shapes for line in lines)
    systems = {name: opening.crs_of(code) if (code := crs_code(name)) else None for name in names}
    crs = next(filter(None, systems.values()), None)

    def coordinates(line: GmlLine) -> list[list[float]]:
        """Return a line's positions in `crs`, with x first. Only a name that is a URN or OGC's URL swaps the axes."""
        own, (x, y) = systems[line.srs_name], line.positions.T
        if own and re.search("^urn:.*EPSG|/def/crs.*EPSG", line.srs_name, re.IGNORECASE) and own.is_north_first:
            x, y = y, x
        return np.column_stack(own.transform(x, y, crs) if own and own is not crs else (x, y)).tolist()

    blobs = [
        packed({"type": "MultiLineString", "coordinates": list(map(coordinates, each))} if each else None)
        for each in shapes
    ]
    return Features(arange(1, len(blobs) + 1), Wkb.of(blobs), columns_of(records)), crs, lacking


def _fields(element: XmlElement) -> dict[str, str]:
    """Return an object's attributes, with several values of one name as a list. Its material is the field `medium`."""
    values = defaultdict(list)
    for name, text in values_of(element):
        if name not in ("link", *_CONTENTS):
            values["medium" if name.endswith("CableMaterialType") else name].append(text)
    return {name: "; ".join(dict.fromkeys(texts)) for name, texts in values.items()}


def warn_of_bare_links(path: Path, parameter: str, monitor: Monitor) -> None:
    """Warn that GDAL's layer UtilityLink holds the links of all networks, if this file is a utility network."""
    if _members(path):
        monitor.warn(
            "{parameter}: the layer UtilityLink holds the links of every network in the file, gas and water too. "
            "To assess only the telecom cables, give the file's path without a layer's name.",
            parameter=parameter,
        )
