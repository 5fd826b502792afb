"""The `compare` job: what changes from one study's package to another's."""

from __future__ import annotations

from ..comparison.changes import Comparison
from ..comparison.page import comparison_page, summarise_comparison
from ..comparison.stored import read_study
from ..interface.algorithms.compare import CompareOptions
from ..interface.declaring import Request
from ..messages import Monitor
from .outcome import Outcome


def run(request: Request[CompareOptions], monitor: Monitor) -> Outcome:
    """Pair the lines of the first study, INPUT, with those of the second, OTHER, and offer the layer and the page."""
    monitor.stage("Reading the studies", 40)
    a, b = read_study(request.options.input, "INPUT", monitor), read_study(request.options.other, "OTHER", monitor)
    monitor.stage("Matching the lines", 70)
    comparison = Comparison(a, b, monitor)
    if unplaced := sum(len(each.way) - len(each.placed) for each in comparison.ways):
        monitor.warn("Lines that have no geometry cannot be matched, and count as gone or new: {n:,}.", n=unplaced)
    if in_doubt := int(comparison.in_doubt.sum()):
        monitor.warn(
            "Lines whose risk is not fully judged in one of the studies: {n:,}. Their true change is not known.",
            n=in_doubt,
        )
    counts = comparison.counts
    numbers = {"LINES_BETTER": counts["better"], "LINES_WORSE": counts["worse"], "COST_CHANGE": comparison.cost_change}
    pages = {"OUTPUT_REPORT": lambda: comparison_page(comparison, request, monitor)}
    return Outcome({"OUTPUT": comparison.layer}, pages, numbers, summarise_comparison(comparison))
