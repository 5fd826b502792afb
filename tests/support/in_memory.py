"""Small networks built in memory, for quick tests of the engine. They need no file, GeoPandas or QGIS.

    built = network(
        [route(0, 1000, cable="lead"), route(1000, (1000, 500), installation="aerial")],
        exchanges=[0],
        structures=[site((1000, 500), height=40)],
    )
    line_to(built, (1000, 500)).load

A place is (x, y) in metres, or a bare number for a place on the x axis. Unless a test says otherwise, a route is
unshielded and buried, Ng is 4, the soil has 400 Ω·m, and the standard is ITU-T. These are the values of `by_hand.py`.
Keywords in capitals are parameters of the algorithm `study`, such as `SNAP=5` or `STANDARD=1`.
"""

import csv
import io
from dataclasses import fields
from types import SimpleNamespace

import numpy as np
import shapely

from keraunic.engine.interface.algorithms.study import STUDY
from keraunic.engine.io.formats.memory import MemoryLayer, columns_of
from keraunic.engine.jobs import study as study_job
from keraunic.engine.jobs.lines import trace_routes
from keraunic.engine.messages import Monitor
from keraunic.engine.network.induced.points import NAMES
from keraunic.engine.network.judged import ADVICE, RISKS
from keraunic.engine.risk.totals import VERDICTS
from keraunic.engine.spatial.sources import Features, TableSource
from keraunic.engine.spatial.wkb import Wkb

NG, RHO = 4, 400

# For each layer: the keywords that `route` or `site` takes, and the parameter that each one fills.
FIELDS = {
    "INPUT": {
        "line": "LINE_FIELD",
        "cable": "CABLE_FIELD",
        "installation": "INSTALLATION_FIELD",
        "ng": "NG_FIELD",
        "rho": "RHO_FIELD",
        "protection": "PROTECTION_FIELD",
        "height": "HEIGHT_FIELD",
        "earth_spacing": "EARTH_SPACING_FIELD",
        "earth_resistance": "EARTH_RESISTANCE_FIELD",
        "ke": "KE_FIELD",
        "ce": "CE_FIELD",
        "limit": "TOLERABLE_FIELD",
        "users": "USERS_FIELD",
    },
    "EXCHANGES": {},
    "EQUIPMENT": {"earthed": "EARTHED_FIELD"},
    "SPDS": {"count": "SPD_COUNT_FIELD", "earth": "SPD_EARTH_FIELD"},
    "STRUCTURES": {
        "height": "STRUCTURE_HEIGHT_FIELD",
        "services": "SERVICES_FIELD",
        "ce": "STRUCTURE_CE_FIELD",
        "protection": "STRUCTURE_PROTECTION_FIELD",
        "protected_length": "PROTECTED_LENGTH_FIELD",
        "duct_resistance": "DUCT_RESISTANCE_FIELD",
        "spds": "SPDS_FIELD",
    },
}


class EquatorCrs:
    """Degrees, or metres east and north of 0° N 0° E. Within 9 km of the x axis, these are ground metres to 1e-6."""

    area_of_use = None
    # The two radii of curvature of WGS 84 at the equator give the metres in a degree of longitude and of latitude.
    METRES_PER_DEGREE = np.radians([6378137.0, 6335439.327])

    def __init__(self, name, is_geographic):
        self.name, self.is_geographic = name, is_geographic

    def transform(self, x, y, target):
        east, north = self.METRES_PER_DEGREE ** (self.is_geographic - target.is_geographic)
        return np.asarray(x) * east, np.asarray(y) * north

    def wgs84(self):
        return DEGREES


METRES, DEGREES = EquatorCrs("metres at the equator", False), EquatorCrs("EPSG:4326", True)


def route(*places, **values):
    """Make a route through these places, or one without a geometry. `ng=None` or `rho=None` leaves a gap."""
    geometry = shapely.LineString([_xy(place) for place in places]) if places else None
    return {"geometry": geometry, "ng": NG, "rho": RHO, **values}


def site(place, **values):
    """Make an exchange, equipment, an SPD or a structure that has values of its own. Without any, the place will do."""
    return {"geometry": place if isinstance(place, shapely.Geometry) else shapely.Point(_xy(place)), **values}


