"""A study's settings, which the project keeps."""

from __future__ import annotations

import json
import uuid
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProject

from ...engine.interface.algorithms.study import STUDY
from ...engine.interface.groups.map_data import TILED, NgUnit
from ...engine.interface.specs import Takes
from ...engine.io.values.nesting import parse_json
from .homes import PACKAGE, UNTITLED, Home, unsaved_studies
from .pages import DAYS, declarations
from .proposals import propose

SCOPE = "Keraunic"
LIGHTNING_SOURCES = ("NG", "NG_RASTER", "NG_ZONES", "NG_FIELD")
EXAMPLES = "keraunic/examples"  # the property in which the demo's routes hold their example settings, as JSON
_KNOWS_USERS = "knows_users"  # an entry that projects lack if their settings were stored before there was USERS_FIELD
_RESULTS = ("package", "last_package", "last_report")  # the entries that hold the paths of results


class Settings:
    """What the user chose, over what is proposed. A chosen None is a proposal turned down."""

    def __init__(self, project: QgsProject) -> None:
        self.project = project
        self.specs = declarations()
        self.chosen: dict[str, Any] = {}
        self.proposed: dict[str, Any] = {}
        self.examples: dict[str, Any] = {}  # the demo's, which hold only while its routes are studied

    def load(self, *, proposing: bool = True) -> None:
        """Read the project, and propose what it leaves open. Without `proposing`, that slow step is left out."""
        known = {name: value for name, value in self._stored().items() if name in self.specs}
        self.chosen = {name: self._moved(name, value, self.project.readPath) for name, value in known.items()}
        if "INPUT" in known and not self._entry(_KNOWS_USERS):
            self.chosen.setdefault("USERS_FIELD", None)  # a proposal would change an older project's plan for a budget
        for name, value in list(self.chosen.items()):
            is_layer = self.specs[name].takes in (Takes.LAYER, Takes.RASTER)
            if value and is_layer and self.project.mapLayer(str(value)) is None and not self.is_file(name, value):
                self._forget(name)
        results = [str(self.package), self.path("last_package")]
        self.proposed = propose(self.project, self.chosen, results) if proposing else {}
        routes = self.project.mapLayer(str(self.get("INPUT")))
        self.examples = {} if routes is None else _values_in(routes.customProperty(EXAMPLES))

    def _stored(self) -> dict[str, Any]:
        return _values_in(self._entry("settings"))

    def store(self) -> None:
        """Write the choices to the project, with paths relative to it."""
        stored = {name: self._moved(name, value, self.project.writePath) for name, value in self.chosen.items()}
        self.project.writeEntry(SCOPE, "study/settings", json.dumps(stored))
        self.project.writeEntry(SCOPE, f"study/{_KNOWS_USERS}", "yes")

    def _moved(self, name: str, value: Any, move: Any) -> Any:
        return move(str(value)) if self.is_file(name, value) else value

    def is_file(self, name: str, value: Any) -> bool:
        """Return whether a value is the path of a typed table or of tiles, and not the id of a layer."""
        is_table = name in self.specs and self.specs[name].takes is Takes.TABLE
        is_tiles = name in TILED and "/" in str(value).replace("\\", "/")  # unlike the id of a layer that is gone
        return bool((is_table or is_tiles) and value and self.project.mapLayer(str(value)) is None)

    def _forget(self, name: str) -> None:
        """A layer's fields go with it, and so does a raster's unit of lightning."""
        if name == "NG_RASTER":
            self.chosen.pop("NG_UNIT", None)
        self.chosen = {key: value for key, value in self.chosen.items() if name not in (key, self.specs[key].parent)}

    def get(self, name: str) -> Any:
        """None for the default."""
        return self.chosen.get(name, self.proposed.get(name, self.examples.get(name)))

    def choose(self, name: str, value: Any) -> None:
        """Set one parameter."""
        if value != self.get(name):
            self._forget(name)
        self.chosen[name] = value
        if (parent := self.specs[name].parent) in self.proposed:
            self.chosen[parent] = self.proposed[parent]  # so that the field keeps its layer
        self.store()
        self.load()

    def accept_proposals(self) -> None:
        """Keep what was run, whatever layers are added later."""
        self.chosen.update(self.proposed)
        self.store()
        self.load()

    @property
    def has_lightning_data(self) -> bool:
        """Whether thunderstorm days are not needed."""
        return any(self.get(name) is not None for name in LIGHTNING_SOURCES)

    def parameters(self) -> dict[str, Any]:
        """The inputs, as Processing takes them."""
        values = {name: self.get(name) for name in self.specs if self.get(name) is not None}
        days = values.pop(DAYS, None)
        if days is not None and not self.has_lightning_data:
            values.update(NG=days, NG_UNIT=int(NgUnit.DAYS))
        return STUDY.with_shares(values)

    def _entry(self, key: str) -> str:
        return str(self.project.readEntry(SCOPE, f"study/{key}")[0])

    def path(self, key: str) -> str:
        """A file that the project remembers; empty if there is none."""
        return str(self.project.readPath(self._entry(key))) if self._entry(key) else ""

    def set_path(self, key: str, path: Path | str) -> None:
        """Remember a file."""
        self.project.writeEntry(SCOPE, f"study/{key}", self.project.writePath(str(path)) if path else "")

    def paths(self) -> list[str]:
        """Return every file that the settings name: the typed tables, the folders of tiles, and the results."""
        files = [value for name, value in self._stored().items() if self.is_file(name, value)]
        return [*map(self.project.readPath, files), *filter(None, map(self.path, _RESULTS))]

    def rewrite_paths(self, read: Callable[[str], str]) -> None:
        """Store every path anew, relative to where the project now is. `read` turns a stored path into its file."""
        stored = self._stored()
        files = {name: read(str(value)) for name, value in stored.items() if self.is_file(name, value)}
        if files:
            stored.update({name: self.project.writePath(file) for name, file in files.items()})
            self.project.writeEntry(SCOPE, "study/settings", json.dumps(stored))
        for key in filter(self._entry, _RESULTS):
            self.set_path(key, read(self._entry(key)))

    @property
    def is_used(self) -> bool:
        """Whether the project holds anything of a study."""
        return any(map(self._entry, ("settings", "folder", *_RESULTS)))

    def home_beside(self) -> Home | None:
        """Return the home beside the project's file, or None if it is unsaved or lies in a database."""
        has_file = self.project.fileName() and self.project.projectStorage() is None
        return Home(Path(self.project.absolutePath()).resolve(), self.project.baseName()) if has_file else None

    def home_in_profile(self) -> Home:
        """Return the home of a project without a file: a folder in the profile, which outlasts QGIS."""
        folder = self._entry("folder") or self.project.property("keraunic_folder") or uuid.uuid4().hex[:8]
        self.project.setProperty("keraunic_folder", folder)
        return Home(unsaved_studies() / Path(folder).name, UNTITLED)

    def leave_profile(self) -> None:
        """Forget the home in the profile, so that the project would get a new one."""
        self.project.setProperty("keraunic_folder", None)
        if self._entry("folder"):
            self.project.removeEntry(SCOPE, "study/folder")

    @property
    def home(self) -> Home:
        """Where the project's own files lie."""
        return self.home_beside() or self.home_in_profile()

    @property
    def package(self) -> Path:
        """Where the results go: to the file that the user chose, or else to the project's home."""
        return Path(self.path("package") or self.home.file(PACKAGE))

    def own_file(self, ending: str) -> Path:
        """Return the path of one of the project's own files, such as north_decisions.gpkg, in a folder that exists.

        List its ending in `homes.ENDINGS`, so that it goes along when the project is saved under another name.
        """
        if (home := self.home).is_in_profile:
            home.folder.mkdir(parents=True, exist_ok=True)
            self.project.writeEntry(SCOPE, "study/folder", home.folder.name)
        return home.file(ending)

    def outputs(self) -> dict[str, str]:
        """Return the destinations of a run, as Processing takes them."""
        package = Path(self.path("package") or self.own_file(PACKAGE))
        return {"OUTPUT_REPORT": str(package.with_suffix(".html")), "OUTPUT_PACKAGE": str(package)}


def _values_in(text: Any) -> dict[str, Any]:
    """Return the settings that a JSON text holds, or none if it is empty or damaged."""
    try:
        return dict(parse_json(text or "{}"))
    except (ValueError, TypeError):
        return {}
