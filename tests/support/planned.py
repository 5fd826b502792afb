"""Plans for the networks of `in_memory.py`, either chosen by the planner or written down by a test.

    line = network([route(0, 1000)], exchanges=[0])
    plan(line, "wire,1; spds,150").bill
    Draft(line, "wire,1", (1, 200, 700, "wire")).by_name().bill

Prices are the rows of a cost table, with semicolons between them. Their columns are measure, cost, earth_m, earth_ohm
and eta. A run is a route's feature id, the metres along that route between which it lies, and its measures.
A `Draft` needs no search, so a test that uses one does not depend on what the solver would choose.
"""

import math

import numpy as np

from keraunic.engine.interface.groups.plan import PlanOptions
from keraunic.engine.io.values.costs import read_costs
from keraunic.engine.io.values.tables import TableReader
from keraunic.engine.messages import Monitor
from keraunic.engine.planning.apply import build
from keraunic.engine.planning.cells import Cells, Pieces
from keraunic.engine.planning.choosing import Chosen
from keraunic.engine.planning.devices import REASONS
from keraunic.engine.planning.options import route_options
from keraunic.engine.planning.planner import plan_protection
from keraunic.engine.planning.pricing import Terms
from keraunic.engine.planning.structures import find_gates
from keraunic.engine.planning.verify import check_as_traced, check_by_name
from keraunic.engine.risk.entries import ENTRY_MEASURES
from keraunic.tests.support.by_hand import AERIAL_KM, BURIED_KM, TD_ROOT_RHO, mast_flashes
from keraunic.tests.support.in_memory import table

# The load of a metre of unshielded cable from direct flashes: Fp times K.47's δ, over its limit of 0.001.
BURIED_LOAD, AERIAL_LOAD = BURIED_KM * 3.1 / 1000, AERIAL_KM * 2.1 / 1000
# The load of a metre of unshielded buried cable from surges, at each end of its line. By IEC 61663-2 it is
# b (table D.2) times Td·√ρ, Ki (table 1) and δ (annex E), over the limit of 0.001.
EXCHANGE_LOAD, CUSTOMER_LOAD = 2.8e-6 * TD_ROOT_RHO * 0.5 * 1.0, 4.6e-6 * TD_ROOT_RHO * 0.5 * 0.68

CABLES = table("""
name,medium,type,R_ohm_km,Ub_kV,It_kA,Ia_kA,insulation,conductors,Sc_mm2,Rc_ohm_km
pairs,metallic,shielded,5,,20,,plastic,50,0.2,88
paper,metallic,shielded,5,,20,,paper,50,0.2,88
tested,metallic,shielded,,,,100,plastic,,,
hybrid,hybrid,shielded,,,,100,plastic,,,
""")
# Without Rc_ohm_km no pair shares the shield's current, so an earth does not depend on other SPDs.
NO_PAIRS = table("name,medium,type,R_ohm_km,It_kA,insulation,conductors\npaper,metallic,shielded,5,20,paper,50")


def mast_load(height):
    """Work out the load from a mast that damages its cable with every flash: Ng·9πh² by K.47 (5), and δ = 0.0031."""
    return mast_flashes(height) * 3.1


def rods_by_hand(ohms, rho):
    """Add rods of 2.4 m by 8 mm in a row, 4.8 m apart, until they reach `ohms`. One rod is IEC 61663-1 (B.6)."""
    rods, each = 1, rho * math.log(2 * 2.4 / 0.008) / (2 * math.pi * 2.4)
    while each / rods > ohms:
        rods += 1
        each += rho / (math.pi * 4.8 * rods)
    return rods


def costs_of(network, prices):
    """Read prices as a cost table for the network's catalogue."""
    rows = table("measure,cost,earth_m,earth_ohm,eta\n" + prices.replace("; ", "\n"))
    return read_costs(TableReader(Monitor()), rows, network.assessment.sections.catalogue)


