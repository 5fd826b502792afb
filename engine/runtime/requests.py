"""Open a run's inputs, and build its request or else one error that names every fault among them."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, Callable

from ..interface.declaring import Algorithm, Request
from ..interface.specs import Parameter
from ..jobs.lacks import all_at_once, lacks_of_layers
from ..messages import InputError
from ..spatial.sources import Finder


def gather_request(algorithm: Algorithm[Any], read: Callable[[Parameter], Any], find: Finder) -> Request[Any]:
    """Return the request for one run.

    Args:
        algorithm: What is to be run.
        read: The adapter's way to get one parameter's value, with a layer opened as a source. It gives None for a
            parameter that is unset, and raises `InputError` for one that cannot be opened.
        find: The adapter's way to open the structures layer that stored sections point to.

    Raises:
        InputError: If any input is missing or cannot be used. It names them all.
    """
    values, unopened = {}, {}
    for each in algorithm.parameters:
        try:
            values[each.name] = read(each)
        except InputError as error:
            unopened[each.name] = error
    if not unopened:
        with suppress(InputError):  # its fault is found again below, with the others
            return algorithm.request(values, find)
    chosen, faults = algorithm.faults(values, unopened)
    raise all_at_once([*faults, *lacks_of_layers(algorithm, chosen)], chosen)
