"""The `route` job: find the path between two points that costs least to build and to protect. K.47 7.1.

The package `route_choice` proposes the paths and picks those to show. The planner prices each one's protection.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array, FloatArray, any_by, arange, fill, first_by, known, labels, objects, total_by
from ..interface import fields
from ..interface.algorithms.route import BuildCostOptions, RouteSearchOptions
from ..interface.declaring import Request
from ..interface.groups.plan import PlanOptions
from ..io.files.layers import Layer, own_columns
from ..io.values.columns import Attributes
from ..io.values.costs import Costs, read_costs
from ..io.values.tables import TableReader
from ..messages import Monitor, listing, tr
from ..network.network import Network, Rules
from ..network.sites import NetworkSites
from ..network.tracing import Joining, Laid
from ..planning.caveats import warn_of_large_earths, warn_of_prices
from ..planning.planner import plan_protection
from ..planning.rounds import LOAD_TOLERANCE
from ..presentation.summary import assumptions, caveats, describe_assumptions
from ..risk.totals import VERDICTS, Assessment
from ..route_choice.alternatives import BEST, Priced, choose
from ..route_choice.candidates import candidate_paths
from ..route_choice.corridors import Corridors
from ..spatial import wkb
from ..spatial.polylines import Cuts
from ..survey.following import Survey
from ..survey.splitting import Split
from ..survey.structures import find_structures, warn_of_idle_structures
from .assess import assess
from .outcome import Outcome


def run(request: Request[RouteSearchOptions], monitor: Monitor) -> Outcome:
    """Survey the corridors once, plan every candidate path as a line of its own, and give the best few as a layer."""
    options = request.options
    with monitor.within(45):
        # A path enters only the structures at its own two ends, so the corridors are assessed without any.
        cable_only = replace(options, structures=replace(options.structures, structures=None))
        assessed = assess(cable_only, monitor, Survey.run)
    split = assessed.split
    costs = read_costs(TableReader(monitor, options.tables.table_encoding), options.costs, split.sections.catalogue)
    per_metre = _build_costs(split, options.building, monitor)

    monitor.stage("Building the network", 60)
    corridors = Corridors.between(split, options.start, options.end, options.join_distance, monitor)
    paths = candidate_paths(
        corridors,
        assessed.assessment,
        per_metre,
        costs,
        options.target,
        monitor,
        max_rods=options.max_rods,
        with_surges=options.induced,
    )
    monitor.stage("Choosing measures", 90)
    laid, rows = corridors.lay(paths, monitor)
    priced = _price(laid, per_metre[rows], costs, options, monitor)
    roles = choose(laid.layer.track, priced, options.target)

    shown, lines = np.array(list(roles)), laid.layer.lines
    values = _values(priced, roles)
    followed = labels(split.sections.line_names, split.sections.line[rows])
    # `via` names the corridors that a path follows, each once. `[:]` turns the `Listing` into a plain string.
    values["via"] = objects([listing(dict.fromkeys(followed[laid.feature == each].tolist()))[:] for each in shown])
    geometry = Cuts(lines, lines.offsets[shown] + 0.0, lines.offsets[shown + 1] - 1.0)
    columns = own_columns(fields.ALTERNATIVES, values)
    layer = Layer(columns, "alternatives", geometry, lines.code(wkb.LINE), split.layer.track.crs)
    best = next((path for path, role in roles.items() if role == BEST), None)
    inputs_noted = assumptions(split.sections, split.sections.notes)  # the paths have no field for notes
    summary = _summary(priced, best, options.target, monitor) + describe_assumptions(
        [*inputs_noted, *assessed.defaults]
    )
    if not options.induced:
        summary += caveats(assessed.assessment)
    numbers = {"TOTAL_COST": None if best is None else float(priced.total[best])}
    return Outcome({"OUTPUT": lambda: layer}, numbers=numbers, summary=summary)


def _build_costs(split: Split, options: BuildCostOptions, monitor: Monitor) -> FloatArray:
    """Return the cost to build one metre of each section: its feature's own, or else BUILD_COST, or else NaN."""
    own = Attributes(split.layer.source, split.layer.features).numbers(options.build_cost_field)
    per_metre = fill(own, known(options.build_cost))
    if unpriced := split.layer.features.ids[np.isnan(per_metre)].tolist():
        monitor.warn(
            "BUILD_COST_FIELD is empty in features {ids}, so a path along them has no total. Set BUILD_COST.",
            ids=listing(unpriced),
        )
    return per_metre[split.feature]


