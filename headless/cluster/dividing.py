"""Routes divided into partitions, so that no route's result depends on another partition."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...engine.arrays import Array, FloatArray, IntArray, arange, cumsum, factorize, total_by
from ...engine.graph.forest import components
from ...engine.interface.algorithms.assess import AssessOptions
from ...engine.interface.algorithms.study import StudyOptions
from ...engine.io.values.columns import read_features, resolve_field
from ...engine.io.values.numbers import decimal_mark
from ...engine.io.values.text import distinct
from ...engine.messages import Monitor
from ...engine.network.findings import NEAR_MISS, WIDEST_JOIN
from ...engine.network.mentions import NodeNames, node_fields, node_names
from ...engine.network.sites import read_sites
from ...engine.spatial import earth
from ...engine.spatial.neighbours import PointIndex
from ...engine.spatial.sources import Column, Kind, VectorSource
from ...engine.spatial.track import KNOT_SPACING
from ...engine.survey.approaches import GAP
from ...engine.survey.structures import Outlines
from .client import partition_count, threads_of
from .index import KEY_STRIDES, Cubes, RouteIndex

# A partition aims at no more than these, which take a worker a few hundred megabytes.
_METRES, _SECTIONS, _ROUTES = 20_000_000.0, 200_000, 100_000
_LONGEST_APPROACH = 10_000.0  # m: 8√ρ in soil of a million Ω·m, and room for a cell
_NUMBERED = re.compile(r"( #\d+){1,50}$")  # as a study tells lines of one name apart
_LIKE_UNNAMED = re.compile(r"#+-?\d+")  # as a route without a name is called
Ties = tuple[Array, Array]  # pairs of routes that must stay together


@dataclass(frozen=True)
class Division:
    """The routes of each partition, in the layer's order."""

    index: RouteIndex
    partitions: list[IntArray]
    names: Column | None  # LINE_FIELD
    nodes: NodeNames | None  # that the routes name


def divide(client: Any, options: AssessOptions, monitor: Monitor) -> Division | None:
    """Divide the routes into partitions, or return None if they must stay together."""
    source, is_study = options.routes.input, isinstance(options, StudyOptions)
    line_field = resolve_field(source, options.routes.line_field) if options.routes.line_field else None
    numeric = _numeric_fields(options)
    fields = [*filter(None, [line_field]), *numeric, *(node_fields(source.field_names) if is_study else ())]
    threads = threads_of(client, monitor)
    index = RouteIndex.read(client, source, fields, _cell_size(options), monitor)
    if index.features.renumbered or not index.metres.any():
        return None
    columns = index.features.columns
    names = columns[line_field] if line_field else None
    nodes = _named_nodes(options, columns, monitor) if isinstance(options, StudyOptions) else None
    first, second = map(np.concatenate, zip(*_ties(options, index, names, nodes, monitor)))
    _, group = np.unique(components(len(index.metres), first, second), return_inverse=True)
    monitor.check()
    partitions = _partitions(index, group, threads, options.maps.cutting.max_length)
    if len(partitions) < 2 or not all(_reads_alike(columns[name], partitions) for name in numeric):
        return None
    return Division(index, partitions, names, nodes)


def _named_nodes(options: StudyOptions, columns: dict[str, Column], monitor: Monitor) -> NodeNames | None:
    """The nodes that the routes name. Each worker reads all exchanges, so one that is named may lie anywhere."""
    only_exchanges = replace(options.network, equipment=None, spds=None)
    sites = read_sites(only_exchanges, earth.require_crs(options.routes.input, "INPUT"), monitor.quiet())
    return node_names(columns, sites.exchanges)


def is_by_name(options: StudyOptions) -> bool:
    """Whether the lines are the user's own, so that cable joins only within a line."""
    network = options.network
    return options.routes.line_field is not None and network.exchanges is None and network.exchange is None


def _cell_size(options: AssessOptions) -> float | None:
    """Cables that can affect each other have knots in the same or neighbouring cubes of this size."""
    reach = _reach(options)
    if reach is None and options.structures.structures is None:
        return None
    return max(reach or 0.0, GAP) + KNOT_SPACING + 1


def _reach(options: AssessOptions) -> float | None:
    """How far apart two lines can be, anywhere, and still affect each other. None if they never do."""
    if not isinstance(options, StudyOptions):
        return None
    network = options.network
    has_exchanges = network.exchanges is not None or network.exchange is not None
    has_sites = has_exchanges or network.equipment is not None or network.spds is not None
    if is_by_name(options) and not has_sites:
        return None
    searched = WIDEST_JOIN if has_exchanges else NEAR_MISS
    return max(searched, network.join_distance, 2 * network.snap * has_sites)


def _ties(
    options: AssessOptions, index: RouteIndex, names: Column | None, nodes: NodeNames | None, monitor: Monitor
) -> Iterator[Ties]:
    routes = arange(len(index.metres))
    # A route that is drawn twice is noted as such, and one of no length cannot make a partition alone.
    yield _sharing(routes, np.unique(index.boxes, axis=0, return_inverse=True)[1].ravel())
    empty = np.flatnonzero(index.metres == 0)
    yield empty, np.full(len(empty), np.argmax(index.metres > 0))
    if _reach(options) is not None:
        yield from _neighbours(index.cells)
    if names is not None:
        yield _sharing(routes, _line_keys(names))
    if nodes is not None:
        yield _sharing(np.tile(routes, 2), nodes.families.ravel())
    if options.structures.structures is not None:
        yield from _at_structures(options.structures.structures, options.structures.snap, index, monitor)


