"""Memory that a run has finished with."""

from __future__ import annotations

import ctypes
import sys


def give_back() -> None:
    """Return it to the system. The GNU C library otherwise keeps what lies between arrays that are still in use.

    Between the stages of a large study, that is a fifth of the process.
    """
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
