"""Cables that refer to their links, as INSPIRE and IMKL have them. Lengths are worked out by hand."""

import io
import math
import zipfile
from contextlib import suppress

import pytest
import shapely
from hypothesis import given, settings
from pytest import approx

from keraunic.engine.interface.specs import POINTS
from keraunic.engine.io.formats.memory import Opening
from keraunic.engine.io.formats.opening import open_own
from keraunic.engine.messages import InputError, Monitor
from keraunic.tests.support.exports import (
    RD,
    NamedCrs,
    cable,
    delivery,
    identified,
    laid,
    opened,
    refer,
    thing,
    utility_link,
)
from keraunic.tests.support.mutations import mutated_files

A, B = utility_link("a", "0 0 400 0", identified("nl.one", "7")), utility_link("b", "400 0 400 30")
GAS = utility_link("g", "0 9 5000 9", identified("nl.gas", "8")), thing("OilGasChemicalsPipe", "p", refer("link", "g"))
NETWORK = thing("UtilityNetwork", "n", refer("utilityNetworkType", "http://example.org/Type/telecommunications"))


@pytest.fixture
def read(tmp_path):
    return lambda *objects, **options: opened(tmp_path / "sample.xml", delivery(*objects), **options)


def lengths(features):
    return [shape and approx(shape.length, rel=1e-3) for shape in shapely.from_wkb(features.geometry.blobs())]


@pytest.mark.parametrize(
    "address",
    [
        *("a", "#a", "links.gml#a", "nl.one-7", "nl.one.7", "7", "urn:example:nl.one:7"),
        *("http://example.org/UtilityLink/nl.one:7", "http://example.org/nl.one/7/", "http://example.org/nl.one%3A7"),
        "http://example.org/wfs?id=a&amp;version=2.0.0",
    ],
)
def test_a_reference_in_any_spelling_finds_its_link(read, address):
    source, features, monitor = read(*GAS, cable("c", refer("link", address)), A)
    assert (lengths(features), source.crs.name, monitor.warnings) == ([400], "EPSG:28992", [])


def test_the_files_of_a_folder_are_one_delivery(tmp_path):
    (tmp_path / "cables.xml").write_text(delivery(cable("c", refer("link", "a"))))
    (tmp_path / "links.gml").write_text(delivery(A, *GAS, attributes='numberMatched="9"'))
    source, monitor = open_own(tmp_path, "", Opening("INPUT", (), None, NamedCrs, None)), Monitor()
    source.announce(monitor)
    assert lengths(source.features) == [400]
    assert "'links.gml' was cut short" in monitor.warnings[0]


def test_another_operators_local_id_is_not_taken(read):
    own = cable("c", identified("nl.one", "1"), refer("link", "a", "http://example.org/nl.one:8"))
    _, features, monitor = read(*GAS, own, A)
    assert lengths(features) == [400, None]
    assert "missing or cannot be read: 1 (c)" in monitor.warnings[0]


def test_sequences_inner_links_and_ducts(read):
    steps = (f"<u:link><u:DirectedLink>{refer('link', each)}</u:DirectedLink></u:link>" for each in "abs")
    features = read(
        *(A, B, thing("UtilityLinkSequence", "s", *steps)),
        cable("by sequence", refer("link", "s", "a")),
        cable("holding", f"<u:link>{utility_link('i', '0 0 0 5')}</u:link>"),
        cable("in a pipe"),
        thing("Pipe", "p", refer("cables", "#in a pipe")),
        thing("Duct", "d", refer("link", "b"), refer("pipes", "p"), laid("underground")),
    )[1]
    assert lengths(features) == [430, 5, 30]
    assert features.columns["verticalPosition"].values[2] == "underground"


def test_a_cable_is_divided_where_its_links_are_laid_differently(read):
    status = refer("currentStatus", "http://example.org/ConditionOfFacilityValue/disused")
    links = (
        utility_link("a", "0 0 4 0", laid("suspendedOrElevated"), status),
        utility_link("b", "4 0 5 0", '<u:verticalPosition xsi:nil="true"/>'),
    )
    more = (
        refer("telecommunicationsCableMaterialType", "http://example.org/opticalFiber"),
        '<u:depth uom="urn:x::cm">60</u:depth>',
    )
    features = read(*links, cable("c", refer("link", "a", "b"), laid("underground"), *more))[1]
    found = {name: column.values.tolist() for name, column in features.columns.items()}
    assert lengths(features) == [4, 1]
    assert (found["verticalPosition"], found["currentStatus"]) == (
        ["suspendedOrElevated", "underground"],
        ["disused", None],
    )
    assert (found["gml_id"], found["medium"][0], found["depth"][0]) == (["c", "c"], "opticalFiber", "60 cm")


