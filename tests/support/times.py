"""The times of columns in memory, as `density` reads them."""

import numpy as np

from keraunic.engine.io.values.time_columns import TimeReader
from keraunic.engine.spatial.sources import Features
from keraunic.engine.spatial.wkb import Wkb


def read_times(batches, chosen):
    """Each batch is a dictionary of columns, and `chosen` is TIME_FIELD."""
    reader = TimeReader(list(batches[0]), chosen)
    for columns in batches:
        rows = len(next(iter(columns.values())).values)
        reader.read(Features(np.arange(rows), Wkb.of([None] * rows), columns), np.ones(rows, dtype=bool))
    return reader.times()
