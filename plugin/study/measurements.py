"""Moves the measurements that the user has typed into a study's soundings to the project's own layer of them."""

from __future__ import annotations

from pathlib import Path

from ...engine.comparison.names import settings_in
from ...engine.interface.declaring import parameter_of
from ...engine.interface.groups.map_data import RhoUnit, SoilOptions
from ...engine.io.values.map_units import SoilData
from ...engine.io.values.units import SoilUnit
from ...engine.messages import InputError, tr
from ...engine.runtime.hand_edits import SOUNDINGS, edited_in
from ...processing_algorithms.qgis_io.fields import plain
from ..results.edits import result_layers
from ..results.group import open_table
from ..steering.store import DecisionStore, OwnRow
from ..steering.tables import SOIL
from .settings import Settings


def collect_measurements(store: DecisionStore, settings: Settings, package: Path) -> None:
    """Move the saved values of the soundings' field `measured` to the layer of soil measurements, in its unit.

    A value is in the unit of the run that wrote the soundings, which the field's title shows. It is taken out of the
    soundings, so that the user can go on to correct or delete it in its new place.

    Raises:
        KeraunicError: A value is no measurement, or the layer of measurements cannot be written. Nothing has moved.
    """
    if not edited_in(package, [SOUNDINGS]) or (soundings := open_table(package, SOUNDINGS)) is None:
        return
    rank, measured = map(soundings.fields().lookupField, ("rank", "measured"))
    # Rows without a rank repeat the points of RHO_ZONES. They are the user's word only if such rows were edited.
    takes_all = rank < 0 or bool(edited_in(package, [SOUNDINGS], with_measurements=False))
    filled = [each for each in soundings.getFeatures() if measured >= 0 and plain(each[measured]) is not None]
    typed = [each for each in filled if each.hasGeometry() and (takes_all or plain(each[rank]) is not None)]
    if not typed:
        return
    unit, field = _unit_in(package), settings.get("RHO_POINTS_FIELD") or "rho"
    # The layer of measurements is in Ω·m, unless the name of its field gives another unit.
    stored = SoilData.of(SoilUnit(RhoUnit.OHM_M, 0), "RHO_POINTS").of_name(field, "RHO_POINTS_FIELD")
    rows = []
    for feature in typed:
        if (value := feature[measured]) <= 0:
            raise InputError(
                "A sounding has the measured value {value:g}, which no soil has. Correct it, or empty it.", value=value
            )
        note = tr("Typed into the soundings as {value:g} {unit}.", value=value, unit=unit.label)
        values = {field: stored.undone(float(unit.convert(value))), "note": note}
        rows.append(OwnRow(SOIL, feature.geometry(), soundings.crs(), values))
    # A place that is measured again gets the new value.
    earlier = [old for old in store.rows(SOIL) if any(old.shape.equals(new.shape_in(old.crs)) for new in rows)]
    store.apply(tr("Soil measurements"), add=rows, remove=earlier)
    soundings.dataProvider().changeAttributeValues({each.id(): {measured: None} for each in typed})
    for table, layer in result_layers(settings.project, package):
        if table == SOUNDINGS:
            layer.reload()


def _unit_in(package: Path) -> SoilUnit:
    """Return the unit `RHO_UNIT` of the run that wrote a package."""
    stored, declared = settings_in(package).get("RHO_UNIT"), parameter_of(SoilOptions, "rho_unit")
    return SoilUnit(next((each for each in RhoUnit if declared.shown(each) == stored), RhoUnit.OHM_M), 0)