def test_a_cable_that_contradicts_all_of_its_links_is_laid_both_ways(read):
    features = read(utility_link("a", "0 0 4 0", laid("underground")), cable("c", refer("link", "a"), laid("aerial")))[
        1
    ]
    assert features.columns["verticalPosition"].values.tolist() == ["underground; aerial"]


def curve(*segments):
    inner = "".join(f"<gml:{tag}><gml:posList>{text}</gml:posList></gml:{tag}>" for tag, text in segments)
    return f'<gml:Curve srsName="{RD}"><gml:segments>{inner}</gml:segments></gml:Curve>'


@pytest.mark.parametrize(
    ("shape", "length"),
    [
        (curve(("LineStringSegment", "-10 0 0 0"), ("Arc", "0 0 10 10 20 0")), 10 + 10 * math.pi),
        (curve(("Arc", "10 0 -10 0 0 -10")), 15 * math.pi),
        (curve(("ArcString", "0 0 10 -10 20 0 25 0 30 0")), 10 * math.pi + 10),
        (curve(("LineStringSegment", "0 0 1 0"), ("Bezier", "1 0 2 2 3 0")), None),
        ('<gml:LineString srsDimension="3"><gml:posList>0 0 9 3 4 9</gml:posList></gml:LineString>', 5),
        ("<gml:LineString><gml:pos>0 0 9</gml:pos><gml:pos>3 4 9</gml:pos></gml:LineString>", 5),
        ("<gml:LineString><gml:coordinates>0,0 3,4</gml:coordinates></gml:LineString>", 5),
        ("0 0 3 4 5", None),
    ],
)
def test_the_forms_of_a_line(read, shape, length):
    _, features, monitor = read(
        A, utility_link("b", shape), cable("c", refer("link", "a")), cable("d", refer("link", "b"))
    )
    assert lengths(features) == [400, length]
    assert bool(monitor.warnings) == (length is None)


def test_telecom_ducts_serve_without_cables_and_are_named_beside_them(read):
    ducts = (
        thing("Kabelbed", "k", refer("link", "b"), refer("inNetwork", "n")),
        thing("Kabelbed", "e", refer("link", "g")),
    )
    assert lengths(read(NETWORK, B, *GAS, *ducts)[1]) == [30]
    every = NETWORK, A, B, *GAS, *ducts, cable("c", refer("link", "a"))
    _, features, monitor = read(*every)
    assert lengths(features) == [400]
    assert "layername=TelecommunicationsCable,Kabelbed" in monitor.warnings[0]
    assert lengths(read(*every, layer="TelecommunicationsCable,Kabelbed")[1]) == [30, 400]
    assert lengths(read(*every, layer="OilGasChemicalsPipe")[1]) == [5000]


def test_what_has_its_own_geometry_stays_with_gdal(read):
    every = A, cable("c", refer("link", "a")), thing("Pole", "p")
    assert [read(*every, **each) for each in ({"layer": "Pole"}, {"layer": "UtilityLink"}, {"geometry": [POINTS]})] == [
        None
    ] * 3
    assert read(A, B) is None
    flattened = A.replace("UtilityLink", "TelecommunicationsCable").replace(
        "<u:inspireId>", "<u:link>x</u:link><u:inspireId>"
    )
    assert read(flattened) is None


def test_refusals(read, tmp_path):
    with pytest.raises(InputError, match=r"no telecom cables, only: 'OilGasChemicalsPipe' \(1\)"):
        read(*GAS)
    with pytest.raises(InputError, match="links that it does not hold"):
        read(cable("c", refer("link", "http://example.org/a")))
    with pytest.raises(InputError, match="declares XML entities"):
        opened(tmp_path / "a.gml", delivery(A).replace("\n", '<!DOCTYPE a [<!ENTITY b "c">]>'))


def test_the_files_of_a_zip_are_one_delivery_in_which_ids_may_repeat(tmp_path):
    files = {
        "gas/net.xml": delivery(utility_link("a", "0 0 5000 0"), thing("Pipe", "p", refer("link", "a"))),
        "ours/net.xml": delivery(A, cable("c", refer("link", "a", "b"))),
        "ours/more.GML": delivery(B),
        "letter.xml": "<letter>",
    }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    assert lengths(opened(tmp_path / "a.zip", packed.getvalue())[1]) == [430]


SAMPLE = delivery(NETWORK, utility_link("a", curve(("Arc", "0 0 10 10 20 0"))), B, cable("c", refer("link", "a", "b")))


@settings(max_examples=settings.default.max_examples // 2)
@given(mutated_files(SAMPLE))
def test_any_bytes_give_a_layer_or_a_refusal(tmp_path_factory, data):
    with suppress(InputError):
        found = opened(tmp_path_factory.getbasetemp() / "any.gml", data)
        assert found is None or found[1].geometry.sizes.any()
