"""A study's settings, which the project keeps."""

from __future__ import annotations

import json
import uuid
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProject

from ...engine.interface.algorithms.study import STUDY
from ...engine.interface.groups.map_data import NgUnit
from ...engine.interface.specs import Takes
from ...engine.io.values.nesting import parse_json
from .pages import DAYS, declarations
from .proposals import propose

SCOPE = "Keraunic"
LIGHTNING_SOURCES = ("NG", "NG_RASTER", "NG_ZONES", "NG_FIELD")


def unsaved_studies() -> Path:
    """The folder for the results of projects that have no file."""
    return Path(QgsApplication.qgisSettingsDirPath(), "keraunic", "studies")


class Settings:
    """What the user chose, over what is proposed. A chosen None is a proposal turned down."""

    def __init__(self, project: QgsProject) -> None:
        self.project = project
        self.specs = declarations()
        self.chosen: dict[str, Any] = {}
        self.proposed: dict[str, Any] = {}

    def load(self) -> None:
        """Read the project, and propose what it leaves open."""
        try:
            stored = dict(parse_json(self._entry("settings") or "{}"))
        except (ValueError, TypeError):
            stored = {}
        known = {name: value for name, value in stored.items() if name in self.specs}
        self.chosen = {name: self._moved(name, value, self.project.readPath) for name, value in known.items()}
        for name, value in list(self.chosen.items()):
            is_layer = self.specs[name].takes in (Takes.LAYER, Takes.RASTER)
            if value and is_layer and self.project.mapLayer(str(value)) is None:
                self._forget(name)
        self.proposed = propose(self.project, self.chosen, [str(self.package), self.path("last_package")])

    def store(self) -> None:
        """Write the choices to the project, with paths relative to it."""
        stored = {name: self._moved(name, value, self.project.writePath) for name, value in self.chosen.items()}
        self.project.writeEntry(SCOPE, "study/settings", json.dumps(stored))

    def _moved(self, name: str, value: Any, move: Any) -> Any:
        is_file = self.specs[name].takes is Takes.TABLE and value and self.project.mapLayer(str(value)) is None
        return move(str(value)) if is_file else value

    def _forget(self, name: str) -> None:
        """A layer's fields go with it, and so does a raster's unit of lightning."""
        if name == "NG_RASTER":
            self.chosen.pop("NG_UNIT", None)
        self.chosen = {key: value for key, value in self.chosen.items() if name not in (key, self.specs[key].parent)}

    def get(self, name: str) -> Any:
        """None for the default."""
        return self.chosen.get(name, self.proposed.get(name))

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

    @property
    def package(self) -> Path:
        """Where the results go. Without a project file, that is a folder in the profile, which outlasts QGIS."""
        if chosen := self.path("package"):
            return Path(chosen)
        if self.project.fileName() and self.project.projectStorage() is None:
            return Path(self.project.absolutePath(), f"{self.project.baseName()}_lightning.gpkg")
        folder = self._entry("folder") or self.project.property("keraunic_folder") or uuid.uuid4().hex[:8]
        self.project.setProperty("keraunic_folder", folder)
        return unsaved_studies() / Path(folder).name / "untitled.gpkg"

    def own_file(self, ending: str) -> Path:
        """Return the path of a file of the user's own, such as north_decisions.gpkg, which lies beside the project."""
        if self.project.fileName() and self.project.projectStorage() is None:
            return Path(self.project.absolutePath(), self.project.baseName() + ending)
        return self.beside(ending)

    def beside(self, ending: str) -> Path:
        """A file named after the package, in a folder that is made if need be."""
        package = self.package
        package.parent.mkdir(parents=True, exist_ok=True)
        if folder := self.project.property("keraunic_folder"):
            self.project.writeEntry(SCOPE, "study/folder", folder)
        return package.with_name(package.stem + ending)