def _price(laid: Split, per_metre: FloatArray, costs: Costs, options: RouteSearchOptions, monitor: Monitor) -> Priced:
    """Judge and plan all the paths at once, as `study` would each alone, and return their risks and costs.

    `laid` holds the paths as sections, and `per_metre` is the cost to build each of those.
    """
    sections, entries = laid.sections, None
    if options.structures.structures is not None:
        entries, found = find_structures(laid, options.structures.structures, options.structures, monitor)
        warn_of_idle_structures(found, options.structures.snap, monitor)
    assessment = Assessment.of(sections, entries, options.operator)
    # Paths overlap, so they are kept apart by name. A named line starts at its first vertex, as if at an exchange.
    rules = Rules(NetworkSites(), Joining(named=True), options.surges if options.induced else None)
    network = Network.of(laid.drawing, assessment, Laid.of(assessment), rules, monitor)
    plan = PlanOptions(options.costs, options.target, options.min_run, options.max_rods, budget=None, budget_share=None)
    planned = plan_protection(network, costs, plan, monitor, by_name=False)
    warn_of_prices(planned, monitor)
    warn_of_large_earths(planned, monitor)
    count = len(sections.line_names)
    build = total_by(sections.line, per_metre * sections.length, count)
    build[any_by(sections.line, np.isnan(per_metre), count)] = np.nan
    # The network numbers its lines in its own order. A path's line is the one through its longest section.
    lines = network.judged.lines
    line = network.worst_lines(lines.badness)[first_by(sections.line, -sections.length)]
    return Priced(
        length=assessment.lines.length,
        gap=assessment.lines.gap,
        has_gap=lines.has_gap[line],
        load=lines.load[line],
        verdict=lines.verdict[line],
        planned_load=planned.lines.load[line],
        planned_verdict=planned.lines.verdict[line],
        build=build,
        plan=planned.bill.line_cost,
    )


def _values(priced: Priced, roles: dict[int, str]) -> dict[str, Array]:
    """Return the output's columns by name, with a row for each path that is shown."""
    shown, role = np.array(list(roles)), objects(list(roles.values()))
    of_every_path = {
        "length_m": priced.length,
        "unknown_m": priced.gap,
        "load": priced.load,
        "verdict": labels(VERDICTS, priced.verdict),
        "load_plan": priced.planned_load,
        "verd_plan": labels(VERDICTS, priced.planned_verdict),
        "cost_build": priced.build,
        "cost_prot": priced.protect,
        "cost_total": priced.total,
    }
    values = {name: column[shown] for name, column in of_every_path.items()}
    return {**values, "path": arange(len(shown)) + 1, "role": role, "best": (role == BEST).astype(np.int64)}


def _summary(priced: Priced, best: int | None, target: float, monitor: Monitor) -> list[str]:
    """Return the log's sentence about the best path, and warn if there is none or it misses the target."""
    if best is None:
        monitor.warn(
            "No path that was tried has all its inputs and can pass, so none is the best. "
            "Fill the gaps in the data, or price stronger measures."
        )
        return []
    if priced.planned_load[best] > target + LOAD_TOLERANCE:
        monitor.warn("No path that was tried reaches TARGET. The best is the cheapest that is within the limit.")
    sentence = tr(
        "Paths compared: {n:,}. The best is {km:,.2f} km long, and costs {build:,.0f} to build and {protect:,.0f} "
        "to protect.",
        n=len(priced.build),
        km=priced.length[best] / 1000,
        build=priced.build[best],
        protect=priced.protect[best],
    )
    return [sentence]
