"""The names by which people know lines."""

from keraunic.engine.network.naming import line_names
from keraunic.tests.support.in_memory import network, route, site

CENTRE = [site(0, name="Centre")]


def names(routes, **inputs):
    """Return the names of the listed lines, which must be the same if the routes come in the opposite order."""
    found = []
    for given in (routes, [{**each, "geometry": each["geometry"].reverse()} for each in routes[::-1]]):
        built = network(given, **inputs)
        found.append(sorted(zip(line_names(built)[built.judged.lines.listed], built.judged.lines.length.round())))
    assert found[0] == found[1]
    return [name for name, _ in found[0]]


def test_a_line_is_named_after_its_exchange_and_its_last_route_with_a_name():
    routes = [
        route(0, 500, Name="High Street"),
        route(500, 900, Name="Untitled Path"),
        route(500, (500, 80), Name="Mews"),
    ]
    assert names(routes, exchanges=CENTRE) == ["Centre → High Street", "Centre → Mews"]
    assert names(routes, exchanges=[0]) == ["High Street", "Mews"]


def test_a_line_between_named_ends_takes_their_names_whichever_way_they_are_written():
    spans = [route(0, 500, **{"from": "Ikeja", "to": "Lagos"}), route(500, 900, **{"from": "Ibadan", "to": "Ikeja"})]
    assert names(spans, exchanges=[site(0, name="Lagos")]) == ["Lagos – Ibadan"]
    assert names(spans) == ["Ibadan – Lagos"]
    assert names([route(0, 900)], exchanges=[site(0, name="Lagos"), site(900, name="Oyo")]) == ["Lagos – Oyo"]


def test_the_line_field_still_counts():
    routes = [route(0, 500, line="K1", name="High Street"), route(500, 900, line="K1", name="Mews")]
    assert names(routes, exchanges=CENTRE) == ["Centre → Mews · K1"]
    assert names(routes) == ["K1"]


def test_namesakes_are_told_apart_by_length_then_by_a_route_and_then_by_their_heading():
    assert names([route(0, 500), route(0, -12_340)], exchanges=CENTRE) == ["Centre (0.50 km)", "Centre (12.3 km)"]
    ring = [
        route(0, (0, 300), name="West"),
        route((0, 300), (800, 300), name="Top"),
        route((800, 300), 800, 0, name="Top"),
    ]
    assert names(ring, exchanges=[0]) == ["Top (1.10 km)", "Top (1.10 km, via West)"]
    loop = [route(0, (0, 300), (800, 300), 800, 0, name="Loop")]
    assert names(loop, exchanges=[0]) == ["Loop (1.10 km →)", "Loop (1.10 km ↗)"]


def test_a_line_of_which_nothing_has_a_name_keeps_its_key():
    assert line_names(network([route(0, 500)], exchanges=[0])).tolist() == ["1"]
