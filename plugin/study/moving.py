"""Takes a project's own files along when it is first saved, is saved under another name, or has been renamed.

QGIS sends `writeProject` before it writes a project's layers and entries. So the files are copied and the layers are
pointed at the copies within the user's own save, and the saved file already holds the new paths.
"""

from __future__ import annotations

import shutil
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsApplication, QgsDataProvider, QgsMapLayer, QgsProject, QgsProviderRegistry, QgsReadWriteContext

from ...engine.io.files.containers import copy_database
from ...engine.io.files.places import exists, free_name
from ...engine.messages import listing, tr
from ..results.group import find_group, place_of, rename_study
from .homes import DEMO, ENDINGS, PACKAGE, REPORT, Home, ending_of, profile_tail
from .settings import Settings

Moves = dict[Path, Path]  # the new place of each file or folder, by its old one with links resolved


class FileMover:
    """Follows a project's saving and opening. `tell` gets each message for the user, and whether it is a warning."""

    def __init__(self, project: QgsProject, tell: Callable[[str, bool], None]) -> None:
        self.project, self._tell = project, tell
        self._settings = Settings(project)
        self._links: list[tuple[Any, Any]] = [
            (project.writeProject, self._saving),
            (project.readProject, self._opened),
            (project.cleared, self._cleared),
            (project.fileNameChanged, self._renamed),
        ]
        for signal, slot in self._links:
            signal.connect(slot)
        self._opened()

    def release(self) -> None:
        """Let go of the project."""
        for signal, slot in self._links:
            signal.disconnect(slot)

    def _remember(self) -> None:
        """Note where the project lies. On "Save as", QGIS changes its name first, and its entries' paths not at all."""
        self._file, self._resolver = self.project.fileName(), self.project.pathResolver()
        self._home = self._settings.home_beside()

    def _cleared(self) -> None:
        self.project.setProperty("keraunic_folder", None)
        self._remember()

    def _renamed(self) -> None:
        if not self.project.fileName():  # A new project was made from a template, whose files are not its own.
            self._remember()

    def _opened(self, *_: Any) -> None:
        """Find files again that an earlier release left in a profile, and follow a renaming in the file manager."""
        self._remember()
        settings = self._settings
        in_profile = [each for each in self._paths_in_use() if profile_tail(each)]
        found = {each: self._find(each) for each in in_profile if not exists(each)}
        self._point_at({old: new for old, new in found.items() if new is not None})
        if self._home is None:
            return
        if any(map(exists, filter(profile_tail, self._paths_in_use()))):
            self._tell(
                tr("Some of this project's files lie in your QGIS profile. Save it to have them beside it."), False
            )
        saved_as = Path(settings.path("project") or self._file)
        if (old := Home(saved_as.parent.resolve(), saved_as.stem)) != self._home:
            # A file of the new name is this project's already: it moved along, or was copied on an earlier opening.
            moves = {old.file(each): self._home.file(each) for each in ENDINGS}
            wanted = {source: target for source, target in moves.items() if source.exists() and not target.exists()}
            self._announce(self._carry(wanted))
            self._point_at({source: target for source, target in moves.items() if target.exists()})

    def _find(self, lost: Path) -> Path | None:
        """Look for a file of a profile beside the project, and then in this computer's profiles."""
        tail, profile = profile_tail(lost), Path(QgsApplication.qgisSettingsDirPath())
        places = [each / tail for each in (profile, *profile.parent.glob("*"))]
        return next(filter(exists, [self._settings.home.folder / lost.name, *places]), None)

    def _saving(self, document: Any) -> None:
        settings = self._settings
        if ".bak" in Path(self.project.fileName()).suffixes:
            return  # a plugin's automatic backup, after which the project gets its name back
        if not settings.is_used and not any(map(profile_tail, self._paths_in_use())):
            self._remember()
            return
        old = self._home or settings.home_in_profile()
        is_first, is_renamed = not self._file, self._file != self.project.fileName()
        settings.rewrite_paths(self._resolver.readPath)
        if is_renamed and not is_first:
            settings.leave_profile()  # Two projects in a database must not share one home there.
        new = settings.home
        done = {} if new == old else self._change_home(old, new, is_first=is_first)
        if not new.is_in_profile:
            settings.leave_profile()
            done.update(self._carry(self._strays(new)))
            settings.set_path("project", self.project.absoluteFilePath())
        if done:
            self._renew_layer_tree(document)
        self._announce(done)
        self._remember()

    def _announce(self, done: Moves) -> None:
        if done:
            names = listing(sorted(each.name for each in done.values()))
            self._tell(tr("The project now has these files of its own: {files}.", files=names), False)

    def _change_home(self, old: Home, new: Home, *, is_first: bool) -> Moves:
        """Give the project its own files in a new home. They are moved on the first save, and copied on a later one."""
        files, chosen = old.files(), self._settings.path("package")
        if chosen and not is_first:  # Otherwise each project's run would replace the other's results.
            results = {PACKAGE: Path(chosen), REPORT: Path(chosen).with_suffix(".html")}
            files.update({ending: file for ending, file in results.items() if file.exists()})
            self._settings.set_path("package", "")
        moves = {file.resolve(): new.file(ending) for ending, file in files.items()}
        # The project takes the place of another of that name, whose files it must neither adopt nor destroy.
        others = {each: free_name(each) for each in new.files().values() if each not in moves}
        if aside := self._carry(others, remove=True):
            names = listing(each.name for each in aside.values())
            self._tell(tr("Files of an earlier project of this name were kept as {files}.", files=names), True)
        return self._carry({file: target for file, target in moves.items() if file != target}, remove=is_first)

    def _strays(self, home: Home) -> Moves:
        """Return a free place in `home` for each file in use that lies in a profile, where others may use it too."""
        moves: Moves = {}
        for path in filter(exists, filter(profile_tail, self._paths_in_use())):
            steps = profile_tail(path).split("/")
            is_demo = steps[1] == "demo"
            # The demo and the scenarios are folders, which go as a whole.
            source = (path, *path.parents)[len(steps) - (2 if is_demo else 4)]
            moves[source] = free_name(home.file(DEMO if is_demo else ending_of(source.name)))
        return moves

    def _carry(self, moves: Moves, *, remove: bool = False) -> Moves:
        """Copy files, never over another, and make the project use the copies. Return the moves that were made."""
        done = {}
        for source, target in moves.items():
            try:
                _copy(source, target)
                done[source] = target
            except (OSError, sqlite3.Error) as error:
                text = tr(
                    "'{file}' could not be copied to '{path}' ({cause}). The project still uses it where it is.",
                    file=source,
                    path=target,
                    cause=error,
                )
                self._tell(text, True)
        self._point_at(done)
        for source in done if remove else ():
            _remove(source)
        return done

    def _paths_in_use(self) -> list[Path]:
        """Return the files of the project's layers and those that its settings name, with links resolved."""
        return [*(path for path, _ in self._layers()), *(Path(each).resolve() for each in self._settings.paths())]

    def _layers(self) -> Iterator[tuple[Path, QgsMapLayer]]:
        """Yield the file of each layer that has one, with the layer."""
        for layer in self.project.mapLayers().values():
            if layer.providerType() in ("ogr", "gdal", "delimitedtext") and (path := _parts_of(layer).get("path")):
                yield Path(path).resolve(), layer

    def _point_at(self, moves: Moves) -> None:
        """Make the layers and the settings use the new places. Layers keep their ids, styles and unsaved edits."""
        if not moves:
            return
        for path, layer in list(self._layers()):
            if (target := _moved(path, moves)) is not None:
                provider = layer.providerType()
                source = QgsProviderRegistry.instance().encodeUri(provider, {**_parts_of(layer), "path": str(target)})
                layer.setDataSource(source, layer.name(), provider, QgsDataProvider.ProviderOptions())
        for source, target in moves.items():
            if (group := find_group(self.project, target)) is not None:
                rename_study(group, source, target)

        def read(stored: str) -> str:
            path = self.project.readPath(stored)
            return str(_moved(Path(path).resolve(), moves) or path)

        self._settings.rewrite_paths(read)

    def _renew_layer_tree(self, document: Any) -> None:
        """Correct the sources and the studies' names in the layer tree, which QGIS has written already."""
        nodes = document.elementsByTagName("layer-tree-layer")
        for node in [nodes.at(index).toElement() for index in range(nodes.count())]:
            layer = self.project.mapLayer(node.attribute("id"))
            if layer is not None and layer.providerType() in ("ogr", "gdal") and node.hasAttribute("source"):
                node.setAttribute("source", self.project.writePath(layer.publicSource()))
        groups = document.elementsByTagName("layer-tree-group")
        context = QgsReadWriteContext()
        context.setPathResolver(self.project.pathResolver())
        for written in [groups.at(index).toElement() for index in range(groups.count())]:
            node = self.project.layerTreeRoot().findLayer(written.firstChildElement("layer-tree-layer").attribute("id"))
            if (
                node is not None
                and (place := place_of(node.layer()))
                and find_group(self.project, place[0]) is node.parent()
            ):
                parent = written.parentNode().toElement()
                node.parent().writeXml(parent, context)
                parent.replaceChild(parent.lastChild(), written)


