"""A built plan gets its devices, and is judged afresh by the ordinary code."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, any_by, fill, total_by
from ..io.values.costs import EARTH, SPDS
from ..messages import Monitor
from ..network.induced.points import Fittings
from ..network.judging import Judge
from ..network.network import Network
from ..survey.splitting import drawing_of
from .apply import Built
from .bill import Bill, bill_of
from .cells import Cells
from .devices import EXISTING, SURGES, Devices, at_entries, converters, existing_spds, node_places, shield_earths
from .pricing import Terms
from .spds import fewest_spds


@dataclass(frozen=True)
class Checked:
    """A whole plan. The loads are those of the lines of the network that it was made for."""

    built: Built
    devices: Devices
    bill: Bill
    network: Network | None  # as planned; None where lines go by name, and the assessment has their sums
    line: IntArray  # of each line there; -1 for one that is not found again
    direct: FloatArray  # criterion (11)
    induced: FloatArray  # criterion (10)
    structures: FloatArray

    @property
    def cost(self) -> float:
        """Of everything."""
        return float(self.bill.row_cost.sum())

    @property
    def worst(self) -> FloatArray:
        """Each line's load by the worse criterion."""
        return np.maximum(self.direct, self.induced)


def check_by_name(network: Network, built: Built, fragments: Cells, terms: Terms) -> Checked:
    """On direct flashes, as `calculate` would."""
    traced, after = network.traced, built.after
    line = network.assessment.sections.line[traced.graph.first_row[traced.forest.link[traced.forest.leaves]]]
    devices = Devices.join([converters(built, fragments), at_entries(built, terms.costs, shared=False)])
    structures = total_by(after.sections.line[after.structures.section], after.entries.load, len(after.lines.load))
    direct = fill(after.lines.load[line], 0.0)
    return Checked(
        built, devices, bill_of(built, fragments, devices, terms), None, line, direct, 0 * direct, structures[line]
    )


def check_as_traced(
    network: Network, built: Built, fragments: Cells, terms: Terms, target: float, spd_money: float, monitor: Monitor
) -> Checked:
    """On every risk, as `trace` would from the plan and its devices. SPDs against surges get `spd_money` at most."""
    entries = at_entries(built, terms.costs, shared=not network.traced.by_name)
    devices = Devices.join([existing_spds(network, built), converters(built, fragments), entries])
    monitor.check()
    planned = _judged(network, built, devices, monitor)
    if terms.with_surges:
        more, fittings = _against_surges(network, planned, (built, devices), terms, (target, spd_money), monitor)
        # They all stand at nodes that are there already, so the lines need not be found again.
        judge = Judge(built.after, replace(planned.traced, fittings=fittings), network.rules.surges, monitor)
        devices, planned = Devices.join([devices, more]), replace(planned, judge=judge)
    monitor.check()
    lines, names = planned.judged.lines, network.judged.lines.name.tolist()
    number = {name: at for at, name in enumerate(lines.name.tolist())}
    line = np.array([number.get(name, -1) for name in names], dtype=np.int64)
    monitor.check()
    structures = np.append(lines.structure_load, 0.0)[line]
    direct, induced = (np.append(each, 0.0)[line] + structures for each in (lines.direct_load, lines.induced_load))
    return Checked(
        built, devices, bill_of(built, fragments, devices, terms), planned, line, direct, induced, structures
    )


def _judged(network: Network, built: Built, devices: Devices, monitor: Monitor) -> Network:
    rules, row = network.rules, built.rows.row
    sites = replace(rules.sites, spds=None, placed=devices.placed(built.after.sections))
    joining = replace(rules.joining, nodes=None if rules.joining.nodes is None else rules.joining.nodes[:, row])
    crs = network.drawing.track.crs
    drawing = built.drawing or drawing_of(built.after.sections, built.rows.cuts, crs, monitor)
    laid = network.laid.cut(row, built.share)
    planned = Network.of(drawing, built.after, laid, replace(rules, sites=sites, joining=joining), monitor.quiet())
    planned.release()
    return planned


def _against_surges(
    network: Network,
    planned: Network,
    plan: tuple[Built, Devices],
    terms: Terms,
    limits: tuple[float, float],
    monitor: Monitor,
) -> tuple[Devices, Fittings]:
    """New SPDs, and the earths that all new SPDs on a shield need; and what then stands at each node."""
    (built, devices), (target, money), costs = plan, limits, terms.costs
    fitted, earths = planned.traced.fittings.spd, planned.judge.earths
    may_fit = np.full(len(fitted), True) if SPDS in costs.prices else _new_points(network, planned, built)
    may_fit &= SPDS not in costs.refused
    if EARTH in costs.refused:
        may_fit &= ~(earths.resistance < np.inf)
    added, urgency = fewest_spds(planned.judge, may_fit, target, monitor)

    nodes, new_earths = shield_earths(planned, added)
    price = added * costs.device_price(SPDS) + total_by(nodes, new_earths.cost(costs), len(added))
    by_value = np.argsort(-urgency / np.maximum(price, 1e-300), kind="stable") if price.sum() > money else nodes[:0]
    added[by_value[np.cumsum(price[by_value]) > money]] = False

    existing = devices.take(np.flatnonzero(devices.reason == EXISTING))
    was_there = np.isin(_keys(*node_places(planned, np.flatnonzero(fitted))[:2]), _keys(existing.row, existing.at))
    at_entries = any_by(np.flatnonzero(fitted), ~was_there, len(fitted)) & (EARTH not in costs.refused)
    new_spds = Devices.of(SPDS, SURGES, node_places(planned, np.flatnonzero(added)))
    nodes, new_earths = shield_earths(planned, added | at_entries)
    spd_earth = planned.traced.fittings.spd_earth.copy()
    spd_earth[nodes] = new_earths.earth
    fittings = replace(planned.traced.fittings, spd=fitted | added, spd_earth=spd_earth)
    return Devices.join([new_spds, new_earths]), fittings


def _keys(row: IntArray, at: FloatArray) -> IntArray:
    return row * 2**32 + np.round(at * 10).astype(np.int64)


def _new_points(network: Network, planned: Network, built: Built) -> BoolArray:
    """The nodes where the plan has made a joint."""
    graph, forest = planned.traced.graph, planned.traced.forest
    was, now = network.laid.kind[built.rows.row][graph.first_row[forest.link]], planned.judge.steps.kind
    is_new = (now != forest.before(now, now)) & (was == forest.before(was, was))
    return any_by(planned.traced.ends[0], is_new, graph.node_count)
