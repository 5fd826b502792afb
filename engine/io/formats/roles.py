"""What each column's name says about a position, and the sets of columns that could give one.

A name is split into words. One names the coordinate, such as "lat". Another may name a *part* of it, such as its
minutes. Words such as "decimal" and "WGS 84" say nothing, and the rest are the *label*, which says whose position it
is. Columns belong together only if their labels are the same, so that lat_error or end_lat never completes a lon.

A name is *usual* if it has no label and only the commonest other words, as "GPS latitude (deg)" has. It is trusted
whatever its column holds. Any other name counts only if the first rows bear it out.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from ..values.text import fold
from .angles import SIDES, Axis, angle, is_blank, is_packed, lettered, side_in, sides_in


def _words(text: str) -> frozenset[str]:
    return frozenset(map(fold, text.split()))


LONGITUDE, LATITUDE, EASTING, NORTHING = "EW", "NS", "x", "y"
_SIDED = (LONGITUDE, LATITUDE)
_USUAL = {
    LONGITUDE: _words("longitude lon long lng longitud longitudine langengrad lambda 经度 долгота"),
    LATITUDE: _words("latitude lat latitud latitudine breitengrad 纬度 широта"),
    EASTING: _words("x easting east rechtswert este"),
    NORTHING: _words("y northing north hochwert norte"),
}
_USUAL_EXTRAS = _words("gps wgs wgs84 84 dd deg degree degrees decimal dec coord coordinate point site utm m e n")
_SIZES = _words("länge laenge breite lengte breedte")  # which also mean a thing's length and width
_ANGLES = {
    **dict.fromkeys(
        _USUAL[LONGITUDE] | _words("länge laenge laengengrad lengte lengtegraad 經度 东经 西经"), LONGITUDE
    ),
    **dict.fromkeys(_USUAL[LATITUDE] | _words("lattitude breite breedte breedtegraad 緯度 北纬 南纬"), LATITUDE),
}
_DEGREES = _words("d dd deg degs degree degrees dg g gr grad grado grados gradi grau graus graden degré degrés 度")
_PARTS = {
    "minutes": _words("m mm mn min mins minute minutes minuto minutos minuti minuten 分"),
    "seconds": _words("s ss sc sec secs second seconds seconde secondes seg segundo segundos secondi sek sekunden 秒"),
    "side": _words("ns ew we eo dir direction hem hemi hemis hemisphere hemisferio emisfero sign"),
}
_PACKED = _words("dms gms ddmm dddmm ddmmss dddmmss")
_EXTRAS = (
    _USUAL_EXTRAS.union(_DEGREES, _PACKED, SIDES, *_PARTS.values())
    | _words("x y geo geog geographic geografica geografische geographische coords koord cor nb cd val value total")
    | _words("pos position loc location geometry de del du la of in")
    | _words("nad 83 etrs 89 rgf 93 gda 94 sirgas cgcs 1984 2000 2020 epsg 4326")
)
# Words for angles in another unit than degrees, and for GCJ-02 and BD-09, which are shifted by hundreds of metres.
_NOT_DEGREES = _words("rad radians gon grades gcj bd")
# Labels of numbers that are not a position in degrees.
_NO_POSITION = _NOT_DEGREES | _words(
    "err error erreur sigma std stdev sd rms unc uncertainty accuracy acc precision delta diff offset res resolution "
    "max maximum minimum bound bounds span size scale"
)
_POSITION = re.compile(r"[ck]oord|posi|loca[tl]|geo|gps|point|ubicac|standort|坐标|位置|经纬度")
_NAMES_SIDE = re.compile(r"(ns|ew|we|eo|nsew|hemi?|hemis|hemis[fp]\w*|emisfer[oi]|半球)(ind\w*)?\d*")
# A word for "negative", a side that a sign follows, or a sign within brackets or after a comma.
_EXPLAINS_SIGNS = re.compile(
    r"n[eé]g|minus|moins|menos|负|\b(W|S|west|south)\s*(=|is)?\s*[-−<]"
    r"|[(\[,][^)\]]{0,60}((?<!\w)[-−±]|[-−](?!\w)|<)",
    re.IGNORECASE,
)
_KNOWN = "|".join(sorted({*_ANGLES, *_EXTRAS}, key=len, reverse=True))
# It is compiled at its first use, which a run without tables is spared.
_GLUED = rf"(.*?)((?:{'|'.join(_ANGLES)})(?:{_KNOWN}){{0,3}})"


@dataclass(frozen=True)
class Role:
    """What one column's name says of it."""

    at: int  # the column's index
    words: tuple[str, ...]  # all words of its name, folded
    coordinate: str  # LONGITUDE, LATITUDE, EASTING or NORTHING, or an empty text
    part: str  # "minutes", "seconds" or "side", or an empty text for the coordinate itself
    label: tuple[str, ...]
    is_usual: bool
    is_loose: bool = False  # its name alone does not tie it to the coordinate, so the other one must have its like

    @property
    def style(self) -> tuple[str, ...]:
        """The words that a latitude's name shares with that of its own longitude."""
        return tuple(word for word in self.words if word not in _ANGLES and word not in SIDES)


@lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """Return the folded words of a column's name. Those that are run together round "lat" or "lon" are parted.

    >>> words_of("#CENTERLON"), words_of("siteLatDeg83"), words_of("Lat (')")
    (('center', 'lon'), ('site', 'lat', 'deg', '83'), ('lat', 'min'))
    """
    if "°" not in name:
        name = re.sub(r"['′]\s*(?=[)\]]|$)", " min", re.sub(r"(?:[\"″]|'')\s*(?=[)\]]|$)", " sec", name))
    words: list[str] = []
    for word in map(fold, re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?<=\d)(?=\D)|(?<=\D)(?=\d)", name[:80])):
        if glued := re.fullmatch(_GLUED, word):
            start = re.findall(_KNOWN, glued[1]) if glued[1] in _EXTRAS else [glued[1]]
            words += start + re.findall(_KNOWN, glued[2])
        else:
            words += re.split(r"(?<=^[xy])(?=[ck]oord)|(?<=ord|utm)(?=[xy]$)", word)
    return tuple(filter(None, words))


def angles_named(name: str) -> list[str]:
    """Return `LONGITUDE` or `LATITUDE` for each of them that a column's name holds, in the name's order."""
    return list(dict.fromkeys(_ANGLES[word] for word in words_of(name) if word in _ANGLES))


def names_position(name: str) -> bool:
    """Return whether a name suits a column that holds a whole position, as "Lat/Long" and "location" do."""
    words = [word for word in words_of(name) if word not in ("and", "et", "und", "y", "e")]
    if not _NO_POSITION.isdisjoint(words):
        return False
    both = any({_ANGLES.get(one), _ANGLES.get(other)} == {*_SIDED} for one, other in zip(words, words[1:]))
    return (both and _SIZES.isdisjoint(words)) or bool(_POSITION.search("".join(words)))


def _role(at: int, name: str) -> Role:
    """Return what a name says by itself."""
    words, named = words_of(name), angles_named(name)
    outside = map(fold, re.split(r"[\W_]+", re.sub(r"[(\[].*", "", name[:60])))
    core = "".join(word for word in outside if word not in _USUAL_EXTRAS) if len(name) < 60 else ""
    usual = next((coordinate for coordinate, names in _USUAL.items() if core in names), "")
    named = named or [each for each in (EASTING, NORTHING) if not _USUAL[each].isdisjoint(words)]
    coordinate = usual or (named[0] if len(named) == 1 else "")
    own = _USUAL.get(coordinate, frozenset())
    label = () if usual else tuple(word for word in words if not (word in _EXTRAS or word in _ANGLES or word in own))
    parts = [part for part, names in _PARTS.items() if not names.isdisjoint(words)]
    # "Latitude (deg min sec)" names all of its parts, and holds them all.
    part = parts[0] if len(parts) == 1 and _DEGREES.isdisjoint(words) else ""
    if not _NOT_DEGREES.isdisjoint(words) or not _NO_POSITION.isdisjoint(label):
        coordinate, part = "", "bound" if "max" in label else ""
    return Role(at, words, coordinate, part, label, bool(usual))


