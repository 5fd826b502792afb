"""Scenarios: studies that are kept under a name, so that a later run does not replace them.

All scenarios of a project lie in one folder, each in a folder of its own with its package, its report and copies of the
tables that it was made with. The name is stored inside the package, and nothing lists the scenarios elsewhere. So they
can be moved, copied or deleted with a file manager.
"""

from __future__ import annotations

import datetime
import html
import itertools
import re
import shutil
import sqlite3
from collections.abc import Collection
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from ..io.files.containers import copy_database
from ..io.files.scratch import Scratch
from ..messages import InputError, OutputError
from .names import KEPT, SCENARIO, settings_in

_LONGEST_STEM = 40  # characters. The stem comes twice in a path, which Windows limits to 260.
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # names that Windows allows no file


@dataclass(frozen=True)
class Scenario:
    """One kept study."""

    name: str  # as the user typed it
    package: Path
    kept: str  # when it was kept, in UTC and in ISO 8601

    @property
    def report(self) -> Path:
        """Where its report is, if it has one."""
        return self.package.with_suffix(".html")


def scenarios_in(folder: Path) -> list[Scenario]:
    """Return the scenarios in a folder, the latest first. A folder that does not exist has none."""
    stored = ((package, settings_in(package)) for package in sorted(folder.glob("[!.]*/*.gpkg")))
    found = [Scenario(rows[SCENARIO], package, rows.get(KEPT, "")) for package, rows in stored if SCENARIO in rows]
    return sorted(found, key=lambda each: each.kept, reverse=True)


def file_stem(name: str) -> str:
    """Return a name without whatever some file system would refuse.

    >>> file_stem("../Plan B: 30 % < 方案?"), file_stem("nul"), file_stem("...")
    ('Plan B 30 方案', 'nul_', 'scenario')
    """
    stem = re.sub(r"[^\w-]+", " ", name).strip()[:_LONGEST_STEM].strip() or "scenario"
    return f"{stem}_" if _DEVICE.fullmatch(stem) else stem


def keep_scenario(package: Path, name: str, folder: Path, inputs: Collection[Path] = ()) -> Scenario:
    """Copy a study into the folder of scenarios, in place of any scenario that has the same name.

    The copy is whole: its sections look for their structures in their own file first, wherever that lies.

    Args:
        package: The study's package. The report of the same name beside it is kept too.
        name: Any text that is not blank.
        folder: The folder of scenarios, which is made if need be.
        inputs: Files to keep with it, such as the decisions and the cost table.

    Raises:
        InputError: The name is blank, or the package holds no study.
        OutputError: The copy cannot be written. An earlier scenario of that name is then still there.
    """
    if not (name := name.strip()):
        raise InputError("A scenario needs a name. Type one.")
    if settings_in(package).get("algorithm") != "study":
        raise InputError("'{path}' holds no study. Run the study again, or choose its GeoPackage.", path=package)
    earlier = next((each.package for each in scenarios_in(folder) if each.name == name), None)
    kept = datetime.datetime.now(datetime.timezone.utc).isoformat(timespec="microseconds")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scenario = Scenario(name, earlier or _free_place(folder, file_stem(name)), kept)
        home, scratch = scenario.package.parent, Scratch(folder)
        try:
            _fill(scratch.new, scenario, package, inputs)
            if earlier:
                home.rename(scratch.old / home.name)
            try:
                scratch.new.rename(home)
            except OSError:
                if earlier:
                    (scratch.old / home.name).rename(home)
                raise
        finally:
            scratch.close(keep=bool(earlier) and not home.exists())
    except (OSError, sqlite3.Error) as error:
        raise OutputError(
            "The scenario cannot be kept in '{folder}' ({error}). Close its files, and check that the folder can be "
            "written to and has room.",
            folder=folder,
            error=error,
        ) from error
    return scenario


def remove_scenario(scenario: Scenario) -> None:
    """Delete a scenario's folder. It is moved aside first, so that it is either whole or gone.

    Raises:
        OutputError: The folder cannot be moved, as when another program has one of its files open.
    """
    home = scenario.package.parent
    try:
        with closing(Scratch(home.parent)) as scratch:
            home.rename(scratch.old / home.name)
    except OSError as error:
        raise OutputError(
            "'{folder}' cannot be deleted ({error}). Close its files, and try again.", folder=home, error=error
        ) from error


def _free_place(folder: Path, stem: str) -> Path:
    """Return the path for a new scenario's package. Its folder gets a number if the stem is taken in any case."""
    taken = {each.name.casefold() for each in folder.iterdir()}
    numbered = itertools.chain([stem], (f"{stem} {number}" for number in itertools.count(2)))
    free = next(each for each in numbered if each.casefold() not in taken)
    return folder / free / f"{free}.gpkg"


def _fill(new: Path, scenario: Scenario, package: Path, inputs: Collection[Path]) -> None:
    """Write a scenario's files into the empty folder `new`."""
    copy_database(package, new / scenario.package.name)
    with closing(sqlite3.connect(new / scenario.package.name)) as database, database:
        database.execute("DELETE FROM settings WHERE name IN (?, ?)", (SCENARIO, KEPT))
        database.executemany(
            "INSERT INTO settings (name, label, value, set_by) VALUES (?, ?, ?, 'run')",
            [(SCENARIO, "Scenario", scenario.name), (KEPT, "Kept", scenario.kept)],
        )
    if (report := package.with_suffix(".html")).is_file():
        heading = f"{html.escape(scenario.name)} · ".encode()
        titled = re.sub(rb"<title>|<h1>", lambda tag: tag[0] + heading, report.read_bytes(), count=2)
        (new / scenario.report.name).write_bytes(titled)
    for number, file in enumerate(inputs, 1):
        target = new / "inputs" / file.name
        target.parent.mkdir(exist_ok=True)
        copy = copy_database if file.suffix.lower() == ".gpkg" else shutil.copyfile  # QGIS may have it open
        copy(file, target.with_name(f"{number}_{file.name}") if target.exists() else target)
