"""What the user is told of a failure that no check foresaw."""

from __future__ import annotations

import os

from .messages import tr
from .secrets import scrub

DEBUG = "KERAUNIC_DEBUG"
_SIGNS_OF_NO_MEMORY = ("bad_alloc", "out of memory", "cannot allocate memory", "failed to map segment")
_MOST_LETTERS = 200


def wants_details() -> bool:
    """Whether the environment asks for tracebacks."""
    return os.environ.get(DEBUG, "") not in ("", "0")


def is_out_of_memory(error: BaseException | None) -> bool:
    """Also where GEOS, GDAL, Arrow or SQLite ran out, and raised an error of its own."""
    if error is None:
        return False
    # Only a library's own words count: ours may quote the user's.
    says_so = error.__cause__ is None and not type(error).__module__.startswith(__package__ or __name__)
    says_so = says_so and any(sign in str(error).lower() for sign in _SIGNS_OF_NO_MEMORY)
    return isinstance(error, MemoryError) or says_so or is_out_of_memory(error.__cause__)


def failure_text(error: BaseException) -> str:
    """One line."""
    if is_out_of_memory(error):
        return tr("There is not enough memory. Work region by region, or raise MAX_LENGTH.")
    cause = scrub(str(error)).strip().partition("\n")[0]
    return tr("Unexpected failure ({kind}: {cause}).", kind=type(error).__name__, cause=cause[:_MOST_LETTERS])
