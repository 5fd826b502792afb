"""Control over what the GNU C library (glibc) does with memory that the engine has freed.

When Python frees an array, glibc may keep the memory for later use, and the process then stays large. `give_back` makes
it return that memory, and `reusing` makes it keep it for a while. Neither changes a result, and both do nothing with
another C library. `forget` frees cached tables in the first place.
"""

from __future__ import annotations

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # the numbers of `mallopt`'s options, from glibc's malloc.h
# A block above the mmap threshold is fetched from the operating system, and returned as soon as it is freed. By default
# glibc starts that threshold at the first of these sizes, in bytes, and raises it up to the second.
_SMALL_BLOCK, _LARGE_BLOCK = 2**17, 2**25


def _call(function: str, *arguments: int) -> None:
    """Call a function of the C library, if this is Linux and the library has it."""
    if sys.platform == "linux" and (found := getattr(ctypes.CDLL(None), function, None)):
        found(*arguments)


def give_back() -> None:
    """Return freed heap memory to the operating system.

    Left to itself, glibc keeps the free memory that lies between arrays which are still in use. Between the stages of a
    large study, that is a fifth of the process.
    """
    _call("malloc_trim", 0)


@contextmanager
def reusing() -> Iterator[None]:
    """Keep freed memory for the next array while the `with` block runs, and give it back afterward.

    This is for tasks on Dask, which starts its workers with the environment variable MALLOC_TRIM_THRESHOLD_. That
    variable stops glibc from raising its thresholds, so that every large array is fetched from the operating system
    anew. Inside the block, the thresholds are the highest that glibc would reach by default. Without the variable,
    nothing is changed.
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


def forget(*owners: object) -> None:
    """Drop the values of these objects' cached properties. Any that is read later is worked out again."""
    for owner in owners:
        for name in [name for name in vars(owner) if isinstance(getattr(type(owner), name, None), cached_property)]:
            del vars(owner)[name]
