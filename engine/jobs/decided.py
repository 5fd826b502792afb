"""The part of a study that follows the engineer's decisions."""

from __future__ import annotations

from ..decisions.along_cable import rules_and_record, with_built
from ..decisions.at_sites import SiteSteering
from ..decisions.matching import Matched, cut_where_decided, match
from ..decisions.objections import DecisionRecord
from ..decisions.reading import ALONG, AT_SITES, BUILT, read_decisions
from ..interface.algorithms.study import StudyOptions
from ..io.values.costs import Costs, read_costs
from ..io.values.tables import TableReader
from ..messages import Monitor
from ..network.network import Network
from ..planning.steering import CableRules
from ..standards.cable import Catalogue
from ..survey.splitting import Split


class Decider:
    """Carries the decisions of DECISIONS through a study, with the cost table that they share with the planner.

    What is built must be in place before the sections are assessed. The planner's rules can be made only later, since
    tracing may cut the sections again.
    """

    def __init__(self, options: StudyOptions, monitor: Monitor) -> None:
        self._options, self._monitor = options, monitor
        self._matched: Matched | None = None
        self._costs: Costs | None = None

    def costs(self, catalogue: Catalogue) -> Costs:
        """Return the cost table, which is read on first use."""
        if self._costs is None:
            reader = TableReader(self._monitor, self._options.tables.table_encoding)
            self._costs = read_costs(reader, self._options.planning.costs, catalogue)
        return self._costs

    def with_built(self, split: Split) -> Split:
        """Return the sections cut where decisions start and end, with the measures in place that are built."""
        options, monitor, catalogue = self._options, self._monitor, split.sections.catalogue
        decisions = read_decisions(options.decisions.decisions, ALONG, catalogue, monitor)
        if decisions is None:
            return split
        named = options.routes.line_field is not None
        self._matched = match(decisions, split, options.network.snap, monitor, named=named)
        split = cut_where_decided(self._matched, split)
        if (decisions.action == BUILT).any():
            split, self._matched = with_built(self._matched, split, self.costs(catalogue))
        return split

    def at_sites(self, network: Network) -> SiteSteering | None:
        """Return the decisions of SITE_DECISIONS on a traced network, or None if there are none."""
        source, catalogue = self._options.decisions.site_decisions, network.assessment.sections.catalogue
        decisions = read_decisions(source, AT_SITES, catalogue, self._monitor)
        return None if decisions is None else SiteSteering(decisions, network, self._monitor)

    def rules(self, split: Split) -> tuple[CableRules | None, list[DecisionRecord]]:
        """Return the planner's rules for the final sections, and the record of the decisions if there are any."""
        if self._matched is None:
            return None, []
        costs = self.costs(split.sections.catalogue) if self._options.plan else None
        rules, record = rules_and_record(self._matched, split, costs)
        return rules, [record]
