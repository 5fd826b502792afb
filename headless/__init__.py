"""Keraunic's jobs without QGIS: a function for each algorithm, and the `keraunic` command.

`__init__.pyi`, which `make docs` writes, gives editors and type checkers every option and result.
"""

from ..engine.interface.algorithms import ALGORITHMS
from ..engine.messages import InputError, KeraunicError, OutputError
from .api import Result, function_for

globals().update({name: function_for(algorithm) for name, algorithm in ALGORITHMS.items()})
__all__ = ["InputError", "KeraunicError", "OutputError", "Result", *ALGORITHMS]