def _parts_of(layer: QgsMapLayer) -> dict[str, Any]:
    return dict(QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()))


def _moved(path: Path, moves: Mapping[Path, Path]) -> Path | None:
    """Return a file's new place, if it or a folder above it has moved."""
    return next((moves[each] / path.relative_to(each) for each in (path, *path.parents) if each in moves), None)


def _copy(source: Path, target: Path) -> None:
    """Copy a file or a folder, whole or not at all. Raise FileExistsError if anything is at `target`."""
    if target.exists():
        raise FileExistsError(tr("a file of that name is in the way"))
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        if source.is_dir():
            shutil.copytree(source, target, ignore=shutil.ignore_patterns("*.gpkg-*"), copy_function=_copy_file)
        else:
            _copy_file(source, target)
    except (OSError, sqlite3.Error):
        _remove(target)
        raise


def _copy_file(source: Path | str, target: Path | str) -> None:
    """Copy one file. SQLite copies a GeoPackage, since one that QGIS has open has its latest rows in a journal."""
    if Path(source).suffix.lower() == ".gpkg":
        copy_database(Path(source), Path(target))
    else:
        shutil.copy2(source, target)


def _remove(path: Path) -> None:
    """Delete a folder, or a file with its journals. What Windows will not delete stays."""
    shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        for ending in ("", "-wal", "-shm"):
            path.with_name(path.name + ending).unlink(missing_ok=True)
