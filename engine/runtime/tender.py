"""The job sheets and the tender of a study that is stored in a package, for the results panel."""

from __future__ import annotations

import sqlite3
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing
from itertools import groupby
from operator import itemgetter
from pathlib import Path

from ..io.files.destinations import check_destinations
from ..io.files.places import Place
from ..io.files.staging import staged
from ..io.formats.geopackage_facts import read_only_uri
from ..messages import InputError, Monitor, OutputError
from ..presentation.sheets.tender import tender
from ..presentation.sheets.wording import Sheet, sheet_of

_OUTPUT = "OUTPUT_TENDER"


def check_workbook_name(name: str, place: Place) -> None:
    """Refuse a destination that is not a whole Excel workbook."""
    if place.file is None or place.layer or place.file.suffix.lower() != ".xlsx":
        raise OutputError(
            "{name}: '{path}' is not a workbook's name. Give a file name that ends in .xlsx.", name=name, path=place
        )


def stored_sheets(package: Path, jobs: Collection[int] = ()) -> Iterator[Sheet]:
    """Yield the sheets of a package's jobs that have these numbers, or of all its jobs, in their order.

    Raises:
        KeraunicError: The file cannot be read, or its study was made before there were sheets.
    """
    wanted = set(jobs)
    try:
        with closing(sqlite3.connect(read_only_uri(package.absolute()), uri=True)) as database:
            database.row_factory = sqlite3.Row
            database.create_function("is_wanted", 1, lambda job: not wanted or job in wanted)
            database.execute("BEGIN")  # so that both tables are of one run
            named = {row["job"]: dict(row) for row in database.execute("SELECT * FROM jobs WHERE is_wanted(job)")}
            works = database.execute("SELECT * FROM works WHERE is_wanted(job) ORDER BY job, rowid")
            for number, rows in groupby(works, itemgetter("job")):
                yield sheet_of(named.get(number, {"job": number, "name": ""}), map(dict, rows))
    except sqlite3.Error as error:
        raise InputError(
            "The jobs in '{path}' cannot be read ({error}). Run the study again.", path=package, error=error
        ) from error


def write_tender(destination: Path, sheets: Iterable[Sheet], monitor: Monitor | None = None) -> None:
    """Write the tender of these sheets as an Excel workbook. If that fails, an earlier file stays as it was.

    Raises:
        KeraunicError: The file cannot be written, or the sheets cannot be read.
    """
    monitor = monitor or Monitor()
    check_workbook_name(_OUTPUT, Place(destination))
    check_destinations({_OUTPUT: Place(destination)}, {}, {})
    with staged(monitor) as staging, staging.file(_OUTPUT, destination) as path:
        tender(path, sheets, monitor)
