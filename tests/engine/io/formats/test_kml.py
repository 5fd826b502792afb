"""A KML or KMZ gives its placemarks in little memory, or is refused by its name."""

import io
import tracemalloc
import zipfile
from xml.etree import ElementTree

import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from keraunic.engine.io.formats import limits
from keraunic.engine.io.formats.kml import read_kml
from keraunic.engine.messages import InputError, Monitor
from keraunic.tests.support.spoiling import opening, spoiled

SPAN = "<Placemark><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>"
RICH = """<?xml version="1.0" encoding="windows-1252"?><kml><Document>
<Schema><SimpleField name="n" type="int"/></Schema><Folder><name>Été</name><Placemark id="a"><ExtendedData>
<SimpleData name="n">7</SimpleData><Data name="d"><value>x</value></Data></ExtendedData><MultiGeometry>
<Point><coordinates>1,2,3</coordinates></Point><Polygon><outerBoundaryIs><LinearRing>
<coordinates>0,0 1,0 1,1 0,0</coordinates></LinearRing></outerBoundaryIs></Polygon></MultiGeometry></Placemark>
<Placemark><gx:Track><gx:coord>1 2 3</gx:coord><gx:coord>2 2 3</gx:coord></gx:Track></Placemark></Folder>
<NetworkLink><href>b.kml</href></NetworkLink></Document></kml>""".encode("cp1252")
SYNTAX = [b"<Polygon/>", b"<Point/>", b"<Folder/>", b"<Data/>", b"<LinearRing/>", b"nan", b"1e999", b",", b" ", b"&#0;"]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kml")

    def read(content, monitor=None):
        path = folder / "plan.kml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        limits._fits.cache_clear()  # two examples may be written within one tick of the clock
        return read_kml(path, opening(), monitor or Monitor())

    return read


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


names = st.text(st.characters(categories=("L", "N", "P", "S")), min_size=1, max_size=5)
positions = st.lists(st.tuples(st.floats(-180, 180), st.floats(-90, 90)), min_size=2, max_size=3)


@given(
    st.lists(st.tuples(names, names, st.lists(positions, min_size=1, max_size=2)), min_size=1, max_size=2),
    st.sampled_from(["utf-8", "utf-16", "us-ascii"]),
    st.booleans(),
)
def test_what_elementtree_writes_is_read_back(read, placemarks, encoding, as_kmz):
    def add(parent, *tags, text=None):
        for tag in tags:
            parent = ElementTree.SubElement(parent, tag)
        parent.text = text
        return parent

    root = ElementTree.Element("kml")
    for folder_name, name, parts in placemarks:
        folder = add(root, "Folder")
        placemark = add(folder, "Placemark")
        add(folder, "name", text=folder_name)  # after what the folder holds
        add(placemark, "name", text=name)
        for part in parts:
            add(placemark, "MultiGeometry", "LineString", "coordinates", text=" ".join(f"{x},{y}" for x, y in part))
    data = ElementTree.tostring(root, encoding)
    features = read(zipped({"doc.kml": data}) if as_kmz else data)
    folders, titles, lines = map(list, zip(*placemarks))
    assert [features.columns[each].values.tolist() for each in ("folder", "Name")] == [folders, titles]
    shapes = [shapely.MultiLineString(each) if each[1:] else shapely.LineString(each[0]) for each in lines]
    assert features.geometry.blobs().tolist() == shapely.to_wkb(shapes, byte_order=1).tolist()


@given(
    st.one_of(
        spoiled(st.just(RICH), SYNTAX),
        spoiled(st.just(RICH), SYNTAX).map(lambda data: zipped({"doc.kml": RICH, "b.kml": data})),
        spoiled(st.just(zipped({"doc.kml": RICH, "b.kml": SPAN}))),
        st.binary(max_size=40),
    )
)
def test_any_bytes_give_whole_geometries_or_an_error_that_names_the_file(read, data):
    try:
        features = read(data)
    except InputError as error:
        message = str(error)
    else:
        assert features.geometry.first_damaged() is None
        return
    assert "plan.kml" in message


def test_every_kind_of_content_is_read(read):
    features = read(zipped({"doc.kml": RICH, "b.kml": SPAN}))
    assert [features.columns[each].values.tolist() for each in ("folder", "n", "d")] == [
        ["Été", "Été", "plan"],
        [7, None, None],
        ["x", None, None],
    ]
    assert shapely.get_num_coordinates(shapely.from_wkb(features.geometry.blobs())).tolist() == [5, 2, 2]


@pytest.mark.parametrize("tag", ["Folder", "MultiGeometry"])
def test_nesting_is_limited(read, tag):
    def nested(levels):
        inner = f"<{tag}>" * (levels - 3), f"</{tag}>" * (levels - 3)
        if tag == "Folder":
            return SPAN.join(inner)
        return SPAN.replace("<LineString>", inner[0] + "<LineString>").replace(
            "</Placemark>", inner[1] + "</Placemark>"
        )

    assert read(nested(limits.DEEPEST)).geometry.sizes.tolist() == [41]
    with pytest.raises(InputError, match=r"plan.kml.*more than 100 levels"):
        read(nested(limits.DEEPEST + 1))


def test_a_long_chain_of_links_is_followed(read):
    chain = {f"{n}.kml": f"<kml>{SPAN}<NetworkLink><href>{n + 1}.kml</href></NetworkLink></kml>" for n in range(400)}
    assert len(read(zipped(chain))) == 400


@pytest.mark.parametrize("doctype", ['[<!ENTITY x "9">]', '[<!ENTITY % p "">]', 'SYSTEM "absent.dtd"'])
def test_an_entity_is_neither_expanded_nor_dropped(read, doctype):
    with pytest.raises(InputError, match="XML entities"):
        read(f"<!DOCTYPE kml {doctype}>" + SPAN.replace("3,4", "3&x;,4"))


def test_an_endless_comment_is_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "_LONGEST_TAG", 1)
    with pytest.raises(InputError, match="has no end"):
        read("<kml><!--" + " " * 4 * limits.CHUNK + "--></kml>")


def test_markup_that_says_nothing_takes_no_memory(read):
    data = zipped({"doc.kml": "<kml>" + " " * 20_000_000 + "<Style/>" * 5000 + SPAN + "</kml>"})
    tracemalloc.start()
    try:
        assert len(read(data)) == 1
        assert tracemalloc.get_traced_memory()[1] < 12 * limits.CHUNK
    finally:
        tracemalloc.stop()


def test_files_of_a_kmz_that_differ_only_in_case_are_not_lost_in_silence(read):
    monitor = Monitor()
    assert len(read(zipped({"doc.kml": SPAN, "DOC.kml": SPAN}), monitor)) == 1
    assert "left out: doc.kml" in monitor.warnings[0]
