"""Keep the example of docs/planner.md true. Its figures are worked out here in plain arithmetic, from K.47's Kp."""

from pathlib import Path

from pytest import approx

from keraunic.tests.support.in_memory import network, route
from keraunic.tests.support.planned import plan

PAGE = " ".join((Path(__file__).parents[2] / "docs" / "planner.md").read_text(encoding="utf-8").split())
PER_METRE = 0.14417 / 1000  # by K.47 (3): Ia = 12.5 kA, p = 0.8638, δ = 0.0031
NEED = 10_500 * PER_METRE - 0.9
RELAXED_DUCT = (NEED - 0.4 * 10_500 * PER_METRE) / (0.5 * PER_METRE)
RELAXED = 10_500 + 5 * RELAXED_DUCT
BOUND = RELAXED + 100 * (1 - RELAXED_DUCT / 8500)  # the end at the fork, spread over the wire on branch A
WIRE = (NEED - 0.9 * 200 * PER_METRE) / (0.4 * PER_METRE)
TOTAL = 6 * 200 + WIRE + 3 * 100 + 2 * 200


def test_the_page_prints_what_the_arithmetic_gives():
    slopes = (f"| {round(price / (share * PER_METRE), -2):,.0f} |" for price, share in ((1, 0.4), (5, 0.5)))
    texts = (f"{NEED:.3f}", f"{RELAXED_DUCT:.0f} m of duct", f"or {RELAXED:,.0f}", f"{WIRE:,.0f} m", f"{TOTAL:,.0f}")
    assert [text for text in (*slopes, *texts, f"bound of {BOUND:,.0f}") if text not in PAGE] == []


def test_the_planner_gives_the_pages_plan():
    spans = ((0, 2000), (2000, 10_500), (2000, (2000, 5000)))
    routes = [route(*span, cable="aluminium", ng=4, rho=400) for span in spans]
    planned = plan(network(routes, exchanges=[0], INDUCED=False), "wire,1; protective_duct,6; setup,200", target=0.9)
    assert (planned.total, planned.bound) == (approx(TOTAL, abs=1), approx(BOUND, abs=1))