def filled(below: Sequence[Sequence[str]], at: int) -> list[str]:
    """Return the cells of one column that are not blank."""
    return [row[at] for row in below if at < len(row) and (row[at] in ("-", "+") or not is_blank(row[at]))]


def are_whole(cells: Sequence[str]) -> bool:
    """Return whether most of these angles are whole degrees. It is true of no cells, too."""
    return 2 * sum(angle(cell, "NSEW") % 1 == 0 for cell in cells) >= len(cells)


def roles_of(header: Sequence[str], below: Sequence[Sequence[str]]) -> list[Role]:
    """Return the role of each column that has a part in some position.

    A column that is headed only "min", "sec" or "N/S" belongs to the coordinate before it. A column of the hemisphere
    is known by its cells.
    """
    roles = [_role(at, name) for at, name in enumerate(header)]
    if not any(role.coordinate for role in roles):
        return []
    has_bounds = any(role.part == "bound" and angles_named(header[role.at]) for role in roles)
    found: list[Role] = []
    for role in roles:
        before = found[-1] if found and found[-1].at == role.at - 1 else None
        is_bare = not role.coordinate and all(word.isdigit() for word in role.label)
        names_side = not role.coordinate and _NAMES_SIDE.fullmatch("".join(role.words))
        cells = filled(below, role.at) if role.coordinate or role.part or before or names_side else []
        sides = {side_in(cell) for cell in cells} if set(cells) != {"-"} else set()
        if 2 * sum(map(bool, map(side_in, cells))) > len(cells):
            sides.discard("")  # a stray cell must not hide the column: it is refused when its row is read
        held = next((each for each in ("NS", "EWO") if sides and sides <= {*each, "+", "-"}), "")[:2]
        if names_side and any(map(sides_in, cells)):  # one column for both, as in "NW"
            found += [replace(role, coordinate=each, part="side", label=()) for each in _SIDED]
        elif held and role.coordinate in _SIDED and sides <= {*role.coordinate, *"O+-"}:
            role = replace(role, part="side", is_loose=role.part != "side")
        elif held and names_side:
            role = replace(role, coordinate=held, part="side", label=before.label if before else ())
        elif before and (held == before.coordinate or (is_bare and role.part in ("minutes", "seconds"))):
            part = "side" if held else role.part
            role = replace(role, coordinate=before.coordinate, part=part, label=before.label, is_loose=True)
        elif role.part == "side" and any(is_packed(cell) or abs(angle(cell, "NSEW")) > 2 for cell in cells):
            role = replace(role, part="")  # "Latitude (NS)" may hold the coordinate itself
        elif has_bounds and "min" in role.words:
            continue
        if role.coordinate:
            found.append(role)
    return found


def pairs_of(roles: Sequence[Role], first: str, second: str) -> Iterator[tuple[Role, Role]]:
    """Yield each two columns that have one label, and hold the two coordinates themselves."""

    def mains(coordinate: str) -> list[Role]:
        own = [role for role in roles if role.coordinate == coordinate and role.part != "side" and not role.is_loose]
        whole = [role for role in own if not (role.part and coordinate in _SIDED) or "total" in role.words]
        # Without a column of degrees, the M in LAT_M means no minutes, and the S in LAT_S means south.
        alone = [role for role in own if role.is_usual or "s" in role.words]
        return (whole + [role for role in alone if role.label not in {each.label for each in whole}])[:20]

    return ((x, y) for x in mains(first) for y in mains(second) if x.label == y.label)


