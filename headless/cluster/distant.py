"""The two findings that look past their own network: cable that is cut off, and exchanges off the cable.

Each partition leaves its cable in a file, and a second pass measures from the places in question to all of them.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...engine.arrays import Array, FloatArray, IntArray, arange, first_by, labels, objects, pair_keys
from ...engine.interface import fields
from ...engine.io.files.layers import Layer, own_columns
from ...engine.messages import Monitor
from ...engine.network.findings import CutOff, gap_texts, idle_texts
from ...engine.network.network import Network
from ...engine.network.sites import Sites
from ...engine.rows import Rows
from ...engine.spatial import earth, wkb
from ...engine.spatial.proximity import distances
from ...engine.spatial.sources import Crs
from ...engine.spatial.track import Track
from .client import on_workers

DISTANT = ("exchange_off", "gap")


@dataclass(frozen=True)
class Stranded(Rows):
    """The nodes of cable that is cut off."""

    network: IntArray
    xyz: FloatArray
    xy: FloatArray
    line: Array
    source: IntArray


@dataclass(frozen=True)
class Loose:
    """What one partition cannot settle."""

    stranded: Stranded
    idle: IntArray  # the ids of the exchanges that are not on its cable
    cable: Path

    @classmethod
    def of(cls, network: Network, cut_off: CutOff, idle: Sites, cable: Path) -> Loose:
        """Also writes the cable's file."""
        graph, sections = network.traced.graph, network.assessment.sections
        routes, places = graph.routes, graph.nodes.take(cut_off.nodes)
        row = routes.row[routes.parts_at(places)]
        xyz, xy = routes.position(places).T, routes.coordinates(network.drawing, places)
        line = labels(sections.line_names, sections.line[row])
        np.savez(
            cable, fed=cut_off.fed, offsets=routes.track.offsets, xy=routes.track.xy, stations=routes.track.stations
        )
        return cls(Stranded(cut_off.network, xyz, xy, line, sections.source[row]), idle.ids, cable)


def idle_everywhere(exchanges: Sites, parts: list[Loose]) -> Sites:
    """The exchanges that no partition uses."""
    return exchanges.take(np.flatnonzero(np.all([np.isin(exchanges.ids, part.idle) for part in parts], axis=0)))


def distant_findings(
    client: Any, parts: list[Loose], idle: Sites, crs: Crs, monitor: Monitor
) -> tuple[Layer, Counter[str]]:
    """The findings, and how many there are of each kind."""
    numbered = [
        replace(part.stranded, network=pair_keys(part.stranded.network, n, len(parts))) for n, part in enumerate(parts)
    ]
    nodes = Stranded.join(numbered)
    to_any, to_fed = np.zeros(0), np.zeros(0)
    if len(idle.ids) or len(nodes.network):
        answers = on_workers(client, _measure, [(part.cable, crs, idle.xyz, nodes.xyz) for part in parts], monitor)
        to_any, to_fed = (np.min(each, axis=0) for each in zip(*answers))
    nearest = first_by(nodes.network, np.round(to_fed, 3))
    gaps, to_fed = nodes.take(nearest), to_fed[nearest]
    names = [name or number for name, number in zip(idle.names.tolist(), idle.ids.tolist())]
    texts = [*map(idle_texts, names, to_any.tolist()), *map(gap_texts, to_fed.tolist())]
    kinds = [DISTANT[0]] * len(names) + [DISTANT[1]] * len(nearest)
    values = {
        "finding": objects(kinds),
        "detail": objects([detail for detail, _ in texts]),
        "remedy": objects([remedy for _, remedy in texts]),
        "line": objects([None] * len(names) + gaps.line.tolist()),
        "src_fid": np.append(np.full(len(names), np.nan), gaps.source),
        "length_m": np.full(len(kinds), np.nan),
        "gap_m": np.append(to_any, to_fed),
        "accepted": np.zeros(len(kinds), np.int64),
        "note": objects([None] * len(kinds)),
    }
    at_exchanges = np.column_stack(earth.from_degrees(crs, *earth.geodetic(idle.xyz.T)))
    places = wkb.encode_points(np.vstack([at_exchanges, gaps.xy]))
    return Layer(own_columns(fields.FINDINGS, values), "findings", places, wkb.POINT, crs), Counter(kinds)


def _measure(task: tuple[Path, Crs, FloatArray, FloatArray]) -> tuple[FloatArray, FloatArray]:
    """Measure from the exchanges to a partition's cable, and from the nodes to the part that an exchange feeds."""
    cable, crs, exchanges, nodes = task
    with np.load(cable) as stored:
        track, fed = Track(crs, stored["offsets"], stored["xy"], None, stored["stations"]), stored["fed"]
    return distances(track, arange(len(track)), exchanges.T, Monitor()), distances(track, fed, nodes.T, Monitor())
