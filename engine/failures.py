"""The message for a failure that no check foresaw, which the command and the plugin show in place of a traceback.

A failure that the user can mend is a `KeraunicError` from `messages`, and brings its own message.
"""

from __future__ import annotations

import os

from .messages import tr
from .secrets import scrub

DEBUG = "KERAUNIC_DEBUG"  # the environment variable that asks for tracebacks
_SIGNS_OF_NO_MEMORY = ("bad_alloc", "out of memory", "cannot allocate memory", "failed to map segment")
_MOST_LETTERS = 200  # the most characters of an error's own text that are shown


def wants_details() -> bool:
    """Return whether the environment variable `KERAUNIC_DEBUG` asks for tracebacks."""
    return os.environ.get(DEBUG, "") not in ("", "0")


def is_out_of_memory(error: BaseException | None) -> bool:
    """Return whether the error, or one in its chain of causes, means that memory ran out.

    GEOS, GDAL, Arrow and SQLite raise errors of their own instead of `MemoryError`, so their texts are searched too.
    """
    if error is None:
        return False
    # Only the text of a library's original error counts. Ours may quote the user's data, which could hold any words.
    says_so = error.__cause__ is None and not type(error).__module__.startswith(__package__ or __name__)
    says_so = says_so and any(sign in str(error).lower() for sign in _SIGNS_OF_NO_MEMORY)
    return isinstance(error, MemoryError) or says_so or is_out_of_memory(error.__cause__)


def failure_text(error: BaseException) -> str:
    """Return one translated line that tells the user of an unforeseen error, without any password."""
    if is_out_of_memory(error):
        return tr("There is not enough memory. Work region by region, or raise MAX_LENGTH.")
    cause = scrub(str(error)).strip().partition("\n")[0]
    return tr("Unexpected failure ({kind}: {cause}).", kind=type(error).__name__, cause=cause[:_MOST_LETTERS])
