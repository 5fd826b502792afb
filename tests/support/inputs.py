"""The engine's tables, for tests that need no layer. A list gives one value a row; any other value serves all rows."""

from math import nan

import numpy as np

from keraunic.engine.arrays import factorize, objects
from keraunic.engine.notes import Notes
from keraunic.engine.risk.entries import Structures
from keraunic.engine.risk.sections import Sections
from keraunic.engine.standards.cable import BURIED, FIBRE, HYBRID, METALLIC, Cable, Catalogue, Site
from keraunic.engine.standards.document import Entry
from keraunic.engine.standards.protection import MEASURES

K47, K25, IEC_2, IEC_1 = range(4)
PAIRS = {"conductors": 20, "conductor_area": 0.2, "conductor_resistance": 90}
BARE = Cable("bare", METALLIC, "unshielded", **PAIRS)
# Buried at 400 Ω·m, Is is 4800 / (8·3·20) = 10 kA by K.47.
SHEATH = {"sheath_resistance": 3, "breakdown_voltage": 4.8}
SHIELDED = Cable("shielded", METALLIC, "shielded", test_current=40, **SHEATH, **PAIRS)
ARMOURED = Cable("armoured", FIBRE, "B", test_current=60, connection_current=25)
CORED = Cable("cored", FIBRE, "C", test_current=60, connection_current=25, **SHEATH)
COMBINED = Cable("combined", HYBRID, "C", test_current=60, connection_current=25, **SHEATH, **PAIRS)
DIELECTRIC = Cable("dielectric", FIBRE, "A")


def _columns(given, **defaults):
    """Arrays of one length, each with the type of its default."""
    values = {**defaults, **given}
    size = max((len(each) for each in values.values() if isinstance(each, list)), default=1)
    return {name: np.full(size, value, dtype=type(defaults[name])) for name, value in values.items()}


def _protections(names):
    codes, kinds = factorize(names)
    return {"protection": codes, "protections": [tuple(MEASURES[name] for name in each.split()) for each in kinds]}


def site(**given):
    return Site(**_columns(given, aerial=False, resistivity=400.0, height=6.0, earth_spacing=nan, earth_resistance=nan))


def entry(**given):
    fitted = {"services": 3.0, "spds": 0.0, "protected_length": nan, "duct_resistance": nan}
    return Entry(
        **_columns(given, **fitted, line_length=2000.0, earthed_length=2000.0, line_resistance=6.0, line_withstand=1.5)
    )


def sections(**given):
    """By default, one kilometre of unshielded buried cable under K.47, at Ng 4 and ρ 400."""
    place = {"line": 0, "source": 0, "number": 0, "start": 0.0, "end": 1000.0, "length": 1000.0}
    build = {"document": K47, "installation": BURIED, "cable": BARE, "protection": None, "height": 6.0}
    earthing = {"earth_spacing": nan, "earth_resistance": nan}
    weather = {"ng": 4.0, "td": nan, "rho": 400.0}
    around = {"environment": 0, "floors": nan, "occupancy": 0.0, "ke": 1.0, "ce": 1.0, "other_ke": 1.0, "other_ce": 1.0}
    state = {
        "air_height": nan,
        "air_ce": 1.0,
        "other_air_ce": 1.0,
        "own_factors": False,
        "own_days": False,
        "lost": False,
    }
    columns = _columns(given, **place, **build, **earthing, **weather, **around, **state)
    columns["cable"], cables = factorize(columns["cable"])
    columns.update(_protections(each or "" for each in columns["protection"]))
    names = [f"line {number}" for number in range(columns["line"].max() + 1)]
    return Sections(catalogue=Catalogue(tuple(cables)), line_names=names, notes=Notes(len(columns["line"])), **columns)


def structures(**given):
    """By default, a building of 10 by 20 m, 12 m high, with three services, which the first section enters."""
    place = {"section": 0, "identity": 0, "visit": 0, "at": 0.0, "ng": 4.0, "rho": 400.0, "ce": 1.0}
    shape = {"height": 12.0, "area": 200.0, "perimeter": 60.0, "services": 3.0}
    fitted = {"protection": None, "protected_length": nan, "duct_resistance": nan, "spds": 0.0}
    columns = _columns(
        given, **place, **shape, **fitted, planned_entry=0, planned_spds=False, services_assumed=False, extent=50.0
    )
    columns["approach"] = objects(list(columns["section"][:, None]))
    columns.update(_protections(each or "" for each in columns["protection"]))
    return Structures(notes=Notes(len(columns["section"])), **columns)


def noted(notes, note):
    """The rows that carry a note."""
    return np.flatnonzero(notes[note]).tolist()


def with_notes(function, *arguments):
    """The result of a formula whose last argument takes notes, and those notes."""
    notes = Notes(next(len(each) for each in arguments if isinstance(each, (Site, np.ndarray))))
    return function(*arguments, notes), notes
