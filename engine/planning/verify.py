"""Check a built plan: fit its devices, judge it afresh with the ordinary code, and bill it.

The check does what a user would do to confirm the plan, so the reported figures are those that `calculate` or `trace`
gives on the written layers. Its loads also tell the planner which lines need another round.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, any_by, pair_keys, place_in_group, places_in
from ..graph.seating import AT_NODE
from ..heap import give_back
from ..io.values.costs import EARTH, SPDS
from ..messages import Monitor
from ..network.induced.points import Fittings
from ..network.network import Network
from ..rows import distinct_rows
from ..standards.protection import SUPPORT_WIRE
from ..survey.splitting import drawing_of
from .apply import Built
from .bill import Bill, bill_of
from .cells import Cells
from .devices import EXISTING, FOR_WIRE, SURGES, Devices, along_runs, at_entries, existing_spds, node_places, set_prices
from .earths import shield_earths
from .pricing import Terms
from .spds import Offer, cheapest_spds

_AT_AN_END = 1.0  # m; a device this near to the end of a row may count for a joint there


@dataclass(frozen=True)
class Checked:
    """A whole plan with its devices, its bill and its true loads.

    The arrays have one item for each line of the unplanned network, on their last axis. Their loads count only what is
    known, and those with two rows have one for each medium.
    """

    built: Built
    devices: Devices
    bill: Bill
    network: Network | None  # the planned network; None after a check by name, whose sums are in `built.after.lines`
    line: IntArray  # each line's index among the planned lines; -1 for one that is not found again
    direct: FloatArray  # the load by criterion (11), which is direct flashes and structures, shape (2, lines)
    induced: FloatArray  # the load by criterion (10): induced surges and structures; 0 after a check by name
    structures: FloatArray  # the load of the structures alone, without any standby, shape (2, lines)

    @property
    def cost(self) -> float:
        """The plan's total cost: runs, devices and protected entries."""
        return float(self.bill.row_cost.sum())

    @cached_property
    def worst(self) -> FloatArray:
        """Each line's load by the worse criterion."""
        return np.maximum(self.direct.max(axis=0), self.induced)


def check_by_name(network: Network, built: Built, fragments: Cells, terms: Terms) -> Checked:
    """Check a plan as `calculate` would: the sections that share a `line` are summed, and surges are left out.

    The arguments are those of `check_as_traced`.
    """
    traced, after = network.traced, built.after
    line = network.assessment.sections.line[traced.graph.first_row[traced.forest.link[traced.forest.leaves]]]
    devices = Devices.join(
        [along_runs(built, fragments, network.traced, terms), at_entries(built, terms.costs, shared=False)]
    )
    cable, structures = (each[:, line] for each in after.line_loads)
    bill = bill_of(built, fragments, network.traced, devices, terms)
    return Checked(built, devices, bill, None, line, cable + structures, np.zeros(len(line)), structures)


def check_as_traced(
    network: Network,
    built: Built,
    fragments: Cells,
    terms: Terms,
    target: FloatArray | float,
    monitor: Monitor,
) -> Checked:
    """Check a plan as `trace` would from its rows and devices, and add the SPDs that it needs against surges.

    Args:
        network: The network as it is today.
        built: Its sections and structures with the plan's measures.
        fragments: The fragments that the plan was built from.
        terms: The options and the cost table, and whether surges are judged.
        target: The load that SPDs should bring every line to, or one for each of today's lines, shape (lines,). A line
            whose target is infinite or already met gets no new set for its own sake.
        monitor: May cancel the run.
    """
    if (sites := terms.sites) is not None:  # the search has taken what is forced as given, but the bill must have it
        network, built = sites.today, replace(built, today=sites.today.assessment)
    entries = at_entries(built, terms.costs, shared=not network.traced.by_name)
    devices = Devices.join(
        [existing_spds(network, built), along_runs(built, fragments, network.traced, terms), entries]
    )
    if sites is not None:
        devices = sites.orders.with_decided(devices, network, built)
    monitor.check()
    give_back()
    planned = _judged(network, built, devices, terms, monitor)
    line = _matched(network, planned)
    if terms.with_surges:
        # A planned line that matches none of today's takes the strictest target.
        targets = np.full(len(planned.traced.forest.leaves), np.min(target), dtype=float)
        targets[line[line >= 0]] = np.broadcast_to(target, line.shape)[line >= 0]
        more, fittings = _against_surges(network, planned, (built, devices), terms, targets, monitor)
        # The new SPDs all stand at nodes that are there already, so the lines need not be traced again.
        devices, planned = Devices.join([devices, more]), planned.with_fittings(fittings, monitor)
    if sites is not None:
        devices = sites.orders.without_doubles(devices, network, built)
    monitor.check()
    judge = planned.judge
    direct, induced, structures = (
        np.where(line < 0, 0.0, each[..., line])
        for each in (
            judge.service.total,
            planned.judged.lines.induced_load + judge.structure_load,
            judge.alone.structures,
        )
    )
    monitor.check()
    planned.shed()
    give_back()  # the bill's tables are large too
    return Checked(
        built,
        devices,
        bill_of(built, fragments, network.traced, devices, terms),
        planned,
        line,
        direct,
        induced,
        structures,
    )


