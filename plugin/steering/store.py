"""Where a project keeps the engineer's decisions, and the changes to them, which can be undone."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QDate, QObject

from ...engine.messages import KeraunicError, OutputError
from ...processing_algorithms.qgis_io.fields import plain
from ..results.group import place_of
from ..study.settings import Settings
from .tables import ENDING, TABLES, blank_table, own_table_of, show_table, stored_table, write_table


@dataclass(frozen=True)
class OwnRow:
    """One row of one of the engineer's tables: a decision, or a measurement of the soil."""

    table: str
    shape: core.QgsGeometry
    crs: core.QgsCoordinateReferenceSystem
    values: Mapping[str, Any] = field(default_factory=dict)  # by field name, without the NULLs

    def shape_in(self, crs: core.QgsCoordinateReferenceSystem) -> core.QgsGeometry:
        """Return a copy of the row's geometry in another coordinate system."""
        shape = core.QgsGeometry(self.shape)
        shape.transform(core.QgsCoordinateTransform(self.crs, crs, core.QgsProject.instance()))
        return shape

    @property
    def identity(self) -> tuple[bytes, str]:
        """What the row is known by. Its id will not do, since that changes when edits are saved, and with a redo."""
        return bytes(self.shape.asWkb()), repr(sorted(self.values.items()))


@dataclass(frozen=True)
class StoreChange:
    """One change that the user made with one click. Its rows are as the layers hold them."""

    title: str
    added: Sequence[OwnRow]
    removed: Sequence[OwnRow]


