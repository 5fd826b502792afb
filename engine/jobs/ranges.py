"""The stages of `study` that say how sure it is."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import total_by
from ..interface.algorithms.study import StudyOptions
from ..interface.groups.map_data import TdRelation
from ..io.files.layers import Layer
from ..io.values.costs import Costs
from ..messages import Monitor
from ..network.network import Network
from ..network.soundings import rank_soundings
from ..network.uncertainty import Doubt, Ranges, find_ranges, scaled
from ..planning.planner import Planned, plan_protection
from ..results.ranges import soundings_layer
from ..spatial.zones import MeasuredPoints
from ..survey.quantities import OWN, UNMEASURED
from ..survey.splitting import Split


def ranges_of(network: Network, split: Split, options: StudyOptions, monitor: Monitor) -> Ranges:
    """The range of each line's load."""
    linear_days = options.maps.lightning.unit.td_relation is TdRelation.LINEAR
    measured = split.rho_flags & UNMEASURED == 0
    doubt = Doubt(options.ranges.ng_factor, options.ranges.rho_factor, measured, linear_days)
    return find_ranges(network, doubt, monitor)


def with_costs(ranges: Ranges, network: Network, costs: Costs, options: StudyOptions, monitor: Monitor) -> Ranges:
    """With the cost of a plan for each end. Only its total is kept."""
    doubt, quiet = ranges.doubt, monitor.quiet()

    def cost(power: int) -> float:
        end = scaled(network, doubt, doubt.ng**power, doubt.rho**power, quiet)
        return plan_protection(end, costs, options.planning, quiet, by_name=False).total

    return replace(ranges, costs=(cost(-1), cost(1)))


def soundings_of(
    network: Network, split: Split, ranges: Ranges, planned: Planned | None, reach: float, monitor: Monitor
) -> Layer:
    """Where to measure. A route's own value comes before any measured point, so none is asked for there."""
    size = len(split.sections)
    cost = total_by(planned.rows.row, planned.bill.row_cost, size) if planned else np.zeros(size)
    is_open = ~ranges.doubt.measured & (split.rho_flags & OWN == 0)
    soundings = rank_soundings(network, ranges, cost, is_open, reach, monitor)
    zones = split.survey.rho.zones
    earlier = zones if isinstance(zones, MeasuredPoints) else None
    return soundings_layer(network, soundings, earlier, costed=planned is not None)
