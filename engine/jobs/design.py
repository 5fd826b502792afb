"""The `design` job: a calculator for one cable at one site, which needs no routes and no map data."""

from __future__ import annotations

from ..design.sheet import design_sheet
from ..interface.algorithms.design import GROUPS, DesignOptions
from ..interface.declaring import Request
from ..io.values.catalogue import read_catalogue, require_cable
from ..io.values.tables import TableReader
from ..io.values.units import LightningUnit
from ..messages import Monitor, tr
from ..presentation.provenance import cable_values, provenance
from ..presentation.templates import figure, render
from .outcome import Outcome


def run(request: Request[DesignOptions], monitor: Monitor) -> Outcome:
    """Work out the design sheet, and give it as numbers, as lines for the log, and as a report."""
    options = request.options
    catalogue = read_catalogue(TableReader(monitor, options.tables.table_encoding), options.tables.catalogue)
    cable = catalogue[require_cable(catalogue, options.cable, "CABLE")]
    if options.ng:
        LightningUnit.chosen(options.unit).check(options.ng, "NG", monitor)
    sheet = design_sheet(cable, options)
    shown = {name: value if isinstance(value, str) else figure(value) for name, value in sheet.results.items()}
    notes = [tr(note.value) for note, _ in sheet.notes]
    summary = [tr("'{cable}' by {edition}", cable=cable.name, edition=sheet.document.edition)]
    for title, rows in GROUPS.items():
        summary += [tr(title), *(f"  {tr(label)}: {sheet.reasons.get(name, shown[name])}" for name, label, _ in rows)]
    summary += [tr("Assumption: {note}", note=note) for note in notes]

    def page() -> str:
        context = {"sheet": sheet, "groups": GROUPS, "shown": shown, "notes": notes, "cables": [cable_values(cable)]}
        return render("design.html", **context, **provenance(request, [sheet.document], monitor))

    return Outcome(pages={"OUTPUT_REPORT": page}, numbers=sheet.results, summary=summary)
