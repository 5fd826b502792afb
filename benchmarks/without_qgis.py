"""Keraunic headless. Usage: without_qgis FOLDER [WORKERS]"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

from .. import headless
from ..engine.messages import Monitor
from .measuring import Gaps, job, report


class _Watched(Monitor):
    def __init__(self) -> None:
        super().__init__()
        self.gaps = Gaps()

    def is_cancelled(self) -> bool:
        """Never."""
        return self.gaps.look()


def keraunic(folder: Path, workers: int | None) -> dict[str, Any]:
    """One run of `assess`."""
    monitor, options = _Watched(), {name.lower(): value for name, value in job(folder).items()}
    return {"fp": headless.assess(monitor=monitor, workers=workers, **options).total_fp, "cancel": monitor.gaps.longest}


if __name__ == "__main__":
    report(lambda: keraunic(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else None))
