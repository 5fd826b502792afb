"""The job sheets as a print atlas, and the items that all of Keraunic's print layouts are built from.

- `atlas` opens and exports the atlas, and keeps it on the study's latest run. Start there.
- `page` lays out the sheet of one job.
- `job_map` draws that job over the user's background map.
- `items` makes labels, tables, maps and scale bars. The print layout in `results/layout.py` uses them too.
"""
