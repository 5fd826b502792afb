"""`design`: a calculator for one cable at one site."""

from __future__ import annotations

from ..design.sheet import design_sheet
from ..interface.algorithms import DESIGN
from ..interface.design_sheet import GROUPS
from ..interface.specs import Values
from ..messages import Monitor, tr
from ..presentation.provenance import cable_values, provenance
from ..presentation.templates import figure, render
from ..reading.catalogue import Catalogue
from ..reading.tables import TableReader
from ..reading.units import LightningUnit
from .outcome import Outcome


def run(values: Values, monitor: Monitor) -> Outcome:
    """Work out the design sheet."""
    catalogue = Catalogue(TableReader(monitor, values["TABLE_ENCODING"]), values["CATALOGUE"])
    cable = catalogue[catalogue.require(values["CABLE"], "CABLE")]
    if values["NG"]:
        LightningUnit.chosen(values).check(values["NG"], "NG", monitor)
    sheet = design_sheet(cable, values)
    shown = {name: value if isinstance(value, str) else figure(value) for name, value in sheet.results.items()}
    notes = [note.value for note, _ in sheet.notes]
    summary = [tr("'{cable}' by {edition}", cable=cable.name, edition=sheet.document.edition)]
    for title, rows in GROUPS.items():
        summary += [tr(title), *(f"  {tr(label)}: {sheet.reasons.get(name, shown[name])}" for name, label, _ in rows)]
    summary += [tr("Assumption: {note}", note=note) for note in notes]

    def page() -> str:
        context = {"sheet": sheet, "groups": GROUPS, "shown": shown, "notes": notes, "cables": [cable_values(cable)]}
        return render("design.html", **context, **provenance(DESIGN, values, [sheet.document], monitor))

    return Outcome(pages={"OUTPUT_REPORT": page}, numbers=sheet.results, summary=summary)
