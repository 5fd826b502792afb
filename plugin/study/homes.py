"""Where a project's own files lie, and what they are called.

The *own files* are those that Keraunic makes for a project: its results, its typed tables, its decisions and its
scenarios. They lie beside the project and begin with its name. Until the project has a file, they lie in a folder of
their own in the QGIS profile, and begin with "untitled". `moving.py` takes them from one such *home* to the next.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsApplication

UNTITLED = "untitled"
DEMO = "_demo"
PACKAGE, REPORT = "_lightning.gpkg", "_lightning.html"
# What follows the project's name in the name of each own file or folder that goes along on "Save as".
ENDINGS = (
    *(PACKAGE, REPORT, "_decisions.gpkg", "_scenarios", DEMO),
    *(f"_lightning_{table}.csv" for table in ("catalogue", "costs", "codes")),
)
_IN_PROFILE = re.compile(r"(?:^|/)(keraunic/(?:demo|studies/[0-9a-f]{8})/.+)")


def unsaved_studies() -> Path:
    """Return the folder that holds the homes of projects without a file."""
    return Path(QgsApplication.qgisSettingsDirPath(), "keraunic", "studies")


def profile_tail(path: Path) -> str:
    """Return the part of a path that follows a QGIS profile's folder, if it is that of an own file or of the demo.

    >>> profile_tail(Path("../default/keraunic/studies/0a1b2c3d/untitled.gpkg")), profile_tail(Path("a/b.csv"))
    ('keraunic/studies/0a1b2c3d/untitled.gpkg', '')
    """
    found = _IN_PROFILE.search(path.as_posix())
    return found[1] if found else ""


def ending_of(name: str) -> str:
    """Return the ending that a file of the profile gets beside a project. The results' names there lack "_lightning".

    >>> ending_of("untitled.gpkg"), ending_of("untitled_costs.csv"), ending_of("untitled_decisions.gpkg")
    ('_lightning.gpkg', '_lightning_costs.csv', '_decisions.gpkg')
    """
    ending = name.removeprefix(UNTITLED)
    return f"_lightning{ending}" if f"_lightning{ending}" in ENDINGS or ending.startswith("_edited") else ending


@dataclass(frozen=True)
class Home:
    """The folder of a project's own files, and the start of their names."""

    folder: Path
    stem: str

    @property
    def is_in_profile(self) -> bool:
        """Whether this is the home of a project that has no file of its own."""
        return self.folder.parent == unsaved_studies()

    def file(self, ending: str) -> Path:
        """Return the path of the own file or folder with this ending, such as "_decisions.gpkg"."""
        return self.folder / (self.stem + (ending.removeprefix("_lightning") if self.is_in_profile else ending))

    def files(self) -> dict[str, Path]:
        """Return the own files and folders that exist, by their endings."""
        if self.is_in_profile:
            found = (each for each in self.folder.glob(f"{UNTITLED}*") if not each.suffix.startswith(".gpkg-"))
            return {ending_of(each.name): each for each in found}
        return {ending: self.file(ending) for ending in ENDINGS if self.file(ending).exists()}
