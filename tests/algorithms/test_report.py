"""The HTML reports."""

import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from keraunic import __version__
from keraunic.tests.support.world import line

NAMES = ["<script>alert(1)</script>", "=1+1", 'it\'s "A"', "{{ 7 * 7 }}"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.source = [], [], Path(path).read_text(encoding="utf-8")
        self.feed(self.source)
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.texts.append(data.strip())


def reports(world, routes, **parameters):
    first, second = world.file(".html"), world.file(".html")
    world.run("protect", **world.assess(routes, OUTPUT_REPORT=first, **parameters).stored, OUTPUT_REPORT=second)
    return Page(first), Page(second)


def test_names_stay_text_and_nothing_is_fetched(world):
    for page in reports(
        world, [(line((0, at), (3000, at)), {"n": name}) for at, name in enumerate(NAMES)], LINE_FIELD="n"
    ):
        assert set(NAMES) <= set(page.texts)
        assert not {"script", "link", "img"} & set(page.tags)
        assert not re.search(r"https?:|url\(", page.source)


def test_the_verdict_comes_first_and_the_run_can_be_repeated(world):
    assessment, plan = reports(world, [line(0, 7000)], CABLE="lead", NG=9, MAX_LENGTH=7001)
    order = [
        "1 of 1 line exceeds",
        "Lines, worst first",
        "Hot spots",
        "Risk along",
        "worked through",
        "Assumptions",
        "To repeat",
    ]
    assert sorted(order, key=assessment.text.index) == order
    # K.47 (3) by hand: 2 × 6.73 × 7000 × 9 × 10⁻⁶ = 0.848
    assert all(
        text in assessment.text
        for text in ("0.848 a year", "2·Is = 18.75 kA", "superseded", "example values", __version__, "MAX_LENGTH 7001")
    )
    assert "brings every line within" in plan.text


@pytest.mark.parametrize(
    "routes", [[None], [line(5000, 6000)], [line(0, 1)]], ids=["no geometry", "no data", "one metre"]
)
def test_odd_networks_have_a_report_without_stray_values(world, routes):
    for page in reports(world, routes, NG_RASTER=world.raster([[4]])):
        assert not re.search(r"\b(nan|None|inf)\b", page.source.replace("None.", ""))


def test_ten_thousand_lines_make_a_small_page(world):
    starts = np.random.default_rng(1).uniform(0, 100_000, (10_000, 1, 2))
    routes = [line(*(start + np.array([(0, 0), (300, 500), (900, 400)]))) for start in starts]
    path = world.file(".html")
    world.assess(routes, OUTPUT_REPORT=path, OUTPUT_ROUTES=None)
    assert Path(path).stat().st_size < 500_000
    assert "worst 30 of 10,000 lines" in Page(path).text
