"""The risks of one line, worked out span by span and point by point. It shares no code with the engine.

A line is a list of spans from the exchange on. Each has a `cable`, `aerial`, `metres`, and at its far end `spd`
and `equipment`. Td is 20 and ρ is 400 everywhere.
"""

import math

from .by_hand import AERIAL_KM, BURIED_KM, p_itu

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


def direct_load(span, ng):
    """K.47 (1) to (9) and (A-1) at ρ 400, over the limit. An aerial sheath is not earthed, so every flash damages."""
    if span["cable"] == "glass":
        return 0
    if span["cable"] == "armour":  # K.25: Kd 2.5, δ 0.001 and a limit of 0.0001; with no tested current, p is 1
        return span["metres"] / 1000 * (AERIAL_KM if span["aerial"] else BURIED_KM) * ng / 4 * 10
    if span["aerial"]:
        return span["metres"] / 1000 * AERIAL_KM * ng / 4 * 2.1
    share = p_itu(2 * _sheath_current(span)) / 2.5 if _shielded(span) else 1
    return span["metres"] / 1000 * BURIED_KM * ng / 4 * share * 3.1


def _sheath_current(span):
    """Is [kA], K.47 (A-1). Twice this is under every It of the catalogue."""
    ohms, paper, _ = CABLES[span["cable"]]
    return (1500 if paper else 5000) / (8 * ohms * 20)


def structure_load(span, ng, height):
    """Of a mast with two services that this span enters: K.47 (4) and (5), over the limit."""
    if span["cable"] == "glass":
        return 0
    flashes = ng * 9 * math.pi * height**2 * 1e-6
    if span["cable"] == "armour":
        return flashes * 10
    return flashes * 3.1 * (p_itu(4 * _sheath_current(span)) if _shielded(span) and not span["aerial"] else 1)