def _matched(network: Network, planned: Network) -> IntArray:
    """Return the index among the planned lines of each of today's, or -1 for one that is not found again.

    Tracing again may number the lines differently. So they are matched by the routes at both their ends, and those that
    agree in these by their order.
    """
    ends = []
    for each in (network, planned):
        forest, graph, sections = each.traced.forest, each.traced.graph, each.assessment.sections
        first, last = forest.root[forest.leaves], forest.leaves
        rows = (
            graph.row_at(forest.link[first], forest.forward[first]),
            graph.row_at(forest.link[last], ~forest.forward[last]),
        )
        ends.append(
            [
                each.traced.lines.trunk[last],
                *(column[row] for row in rows for column in (sections.line, sections.source)),
            ]
        )
    kind, count = distinct_rows(*map(np.append, *ends))[1], len(ends[0][0])
    ours, theirs = (pair_keys(each, place_in_group(each), len(kind)) for each in (kind[:count], kind[count:]))
    return places_in(theirs, ours)


def _judged(network: Network, built: Built, devices: Devices, terms: Terms, monitor: Monitor) -> Network:
    """Trace the plan's rows as a network of their own, whose only SPDs are those among `devices`."""
    row, sections = built.rows.row, built.after.sections
    # A support wire's earths and sets in mid-span stand at no transition point, and on no shield, so they change no
    # risk. They are left out, since a node for each would make a country's network several times as large.
    is_inside = (
        np.minimum(devices.at - sections.start[devices.row], sections.end[devices.row] - devices.at) > _AT_AN_END
    )
    is_bare = ~sections.of_cable(lambda cable: cable.shielded)[devices.row]
    is_idle = (devices.reason == FOR_WIRE) & is_inside & (is_bare | (devices.measure == EARTH))
    rules = replace(
        network.rules, bonded=np.array([each.laid == SUPPORT_WIRE for each in terms.options])[built.rows.option]
    )
    sites = replace(rules.sites, spds=None, placed=devices.take(~is_idle).placed(sections))
    joining = replace(rules.joining, nodes=rules.joining.nodes and rules.joining.nodes.take(row))
    crs = network.drawing.track.crs
    drawing = built.drawing or drawing_of(built.after.sections, built.rows.cuts, crs, monitor)
    # Lines are found on the cable as it was before the plan, so that the plan cannot move them.
    laid = network.laid.cut(row, built.share)
    planned = Network.of(drawing, built.after, laid, replace(rules, sites=sites, joining=joining), monitor.quiet())
    planned.release()  # free the coordinates that only tracing needs, since two networks are in memory
    return replace(planned, rules=replace(planned.rules, sites=replace(sites, placed=None)))


def _against_surges(
    network: Network,
    planned: Network,
    plan: tuple[Built, Devices],
    terms: Terms,
    target: FloatArray,
    monitor: Monitor,
) -> tuple[Devices, Fittings]:
    """Return the new SPDs against surges with the earths that any new SPDs need, and what then stands at each node.

    `network` is today's and `planned` is the plan's. `plan` holds the built plan and its devices so far. `target` is
    the target load of each planned line.
    """
    (built, devices), costs = plan, terms.costs
    fitted, with_earths = planned.traced.fittings.spd, EARTH not in costs.refused
    # SPDs without a price go only to the joints that the plan has made. If they are ruled out they go nowhere.
    may_fit = np.full(len(fitted), True) if SPDS in costs.prices else _new_points(network, planned, built)
    may_fit &= SPDS not in costs.refused
    # The sets that the plan has put at entries may stand on a shield too, and then need their earths as well.
    existing = devices.take(np.flatnonzero(devices.reason == EXISTING))
    was_there = np.isin(_keys(*node_places(planned, np.flatnonzero(fitted))[:2]), _keys(existing.row, existing.at))
    may_fit |= fitted  # SPDs that earn nothing for want of an earth need only that
    if terms.sites is not None:
        may_fit &= ~terms.sites.without_spds(planned, built.rows.row)
    offer = Offer(
        may_fit=may_fit,
        price=set_prices(planned, built.rows.option > 0, costs) * ~fitted,
        settled=any_by(np.flatnonzero(fitted), ~was_there, len(fitted)) & with_earths,
        rod_price=costs.device_price(EARTH),
        max_rods=terms.max_rods * with_earths,
    )
    added = cheapest_spds(planned.judge, offer, target, monitor)

    new_spds = Devices.of(SPDS, SURGES, node_places(planned, np.flatnonzero(added & ~fitted)))
    nodes, new_earths = shield_earths(planned, added | offer.settled)
    if terms.sites is not None:
        is_new = ~terms.sites.orders.are_built(new_earths, network, built, AT_NODE)
        nodes, new_earths = nodes[is_new], new_earths.take(is_new)
    spd_earth = planned.traced.fittings.spd_earth.copy()
    spd_earth[nodes] = new_earths.earth
    fittings = replace(planned.traced.fittings, spd=fitted | added, spd_earth=spd_earth)
    return Devices.join([new_spds, new_earths]), fittings


def _keys(row: IntArray, at: FloatArray) -> IntArray:
    """Return one whole number for each place, from its row and its distance to the nearest decimetre."""
    return pair_keys(row, np.round(at * 10).astype(np.int64), 2**32)


def _new_points(network: Network, planned: Network, built: Built) -> BoolArray:
    """Return whether the plan has made a joint at each node: a change of cable or installation where none was."""
    graph, forest = planned.traced.graph, planned.traced.forest
    was, now = network.laid.kind[built.rows.row][graph.first_row[forest.link]], planned.judge.steps.kind
    is_new = (now != forest.before(now, now)) & (was == forest.before(was, was))
    return any_by(planned.traced.ends[0], is_new, graph.node_count)
