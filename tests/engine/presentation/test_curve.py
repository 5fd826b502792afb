"""The curve of benefit against money. The expected values are read off the columns that each test makes."""

import numpy as np

from keraunic.engine.presentation.curve import MOST_POINTS, Curve


def test_a_curve_of_many_jobs_is_thinned_and_keeps_its_corner():
    cost = np.append(np.ones(50_000), 50_000.0)
    curve = Curve(np.cumsum(cost), np.append(np.arange(1, 50_001), 50_000), np.ceil(np.cumsum(cost) / 1000))
    drawn = curve.drawn().tolist()
    assert (drawn[0], drawn[-2:], len(drawn) <= MOST_POINTS) == (0, [50_000, 50_001], True)
    assert curve.year_ends(6) == [(20, 20_000), (40, 40_000), (50, 50_000), (100, 50_001)]


def test_the_sentences_never_round_a_part_up_to_the_whole():
    curve = Curve([300, 1000], [999, 1000], [None, None])
    said = " ".join(curve.sentences(curve.jobs_within(300), "$", is_upper_figure=True))
    assert said == (
        "The first job costs $300, which is 30 % of the money. That buys > 99 % of the benefit: "
        "999 customer-hours a year. This is the standards' upper figure."
    )
    assert curve.sentences(curve.jobs_within(299), "$", is_upper_figure=True) == [
        "That pays for no job: the first costs $300."
    ]
    assert curve.year_ends() == []


def test_a_plan_that_loses_hours_has_no_share_of_a_benefit():
    curve = Curve([0, 0], [-1, -2], [1, 1])
    assert curve.sentences(2, None, is_upper_figure=False)[1:] == ["Customer-hours saved a year: -2."]
    assert (curve.x.tolist(), curve.y.tolist()) == ([0, 0, 0], [0, 0, 0])
