"""The first stages of every job that judges whole lines from routes: assess the routes, and trace their lines."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

from ..interface.algorithms.assess import AssessOptions
from ..interface.groups.network import NetworkOptions, SurgeOptions
from ..messages import Monitor
from ..network.mentions import NodeNames, node_names
from ..network.network import Network, Rules
from ..network.sites import read_sites
from ..network.tracing import Joining, Laid
from ..risk.totals import Assessment
from ..spatial import earth
from ..survey.following import Survey, Surveyor
from ..survey.splitting import Split, split_routes
from .assess import Assessed, assess_sections
from .exchange_entries import with_exchange_entries


@dataclass(frozen=True)
class Partition:
    """Tells a study that INPUT holds only some of a layer's connected networks, each of them whole.

    A run on Dask divides a large layer in this way, and studies each partition alone.
    """

    nodes: NodeNames | None  # the nodes that its routes name, as read from the whole layer; None if that names none


def trace_routes(
    options: AssessOptions,
    network: NetworkOptions,
    surges: SurgeOptions | None,
    monitor: Monitor,
    surveyor: Surveyor = Survey.run,
    partition: Partition | None = None,
    with_built: Callable[[Split], Split] = lambda split: split,
) -> tuple[Assessed, Network]:
    """Assess the routes and trace their lines. Return both; the verdicts are in the network's `judged`.

    Args:
        options: The routes, tables, map data, structures and operator's values.
        network: The exchanges, equipment and SPDs, and how near things must be to connect.
        surges: The options for induced surges, or None to leave those out.
        monitor: Takes the log and the progress, and may cancel the run.
        surveyor: Samples the map data along the routes. `Survey.run` does so in this process.
        partition: Is given if the routes are only one partition of a larger layer.
        with_built: Puts the measures in place that decisions say are built.
    """
    sites = read_sites(network, earth.require_crs(options.routes.input, "INPUT"), monitor)
    with monitor.within(40):
        split = split_routes(options.routes, options.tables, options.maps, options.operator, monitor, surveyor)
        assessed = assess_sections(with_built(split), options, monitor)

    monitor.stage("Building the network", 48)
    nodes = partition.nodes if partition else node_names(split.layer.features.columns, sites.exchanges)

    def trace(assessed: Assessed, monitor: Monitor) -> Network:
        split, assessment = assessed.split, assessed.assessment
        split.layer.track.release()  # the survey is done, so free the routes' geocentric coordinates
        joining = Joining(
            named=options.routes.line_field is not None,
            distance=network.join_distance,
            snap=network.snap,
            nodes=nodes and nodes.take(split.feature),
            is_partition=partition is not None,
        )
        # Lines are found on the cable as it was before anything was built, so that building a plan never moves them.
        laid = Laid.of(assessment if split.unbuilt is None else Assessment.of(split.unbuilt, None, options.operator))
        return Network.of(split.drawing, assessment, laid, Rules(sites, joining, surges, network.standby), monitor)

    return with_exchange_entries(assessed, trace, options, monitor)
