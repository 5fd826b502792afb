"""The algorithms. Each has its job in the module of its name under `jobs`."""

from __future__ import annotations

from typing import Any

from ..declaring import Algorithm
from .assess import ASSESS
from .calculate import CALCULATE
from .collect import COLLECT
from .density import DENSITY
from .design import DESIGN
from .protect import PROTECT
from .redundancy import REDUNDANCY
from .route import ROUTE
from .split import SPLIT
from .study import STUDY
from .trace import TRACE
from .writeback import WRITEBACK

_ALL: tuple[Algorithm[Any], ...] = (
    STUDY,
    ASSESS,
    SPLIT,
    CALCULATE,
    WRITEBACK,
    COLLECT,
    DENSITY,
    TRACE,
    REDUNDANCY,
    DESIGN,
    PROTECT,
    ROUTE,
)
ALGORITHMS = {each.name: each for each in _ALL}
