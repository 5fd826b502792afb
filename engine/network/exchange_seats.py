"""List the places at which a traced network's lines leave their exchanges, for `survey/seats.py`."""

from __future__ import annotations

import numpy as np

from ..arrays import Index, first_by, offsets_of
from ..graph.joins import Places
from ..risk.sections import Sections
from ..survey.seats import Seats
from .sites import Sites
from .tracing import Traced


def seats_of(traced: Traced, exchanges: Sites, sections: Sections) -> Seats:
    """Return a seat for each end of a link that lies at an exchange's node, however the exchange came to sit there."""
    graph = traced.graph
    exchange = np.full(graph.node_count, np.nan) if traced.exchange is None else traced.exchange
    side, link = np.nonzero(~np.isnan(exchange)[graph.ends])
    forward = side == 0
    first_piece = offsets_of(np.bincount(graph.link, minlength=len(graph)))
    piece = np.where(forward, first_piece[link], first_piece[link + 1] - 1)
    row, share = graph.row[piece], graph.share_before[piece] + graph.share[piece] * ~forward
    at = sections.start[row] + share * (sections.end[row] - sections.start[row])
    xyz = graph.routes.position(Places(graph.route[link], graph.stations[side, link])).T
    # An exchange may be a feature of several parts. The seat belongs to the nearest.
    seat, site = Index(exchanges.ids).find(exchange[graph.ends[side, link]])
    nearest = first_by(seat, np.linalg.norm(exchanges.xyz[site] - xyz[seat], axis=1))
    return Seats(row, at, forward, xyz, exchanges.xyz[site[nearest]])
