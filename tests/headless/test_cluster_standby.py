"""The summary of a study on Dask adds up the standby ways of its partitions."""

from collections import Counter

from keraunic.headless.cluster.totals import Totals, summary_of
from keraunic.tests.support.in_memory import route, study


def test_the_partitions_counts_are_added():
    """Each way of a ring fails alone, since a kilometre of this fibre is at 1.35. With its standby, each passes."""
    ring = [route(0, 3000), route(0, (1500, 2000), 3000)]
    outcomes = [
        study(ring, exchanges=[0, 3000], CABLE="fibre-untested", STANDBY=on, PLAN=False) for on in (True, False)
    ]
    with_it, without = (Totals.of(each.subject, each.numbers) for each in outcomes)
    text = " ".join(summary_of([with_it, without, with_it], Counter()))
    assert "Lines that have one: 4. Of those, over the limit: 0 with it, 4 without it." in text
    assert "standby" not in " ".join(summary_of([without], Counter()))