def terms_of(network, prices, min_run=200):
    """Make the terms that the planner would have for this network and these prices."""
    costs = costs_of(network, prices)
    return Terms(costs, route_options(costs, network.assessment.sections), min_run, network.judge.options is not None)


def option_names(terms):
    """Name each option as a plan does, such as `bury+wire`. Building nothing has the empty name."""
    return ["+".join(each.measures(terms.costs)) for each in terms.options]


def whole_cells(network):
    """Make one cell of each piece of the network."""
    pieces = Pieces.of(network.traced, network.assessment.sections)
    return Cells(pieces, np.arange(len(pieces)), np.ones(len(pieces)))


def plan(network, prices, *, target=1, min_run=200, max_rods=12, budget=None, by_name=False):
    """Let the planner choose."""
    options = PlanOptions(
        costs=None, target=target, min_run=min_run, max_rods=max_rods, budget=budget, budget_share=None
    )
    return plan_protection(network, costs_of(network, prices), options, Monitor(), by_name=by_name)


def fragments_of(network, terms, runs):
    """Cut the network's pieces at the ends of some runs. Returns the fragments, and the option of each."""
    pieces, graph, sections = whole_cells(network).pieces, network.traced.graph, network.assessment.sections
    found = []
    for piece, (row, number) in enumerate(zip(pieces.row, pieces.number)):
        own = [run[1:] for run in runs if run[0] == sections.source[row]]
        low = sections.start[row] + graph.share_before[number] * sections.length[row]
        high = low + pieces.metres[piece]
        edges = sorted({low, high, *(at for run in own for at in run[:2] if low + 1e-3 < at < high - 1e-3)})
        spans = list(zip(edges, edges[1:]))
        for start, end in spans if pieces.forward[piece] else reversed(spans):
            name = next((name for first, last, name in own if first < (start + end) / 2 < last), "")
            found.append((piece, (end - start) / (high - low), option_names(terms).index(name)))
    piece, share, option = map(np.array, zip(*found))
    return Cells(pieces, piece, share), option


class Draft:
    """A network with the runs that a test names in place.

    Every structure is given the protected `entry` and the `spds`, as far as it needs them. If the cable on its
    approach is to be replaced or buried as well, `approach` names that option.
    """

    def __init__(self, network, prices, *runs, entry=None, spds=False, approach=""):
        self.network, self.terms = network, terms_of(network, prices)
        self.fragments, option = fragments_of(network, self.terms, runs)
        every_step = np.ones(len(network.traced.routing.steps), dtype=bool)
        gates = find_gates(network, whole_cells(network), every_step, self.terms, Monitor())
        wanted = [option_names(self.terms).index(approach), ENTRY_MEASURES.index(entry), spds]
        level = np.full(len(gates.step), gates.levels.T.tolist().index(wanted))
        chosen = Chosen(self.fragments, option, level, reached=np.zeros(0), bound=np.zeros(0))
        self.built = build(network, gates, chosen, self.terms, Monitor())

    def by_name(self):
        """Check and bill it as `protect` does."""
        return check_by_name(self.network, self.built, self.fragments, self.terms)

    def as_traced(self, target=1):
        """Check and bill it as `study` does."""
        return check_as_traced(self.network, self.built, self.fragments, self.terms, target, Monitor())


def rows_of(columns, *names):
    """List some columns of a table as rows. Numbers are rounded to three decimals, which for lengths is 1 mm."""
    values = [np.round(columns[name], 3) if columns[name].dtype.kind == "f" else columns[name] for name in names]
    return list(zip(*(each.tolist() for each in values)))


def quantities(bill):
    """Give the quantity of each measure in a bill."""
    return dict(rows_of(bill.totals, "measure", "quantity"))


def places(devices, built, *more):
    """List devices in sorted order, each as its measure, reason, route and metres along it, and then `more` columns."""
    columns = {
        **vars(devices),
        "reason": np.array(REASONS)[devices.reason],
        "route": built.after.sections.source[devices.row],
    }
    return sorted(rows_of(columns, "measure", "reason", "route", "at", *more))
