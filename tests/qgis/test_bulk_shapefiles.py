"""A Shapefile read as whole arrays gives what QGIS's own iterator does."""

import numpy as np
import pytest
from osgeo import ogr
from qgis import core

from keraunic.processing_algorithms.qgis_io import bulk
from keraunic.processing_algorithms.qgis_io.opening import whole_layer

SHAPES = {
    "lines": ["LINESTRING (0 0,1 1)", "MULTILINESTRING ((0 0,1 2),(5 5,6 6))", None, "LINESTRING (8 8,9 9,9 8)"],
    "polygons": ["POLYGON ((0 0,0 1,1 1,0 0))"] * 3 + ["POLYGON ((8 8,8 9,9 9,8 8))"],
    "points": ["POINT (0 0)", "POINT (1 1)", None, "POINT (8 8)"],
}
ROWS = [("Liège", 1, 0.5), ("gone", 2, 1.5), (None, None, None), ("Évry €", -4, 2.25)]
FIELDS = {"name": ogr.OFTString, "n": ogr.OFTInteger, "x": ogr.OFTReal}


def written(path, shapes, encoding, deleted):
    dataset = ogr.GetDriverByName("ESRI Shapefile").CreateDataSource(str(path))
    layer = dataset.CreateLayer("a", options=["ENCODING=UTF-8", "AUTO_REPACK=NO"])
    for name, kind in FIELDS.items():
        layer.CreateField(ogr.FieldDefn(name, kind))
    for shape, row in zip(shapes, ROWS):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(shape and ogr.CreateGeometryFromWkt(shape))
        for name, value in zip(FIELDS, row):
            feature.SetField(name, value)
        layer.CreateFeature(feature)
    if deleted:
        layer.DeleteFeature(1)
    del feature, layer, dataset
    table = path.with_suffix(".dbf")
    for name in (row[0] for row in ROWS if row[0]):
        table.write_bytes(table.read_bytes().replace(name.encode(), name.encode(encoding).ljust(len(name.encode()))))
    path.with_suffix(".cpg").write_text(encoding)
    return str(path)


def source_of(path):
    return whole_layer(core.QgsVectorLayer(path), core.QgsCoordinateTransformContext())


def contents(source, fields, box):
    (batch,) = source.batches(fields, box)
    return [
        batch.ids.tolist(),
        batch.geometry.blobs().tolist(),
        *(batch.columns[each].values.tolist() for each in fields),
    ]


@pytest.mark.parametrize("shapes", SHAPES)
@pytest.mark.parametrize(("encoding", "deleted"), [("UTF-8", False), ("CP1252", True)])
def test_the_stream_gives_what_the_iterator_does(world, shapes, encoding, deleted):
    source = source_of(written(world.folder / "a.shp", SHAPES[shapes], encoding, deleted))
    reads = [(list(FIELDS), None), (["x"], None), ([], None), (["name"], (7, 7, 10, 10))]
    assert source.in_bulk
    fast = [contents(source, *read) for read in reads]
    source.in_bulk = False
    np.testing.assert_equal(fast, [contents(source, *read) for read in reads])
    assert fast[-1][-1] == ["Évry €"]


def test_reading_ahead_changes_no_earlier_batch(world, monkeypatch):
    monkeypatch.setattr(bulk, "_BATCH", 1)
    source = source_of(written(world.folder / "a.shp", SHAPES["lines"], "UTF-8", False))
    batches = list(source.batches(["name", "n"]))
    assert [(*each.columns["name"].values, *each.columns["n"].values) for each in batches] == [row[:2] for row in ROWS]


def test_a_table_that_is_cut_short_is_not_streamed(world):
    path = written(world.folder / "a.shp", SHAPES["lines"], "UTF-8", False)
    table = world.folder / "a.dbf"
    table.write_bytes(table.read_bytes()[:-40])
    assert not source_of(path).in_bulk
