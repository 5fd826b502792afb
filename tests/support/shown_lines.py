"""Small networks with both media, cut cables and standby ways, for the tests of the report and of the results panel."""

from keraunic.tests.support.by_hand import BURIED_KM
from keraunic.tests.support.world import line

# The load of a buried kilometre on which every flash does damage: Fp × δ / Rt, with the values of K.47 and of K.25.
COPPER_LOAD, FIBRE_LOAD = BURIED_KM * 3.1e-3 / 1e-3, BURIED_KM * 1e-3 / 1e-4
FIBRE, COPPER = "fibre-untested", "unshielded"

# Two ways of 3 km and 5 km between two exchanges.
ENDS = ((0, 0), (3000, 0))
RING = [line(0, 3000), line(0, (1500, 2000), 3000)]
RING_OPTIONS = {"CABLE": FIBRE, "STANDBY": True, "PLAN": False}

# A fibre feeder of 1 km, with 200 m of copper behind it on one line and 3 km on the other. The last 2 km of those have
# half the usual limit, which then holds for all the copper of that line, and for none of the other's.
FEEDER = [
    (line(0, 1000), {"c": FIBRE, "n": "far", "rt": None}),
    (line(1000, 2000), {"c": COPPER, "n": "far", "rt": None}),
    (line(2000, 4000), {"c": COPPER, "n": "far", "rt": 5e-4}),
    (line(1000, (1000, 200)), {"c": COPPER, "n": "near", "rt": None}),
]
FEEDER_OPTIONS = {"CABLE_FIELD": "c", "LINE_FIELD": "n", "TOLERABLE_FIELD": "rt"}

# Two cables share a trench for 1 km and are both cut there, and 4 km go on. The first has the higher load, for its low
# limit, but the second has twice its risk. The worst continuation has that risk and that limit.
TRENCH = [
    (line(0, 1000), {"ng": 2.0, "rt": 1e-4}),
    (line(0, (500, 0.3), 1000), {"ng": 4.0, "rt": None}),
    (line(1000, 5000), {"ng": 4.0, "rt": None}),
]
TRENCH_OPTIONS = {"NG_FIELD": "ng", "TOLERABLE_FIELD": "rt", "PLAN": False}
TRENCH_LOAD = 10 * 5 * COPPER_LOAD
