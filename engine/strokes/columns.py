"""The columns of a record besides its times and positions: the types of its strokes, and the counts of a summary.

A column that the user has not chosen is looked for by its name, in the languages of `io/values/installations.py`. Each
reader takes the record a batch at a time, and says at the end what it has found.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..io.values.columns import Attribute
from ..io.values.text import distinct, fold, name_key, words_of
from ..io.values.times import MINUTE
from ..messages import InputError, Monitor, listing, tally, tr
from ..spatial.equal_area import EqualArea
from ..spatial.sources import Features, VectorSource
from .tiles import find_tiles


def _any(words: str) -> str:
    """Return a pattern for any one of these folded words."""
    return f"(?:{'|'.join(words.split())})"


_CLOUD = _any("ic cc clouds? nuages? nuageux nubes? nuve[mn]s? nuvol[ae] nubi wolken? 云 雲")
_GROUND = _any("cg ground earth sol solo suelo suolo tierra terra terre erde? boden 地")
_FLASHES = _any(
    "flash(?:es)? strikes? lightnings? eclairs? impacts? foudre rayos? raios? descargas? relampagos? fulmin[ei] "
    "blitze?n? 闪电? 閃電? 雷击 雷擊 雷电 落雷"
)
_STROKES = _any("strokes? pulses? arcs? events? 回击")
_LINKS = _any("of d de di da der von")
_SIGNS = _any("pos neg positi(?:ve|f|v[oa]?) negati(?:ve|f|v[oa]?) 正 负 負")
_PLAIN = (
    f"{_FLASHES}|{_STROKES}|{_LINKS}|{_SIGNS}|{_any('to intra inter in a al au zu entre air 对 對 间 間 内 內 中')}"
)
_TO_GROUND = re.compile(f"(?:{_PLAIN}|(?!ic|cc){_CLOUD})*{_GROUND}(?:{_PLAIN})*|g")
_IN_CLOUD = re.compile(f"(?:{_PLAIN})*{_CLOUD}(?:{_PLAIN}|{_CLOUD})*|c")
_ANSWERS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "vrai", "oui", "si", "sim", "ja", "wahr", "是"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0", "faux", "non", "nao", "nein", "falso", "falsch", "否"), False),
}
_FLAG = _any("is flag indicator ind")
_TYPE = _any("type typ tipo kind class nature art 类型 類型 种类 型態")
_TYPE_NAME = re.compile(
    f"(?:{_PLAIN}|{_FLAG}|discharge)*(?:{_TYPE}|{_CLOUD}|{_GROUND})+(?:{_PLAIN}|{_FLAG}|{_GROUND})*"
)
_NUMBER = _any(
    "counts? cnt numpoints number num nbr? nombre numero cantidad conteo quantidade qtde? anzahl n 次数 次數 数量? 频次"
)
_QUALIFIER = f"{_LINKS}|{_SIGNS}|{_CLOUD}|{_GROUND}|{_any('to total[e]? tot sum all daily monthly annual yearly 总')}"
_COUNT_NAME = re.compile(f"(?:{_NUMBER}|{_FLASHES}|{_STROKES}|{_QUALIFIER})+")
# These name one row, or say nothing of what is counted.
_NO_COUNT = re.compile(
    f"(?:{_QUALIFIER})*(?<!total)|number|num|numero|nombre|(?:flash|strike|stroke|event|pulse)(?:number|num|n)?"
)
_OTHER_THINGS = re.compile("sensor|station|detect|site|antenna|report|group|pixel|sample|perflash|multi|^(?:day|hour)")
_PER_AREA = re.compile("km|sqmi|squaremile|mi2|平方")  # a density is no count
# Signs of a satellite, in a layer's name or in its fields of light.
_LOW_ORBIT = re.compile(r"(?<![a-z])(?:iss|trmm).?lis(?![a-z])|lightningflash(?:radiance|tai93)", re.IGNORECASE)
_MAPPER = re.compile(
    r"(?<![a-z])(?:glm|lcfa|li.2.lfl|lmi[ef]?|radiance)(?![a-z])|(?:flash|group|event)(?:energy|radiance|footprint)",
    re.IGNORECASE,
)
WWLLN = ("time", "residual", "stations")  # among the fields that its files are opened with
_MOST_TYPES = 12  # a column with more different values holds no types of stroke


class TypeReader:
    """Tells cloud discharges from ground strokes by `CLOUD_FIELD`, or points out a field that could.

    Attributes:
        fields: The fields that each batch must have.
    """

    def __init__(self, names: Sequence[str], chosen: str | None, listed: str | None) -> None:
        """Take the layer's field names, the one that `CLOUD_FIELD` names, and `CLOUD_VALUES`."""
        self._chosen = chosen
        self._listed = {name_key(each.strip()) for each in re.split("[,;]", listed)} if listed else None
        self.fields = [chosen] if chosen else [name for name in names if _TYPE_NAME.fullmatch(fold(name)[:40])]
        self._seen: dict[str, Counter[str]] = {name: Counter() for name in self.fields}

    def _is_cloud(self, text: str, field: str) -> bool | None:
        """Return whether a value of a field means a cloud discharge, or None if it is unknown."""
        if self._listed is not None:
            return name_key(text) in self._listed
        if (answer := _ANSWERS.get(name_key(text))) is not None:
            if not _TO_GROUND.fullmatch(re.sub(_FLAG, "", fold(field)[:40])):
                return answer
            # In a field named CG, true means ground. But services use 1 for either.
            return None if text.isdigit() else not answer
        word = fold(text)[:40]
        return False if _TO_GROUND.fullmatch(word) else True if _IN_CLOUD.fullmatch(word) else None

    def in_cloud(self, batch: Features) -> BoolArray:
        """Tell which rows of a batch are cloud discharges. A blank is a ground stroke, as is all without a field."""
        for name, seen in self._seen.items():
            if self._chosen or len(seen) <= _MOST_TYPES:
                codes, texts = distinct(batch.columns[name].values)
                seen.update(dict(zip(texts, np.bincount(codes).tolist())))
        if not (field := self._chosen):
            return np.zeros(len(batch), dtype=bool)
        codes, meanings = Attribute(batch.columns[field], batch.ids, "CLOUD_FIELD").words(
            lambda text: self._is_cloud(text, field), tr("List the values that mean a cloud discharge in CLOUD_VALUES.")
        )
        return np.array(list(map(bool, meanings)), dtype=bool)[codes]

    def report(self, monitor: Monitor) -> None:
        """Log the chosen field's values on both sides, or warn of a field that seems to mark cloud discharges."""
        for name, seen in self._seen.items():
            meanings = {text: bool(text) and self._is_cloud(text, name) for text in seen}
            cloud = {text: count for text, count in seen.items() if meanings[text]}
            if self._chosen:
                monitor.remark(
                    "Left out as cloud discharges: {cloud}. Counted as ground strokes: {ground}.",
                    cloud=tally(cloud) or 0,
                    ground=tally({text: count for text, count in seen.items() if text not in cloud}) or 0,
                )
            elif len(seen) <= _MOST_TYPES and (cloud or (len(seen) > 1 and None in meanings.values())):
                monitor.warn(
                    "The field '{field}' seems to hold the strokes' types: {values}. CLOUD_FIELD is unset, so cloud "
                    "discharges count as ground strokes, and Ng may be several times too high. Set CLOUD_FIELD to it.",
                    field=name,
                    values=tally(seen),
                )


