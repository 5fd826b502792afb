"""How results are shown to people: summaries for the log, styles for QGIS, and the report.

This package takes finished results, and gives texts: sentences, QML style documents and HTML. It decides no verdict,
writes no file and imports nothing from QGIS, so both adapters show the same. The templates that it fills are in
`resources/templates`. Start with `summary` for the log, `styles` for QGIS, or `report` for the report.

The summaries at the end of a run's log:

- `summary` sums up an assessment, and lists the assumptions of any run.
- `network_summary` sums up a traced network.
- `standby_summary` says what the verdicts owe to standby ways.
- `plan_summary` sums up a plan, and says how far it is from its lower bound.
- `range_summary` sums up the range of a study's verdicts and cost.

The look of a layer in QGIS:

- `styles` has each layer's symbols and colours, and writes its QML.
- `crowding` says at which scale the symbols of a large layer begin to shrink.
- `tips` has the map tips, which QGIS shows when the pointer rests on a feature.
- `attribute_table` sets the order, width and decimals of a layer's columns.

Pages:

- `report` is the package that composes the report.
- `sheets` is the package that words each job's sheet, and the tender.
- `maps` lays out a map for an SVG template.
- `charts` lays out a chart of the risk along a line.
- `curve` has the curve of a programme's benefit against money, and says what a sum buys.

What these share:

- `templates` fills the Jinja templates, and formats numbers for reading.
- `explaining` words the sentence that says why a line fails.
- `words` has plain words for the names that files and scripts use.
- `provenance` gathers what is needed to repeat a run.
- `settings` turns the same facts into the package's table `settings`.
"""
