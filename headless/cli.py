"""The `keraunic` command."""

from __future__ import annotations

import argparse
import json
import os
import signal
import sys
import textwrap
import traceback
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from tqdm import tqdm

from .. import __version__
from ..engine.failures import failure_text, is_out_of_memory, wants_details
from ..engine.interface.algorithms import ALGORITHMS
from ..engine.interface.declaring import Algorithm
from ..engine.interface.groups.map_data import TILED
from ..engine.interface.specs import Gives, Parameter, Takes
from ..engine.languages import VARIABLE, use_language
from ..engine.messages import Cancelled, KeraunicError, Monitor, OutputError
from ..engine.secrets import scrub
from .api import run
from .describing import explanation

DONE, BAD_INPUT, OVER_LIMIT, INCOMPLETE, NOT_WRITTEN, CANCELLED = 0, 2, 3, 4, 5, 130
UNEXPECTED, NO_MEMORY = 1, 6
_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
EXIT_CODES = """exit codes:
  0    done
  1    an unexpected failure (--debug shows the details)
  2    an option or an input cannot be used
  3    with --fail-over-limit: a line is over its limit (outputs are written)
  4    with --fail-over-limit: none is known to be, but a line is incomplete
  5    an output could not be written (none is)
  6    there is not enough memory
  130  interrupted, terminated or hung up on (nothing is written)"""


class _Terminal(Monitor):
    """The summary goes to standard output; warnings and progress go to standard error."""

    def __init__(self, *, quiet: bool, progress: bool) -> None:
        super().__init__()
        self.stopping, self._quiet = False, quiet
        self.bar = tqdm(
            total=100,
            bar_format="{desc:<22}{percentage:3.0f}% |{bar}| {elapsed}",
            leave=False,
            disable=False if progress else True if quiet else None,
        )

    def show(self, text: str, *, warning: bool) -> None:
        if warning or not self._quiet:
            with suppress(OSError):  # a closed pipe or terminal must not fail a run
                stream = sys.stderr if warning else sys.stdout
                self.bar.write(f"warning: {text}" if warning else text, file=stream)
                stream.flush()

    def show_progress(self, stage: str, percent: float) -> None:
        if not self.bar.disable:
            self.bar.set_description_str(stage, refresh=stage != self.bar.desc)
            self.bar.update(percent - self.bar.n)

    def is_cancelled(self) -> bool:
        return self.stopping


def flag(name: str) -> str:
    """The flag of a parameter or output."""
    return "--" + name.lower().replace("_", "-")


