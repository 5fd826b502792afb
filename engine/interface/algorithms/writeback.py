"""The options and outputs of `writeback`."""

from __future__ import annotations

from ..declaring import Algorithm
from . import common
from .assess import AssessOptions

WRITEBACK = Algorithm(
    "writeback",
    "Write results onto the route layer",
    "Step by step",
    """Assesses routes and puts their results on the route layer itself.

    A layer that is open in QGIS gets one edit, which you can undo or save. A file given by its path is saved at once.
    If anything fails, nothing changes. A field of yours that has a result's name is kept as name_in; results of an
    earlier run are replaced.""",
    AssessOptions,
    common.TOTALS,
    f"routes.gpkg {common.SOURCES}",
    on_dask=True,
)
