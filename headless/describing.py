"""Describes an algorithm's options and results, for the command's `--help` and for Python's `help()`."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Iterable
from typing import Any

from ..engine.interface.declaring import Algorithm
from ..engine.interface.specs import Gives, Output, Parameter, Takes

_WIDTH = 100
_DASK_OPTIONS = {
    "workers": "Run on a local Dask cluster of so many processes.",
    "scheduler": "Run on this Dask cluster, given as an address or a client. Its workers need the same paths.",
}
_MONITOR = {"monitor": "A Monitor that takes the messages and the progress. Default: the logger 'keraunic'."}


def positional(algorithm: Algorithm[Any]) -> list[Parameter]:
    """Return the parameters that the algorithm's function takes by position, which are the layers that it requires."""
    return [each for each in algorithm.parameters if each.name in ("INPUT", "SECOND", "OTHER")]


def explanation(parameter: Parameter) -> str:
    """Return a parameter's label and help, followed by its choices and its default."""
    text = f"{parameter.label}. {parameter.help}"
    if parameter.takes is Takes.CHOICE:
        words = (word if word == label else f"{word} ({label})" for word, label in parameter.options.items())
        return f"{text} One of: {', '.join(words)}. Default: the first."
    if parameter.default is None:
        return text
    default = f"{parameter.default:.4g}" if isinstance(parameter.default, float) else parameter.default
    return f"{text} Default: {default}."


def signature(algorithm: Algorithm[Any]) -> inspect.Signature:
    """Return the signature of the algorithm's function. An option that is None takes its default."""
    leading = [each.name.lower() for each in positional(algorithm)]
    required = {each.name.lower() for each in algorithm.parameters if each.required}
    return inspect.Signature(
        [
            inspect.Parameter(
                name,
                inspect.Parameter.POSITIONAL_OR_KEYWORD if name in leading else inspect.Parameter.KEYWORD_ONLY,
                default=inspect.Parameter.empty if name in required else None,
            )
            for name in dict.fromkeys((*leading, *_options(algorithm)))
        ]
    )


def docstring(algorithm: Algorithm[Any]) -> str:
    """Return the docstring of the algorithm's function: what it does, every option, and every result."""
    results = (
        (each.name.lower(), f"{each.label} ({_kind(each)}). {each.help}")
        for each in algorithm.outputs
        if not each.gives.is_only_a_file
    )
    return "\n\n".join(
        [
            *(textwrap.fill(each, _WIDTH) for each in algorithm.paragraphs),
            _block("Args:", _options(algorithm).items()),
            _block("Returns a Result with these attributes:", results),
        ]
    )


def _kind(output: Output) -> str:
    """Return what an output is as an attribute of a `Result`."""
    if output.gives is Gives.LAYER:
        return "GeoDataFrame" if output.geometry else "DataFrame"
    return "HTML text" if output.gives is Gives.PAGE else output.gives.value


def _options(algorithm: Algorithm[Any]) -> dict[str, str]:
    """Return the description of each argument of the algorithm's function, by its name."""
    return {
        **{each.name.lower(): f"[{each.takes.value}] {explanation(each)}" for each in algorithm.parameters},
        **{each.name.lower(): f"[where to write] {each.label}. {each.help}" for each in algorithm.destinations},
        **(_DASK_OPTIONS if algorithm.on_dask else {}),
        **_MONITOR,
    }


def _block(title: str, entries: Iterable[tuple[str, str]]) -> str:
    wrapper = textwrap.TextWrapper(_WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8, break_on_hyphens=False)
    return "\n".join([title, *(wrapper.fill(f"{name}: {text}") for name, text in entries)])