class CountReader:
    """Reads the counts of a summary, whose rows are tiles or periods, from `COUNT_FIELD` or a field found by name.

    Attributes:
        fields: The fields that each batch must have.
    """

    def __init__(self, names: Sequence[str], chosen: str | None) -> None:
        """Take the layer's field names, and the one that `COUNT_FIELD` names."""
        found = [name for name in names if _names_counts(name)]
        # Both polarities come before one, ground flashes before all, and flashes before strokes.
        for pattern, wanted in ((_SIGNS, False), (_GROUND, True), (_STROKES, False)):
            found = [name for name in found if bool(re.search(pattern, fold(name))) == wanted] or found
        self._chosen, self.fields = chosen, [chosen] if chosen else found
        self._parts: dict[str, list[FloatArray]] = {name: [] for name in self.fields}
        self._error: InputError | None = None

    def read(self, batch: Features, wanted: BoolArray) -> None:
        """Read a batch, and keep the counts of the rows in the mask `wanted`. A field of anything else is dropped."""
        for name, parts in list(self._parts.items()):
            attribute = Attribute(batch.columns[name], batch.ids, "COUNT_FIELD")
            try:
                parts.append(attribute.within(attribute.numbers(), 0, 1e12)[wanted])
            except InputError as error:
                if self._chosen:
                    raise
                # Counts with one bad cell must not pass for a list of single strokes.
                if parts or any(text[:1].isdigit() for text in distinct(attribute.column.values)[1][:20]):
                    self._error = error
                del self._parts[name]

    def counts(
        self, time: FloatArray, longitude: FloatArray, latitude: FloatArray, monitor: Monitor
    ) -> FloatArray | None:
        """Return the flashes that each kept row stands for, or None if the rows are single strokes or flashes.

        A list of flashes may have a field such as `strokes` too, which is each flash's multiplicity. It is told from a
        summary by its exact times, or if it has none, by its positions, which form no tiles.

        Raises:
            InputError: If several fields could hold the counts, or the one that does holds anything else.
        """
        first = np.nan_to_num(time[:100_000])
        is_exact = not self._chosen and len(np.unique(first[first % MINUTE > 0])) > len(first) / 4
        if self._error and not is_exact:
            raise self._error
        columns = {name: np.concatenate(parts) for name, parts in self._parts.items()}
        columns = {name: each for name, each in columns.items() if self._chosen or _are_counts(each)}
        if not columns:
            return None
        (name, counts), *others = columns.items()
        may_be_multiplicity = not self._chosen and re.search(_STROKES, fold(name))
        if is_exact and may_be_multiplicity:
            return None
        counts, blank = np.nan_to_num(counts, nan=1), int(np.isnan(counts).sum())
        if is_exact or (may_be_multiplicity and not _are_tiles(longitude, latitude, counts)):
            monitor.warn(
                "The field '{field}' is not taken for counts, since the rows seem to be single strokes or flashes. "
                "If each row stands for that many flashes, Ng is too low: set COUNT_FIELD to it.",
                field=name,
            )
            return None
        if others:
            raise InputError(
                "INPUT has several fields of counts: {fields}. Set COUNT_FIELD to one that holds all the ground "
                "flashes.",
                fields=listing(f"'{each}'" for each in columns),
            )
        if not counts.any():
            raise InputError("COUNT_FIELD: the field '{field}' counts no flashes. Choose another.", field=name)
        monitor.warn(
            "Each row stands for as many ground flashes as its field '{field}' says: {n:,} in all. If that counts "
            "strokes or cloud discharges too, Ng is too high.",
            field=name,
            n=round(counts.sum()),
        )
        if blank:
            monitor.warn("Rows without a count: {n:,}. Each counts as one flash, so Ng may be too low.", n=blank)
        return counts


