"""The part of a study that says where a measurement of the soil would help most."""

from __future__ import annotations

import numpy as np

from ..arrays import total_by
from ..io.files.layers import Layer
from ..messages import Monitor
from ..network.network import Network
from ..network.soundings import rank_soundings
from ..network.uncertainty import Ranges
from ..planning.planner import Planned
from ..results.ranges import soundings_layer
from ..spatial.zones import MeasuredPoints
from ..survey.quantities import OWN
from ..survey.splitting import Split


def soundings_of(
    network: Network, split: Split, ranges: Ranges, planned: Planned | None, reach: float, monitor: Monitor
) -> Layer:
    """Return the layer of the places where measuring the soil would help most.

    None is proposed where the soil is measured already. Nor is one where a route has its own value, because that takes
    precedence over any measured point. `reach` is the distance in metres that one measurement serves.
    """
    size = len(split.sections)
    cost = total_by(planned.rows.row, planned.bill.row_cost, size) if planned else np.zeros(size)
    is_open = ~ranges.doubt.measured & (split.rho_flags & OWN == 0)
    soundings = rank_soundings(network, ranges, cost, is_open, reach, monitor)
    # The points of `RHO_POINTS` are not repeated. They have a layer of their own, which no run replaces.
    zones = split.survey.rho.zones
    earlier = zones if isinstance(zones, MeasuredPoints) else None
    return soundings_layer(network, soundings, earlier, split.survey.rho.unit.label, costed=planned is not None)
