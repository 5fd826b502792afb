"""What a contractor is handed: a sheet for each job, and the works without prices for a tender.

All of it is worded from stored rows of the jobs and the works, so a package is enough to word a sheet again.

- `wording` turns one job's rows into a `Sheet` of plain texts. Start there.
- `clauses` says which clause of the standards a measure comes from, and on what conditions it holds.
- `choosing` reads which jobs the user wants, and words their sheets from a study's layers.
- `page` lays the sheets out as HTML, each on one page of A4 with its map.
- `tender` lays them out as the tables of a workbook.
"""
