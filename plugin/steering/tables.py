"""The tables of the engineer's own GeoPackage, which no run writes to, and the styled layers that show them."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from qgis import core

from ...engine.interface import fields
from ...engine.messages import OutputError, tr
from ...engine.presentation.styles import Style, Symbol, qml, styles
from ...processing_algorithms.styles.applying import apply_qml
from ..results.group import find_group, open_table, place_of

ENDING = "_decisions.gpkg"  # follows the project's name in the file's name
ALONG, AT_SITES, SOIL = "decisions", "site_decisions", "soil"
_MARK = "keraunic/own"  # the custom property of these layers and of their group, which the project keeps


@dataclass(frozen=True)
class OwnTable:
    """The declaration of one of the engineer's tables."""

    parameter: str  # the study's parameter that takes it
    geometry: str
    fields: str  # name:type, separated by spaces


_DECIDED = "action:string measure:string note:string date:date line:string"
TABLES = {
    AT_SITES: OwnTable(
        "SITE_DECISIONS",
        "Point",
        f"{_DECIDED} finding:string reason:string quantity:double spds:integer earth_ohm:double Rt_ohm:double",
    ),
    ALONG: OwnTable("DECISIONS", "MultiLineString", f"{_DECIDED} earth_m:double earth_ohm:double"),
    SOIL: OwnTable("RHO_POINTS", "Point", "rho:double note:string date:date"),
}


def own_table_of(layer: core.QgsMapLayer | None) -> str | None:
    """Return which of the engineer's tables a layer shows, such as "soil", or None if it is any other layer."""
    if layer is None or (place := place_of(layer)) is None or place[1] not in TABLES:
        return None
    return place[1] if layer.customProperty(_MARK) or place[0].name.endswith(ENDING) else None


def blank_table(table: str, crs: core.QgsCoordinateReferenceSystem) -> core.QgsVectorLayer:
    """Return an empty layer in memory, with the geometry and the fields of one table."""
    declared = TABLES[table]
    columns = "&".join(f"field={each}" for each in declared.fields.replace(":string", ":string(0)").split())
    options = core.QgsVectorLayer.LayerOptions()
    options.skipCrsValidation = True
    layer = core.QgsVectorLayer(f"{declared.geometry}?{columns}", table, "memory", options)
    layer.setCrs(crs)
    return layer


def write_table(layer: core.QgsVectorLayer, path: Path, table: str) -> None:
    """Write a layer as a new table of a GeoPackage, which is made if need be. Its other tables stay."""
    writer = core.QgsVectorFileWriter
    options = writer.SaveVectorOptions()
    options.driverName, options.layerName = "GPKG", table
    if path.exists():
        options.actionOnExistingFile = writer.ActionOnExistingFile.CreateOrOverwriteLayer
    code, cause, *_ = writer.writeAsVectorFormatV3(layer, str(path), core.QgsCoordinateTransformContext(), options)
    if code != writer.WriterError.NoError:
        raise OutputError(
            "'{path}' cannot be written: {cause} Save the project in a folder that you may write to.",
            path=path,
            cause=cause,
        )


def stored_table(path: Path, table: str) -> core.QgsVectorLayer | None:
    """Open a table of the engineer's GeoPackage outside the project. None if the file or the table is not there."""
    titles = {ALONG: tr("Decisions along the cable"), AT_SITES: tr("Decisions at sites"), SOIL: tr("Soil measurements")}
    return open_table(path, table, titles[table]) if path.is_file() else None


def show_table(project: core.QgsProject, layer: core.QgsVectorLayer, table: str, package: Path) -> None:
    """Style one of the engineer's layers, and add it to their group, with points above lines.

    `package` is that of the project's study, below whose layers the decisions are drawn so as not to hide them.
    """
    style = styles().get(table) or Style("rho", (Symbol((0, 1e99), tr("Measured"), "#7a5c3a", 0.9),), display='"rho"')
    aliases = {each.name: tr(each.alias) for each in (*fields.SECTIONS, *fields.FINDINGS, *fields.DEVICES)}
    aliases.update(action=tr("Action"), date=tr("Date"))
    apply_qml(layer, qml(style, aliases, points=table != ALONG))
    if table != SOIL:
        actions = [{symbol.label: symbol.value} for symbol in reversed(style.symbols)]
        layer.setEditorWidgetSetup(
            layer.fields().indexOf("action"), core.QgsEditorWidgetSetup("ValueMap", {"map": actions})
        )
    layer.setEditorWidgetSetup(layer.fields().indexOf("fid"), core.QgsEditorWidgetSetup("Hidden", {}))
    layer.setDefaultValueDefinition(layer.fields().indexOf("date"), core.QgsDefaultValue("to_date(now())"))
    layer.setCustomProperty(_MARK, table)
    project.addMapLayer(layer, False)
    _group(project, package).insertLayer(-1 if table == ALONG else 0, layer).setExpanded(False)


def _group(project: core.QgsProject, package: Path) -> core.QgsLayerTreeGroup:
    """Return the group of the engineer's layers, wherever it has been moved to. It is made if there is none."""
    groups = project.layerTreeRoot().findGroups()
    for group in groups:
        if group.customProperty(_MARK):
            return group
        groups += group.findGroups()
    study = find_group(project, package)
    parent = project.layerTreeRoot() if study is None else study.parent()
    group = parent.insertGroup(0 if study is None else parent.children().index(study) + 1, tr("My decisions"))
    group.setCustomProperty(_MARK, "yes")
    return group
