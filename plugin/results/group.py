"""A study's GeoPackage as one group of the project's layers."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsLayerTreeGroup, QgsLayerTreeLayer, QgsMapLayer, QgsProject, QgsProviderRegistry, QgsVectorLayer

from ...engine.comparison.names import package_name
from ...engine.messages import InputError, tr

# A group's custom properties, which the project keeps.
_MARK = "keraunic/study"
_GIVEN_NAME = "keraunic/given_name"  # the name that the group last got here, to tell whether the user has changed it
_TICKED = "keraunic/ticked/{}"  # "yes" or "no" for a table, which outlasts a run that leaves the table empty
_SHOWN = ("lines", "findings", "structures")


def titles() -> dict[str, str]:
    """Return the title of each table's layer, from the top of the group down."""
    return {
        "jobs": tr("Jobs"),  # a job lies on a failing line, which would hide it
        "lines": tr("Verdict by line"),
        "findings": tr("Findings"),
        "structures": tr("Structures"),
        "soundings": tr("Where to measure the soil"),
        "devices": tr("Devices"),
        "plan": tr("Protection plan"),
        "points": tr("Transition points"),
        "sections": tr("Risk along the cable"),
        "routes": tr("Routes"),
        "bill": tr("Bill of quantities"),
        "works": tr("Schedule of works"),
        "settings": tr("Settings"),
    }


def place_of(layer: QgsMapLayer | None) -> tuple[Path, str] | None:
    """The GeoPackage and the table that a layer shows, if it shows one."""
    if layer is None or layer.providerType() != "ogr":
        return None
    parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    path = Path(parts.get("path") or "")
    return (path.resolve(), parts.get("layerName") or "") if path.suffix.lower() == ".gpkg" else None


def study_name(layer: QgsMapLayer | None) -> str:
    """Return the name of the study whose package a layer shows, or else the layer's own name. None has no name."""
    if layer is None:
        return ""
    place = place_of(layer)
    return package_name(place[0]) if place and place[1] in titles() else str(layer.name())


def open_table(package: Path, table: str, title: str = "", *, styled: bool = False) -> QgsVectorLayer | None:
    """A table of a package, outside any project. None if there is no such table."""
    options = QgsVectorLayer.LayerOptions(styled)
    options.skipCrsValidation = True
    layer = QgsVectorLayer(f"{package}|layername={table}", title or table, "ogr", options)
    return layer if layer.isValid() else None


def study_layers(group: QgsLayerTreeGroup, package: Path) -> dict[str, QgsVectorLayer]:
    """The group's layers that show tables of this package, by table."""
    places = ((place_of(node.layer()), node.layer()) for node in reversed(group.findLayers()))
    return {place[1]: layer for place, layer in places if place is not None and place[0] == package.resolve()}


def find_group(project: QgsProject, package_path: Path | str) -> QgsLayerTreeGroup | None:
    """The group that shows a package, wherever the user has moved it and whatever it is called now."""
    groups = project.layerTreeRoot().findGroups()
    while groups:
        group = groups.pop(0)
        if group.customProperty(_MARK) and study_layers(group, Path(package_path)):
            return group
        groups += group.findGroups()
    return None


def remove_study(project: QgsProject, package: Path) -> None:
    """Remove a package's layers from the project, and their group unless the user has put other layers into it."""
    if (group := find_group(project, package)) is not None:
        project.removeMapLayers([layer.id() for layer in study_layers(group, package).values()])
        if not group.children():
            group.parent().removeChildNode(group)


def _heading(name: str) -> str:
    return tr("Lightning study: {name}", name=" ".join(name.split()))


def _layer_names(package: Path) -> dict[str, str]:
    """Return the name of each table's layer, which is its title followed by the study's name."""
    name = " ".join(package_name(package).split())
    return {table: f"{title} · {name}" for table, title in titles().items()}


def _rename_group(group: QgsLayerTreeGroup, old_package: Path, package: Path) -> None:
    """Name a group after its study, unless the user has named it. Older groups were named after the file."""
    if group.name() == (group.customProperty(_GIVEN_NAME) or _heading(old_package.stem)):
        group.setName(_heading(package_name(package)))
        group.setCustomProperty(_GIVEN_NAME, group.name())


def rename_study(group: QgsLayerTreeGroup, old_package: Path, new_package: Path) -> None:
    """Name a group and its layers anew, once the layers show a copy of their package under another name."""
    _rename_group(group, old_package, new_package)
    names = _layer_names(new_package)
    for table, layer in study_layers(group, new_package).items():
        layer.setName(names.get(table, layer.name()))


def load_study(project: QgsProject, package_path: Path | str) -> QgsLayerTreeGroup:
    """Create or refresh a study's group, with the jobs and the verdict on top and empty tables left out.

    The group and each of its layers name the study. A refresh keeps the group's place, a name that the user gave it,
    which layers are ticked, and any other layers put into it.
    """
    package = Path(package_path).resolve()
    group = find_group(project, package)
    if group is not None:
        old = {table: layer for table, layer in study_layers(group, package).items() if table in titles()}
        for table, layer in old.items():
            is_ticked = group.findLayer(layer).itemVisibilityChecked()
            group.setCustomProperty(_TICKED.format(table), "yes" if is_ticked else "no")
        # The old layers go first: while one is open, QGIS shares its connection, and with it the old fields.
        project.removeMapLayers([layer.id() for layer in old.values()])
    opened = {table: open_table(package, table, title, styled=True) for table, title in _layer_names(package).items()}
    if opened["lines"] is None:
        raise InputError("'{path}' holds no study. Run the study again, or choose its GeoPackage.", path=package)
    if group is None:
        group = project.layerTreeRoot().insertGroup(0, _heading(package_name(package)))
        group.setCustomProperty(_MARK, "yes")
        group.setCustomProperty(_GIVEN_NAME, _heading(package_name(package)))
    else:
        _rename_group(group, package, package)
    filled = {table: layer for table, layer in opened.items() if layer is not None and layer.featureCount()}
    for position, (table, layer) in enumerate(filled.items()):
        project.addMapLayer(layer, False)
        node = QgsLayerTreeLayer(layer)
        ticked = group.customProperty(_TICKED.format(table))
        node.setItemVisibilityChecked(ticked == "yes" if ticked else table in _SHOWN)
        # The view unfolds a long legend for good, unless the node is folded before it is inserted.
        node.setExpanded(table == "lines")
        group.insertChildNode(position, node)
    return group