def build_parser() -> argparse.ArgumentParser:
    """One subcommand for each algorithm."""
    raw = argparse.RawDescriptionHelpFormatter
    example = f"example:\n  keraunic study {ALGORITHMS['study'].example}\n\n{EXIT_CODES}"
    parser = argparse.ArgumentParser(
        "keraunic", description="Lightning risk along telecommunication lines.", epilog=example, formatter_class=raw
    )
    parser.add_argument("--version", action="version", version=f"keraunic {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, algorithm in ALGORITHMS.items():
        description = "\n\n".join(textwrap.fill(each, 100) for each in algorithm.paragraphs)
        epilog = (
            f"example:\n  keraunic {name} {algorithm.example}\n\nName one layer of a file as "
            f"'file.gpkg|layername=routes', for an input or an output.\n\n{EXIT_CODES}"
        )
        usage = f"keraunic {name} {'INPUT ' * (name != 'design')}[options]"
        command = commands.add_parser(
            name,
            help=algorithm.paragraphs[0],
            description=description,
            epilog=epilog,
            usage=usage,
            formatter_class=raw,
            allow_abbrev=False,
        )
        _add_options(command, algorithm)
    return parser


def _add_options(command: argparse.ArgumentParser, algorithm: Algorithm[Any]) -> None:
    main, outputs, running, more = (
        command.add_argument_group(title) for title in ("main options", "outputs", "running", "advanced options")
    )
    for parameter in algorithm.parameters:
        _add_parameter(more if parameter.advanced else main, parameter)
    for each in algorithm.destinations:
        names = [flag(each.name), *["-o"] * (each.name == "OUTPUT")]
        outputs.add_argument(*names, metavar="FILE", required=each.required, help=f"{each.label}. {each.help}")
    if any(each.name == "LINES_OVER_LIMIT" for each in algorithm.outputs):
        running.add_argument(
            "--fail-over-limit",
            action="store_true",
            help="Exit with 3 if a line is over its limit, or 4 if one is incomplete.",
        )
    if algorithm.on_dask:
        running.add_argument(
            "--workers",
            type=int,
            metavar="N",
            help="Run on a local Dask cluster of so many processes. With outputs that are folders, as 'name.parquet/', "
            "they also read and write their own partitions.",
        )
        running.add_argument(
            "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster. Its workers need the same paths."
        )
    running.add_argument(
        "--json", action="store_true", help="Print the numeric outputs as JSON, in place of the summary."
    )
    running.add_argument(
        "--progress", action="store_true", help="Show the progress bar even where there is no terminal."
    )
    running.add_argument(
        "--language", choices=("en", "fr", "zh"), help=f"Of messages, reports and styles. Default: {VARIABLE}, else en."
    )
    running.add_argument("--debug", action="store_true", help="Print the traceback of a failure.")
    running.add_argument("-q", "--quiet", action="store_true", help="Print only warnings and errors.")


def _add_parameter(group: Any, parameter: Parameter) -> None:
    text = explanation(parameter).replace("%", "%%")
    if parameter.name == "INPUT":
        group.add_argument("input", metavar="INPUT", help=text)
    elif parameter.takes is Takes.FLAG:
        group.add_argument(flag(parameter.name), action=argparse.BooleanOptionalAction, help=text)
    elif parameter.name in TILED:
        group.add_argument(flag(parameter.name), metavar=parameter.takes.name, action="append", help=text)
    else:
        group.add_argument(flag(parameter.name), metavar=parameter.takes.name, required=parameter.required, help=text)


def _offer_package(algorithm: Algorithm[Any], options: dict[str, Any], monitor: Monitor) -> None:
    """A run without outputs is a quick look. Say how to keep the next one."""
    packages = [each.name for each in algorithm.destinations if each.gives is Gives.PACKAGE]
    if packages and not any(options[each.name.lower()] for each in algorithm.destinations):
        monitor.say("No file was written. To keep every layer, add {flag} study.gpkg.", flag=flag(packages[0]))


def _report(error: Exception, *, debug: bool) -> int:
    """Say what went wrong, and give its exit code."""
    if is_out_of_memory(error):
        code, text = NO_MEMORY, failure_text(error)
    elif isinstance(error, KeraunicError):
        code = (
            CANCELLED if isinstance(error, Cancelled) else NOT_WRITTEN if isinstance(error, OutputError) else BAD_INPUT
        )
        text = str(error)
    else:
        code, text = UNEXPECTED, failure_text(error) + " Add --debug for the details." * (not debug)
    details = scrub(traceback.format_exc()) if debug else ""
    with suppress(OSError):  # after a hang-up there is no terminal
        print(f"{details}keraunic: {text}", file=sys.stderr)
    return code


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A file or a pipe gets UTF-8, since Windows would choose a code page that lacks Ω and Chinese. A terminal
            # keeps its own encoding, and so does a user who chose one.
            is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="replace")
    options = vars(build_parser().parse_args(arguments))
    name, as_json, strict = options.pop("command"), options.pop("json"), options.pop("fail_over_limit", False)
    use_language(options.pop("language"))
    debug = options.pop("debug") or wants_details()
    monitor = _Terminal(quiet=options.pop("quiet") or as_json, progress=options.pop("progress"))
    handlers = {
        each: signal.signal(each, lambda *_: setattr(monitor, "stopping", True))
        for each in _STOPS
        if signal.getsignal(each) is not signal.SIG_IGN  # as under nohup
    }
    try:
        with monitor.bar:
            numbers = run(name, {**options, "monitor": monitor}).numbers
    except Exception as error:
        return _report(error, debug=debug)
    finally:
        for each, handler in handlers.items():
            signal.signal(each, handler)
    _offer_package(ALGORITHMS[name], options, monitor)
    if as_json:
        print(json.dumps(numbers))
    if strict and numbers["LINES_OVER_LIMIT"]:
        return OVER_LIMIT
    return INCOMPLETE if strict and numbers["LINES_INCOMPLETE"] else DONE
