"""How the GNU C library treats memory that a run has finished with. Elsewhere, these do nothing."""

from __future__ import annotations

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # options of `mallopt`
_SMALL_BLOCK, _LARGE_BLOCK = 2**17, 2**25  # bytes: where the library starts its threshold, and how far it raises it


def _call(function: str, *arguments: int) -> None:
    if sys.platform == "linux" and (found := getattr(ctypes.CDLL(None), function, None)):
        found(*arguments)


def give_back() -> None:
    """Return it to the system. What lies between arrays that are still in use is kept otherwise.

    Between the stages of a large study, that is a fifth of the process.
    """
    _call("malloc_trim", 0)


@contextmanager
def reusing() -> Iterator[None]:
    """Keep it for the next array meanwhile, as the library does by default, and give it back afterward.

    Dask starts its workers with MALLOC_TRIM_THRESHOLD_, under which every array is fetched from the system anew.
    """
    given = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    if not given.isdecimal():
        yield
        return
    _call("mallopt", _MMAP_THRESHOLD, _LARGE_BLOCK)
    _call("mallopt", _TRIM_THRESHOLD, 2 * _LARGE_BLOCK)
    try:
        yield
    finally:
        mapped = os.environ.get("MALLOC_MMAP_THRESHOLD_", "")
        _call("mallopt", _MMAP_THRESHOLD, int(mapped) if mapped.isdecimal() else _SMALL_BLOCK)
        _call("mallopt", _TRIM_THRESHOLD, int(given))
        give_back()
