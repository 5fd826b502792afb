"""What the engine says to the user: errors, warnings, progress. All of it is translatable."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, Callable, TypeVar

from .languages import local_values, translated
from .secrets import scrub

T = TypeVar("T")
_LOOK_EVERY = 0.2  # seconds


def tr(template: str, /, **values: Any) -> str:
    """The translated template with its values filled in. Values are never read as templates."""
    text = translated(template)
    return text.format(**local_values(values)) if values else text


class Listing(str):
    """A shortened list that remembers its items, so that the lists of a run's partitions can be joined."""

    items: list[Any]


def listing(items: Iterable[Any], most: int = 8) -> str:
    """The first few items, and how many were left out."""
    every = list(items)
    shown = ", ".join(map(str, every[:most]))
    text = Listing(shown if len(every) <= most else tr("{shown} and {n} more", shown=shown, n=len(every) - most))
    text.items = every
    return text


def tally(counts: Mapping[str, int]) -> str:
    """Values with their counts, commonest first."""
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


class Monitor:
    """Keeps a run's log and follows its progress. Adapters override the three hooks."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self.remarks: list[str] = []
        self._range = (0.0, 0.0)
        self._span = (0.0, 100.0)
        self._stage = ""

    def show(self, text: str, *, warning: bool) -> None:
        """Hook: display one message."""

    def show_progress(self, stage: str, percent: float) -> None:
        """Hook: display the progress."""

    def is_cancelled(self) -> bool:
        """Hook: whether the user has asked to stop."""
        return False

    def say(self, template: str, /, **values: Any) -> None:
        """Log a result."""
        self.show(scrub(tr(template, **values)), warning=False)

    def remark(self, template: str, /, **values: Any) -> None:
        """Log a choice made for the user. The report repeats it."""
        self.record(tr(template, **values), warning=False)

    def warn(self, template: str, /, **values: Any) -> None:
        """Log something that may make the result wrong. The report repeats it."""
        self.record(tr(template, **values), warning=True)

    def record(self, text: str, *, warning: bool) -> None:
        """Keep and display a finished message, once."""
        text = scrub(text)
        log = self.warnings if warning else self.remarks
        if text not in log:
            log.append(text)
            self.show(text, warning=warning)

    def quiet(self) -> Monitor:
        """One that can be cancelled like this one, and says nothing: for work that repeats what has been logged."""
        return _Quiet(self)

    def stage(self, name: str, until: float) -> None:
        """Start a named stage that ends at `until` per cent."""
        self._stage = tr(name)
        start, end = self._span
        self._range = (self._range[1], max(start + (end - start) * until / 100, self._range[1]))
        self.advance(0.0)

    @contextmanager
    def within(self, until: float) -> Iterator[None]:
        """Fit the stages of a whole job between here and `until` per cent."""
        outer, self._span = self._span, (self._range[1], until)
        try:
            yield
        finally:
            self._span = outer

    def writing(self, done: int, total: int) -> None:
        """Start on the next of several outputs. The first, which is the largest, gets half of what is left."""
        self.stage("Writing", 100 if done + 1 == total else (self._range[1] + 100) / 2)

    def advance(self, fraction: float) -> None:
        """Report how much of the current stage is done, and stop if asked to."""
        start, end = self._range
        self.show_progress(self._stage, start + (end - start) * min(fraction, 1.0))
        self.check()

    def check(self) -> None:
        """Stop if the user has asked to."""
        if self.is_cancelled():
            raise Cancelled("Cancelled. No result was written.")

    def wait_for(self, work: Callable[[], T]) -> T:
        """Do work that cannot look for a cancel, such as one call of SQLite. After a cancel, it ends unheeded."""
        thread = ThreadPoolExecutor(1)
        result = thread.submit(work)
        thread.shutdown(wait=False)
        while wait([result], _LOOK_EVERY).not_done:
            self.check()
        return result.result()


class _Quiet(Monitor):
    def __init__(self, outer: Monitor) -> None:
        super().__init__()
        self._outer = outer

    def is_cancelled(self) -> bool:
        return self._outer.is_cancelled()
