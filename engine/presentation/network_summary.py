"""The summary of a traced and judged network, which `study` and `trace` show at the end of the log."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..arrays import fill
from ..messages import tally, tr
from ..network.findings import Findings
from ..network.judged import ADD
from ..network.naming import line_names
from ..network.network import Network
from ..risk.totals import PASS, PROTECT
from .standby_summary import StandbyCounts
from .summary import Assumption, assumptions, describe_assumptions, structure_assumptions
from .templates import figure, load


def summarise_network(network: Network, findings: Findings, defaults: Sequence[Assumption] = ()) -> list[str]:
    """Return the lines of the log that sum up a network.

    They give the count of each verdict, what standbys save and SPDs would mend, the five worst lines, the findings and
    the assumptions. `defaults` comes from `summary.defaults_used`.
    """
    judged, assessment = network.judged, network.assessment
    lines, points = judged.lines, judged.points
    count, over, incomplete = judged.counts
    text = [tr("Lines over the limit: {over:,} of {n:,}. Incomplete: {gaps:,}.", over=over, n=count, gaps=incomplete)]
    text += StandbyCounts.of_network(network).sentences()
    if points is not None:
        text.append(
            tr(
                "Transition points: {n:,}. SPDs at the {sites:,} places marked 'add' bring {mended:,} lines "
                "within the limit.",
                n=len(points.node),
                sites=len(np.unique(points.node[points.advice == ADD])),
                mended=int(((lines.verdict == PROTECT) & (lines.with_spds == PASS))[lines.listed].sum()),
            )
        )
    text.append(tr("Worst lines:"))
    outage, names = lines.outage, line_names(network)
    for row in lines.listed[np.argsort(-fill(lines.load[lines.listed], -1.0), kind="stable")[:5]]:
        text.append(
            tr(
                "  {name}: {load} × the limit, {hours} h of outage a year",
                name=names[row],
                load=load(lines.load[row]),
                hours=figure(outage[row]),
            )
        )
    if kinds := Counter(each.kind for each in findings.found if not each.accepted):
        text.append(tr("Findings: {kinds}.", kinds=tally(kinds)))
    if kinds := Counter(each.kind for each in findings.found if each.accepted):
        text.append(tr("Accepted findings: {kinds}.", kinds=tally(kinds)))
    text += describe_assumptions([*assumptions(assessment.sections, judged.section_notes), *defaults])
    return text + [
        tr("  {text}: {n} entries to structures", text=note, n=n) for note, n in structure_assumptions(assessment)
    ]