def axes_of(
    pair: tuple[Role, Role], roles: Sequence[Role], header: Sequence[str], below: Sequence[Sequence[str]]
) -> tuple[Axis, Axis]:
    """Return the longitude and the latitude whose degrees are in these two columns, each with its other columns."""

    def part_of(main: Role, part: str) -> Role | None:
        own = [role for role in roles if role.coordinate == main.coordinate and role != main]
        others = {role.label for role in own if not role.part} - {main.label}
        fitting = [role for role in own if role.part == part and "total" not in role.words]
        fitting = [
            role for role in fitting if role.label == main.label or (part == "side" and role.label not in others)
        ]
        return min(fitting, key=lambda role: (role.at < main.at, abs(role.at - main.at)), default=None)

    def axis(main: Role, other: Role) -> Axis:
        found = {part: part_of(main, part) for part in _PARTS}
        at = {
            part: role.at
            for part, role in found.items()
            if role and (part_of(other, part) or (not role.is_loose and role.label in ((), main.label)))
        }
        cells, in_seconds = filled(below, main.at), main.part == "seconds" and "total" in main.words
        packed = not _PACKED.isdisjoint(main.words) and any(map(is_packed, cells))
        if "minutes" not in at or in_seconds or any(map(is_packed, cells)) or not are_whole(cells):
            at = {"side": at["side"]} if "side" in at else {}
        if cells and "side" in at and not filled(below, at["side"]):
            del at["side"]
        letter_o = _letter_o(main, "".join(map(lettered, cells + filled(below, at.get("side", main.at)))))
        is_reversed = _counts_backward(main, other, header[main.at], cells, letter_o)
        return Axis(
            main.coordinate,
            main.at,
            **at,
            in_seconds=in_seconds,
            packed=packed,
            reversed=is_reversed,
            letter_o=letter_o,
        )

    return axis(*pair), axis(*pair[::-1])


def _counts_backward(main: Role, other: Role, name: str, cells: Sequence[str], letter_o: str) -> bool:
    """Return whether a column's name says that its numbers count toward the west or the south.

    "Longitude (W)" does, unless its numbers are negative anyway. "Longitude (west negative)" only explains the signs.
    A word that the `other` coordinate's name has too is no hemisphere, as in LAT_W84 or "Longitud (º)".
    """
    words = set(main.words) - set(other.words)
    if not _PARTS["minutes"].isdisjoint(words):
        words.discard("s")  # in "D M S" it stands for seconds
    named = {SIDES[word].replace("O", letter_o) for word in words if word in SIDES} & set(main.coordinate)
    explains = _EXPLAINS_SIGNS.search(name)
    is_signed = bool(cells) and not any(angle(cell, "") > 0 for cell in cells) and "positi" not in name.lower()
    return named == {main.coordinate[1]} and not explains and not is_signed


def _letter_o(main: Role, cells: str) -> str:
    """Return what an O means in a longitude, by the other letters in its cells or by its language, or else "O"."""
    if "W" in cells or re.search("lange|laenge|lengte", "".join(main.words)):
        return "E"
    return "W" if "E" in cells or _words("longitud longitudine graus grados gradi degrés") & set(main.words) else "O"


def may_hide_minutes(role: Role, below: Sequence[Sequence[str]]) -> bool:
    """Return whether a column's name speaks of minutes, and its decimals could be those, as in DD.MMSS."""
    cells = filled(below, role.at)
    names_minutes = not {*_PACKED, "mmss", "mmsss", "mmssss", "度分秒"}.isdisjoint(role.words)
    return names_minutes and bool(cells) and all(re.fullmatch(r"-?\d{1,3}[.,][0-5](\d([0-5]\d*)?)?", c) for c in cells)


def may_be_sizes(pair: tuple[Role, Role], below: Sequence[Sequence[str]]) -> bool:
    """Return whether two columns such as "Länge" and "Breite" have too few digits to be more than a thing's size."""
    cells = filled(below, pair[0].at)
    is_size = not _SIZES.isdisjoint(pair[0].words) and SIDES.keys().isdisjoint(pair[0].words)
    return is_size and not any(re.search(r"[.,]\d{3}|[°'EWO]", cell) for cell in cells)
