"""Keraunic's jobs without QGIS: functions on GeoDataFrames or paths, and the `keraunic` command."""

from ..engine.messages import InputError, KeraunicError, OutputError
from .api import Result, assess, calculate, collect, design, protect, redundancy, split, trace, writeback

__all__ = [
    "InputError",
    "KeraunicError",
    "OutputError",
    "Result",
    "assess",
    "calculate",
    "collect",
    "design",
    "protect",
    "redundancy",
    "split",
    "trace",
    "writeback",
]
