"""The results panel's page of jobs: what a sum buys, what each job builds, and how to hand it over.

Modules:

- stored.py: reads a study's jobs layer, and words what its rows say.
- table.py, chart.py: the ranked list, and the curve of benefit against money.
- handing_over.py: the buttons for a job's sheet, the atlas and the tender.
- page.py: puts them together, and marks a job as built. Start there.
"""