def _names_counts(name: str) -> bool:
    """Tell whether a field's name says that it counts ground flashes or strokes, or counts and names nothing else."""
    key = re.sub(r"\d", "", fold(re.sub(r"\(.*", "", name)))[:40]
    if (re.search(_CLOUD, key) and not re.search(_GROUND, key)) or _PER_AREA.search(fold(name)):
        return False
    if "count" in words_of(name):
        return not _OTHER_THINGS.search(key)
    return len(key) > 1 + key.isascii() and bool(_COUNT_NAME.fullmatch(key)) and not _NO_COUNT.fullmatch(key)


def _are_tiles(longitude: FloatArray, latitude: FloatArray, counts: FloatArray) -> bool:
    """Tell whether the rows of a record keep to the same few places, or to a lattice."""
    xy = EqualArea.around(longitude, latitude).project(longitude, latitude)
    return len(np.unique(xy[:, 0])) < len(xy) / 2 or find_tiles(xy, counts) is not None


def _are_counts(numbers: FloatArray) -> bool:
    """Tell whether numbers could be counts that matter: not all 1, not all blank, and not the rows' serial numbers."""
    known = numbers[~np.isnan(numbers)]
    is_serial = len(known) > 9 and (np.diff(known) == 1).mean() > 0.9
    return bool((known > 1).any() and not is_serial)


def warn_of_source(source: VectorSource, monitor: Monitor) -> None:
    """Warn if a layer's name or its fields show that it comes from sensors that do not count ground flashes."""
    fields = " ".join(map(fold, source.field_names))
    if _LOW_ORBIT.search(f"{source.name} {fields}"):
        monitor.warn(
            "INPUT seems to come from a satellite in a low orbit, such as LIS. That sees total flashes, but each place "
            "for only minutes a day, so this Ng is hundreds of times too low. Use its climatology as NG_RASTER."
        )
    elif _MAPPER.search(f"{source.name} {fields}"):
        monitor.warn(
            "INPUT seems to come from a satellite's lightning mapper, which sees total flashes: those within clouds "
            "too. All count as ground flashes, so Ng may be several times too high."
        )
    elif set(source.field_names).issuperset(WWLLN) or "wwlln" in source.name.lower():
        monitor.warn(
            "INPUT seems to come from WWLLN, which locates only a small share of the flashes. Unless EFFICIENCY is "
            "that share, Ng is several times too low."
        )