class DecisionStore(QObject):
    """The layers that hold a project's decisions and soil measurements.

    They are the layers that the study's settings name, or else the tables of a GeoPackage beside the project. Only the
    history lives in this object, so any number of stores may serve one project.
    """

    def __init__(self, project: core.QgsProject, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.project = project
        self.done: list[StoreChange] = []
        self.undone: list[StoreChange] = []
        project.cleared.connect(self.forget_history)

    def forget_history(self) -> None:
        """Drop the changes that could be undone or redone, which mean nothing in another project."""
        self.done, self.undone = [], []

    def _settings(self) -> Settings:
        """Return what the user has chosen. Proposals take a while, and no layer of decisions is ever proposed."""
        settings = Settings(self.project)
        settings.load(proposing=False)
        return settings

    def layer(self, table: str) -> core.QgsVectorLayer | None:
        """Return the project's layer for a table, or None if it has none. A layer that the user chose comes first."""
        chosen = self.project.mapLayer(str(self._settings().get(TABLES[table].parameter)))
        return chosen if chosen is not None else self._own_layer(table)

    def _own_layer(self, table: str) -> core.QgsVectorLayer | None:
        """Return the layer of this project's own file, or else of the file that it had under an earlier name."""
        home = Settings(self.project).own_file(ENDING).resolve(), table
        layers = [each for each in self.project.mapLayers().values() if own_table_of(each) == table]
        return min(layers, key=lambda each: place_of(each) != home, default=None)

    def open(self, table: str, crs: core.QgsCoordinateReferenceSystem | None = None) -> core.QgsVectorLayer:
        """Return the layer for a table, and make the study use it. The file, table and layer are made if need be.

        A new table gets the CRS of the study's cable, or else `crs`, or else the project's.
        """
        settings = self._settings()
        layer: Any = self.layer(table)
        if layer is None:
            path = settings.own_file(ENDING)
            if (layer := stored_table(path, table)) is None:
                settings.load()
                cable = self.project.mapLayer(str(settings.get("INPUT")))
                systems = (
                    cable and cable.crs(),
                    crs,
                    self.project.crs(),
                    core.QgsCoordinateReferenceSystem("EPSG:4326"),
                )
                write_table(blank_table(table, next(each for each in systems if each and each.isValid())), path, table)
                layer = stored_table(path, table)
            show_table(self.project, layer, table, Path(settings.path("last_package")))
        if settings.chosen.get(TABLES[table].parameter) != layer.id():
            self._settings().choose(TABLES[table].parameter, layer.id())
        return layer

    def restore(self) -> None:
        """Bring back the tables that hold rows but that the project has lost, so that a run does not overlook them.

        A parameter that the user has emptied in the study panel stays empty.
        """
        settings = self._settings()
        for table, declared in TABLES.items():
            if declared.parameter not in settings.chosen:
                layer = self.layer(table)
                layer = stored_table(settings.own_file(ENDING), table) if layer is None else layer
                if layer is not None and layer.featureCount():
                    self.open(table)

    def rows(self, table: str) -> list[OwnRow]:
        """Return a table's rows, with any edits that are not saved yet."""
        layer = self.layer(table)
        return [] if layer is None else list(_rows_of(layer, table).values())

    def apply(self, title: str, add: Iterable[OwnRow] = (), remove: Iterable[OwnRow] = ()) -> None:
        """Add and remove rows as one change, which is saved at once and can be undone.

        In a layer that the user is editing, the change joins those edits, and is saved with them.

        Args:
            title: What the change does, in a few translated words.
            add: The new rows. Those without a date get today's.
            remove: Rows that `rows` gave.

        Raises:
            OutputError: A layer cannot take the change. No layer has changed then.
        """
        dated = [OwnRow(row.table, row.shape, row.crs, {"date": QDate.currentDate(), **row.values}) for row in add]
        self.done.append(self._carry_out(StoreChange(title, dated, list(remove))))
        self.undone = []

    def undo(self) -> str:
        """Take back the last change, and return its title. Rows that were edited by hand since stay as they are."""
        return self._reverse(self.done, self.undone)

    def redo(self) -> str:
        """Make the change again that was last taken back, and return its title."""
        return self._reverse(self.undone, self.done)

    def _reverse(self, source: list[StoreChange], target: list[StoreChange]) -> str:
        if not source:
            return ""
        last = source[-1]
        target.append(self._carry_out(StoreChange(last.title, last.removed, last.added)))
        source.pop()
        return last.title

    def _carry_out(self, change: StoreChange) -> StoreChange:
        """Change every table or none, and return what was really added and removed."""
        added: list[OwnRow] = []
        removed: list[OwnRow] = []
        try:
            for table in TABLES:
                new, old = ([row for row in rows if row.table == table] for rows in (change.added, change.removed))
                if new or old:
                    layer = self.open(table, (new or old)[0].crs)
                    self._check(layer, table)
                    new, old = _edit(layer, table, change.title, new, old)
                    added, removed = added + new, removed + old
        except KeraunicError:
            if added or removed:
                self._carry_out(StoreChange(change.title, removed, added))
            raise
        return StoreChange(change.title, added, removed)

    def _check(self, layer: core.QgsVectorLayer, table: str) -> None:
        """Refuse a layer in which a new row would be lost, or would not be seen."""
        place = place_of(layer)
        is_result = place is not None and place[0] == Settings(self.project).package.resolve()
        suits = layer.geometryType() == blank_table(table, layer.crs()).geometryType()
        if is_result or not suits or layer.readOnly() or not layer.isValid():
            raise OutputError(
                "'{layer}' cannot take this decision: it is read-only, is missing, holds other shapes, or is replaced "
                "by each run. Choose another layer of decisions in the study panel, or none.",
                layer=layer.name(),
            )
        if layer.subsetString():
            raise OutputError(
                "'{layer}' has a filter, which could hide this decision from the study. Clear the filter first.",
                layer=layer.name(),
            )


def _rows_of(layer: core.QgsVectorLayer, table: str) -> dict[int, OwnRow]:
    """Return a layer's rows by feature id. The names of the table's own fields are matched whatever their case."""
    ours = {name.lower(): name for name in blank_table(table, layer.crs()).fields().names()}
    names = [ours.get(name.lower(), name) for name in layer.fields().names()]
    keys, crs, rows = layer.primaryKeyAttributes(), layer.crs(), {}
    for feature in layer.getFeatures():
        cells = enumerate(map(plain, feature.attributes()))
        values = {names[at]: cell for at, cell in cells if cell is not None and at not in keys}
        rows[feature.id()] = OwnRow(table, feature.geometry(), crs, values)
    return rows


def _edit(
    layer: core.QgsVectorLayer, table: str, title: str, add: list[OwnRow], remove: list[OwnRow]
) -> tuple[list[OwnRow], list[OwnRow]]:
    """Add and remove rows of one layer, and return both lists as the layer holds or held them."""
    before = _rows_of(layer, table)
    ids: dict[tuple[bytes, str], list[int]] = {}
    for number, row in before.items():
        ids.setdefault(row.identity, []).append(number)
    gone = [ids[row.identity].pop() for row in remove if ids.get(row.identity)]
    was_editing = layer.isEditable()
    if not was_editing and not layer.startEditing():
        raise _refusal(layer)
    layer.beginEditCommand(title)
    # A layer of the user's own may lack a field that the decision needs. It can do without the date.
    needed = {name for row in add for name, value in row.values.items() if value is not None} - {"date"}
    lacking = [each for each in blank_table(table, layer.crs()).fields() if layer.fields().lookupField(each.name()) < 0]
    is_sound = all(layer.addAttribute(each) for each in lacking if each.name() in needed)
    features = [feature for row in add for feature in _features(layer, row)]
    if is_sound and all(map(layer.deleteFeature, gone)) and all(map(layer.addFeature, features)):
        layer.endEditCommand()
    else:
        layer.destroyEditCommand()
        is_sound = False
    if not is_sound or not (was_editing or layer.commitChanges()):
        refusal = _refusal(layer)
        if not was_editing:
            layer.rollBack()
        raise refusal
    layer.triggerRepaint()
    # Ids cannot tell the new rows, since a Shapefile numbers its rows anew. They are those beyond the rows that stayed.
    new = []
    for row in _rows_of(layer, table).values():
        if stayed := ids.get(row.identity):
            stayed.pop()
        else:
            new.append(row)
    return new, [before[number] for number in gone]


def _features(layer: core.QgsVectorLayer, row: OwnRow) -> list[core.QgsFeature]:
    """Return a row as the layer's features: one, or one for each part where the layer holds single parts."""
    cells = {layer.fields().lookupField(name): value for name, value in row.values.items() if value is not None}
    cells.pop(-1, None)
    shape = row.shape_in(layer.crs())
    shapes = shape.coerceToType(layer.wkbType()) or [shape]
    return [core.QgsVectorLayerUtils.createFeature(layer, each, cells) for each in shapes]


def _refusal(layer: core.QgsVectorLayer) -> OutputError:
    return OutputError(
        "'{layer}' could not be saved. Its file may be read-only, or held by another program. {cause}",
        layer=layer.name(),
        cause=" ".join(" ".join(layer.commitErrors()).split()),
    )
