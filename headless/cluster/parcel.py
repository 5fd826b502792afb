"""A task as bytes that only a worker with the client's version of Keraunic will run.

A worker may join at any time, with another version or with none. Dask's own decoding of a task would then fail outside
the task, which ends the worker's connection and tells the client nothing. So Dask is given only `pickle.loads` and
bytes. Decoding those bytes does the work, and on a worker that cannot do it they raise an ordinary `ImportError`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ... import __version__
from ...engine.heap import reusing
from ...engine.languages import language, use_language
from ...engine.messages import KeraunicError


def parcel_of(work: Callable[[Any], Any], task: Any) -> bytes:
    """Return bytes for which `pickle.loads` gives `work(task)`, with its messages in the client's language."""
    from distributed.protocol.pickle import dumps

    return bytes(dumps(_Parcel(dumps((work, task, language())))))


class _Parcel:
    """An encoded task, which is pickled as a call of `_open`."""

    def __init__(self, contents: bytes) -> None:
        self._contents = contents

    def __reduce__(self) -> tuple[Any, ...]:
        return _open, (__version__, self._contents)


def _open(version: str, contents: bytes) -> Any:
    """Decode a task and run it. Every version must keep this name and these arguments, so that it can refuse."""
    from distributed.protocol.pickle import loads

    if version != __version__:
        raise ImportError(f"keraunic {__version__}")
    work, task, spoken = loads(contents)
    use_language(spoken.code, (spoken.decimal, spoken.thousands))
    try:
        with reusing():
            return work(task)
    except KeraunicError as error:
        # If an error's cause cannot be pickled, as some of GDAL's cannot, Dask sends a plain `Exception` in its place.
        error.__cause__ = error.__context__ = None
        raise
