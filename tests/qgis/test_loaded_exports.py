"""A KML, a utility network and a partial download, as a user has them open in QGIS."""

import json

from pytest import approx
from qgis import core

from keraunic.tests.support.exports import cable, delivery, refer, thing, utility_link
from keraunic.tests.support.files import written


def loaded(source):
    layer = core.QgsVectorLayer(source, "renamed", "ogr")
    assert layer.isValid()
    return layer


def assessed(world, layer, **options):
    return world.run("assess", INPUT=layer, NG=4, RHO=400, **options)


def test_a_filtered_kml_has_the_fields_of_its_descriptions(world):
    shape = "<LineString><coordinates>30.2,10.2 30.21,10.2</coordinates></LineString>"
    marks = (
        f"<Placemark><name>{name}</name><description>Placement: {laying}</description>{shape}</Placemark>"
        for name, laying in (("a", "aerial"), ("b", "radio"))
    )
    text = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(marks)}</Document></kml>'
    layer = loaded(written(world, ".kml", text))
    layer.setSubsetString("Name = 'a'")
    assert set(assessed(world, layer, INSTALLATION_FIELD="Placement").rows.column("install")) == {"aerial"}


def test_loaded_cables_get_their_links_and_the_bare_links_get_a_warning(world):
    links = utility_link("a", "155000 463000 155400 463000"), utility_link("g", "155000 463100 155900 463100")
    path = written(
        world, ".gml", delivery(*links, cable("c", refer("link", "a")), thing("Pipe", "p", refer("link", "g")))
    )
    assert assessed(world, loaded(f"{path}|layername=TelecommunicationsCable"))["TOTAL_KM"] == approx(0.4, rel=1e-3)
    assert "gas and water too" in assessed(world, loaded(f"{path}|layername=UtilityLink")).warnings


def test_a_filter_is_not_taken_for_a_download_that_was_cut_short(world):
    shape = {"type": "LineString", "coordinates": [[30.2, 10.2], [30.21, 10.2]]}
    features = [{"type": "Feature", "properties": {"n": n}, "geometry": shape} for n in (1, 2)]
    for total in (2, 3):
        page = {"type": "FeatureCollection", "features": features, "totalFeatures": total}
        layer = loaded(written(world, ".geojson", json.dumps(page)))
        layer.setSubsetString("n = 1")
        assert ("cut short" in assessed(world, layer).warnings) == (total == 3)
