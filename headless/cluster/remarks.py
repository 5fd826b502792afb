"""What the partitions said, as the one run over all routes says it."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from ...engine.messages import Listing, Monitor, listing

# Messages are known by a few of their words. Any other is repeated once for each wording that it has.
ADDED = (  # each partition speaks of its own routes
    "features are kept with the note",
    "features is radio",
    "LINE_FIELD is empty in",
    "differ only in case or spacing",
    "a vertex lies absurdly far",
    "km of cable fork",
    "too many ways to judge them all",
    "km of cable reach no exchange",
    "Ends that miss another cable",
    "at named nodes",
    "devices are equally near to several cables",
    "protect only some of their cable's conductors",
    "that need more rods than MAX_RODS",
    "within their limit with the plan, but above TARGET",
    "COSTS has no price for these",
    "USERS_FIELD is blank on",
    "longer than MAX_JOB",
)
LARGEST = ("rods each in this soil", "over gaps of up to")
UNUSED_BY_ALL = ("STRUCTURES: no line enters", "m from any cable, and are left out")
SAID_BY_CLIENT = ("meet others end to end", "Some ends miss each other", "more than its lower bound")
ASTRAY = "devices are on routes that INPUT does not hold"
_FIGURES = ("n", "km", "ids", "names", "x", "y", "rods", "metres")


@dataclass(frozen=True)
class Said:
    """A message before its values are filled in. A finished one has None."""

    template: str
    values: dict[str, Any] | None
    warning: bool

    def has(self, *words: str) -> bool:
        """Whether it is a template with any of these words."""
        return self.values is not None and any(each in self.template for each in words)


class Recorder(Monitor):
    """A worker's monitor."""

    def __init__(self) -> None:
        super().__init__()
        self.said: list[Said] = []

    def remark(self, template: str, /, **values: Any) -> None:
        """Keep it for the client."""
        self._keep(Said(template, values, warning=False))

    def warn(self, template: str, /, **values: Any) -> None:
        """Keep it for the client."""
        self._keep(Said(template, values, warning=True))

    def record(self, text: str, *, warning: bool) -> None:
        """Keep it for the client."""
        self._keep(Said(text, None, warning))

    def _keep(self, said: Said) -> None:
        if said not in self.said:
            self.said.append(said)


def repeat(logs: list[list[Said]], devices: int, monitor: Monitor) -> None:
    """Log each partition's messages as one run's. `devices` is the number that SPDS places on routes."""
    alike: dict[tuple[str, str], list[Said]] = defaultdict(list)
    for said in (each for log in logs for each in log if not each.has(*SAID_BY_CLIENT)):
        figures = _FIGURES if said.has(*ADDED, *LARGEST, *UNUSED_BY_ALL, ASTRAY) else ()
        fixed = {name: value for name, value in (said.values or {}).items() if name not in figures}
        alike[said.template, repr(fixed)].append(said)
    for first, *others in alike.values():
        if first.values is None:
            monitor.record(first.template, warning=first.warning)
            continue
        values = _joined(first, [each.values or {} for each in (first, *others)], len(logs), devices)
        if values is not None:
            (monitor.warn if first.warning else monitor.remark)(first.template, **values)


def _joined(said: Said, each: list[dict[str, Any]], partitions: int, devices: int) -> dict[str, Any] | None:
    """Join the values that the partitions gave one message. Return None if it does not hold for the whole run."""
    if said.has(*LARGEST):
        return max(each, key=lambda values: values.get("rods", values.get("metres", 0)))
    if said.has(ASTRAY):
        astray = devices - sum(devices - values["n"] for values in each)
        return {"n": astray} if astray > 0 and len(each) == partitions else None
    if said.has(*UNUSED_BY_ALL):
        unused = set.intersection(*(set(values["ids"].items) for values in each))
        ids = [one for one in each[0]["ids"].items if one in unused]
        return {**each[0], "n": len(ids), "ids": listing(ids)} if ids and len(each) == partitions else None
    if not said.has(*ADDED):
        return each[0]
    joined = dict(min(each, key=lambda values: values["ids"].items[0]) if "ids" in each[0] else each[0])
    for name, value in joined.items():
        if name in ("n", "km"):
            joined[name] = sum(values[name] for values in each)
        elif isinstance(value, Listing):
            items = dict.fromkeys(item for values in each for item in values[name].items)
            joined[name] = listing(sorted(items, key=lambda item: item.casefold() if isinstance(item, str) else item))
    return joined
