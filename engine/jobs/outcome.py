"""What a job hands back to its adapter."""

from __future__ import annotations

import importlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable

from ..files.layers import Layer
from ..interface.specs import Algorithm, Values
from ..messages import Monitor


@dataclass
class Outcome:
    """Layers and pages are built only if they are asked for."""

    layers: dict[str, Callable[[], Layer]] = field(default_factory=dict)
    pages: dict[str, Callable[[], str]] = field(default_factory=dict)
    numbers: dict[str, Any] = field(default_factory=dict)
    summary: list[str] = field(default_factory=list)  # for the log, once everything is written


def run_job(algorithm: Algorithm, values: Values, monitor: Monitor, **options: Any) -> Outcome:
    """Run the algorithm's job on checked values, whose layers are the adapter's sources."""
    outcome: Outcome = importlib.import_module(f".{algorithm.name}", __package__).run(values, monitor, **options)
    return outcome


def input_files(values: Values) -> dict[str, Path]:
    """The files that a run reads, by parameter."""
    return {name: value.path for name, value in values.items() if getattr(value, "path", None)}
