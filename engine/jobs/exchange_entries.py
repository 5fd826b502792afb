"""The stage after tracing that lets lines enter the structures at their exchanges, where no route ends."""

from __future__ import annotations

from typing import Callable

from ..interface.algorithms.assess import AssessOptions
from ..messages import Monitor
from ..network.exchange_seats import seats_of
from ..network.network import Network
from ..survey.seats import cut_at
from ..survey.structures import lacking_entries, warn_of_idle_structures
from .assess import Assessed, assess_sections


def with_exchange_entries(
    assessed: Assessed, trace: Callable[[Assessed, Monitor], Network], options: AssessOptions, monitor: Monitor
) -> tuple[Assessed, Network]:
    """Return the routes and the network that `trace` makes of them, with entries into the structures at exchanges.

    Only tracing tells where the exchanges sit. So if any entry is lacking, the sections are cut there, and then
    assessed and traced again. This also gives the warning about the structures that still no line enters.
    """
    network = trace(assessed, monitor)
    layer, exchanges, snap = assessed.origin.structures, network.rules.sites.exchanges, options.structures.snap
    if layer is not None and exchanges is not None:
        seats = seats_of(network.traced, exchanges, assessed.split.sections)
        seats = lacking_entries(seats, assessed.assessment.ends, layer, snap, monitor)
        if len(seats.section):
            del network  # only one is held at a time
            split, seats = cut_at(assessed.split, seats)
            # The first pass has given every message already.
            assessed = assess_sections(split, options, monitor.quiet(), seats)
            network = trace(assessed, monitor.quiet())
    warn_of_idle_structures(assessed.origin.structures, snap, monitor)
    return assessed, network
