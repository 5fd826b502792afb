"""What the engine says to the user: errors, warnings and progress.

Every message is written as a whole English template with named values, such as `tr("{n} lines", n=3)`. The template is
the key into the catalogue of translations, so it must be a literal and not an f-string. The errors here and a `Monitor`
take templates in the same way. They also remove passwords from the finished text, which `tr` alone does not.

A value in straight quotes, as in `'{name}'`, is the user's own text. It may be of any length, so it is shortened.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, Callable, TypeVar

from .languages import local_values, translated
from .secrets import scrub

T = TypeVar("T")
_LOOK_EVERY = 0.2  # seconds between checks for a cancel in `Monitor.wait_for`
LONGEST_QUOTE = 400  # characters; it leaves a long path or a database address whole


def tr(template: str, /, **values: Any) -> str:
    """Translate the template into the language in use, and fill in its values.

    Numbers take that language's marks. A value is never read as a template, so it may hold braces. A text that the
    template quotes, and the text of an error from a library, are shortened.
    """
    text = translated(template)
    for name, value in values.items():
        if isinstance(value, str) and f"'{{{name}}}'" in template:
            values[name] = _shortened(value)
        elif isinstance(value, Exception) and not isinstance(value, KeraunicError):
            values[name] = _shortened(str(value))
    return text.format(**local_values(values)) if values else text


def _shortened(text: str) -> str:
    """Return a text as it is, or its start and an ellipsis if it has more than `LONGEST_QUOTE` characters.

    Passwords are removed before the cut, since half of an address might not be recognised as one.
    """
    if len(text) > LONGEST_QUOTE:
        text = scrub(text)
    return text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + "…"


class Listing(str):
    """The text of a shortened list, which still holds all of its items.

    When a run is divided into partitions, each may log the same message with a list of its own. The items let those
    lists be joined into one.
    """

    items: list[Any]


def listing(items: Iterable[Any], most: int = 8) -> str:
    """Return the first `most` items as one text, separated by commas, and say how many were left out."""
    every = list(items)
    shown = ", ".join(_shortened(str(item)) for item in every[:most])
    text = Listing(shown if len(every) <= most else tr("{shown} and {n} more", shown=shown, n=len(every) - most))
    text.items = every
    return text


def tally(counts: Mapping[str, int]) -> str:
    """Return the values with their counts as one text, commonest first, such as "'duct' (12), 'pole' (3)"."""
    return listing((f"'{value}' ({n})" for value, n in Counter(counts).most_common()), most=20)


class KeraunicError(Exception):
    """A failure that the user can mend. The message names the cause and the remedy."""

    def __init__(self, template: str, /, **values: Any) -> None:
        super().__init__(scrub(tr(template, **values)))


class InputError(KeraunicError):
    """A parameter or a layer cannot be used as it is."""


class OutputError(KeraunicError):
    """A result could not be written."""


class Cancelled(KeraunicError):
    """The user stopped the run."""


@contextmanager
def noting(faults: list[InputError]) -> Iterator[None]:
    """Add an `InputError` from inside the block to `faults`, and go on after the block."""
    try:
        yield
    except InputError as error:
        faults.append(error)


class Monitor:
    """The log and the progress of one run, and the way in which the run learns that the user has cancelled it.

    The engine passes one monitor through all its stages. This class keeps the messages and displays nothing. Each
    adapter overrides the three hooks: `show`, `show_progress` and `is_cancelled`.

    Attributes:
        warnings: The warnings so far, translated. The report repeats them.
        remarks: The remarks so far, translated. The report repeats them too.
    """

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self.remarks: list[str] = []
        self._range = (0.0, 0.0)  # where the current stage starts and ends, in per cent of the whole run
        self._span = (0.0, 100.0)  # the same for the current job, which `within` narrows
        self._stage = ""  # the current stage's translated name

    def show(self, text: str, *, warning: bool) -> None:
        """Display one finished message. This is a hook for adapters."""

    def show_progress(self, stage: str, percent: float) -> None:
        """Display the current stage's name, and how much of the whole run is done. This is a hook for adapters."""

    def is_cancelled(self) -> bool:
        """Return whether the user has asked to stop. This is a hook for adapters."""
        return False

    def say(self, template: str, /, **values: Any) -> None:
        """Log a result. It is displayed, but not kept for the report."""
        self.show(scrub(tr(template, **values)), warning=False)

    def remark(self, template: str, /, **values: Any) -> None:
        """Log a choice made for the user. The report repeats it."""
        self.record(tr(template, **values), warning=False)

    def warn(self, template: str, /, **values: Any) -> None:
        """Log something that may make the result wrong. The report repeats it."""
        self.record(tr(template, **values), warning=True)

    def record(self, text: str, *, warning: bool) -> None:
        """Keep and display a message that is already translated, unless the same one has been kept before."""
        text = scrub(text)
        log = self.warnings if warning else self.remarks
        if text not in log:
            log.append(text)
            self.show(text, warning=warning)

    def quiet(self) -> Monitor:
        """Return a monitor that is cancelled with this one, but displays nothing and adds nothing to this one's log.

        It serves for work that would repeat messages which have already been logged.
        """
        return _Quiet(self)

    def stage(self, name: str, until: float) -> None:
        """Start a named stage, which runs from the end of the previous one to `until` per cent of the current job."""
        self._stage = tr(name)
        start, end = self._span
        self._range = (self._range[1], max(start + (end - start) * until / 100, self._range[1]))
        self.advance(0.0)

    @contextmanager
    def within(self, until: float) -> Iterator[None]:
        """Fit the stages of an inner job between the end of the current stage and `until` per cent of the whole run.

        For example, a study runs `assess` within its first 40 %, and `assess` still counts its stages from 0 to 100.
        """
        outer, self._span = self._span, (self._range[1], until)
        try:
            yield
        finally:
            self._span = outer

    def writing(self, done: int, total: int) -> None:
        """Start the stage that writes the next output, when `done` of `total` outputs are written.

        Each output but the last gets half of the progress that is left, because the first is the largest.
        """
        self.stage("Writing", 100 if done + 1 == total else (self._range[1] + 100) / 2)

    def advance(self, fraction: float) -> None:
        """Report the fraction of the current stage that is done, from 0 to 1, and then `check` for a cancel."""
        start, end = self._range
        self.show_progress(self._stage, start + (end - start) * min(fraction, 1.0))
        self.check()

    def check(self) -> None:
        """Raise `Cancelled` if the user has asked to stop."""
        if self.is_cancelled():
            raise Cancelled("Cancelled. No result was written.")

    def wait_for(self, work: Callable[[], T]) -> T:
        """Run `work` in another thread and return its result, checking for a cancel meanwhile.

        This is for work that cannot check by itself, such as one call of SQLite. A cancel raises at once, but the
        thread runs on to its end, and its result is dropped.
        """
        thread = ThreadPoolExecutor(1)
        result = thread.submit(work)
        thread.shutdown(wait=False)
        while wait([result], _LOOK_EVERY).not_done:
            self.check()
        return result.result()


class _Quiet(Monitor):
    """A monitor that displays nothing, and asks another one whether the run is cancelled."""

    def __init__(self, outer: Monitor) -> None:
        super().__init__()
        self._outer = outer

    def is_cancelled(self) -> bool:
        return self._outer.is_cancelled()
