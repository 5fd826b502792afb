"""The risks of one line, worked out span by span and point by point. It shares no code with the engine.

A line is a list of spans from the exchange on. Each has a `cable`, `aerial`, `metres`, and at its far end `spd`
and `equipment`. Td is 20 and ρ is 400 everywhere.
"""

import numpy as np

from .by_hand import AERIAL_KM, BURIED_KM, mast_flashes, p_itu

NG = 0.04 * 20**1.25  # 20 thunderstorm days
STRUCTURE_LOSSES = np.array([3.1e-3, 1e-3])  # δ of metallic cable by K.47, and of fibre by K.25
# Kp, by IEC 61663-2 table 3 and 7.4 b)
PROTECTION_FACTORS = {"wire": 0.6, "two_wires": 0.4, "protective_duct": 0.1, "steel_tube": 0.01, "support_wire": 0.3}

# name: R in Ω/km or None if unshielded, paper, in contact with the soil; None for fibre
CABLES = {
    "bare": (None, False, False),
    "screen": (5, False, False),
    "paper": (1, True, False),
    "soil": (2, True, True),
    "glass": None,
    "armour": None,
}
CATALOGUE = """name,medium,type,R_ohm_km,It_kA,insulation,soil_contact
bare,metallic,unshielded,,,plastic,
screen,metallic,shielded,5,20,plastic,
paper,metallic,shielded,1,40,paper,
soil,metallic,shielded,2,40,paper,yes
glass,fibre,A,,,,
armour,fibre,B,,,,
"""


def _shielded(span):
    return CABLES[span["cable"]] is not None and CABLES[span["cable"]][0] is not None


def _in_soil(span):
    return _shielded(span) and CABLES[span["cable"]][2] and not span["aerial"]


def _conventional_length(span, from_shielded):
    screened = _shielded(span) and (from_shielded or _in_soil(span))
    return (
        span["metres"] * (1 if span["aerial"] else 0.5) * (1 / (1 + 46 / CABLES[span["cable"]][0]) if screened else 1)
    )


def _joint_loss(one, other):
    (_, paper_one, _), (_, paper_other, _) = CABLES[one["cable"]], CABLES[other["cable"]]
    paper, plastic = (one, other) if paper_one else (other, one)
    t1_or_t2a = paper_one != paper_other and not paper["aerial"]
    t2p = not paper_one and not paper_other and paper["aerial"] != plastic["aerial"]
    return 2.1e-3 if _shielded(one) != _shielded(other) and not t1_or_t2a and not t2p else 2.7e-3


def risks(spans, spd_at_exchange, to_exchange=False):
    """Each point's Rpi, by the number of spans before it and the side: near, far, or end."""
    size, spd = len(spans), [spd_at_exchange, *(span["spd"] for span in spans)]
    metal = [CABLES[span["cable"]] is not None for span in spans]
    dividers = [0, *(at for at in range(1, size) if spans[at - 1]["equipment"] or metal[at - 1] != metal[at]), size]
    found = {}

    def risk(at, own, first, last, b, loss):
        """The point is at `at` on the span `own`, and sees from `first` to `last` unless SPDs divide the line."""
        shielded = _shielded(spans[own])
        divides = _shielded if shielded else _in_soil
        cuts = [
            each
            for each in range(first + 1, last)
            if each != at and spd[each] and (divides(spans[each - 1]) or divides(spans[each]))
        ]
        first, last = max([first, *(c for c in cuts if c < at)]), min([last, *(c for c in cuts if c > at)])
        up, down = (
            [each for each in range(low, at) if spd[each]],
            [each for each in range(at + 1, high + 1) if spd[each]],
        )
        enclosed = shielded and up and down and all(map(_shielded, spans[up[-1] : down[0]]))
        length = sum(_conventional_length(span, shielded) for span in spans[first:last])
        return b * loss * 20 * 400**0.5 * length * (0.01 if spd[at] or enclosed else 1)

    for low, high in zip(dividers, dividers[1:]):
        if not metal[low]:
            continue
        found[low, "far"] = risk(low, low, low, high, *((4.6e-6, 1e-3) if low else (2.8e-6, 1e-3)))
        at_customer = high == size and not spans[-1]["equipment"]
        end = (2.8e-6, 1e-3) if high == size and to_exchange else (4.6e-6, 6.8e-4 if at_customer else 1e-3)
        found[high, "near"] = risk(high, high - 1, low, high, *end)
        kinds = [(span["cable"], span["aerial"]) for span in spans]
        edges = [low, *(at for at in range(low + 1, high) if kinds[at - 1] != kinds[at]), high]
        for before, at, after in zip(edges, edges[1:], edges[2:]):
            loss = _joint_loss(spans[at - 1], spans[at])
            near, far = (4.6e-6 if CABLES[spans[each]["cable"]][1] else 5.3e-7 for each in (at - 1, at))
            found[at, "near"] = risk(at, at - 1, before, high, near, loss)
            found[at, "far"] = risk(at, at, low, after, far, loss)
    return found