def _at_structures(layer: VectorSource, snap: float, index: RouteIndex, monitor: Monitor) -> Iterator[Ties]:
    """Routes that enter one structure, and all cable that an entry's approach may run on into."""
    quiet = monitor.quiet()
    outlines = Outlines(read_features(layer, quiet, []), earth.require_crs(layer, "STRUCTURES"), quiet)
    reach = snap + float(outlines.reach.max(initial=0.0)) + 1
    structure, end, _ = PointIndex(index.ends.xyz.T, reach).pairs(outlines.xyz, monitor.check)
    if len(end):
        yield _sharing(index.ends.route[end], outlines.places(monitor)[structure])
        entries = PointIndex(index.ends.xyz[np.unique(end)].T, _LONGEST_APPROACH)
        nearby = entries.sums(index.cells.xyz.T, [np.ones(len(np.unique(end)))], monitor.check).ravel()
        yield from _neighbours(index.cells.take(np.flatnonzero(nearby)))


def _sharing(routes: Array, keys: Array) -> Ties:
    """Each route with the first that has its key. A negative key ties nothing."""
    routes, keys = routes[keys >= 0], keys[keys >= 0]
    _, first, code = np.unique(keys, return_index=True, return_inverse=True)
    return routes, routes[first][code]


def _neighbours(cells: Cubes) -> Iterator[Ties]:
    if not len(cells.key):
        return
    keys, first, code = np.unique(cells.key, return_index=True, return_inverse=True)
    route = cells.route[first]  # one for each cell, to which its others are tied
    yield _different(cells.route, route[code])
    offsets = np.array(list(itertools.product((-1, 0, 1), repeat=3))) @ KEY_STRIDES
    for offset in offsets[offsets > 0]:
        beside = np.minimum(np.searchsorted(keys, keys + offset), len(keys) - 1)
        is_used = keys[beside] == keys + offset
        yield _different(route[is_used], route[beside[is_used]])


def _different(one: Array, other: Array) -> Ties:
    return one[one != other], other[one != other]


def _line_keys(names: Column) -> IntArray:
    """One key for the names that a run compares, or could give twice. -1 for a route that is a line of its own."""
    codes, texts = distinct(names.values)
    stems = [_NUMBERED.sub("", " ".join(text.casefold().split())) for text in texts]
    may_clash = any(_LIKE_UNNAMED.fullmatch(stem) for stem in stems)
    keys, _ = factorize("" if _LIKE_UNNAMED.fullmatch(stem) else stem for stem in stems)
    if "" in texts and not may_clash:
        keys[texts.index("")] = -1
    return keys[codes]


def _numeric_fields(options: AssessOptions) -> list[str]:
    routes, maps = options.routes, options.maps
    earthing = (routes.earth_spacing_field, routes.earth_resistance_field)
    chosen = (routes.height_field, routes.ke_field, routes.ce_field, maps.lightning.ng_field, maps.soil.rho_field)
    users = options.programme.users_field if isinstance(options, StudyOptions) else None
    return [resolve_field(routes.input, each) for each in (*chosen, *earthing, routes.tolerable_field, users) if each]


def _reads_alike(column: Column, partitions: list[IntArray]) -> bool:
    """Numbers typed as text take their decimal mark from the whole field, and so must each partition's."""
    if column.kind is not Kind.TEXT:
        return True
    codes, texts = distinct(column.values)
    whole = decimal_mark(texts)
    for routes in partitions:
        own = [texts[code] for code in np.unique(codes[routes]).tolist()]
        if decimal_mark(own) != whole and any("," in text or "." in text for text in own):
            return False
    return True


def _partitions(index: RouteIndex, group: IntArray, threads: int, max_length: float) -> list[IntArray]:
    size = int(group.max()) + 1
    metres = total_by(group, index.metres, size)
    shares = metres / min(_METRES, _SECTIONS * max_length) + np.bincount(group) / _ROUTES
    of_end = group[index.ends.route]
    middles = np.stack([total_by(of_end, axis, size) for axis in index.ends.xyz.T]) / np.bincount(of_end)
    chosen = _halved(arange(size), middles, shares, partition_count(float(shares.sum()), threads))
    number = np.zeros(size, np.int64)
    for at, groups in enumerate(chosen):
        number[groups] = at
    order = np.argsort(number[group], kind="stable")
    return np.split(order, cumsum(np.bincount(number[group]))[:-1])


def _halved(groups: IntArray, middles: FloatArray, shares: FloatArray, count: int) -> list[IntArray]:
    """Up to `count` compact sets of about equal weight."""
    if count <= 1 or len(groups) <= 1:
        return [groups]
    own = middles[:, groups]
    flat = earth.flatten(earth.plane_through(own), own)
    ordered = groups[np.argsort(flat[np.ptp(flat, axis=1).argmax()], kind="stable")]
    so_far, half = cumsum(shares[ordered]), count // 2
    cut = 1 + int(np.abs(so_far[:-1] - so_far[-1] * half / count).argmin())
    return _halved(ordered[:cut], middles, shares, half) + _halved(ordered[cut:], middles, shares, count - half)
