"""A study reads its layers in the background while the panels read theirs, and a NULL must stay unknown in both."""

import threading

import numpy as np
from qgis import core
from qgis.PyQt.QtCore import QVariant

from keraunic.processing_algorithms.qgis_io.opening import whole_layer


def test_a_null_is_not_read_as_zero_while_another_thread_reads_nulls(world):
    """Without the guard, Python 3.11 gives thousands of zeros here. From Python 3.12 on, there is no such fault."""
    layer = core.QgsVectorLayer("Point?crs=EPSG:4326&field=Ng:double", "Routes", "memory")
    blank = core.QgsFeature(layer.fields())
    blank.setAttributes([QVariant(QVariant.Double)])
    layer.dataProvider().addFeatures([blank] * 20_000)
    done = threading.Event()

    def read_and_litter():
        rows = []
        while not done.is_set():
            rows += [blank.attributes() for _ in range(50)]
            garbage = [core.QgsGeometry()]  # deleting this lets another thread run
            garbage.append(garbage)

    other = threading.Thread(target=read_and_litter)
    other.start()
    try:
        batches = list(whole_layer(layer, core.QgsCoordinateTransformContext()).batches(["Ng"]))
    finally:
        done.set()
        other.join()
    assert sum(np.isnan(each.columns["Ng"].values).sum() for each in batches) == 20_000