def layer(features):
    """Make a layer of routes, sites or bare places. Its feature ids count from 1."""
    rows = [each if isinstance(each, dict) else site(each) for each in features]
    geometry = Wkb.of([None if row["geometry"] is None else row["geometry"].wkb for row in rows])
    columns = columns_of([{name: value for name, value in row.items() if name != "geometry"} for row in rows])
    held = Features(np.arange(1, len(rows) + 1), geometry, columns)
    return MemoryLayer("test layer", "memory", None, METRES, lambda monitor: held)


def table(text):
    """Make a table from CSV text, for `CATALOGUE` or `COSTS`."""
    return TableSource("test table", sheets=[list(csv.reader(io.StringIO(text.strip())))])


def request(routes, *, exchanges=(), equipment=(), spds=(), structures=(), **parameters):
    """Make the request for a study. Each field in `FIELDS` that some feature has is chosen as its parameter."""
    given = {}
    for name, features in zip(FIELDS, (routes, exchanges, equipment, spds, structures)):
        if len(features):
            given[name] = layer(features)
            given.update({FIELDS[name][field]: field for field in given[name].field_names if field in FIELDS[name]})
    if unknown := parameters.keys() - {each.name for each in STUDY.parameters}:
        raise TypeError(f"study has no such parameters: {sorted(unknown)}")
    return STUDY.request({**given, **parameters}, find=lambda address: ())


def network(routes, *, monitor=None, **inputs):
    """Survey the routes and trace their lines, as a study begins. It takes the keywords of `request`.

    The verdicts are in the result's `judged`. Pass a `Monitor` to read the warnings afterwards.
    """
    options, monitor = request(routes, **inputs).options, monitor or Monitor()
    return trace_routes(options, options.network, options.surges if options.induced else None, monitor)[1]


def study(routes, *, monitor=None, **inputs):
    """Run a whole study, with its plan, and return its `Outcome`. It takes the keywords of `request`.

    The outcome's `subject` holds the `network`, the `findings`, the `ranges` and what was `planned`.
    """
    return study_job.run(request(routes, **inputs), monitor or Monitor())


def as_place(x, y):
    """Return coordinates as a test writes them: to the centimetre, and as a bare number on the x axis."""
    x, y = round(float(x), 2), round(float(y), 2)
    return (x, y) if y else x


def node_places(built):
    """Return the place of each node of a network."""
    graph = built.traced.graph
    return [as_place(*xy) for xy in graph.coordinates(built.drawing, np.arange(graph.node_count))]


def lines_of(built, every=False):
    """Return a record for each listed line, or `every` one. Its `way` lists its nodes' places."""
    lines, forest, places = built.judged.lines, built.traced.forest, node_places(built)
    tail, head = built.traced.ends
    ways = [forest.way_to(leaf) for leaf in forest.leaves]
    records = _records(
        lines,
        way=[[places[node] for node in (tail[steps[0]], *head[steps])] for steps in ways],
        verdict=[VERDICTS[each] for each in lines.verdict],
        with_spds=[VERDICTS[each] for each in lines.with_spds],
        governs=[RISKS[each] for each in lines.governs],
    )
    return records if every else [records[each] for each in lines.listed]


def line_to(built, end):
    """Return the record of the one line that ends at this place."""
    (line,) = (each for each in lines_of(built) if each.way[-1] == end)
    return line


def points_of(built):
    """Return one record for each judged transition point, in the engine's order, by its name and its place."""
    points, places = built.judged.points, node_places(built)
    keys = [(NAMES[name], places[node]) for name, node in zip(points.name, points.node)]
    assert len(set(keys)) == len(keys), "two points have one name and place"
    verdicts, advice = [VERDICTS[each] for each in points.verdict], [ADVICE[each] for each in points.advice]
    return dict(zip(keys, _records(points, verdict=verdicts, advice=advice)))


def _records(rows, **columns):
    notes = [{note for note, mask in rows.notes if mask[row]} for row in range(rows.notes.size)]
    columns = {**{each.name: getattr(rows, each.name) for each in fields(rows)}, "notes": notes, **columns}
    return [SimpleNamespace(**{name: values[row] for name, values in columns.items()}) for row in range(len(notes))]


def _xy(place):
    return place if np.ndim(place) else (place, 0)
