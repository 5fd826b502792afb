"""The `trace` job: join stored sections into lines from exchange to customer, and judge them with induced surges."""

from __future__ import annotations

from ..interface.algorithms.trace import TraceOptions
from ..interface.declaring import Request
from ..messages import Monitor, tr
from ..network.mentions import node_names
from ..network.network import Network, Rules
from ..network.routing import NO_EXCHANGE
from ..network.sites import read_sites
from ..network.tracing import Joining
from ..presentation.network_summary import summarise_network
from ..results import traced
from ..results.laid import read_laid
from ..results.record import Flag
from ..results.sections import read_stored
from ..results.studied import still_refused
from .outcome import Outcome


def run(request: Request[TraceOptions], monitor: Monitor) -> Outcome:
    """Trace and judge the sections, and offer their points, lines, unreached cable and findings as outputs."""
    monitor.stage("Reading sections", 35)
    stored = read_stored(request.options.stored, request, monitor)
    # Options that the user left unset are taken from the settings that the sections record.
    record = stored.origin.carried.record
    options = record.fill(request.options.network, request.given, monitor)
    surges = record.fill(request.options.surges, request.given, monitor)
    induced = record.fill(request.options, request.given, monitor).induced
    sites = read_sites(options, stored.layer.track.crs, monitor)
    # A study's lines started at exchanges. Without those, the same lines cannot be found, and must not pass.
    if Flag.FED in record.flags and sites.exchanges is None:
        stored = stored.without_its_lines(tr("Give its EXCHANGES"), monitor)
    elif Flag.OPENED in record.flags:  # nor can they be found without the openings, which only a study takes
        stored = stored.without_its_lines(tr("Use study, with the SITE_DECISIONS that open the cable"), monitor)
    named = Flag.NAMED in record.flags
    nodes = node_names(stored.layer.features.columns, sites.exchanges)
    joining = Joining(named, options.join_distance, options.snap, nodes)

    monitor.stage("Building the network", 55)
    rules = Rules(sites, joining, surges if induced else None, options.standby)
    network = Network.of(stored.layer, stored.assessment, read_laid(stored), rules, monitor)
    monitor.stage("Induced surges", 70)
    # With a study's own settings and no SPDS, nothing has improved, so what the study refused must not pass here.
    # Leaving out surges that the study judged is a change that can explain a pass. Adding them is not.
    drops_surges = not induced and "induced" not in record.settings
    is_variant = options.spds is not None or drops_surges or record.keeping(options, surges) != record
    if Flag.STUDIED in record.flags and not is_variant:
        network = network.upholding(still_refused(stored.origin, stored.assessment), monitor)
    _, over, incomplete = network.judged.counts
    findings = network.findings(monitor)
    numbers = {
        "LINES_OVER_LIMIT": over,
        "LINES_INCOMPLETE": incomplete,
        "UNREACHED_KM": network.kilometres(NO_EXCHANGE),
    }
    layers = {
        "OUTPUT": lambda: traced.points_layer(network),
        "OUTPUT_LINES": lambda: traced.lines_layer(network),
        "OUTPUT_UNREACHED": lambda: traced.unreached_layer(network),
        "OUTPUT_FINDINGS": lambda: traced.findings_layer(network, findings),
    }
    return Outcome(layers, numbers=numbers, summary=summarise_network(network, findings))
