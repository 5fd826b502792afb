"""The check that GDAL has seen all of a workbook.

An XLSX or ODS file is a ZIP of XML files. Where one of those is malformed, as after an export that left an & unescaped,
GDAL gives the rows before that place and no error. Reading the XML once more adds about a fifth to the time.
"""

from __future__ import annotations

import re
import zipfile
import zlib
from pathlib import Path
from xml.parsers import expat

from ...messages import InputError

_ZIPPED = (".xlsx", ".xlsm", ".ods")
_CELLS = re.compile(r"content\.xml|xl/(?:workbook|sharedStrings|worksheets/[^/]+)\.xml")  # the files that hold cells


def check_workbook(path: Path, parameter: str) -> None:
    """Raise `InputError` if the XML that holds a workbook's cells is malformed. Any other kind of file passes."""
    if path.suffix.lower() not in _ZIPPED or not zipfile.is_zipfile(path):
        return
    try:
        with zipfile.ZipFile(path) as archive:
            for name in filter(_CELLS.fullmatch, archive.namelist()):
                with archive.open(name) as file:
                    parser = expat.ParserCreate()
                    while chunk := file.read(1 << 20):
                        parser.Parse(chunk, False)
                    parser.Parse(b"", True)
    except (expat.ExpatError, zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, LookupError) as error:
        raise InputError(
            "{parameter}: '{path}' cannot be read ({error}). Save it again from its program.",
            parameter=parameter,
            path=path,
            error=error,
        ) from error
