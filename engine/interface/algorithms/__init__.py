"""The declaration of each algorithm: its help, its options and its outputs.

Each algorithm has a module of its name here, and its job in the module of the same name under `engine/jobs`.
`ALGORITHMS` holds them all by name, and both adapters offer whatever it holds.

- `study` judges a whole network on all three risks, and plans its protection.
- `assess` works out the risk from direct flashes and structures. `split` and `calculate` are its two halves, and
  `writeback` puts its results onto the route layer itself.
- `collect` gathers the lines of a file with many layers, and `density` makes a map of flash density from strokes.
- `trace` follows stored sections from the exchanges, and adds induced surges.
- `redundancy` finds where one flash can damage both a route and its standby.
- `compare` shows what changes from one stored study to another.
- `design` gives the design values of one cable.
- `protect` plans the protection of stored sections against direct flashes.
- `route` finds the cheapest path for a new cable.
- `common` is no algorithm. It holds the outputs that several of them share.
"""

from __future__ import annotations

from typing import Any

from ..declaring import Algorithm
from .assess import ASSESS
from .calculate import CALCULATE
from .collect import COLLECT
from .compare import COMPARE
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
    COMPARE,
    DESIGN,
    PROTECT,
    ROUTE,
)
ALGORITHMS = {each.name: each for each in _ALL}