def is_copper(span):
    return CABLES[span["cable"]] is not None


def as_built(span, measures):
    """Return a span with a plan's measures, such as `["bury", "wire"]`."""
    cable = next((name[len("cable:") :] for name in measures if name.startswith("cable:")), span["cable"])
    built = {**span, "cable": "glass" if "dielectric" in measures else cable}
    return {**built, "aerial": span["aerial"] and "bury" not in measures, "measures": measures}


def _protection_factor(span, measures):
    """Shield wires only raise the failure current of fibre, which is 0 here, so they earn nothing on it: K.25 (10)."""
    useful = [name for name in measures if is_copper(span) or name not in ("wire", "two_wires")]
    return min((PROTECTION_FACTORS.get(name, 1) for name in useful), default=1)


def _sheath_current(span):
    """Is [kA], K.47 (A-1). Twice this is under every It of the catalogue.

    It is 0 without a shield, for an aerial sheath, which is not earthed, and for fibre that has no tested current.
    """
    if span["aerial"] or not _shielded(span):
        return 0
    ohms, paper, _ = CABLES[span["cable"]]
    return (1500 if paper else 5000) / (8 * ohms * 20)


def _share_above(current):
    return p_itu(current) if current else 1


def direct_damages(span):
    """Fp: K.47 (1) to (9), and K.25 with its Kd of 2.5."""
    if span["cable"] == "glass":
        return 0
    flashes = AERIAL_KM if span["aerial"] else BURIED_KM / 2.5 if _shielded(span) else BURIED_KM
    share = _share_above(2 * _sheath_current(span)) * _protection_factor(span, span.get("measures", ()))
    return span["metres"] / 1000 * flashes * NG / 4 * share


def direct_risk(span):
    """Rp, with the δ of K.47 or K.25."""
    return direct_damages(span) * ((2.1e-3 if span["aerial"] else 3.1e-3) if is_copper(span) else 1e-3)


def structure_damages(span, height, measures=()):
    """Fps of a mast with two services that this span enters: K.47 (4) and (5). `measures` protect the entry."""
    if span["cable"] == "glass":
        return 0
    return mast_flashes(height, NG) * _share_above(4 * _sheath_current(span)) * _protection_factor(span, measures)


def common_width(one, other, separation):
    """Return the strip [m] from which a flash reaches two spans, times p(2·Ia): IEC 61663-1 (D.1) to (D.3)."""
    reaches = [18 if span["aerial"] else 2.91 + 0.191 * 20 for span in (one, other)]  # K.47 (8) and (9)
    strip = np.clip(sum(reaches) - separation, 0, 2 * min(reaches))
    return strip * _share_above(4 * max(_sheath_current(one), _sheath_current(other)))
