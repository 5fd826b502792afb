"""Properties that must hold on any input, tried on seeded random lines."""

import numpy as np
import pytest

from keraunic.tests.support.world import line, point

pytestmark = pytest.mark.calculation

LINES = 60
COLUMNS = ("R_ohm_km", "Ub_kV", "It_kA", "Ic_kA", "radius_mm", "conductors", "Sc_mm2", "Rc_ohm_km", "insulation")
KINDS = ("metallic,shielded", "metallic,shielded", "metallic,unshielded", "fibre,B", "fibre,C", "fibre,D", "hybrid,C")
MEASURES = ("wire", "two_wires", "protective_duct", "protective_cable", "steel_tube", "support_wire", "eta=0.3")
FIELDS = {
    "LINE_FIELD": "n",
    "CABLE_FIELD": "cable",
    "INSTALLATION_FIELD": "laying",
    "NG_FIELD": "ng",
    "RHO_FIELD": "rho",
    "HEIGHT_FIELD": "height",
    "EARTH_SPACING_FIELD": "spacing",
    "EARTH_RESISTANCE_FIELD": "earth",
    "PROTECTION_FIELD": "has",
    "STRUCTURE_HEIGHT_FIELD": "mast",
    "SERVICES_FIELD": "services",
}


def random_lines(seed):
    """Each has a cable of its own, and a mast at its start."""
    dice = np.random.default_rng(seed)
    return [
        {
            "kind": str(dice.choice(KINDS)),
            **{
                name: float(dice.uniform(*bounds))
                for name, bounds in zip(
                    COLUMNS, [(0.3, 9), (1, 20), (10, 90), (10, 60), (5, 30), (2, 99), (0.1, 1), (20, 150)]
                )
            },
            "insulation": str(dice.choice(["paper", "plastic"])),
            "laying": str(dice.choice(["aerial", "buried", "mixed"])),
            "metres": float(dice.uniform(300, 900)),
            "ng": float(dice.uniform(0.5, 12)),
            "rho": float(10 ** dice.uniform(1.5, 3.7)),
            "height": float(dice.uniform(4, 15)),
            "spacing": float(dice.choice([0, 100, 400])),
            "earth": float(dice.uniform(5, 300)),
            "has": "none",
            "mast": float(dice.uniform(10, 60)),
            "services": float(dice.integers(1, 4)),
            "stub": 0,
        }
        for _ in range(LINES)
    ]


def judged(world, lines, standard):
    """Each line's load on all its risks, the load of its structure, and its notes."""
    catalogue = f"name,medium,type,{','.join(COLUMNS)}\n" + "".join(
        f"c{at},{each['kind']},{','.join('' if each[name] is None else str(each[name]) for name in COLUMNS)}\n"
        for at, each in enumerate(lines)
    )
    routes, masts = [], []
    for at, each in enumerate(lines):
        values = {name: each[name] for name in ("laying", "ng", "rho", "height", "spacing", "earth", "has")}
        y = 1000 * at
        routes.append((line((each["stub"], y), (each["metres"], y)), {**values, "n": f"{at:03}", "cable": f"c{at}"}))
        if each["stub"]:
            routes.append((line((0, y), (each["stub"], y)), {**values, "n": f"{at:03}", "cable": each["better"]}))
        masts.append((point(0, y), {"mast": each["mast"], "services": each["services"]}))
    given = {"STRUCTURES": world.layer(masts), "CATALOGUE": world.table(catalogue), "STANDARD": standard, "SNAP": 1}
    rows = sorted(
        world.run("trace", INPUT=world.assess(routes, **FIELDS, **given).path).lines, key=lambda row: row["line"]
    )
    load, structures = (np.array([row[name] for row in rows], dtype=float) for name in ("load", "Rps"))
    return load, structures, [set((row["notes"] or "").split("; ")) for row in rows]


def silently(moved, before, after):
    """The lines that moved without a new note."""
    return [at for at in np.flatnonzero(moved) if not after[at] - before[at] - {""}]


@pytest.fixture(params=[0, 1])
def standard(request):
    return request.param


@pytest.mark.parametrize("seed", range(3))
def test_less_knowledge_never_lowers_a_load_without_a_note(world, standard, seed):
    lines, dice = random_lines(seed), np.random.default_rng(seed)
    forgettable = (*COLUMNS, "laying", "height", "earth", "mast", "services", "ng", "rho")
    vaguer = [{**each, str(dice.choice(forgettable)): None} for each in lines]
    (before, _, notes), (after, _, new_notes) = (judged(world, each, standard) for each in (lines, vaguer))
    lower = ~(after >= before * (1 - 1e-9))
    assert lower.any()
    assert silently(lower, notes, new_notes) == []


@pytest.mark.parametrize("name", ["ng", "metres", "mast"])
def test_more_lightning_length_or_height_never_lowers_a_load(world, standard, name):
    lines = random_lines(7)
    before, after = (
        judged(world, [{**each, name: each[name] * factor} for each in lines], standard)[0] for factor in (1, 1.3)
    )
    assert (after > before).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_measure_never_raises_a_load_silently(world, standard, seed):
    lines, dice = random_lines(seed), np.random.default_rng(seed)
    protected = [{**each, "has": str(dice.choice(MEASURES))} for each in lines]
    (before, _, _), (after, _, notes) = (judged(world, each, standard) for each in (lines, protected))
    assert (after < before).any()
    for at in np.flatnonzero(after > before * (1 + 1e-9)):
        assert "the support wire earths the sheath, which lowers Ia" in notes[at]


@pytest.mark.parametrize("better", ["dielectric", "lead", "fibre-armoured"])
def test_a_short_better_cable_before_a_structure_does_not_help(world, better):
    lines = random_lines(11)
    stubbed = [{**each, "stub": 0.9 * 2.5 * each["rho"] ** 0.5, "better": better} for each in lines]
    (_, before, _), (_, after, notes) = (judged(world, each, 0) for each in (lines, stubbed))
    judged_by_own = np.array([any("worse cable" in note for note in each) for each in notes])
    assert judged_by_own.any()
    # Where the stub itself is the worse, it may have another δ, but it cannot be metal-free.
    assert after[judged_by_own] == pytest.approx(before[judged_by_own])
    assert (after > 0).all()
