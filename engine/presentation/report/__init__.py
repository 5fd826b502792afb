"""The report that `study`, `assess` and `protect` write: one HTML file that needs no other.

A job describes its results in a `Subject`, and `compose.report` returns the page. These modules choose the rows and
numbers to show. The wording and layout are in `resources/templates/report.html` and the templates that it includes.
docs/report.md says what each part of the report holds. Start with `compose`.

- `subject` holds a run's results, and gives its lines in one form whichever algorithm made them.
- `compose` gathers everything for the template, and builds the tables of lines, works and findings.
- `case` gathers what a study's plan buys: the figures and the curve of page one, and the first jobs.
- `pictures` chooses what the three maps show.
- `review` builds the reviewer's part, and the list of assumptions.
- `worked` builds the calculations that are shown in full.
"""
