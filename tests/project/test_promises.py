"""The interface only grows, and the docs say what is so."""

import re
from pathlib import Path

import pytest

from keraunic.engine.interface import fields
from keraunic.engine.resources import ROOT
from keraunic.scripts import reference
from keraunic.tests.support.interface import promises

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parents[1].glob("released/*/interface.txt")), ids=lambda path: path.parent.name
)
def test_everything_that_a_release_offered_is_still_there(path):
    promised, now = set(path.read_text(encoding="utf-8").splitlines()), set(promises())
    # The one default that has changed: where routes are read, CABLE is empty, and still means unshielded for every
    # route that does not say it is fibre. `design` reads no routes, and keeps its default.
    emptied = {f"{name} CABLE TEXT unshielded" for name in ("assess", "split", "writeback", "study", "route")}
    assert {each.replace("unshielded", "None") if each in emptied else each for each in promised} <= now
    assert not [
        each for each in now - promised if each.endswith(" required") and f"{each.split()[0]} flag -h" in promised
    ]


def test_field_names_fit_a_shapefile():
    for layer in (*fields.LAYERS.values(), (*fields.SECTIONS, *fields.STUDY_PLAN)):
        assert len({each.name.lower()[:10] for each in layer}) == len(layer)
        assert {each.name for each in layer if len(each.name) > 10} <= {"hours_saved", "damages_saved"}


def test_the_reference_is_current():
    assert reference.PATH.read_text(encoding="utf-8") == reference.reference(), "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
    assert [each for each in targets if not (page.parent / each).exists()] == []


def test_the_map_of_clauses_names_real_functions_and_tests():
    code = "\n".join(
        path.read_text(encoding="utf-8") for folder in ("engine", "tests") for path in (ROOT / folder).rglob("*.py")
    )
    rows = [
        line.split("|")
        for line in (ROOT / "docs" / "clauses.md").read_text(encoding="utf-8").splitlines()
        if "`test_" in line
    ]
    names = [name.rpartition(".")[2] for row in rows for name in re.findall(r"`([\w.]+)`", row[-3] + row[-2])]
    assert len(rows) > 30
    defined = set(re.findall(r"(?:def |class |^(?!def |class ))(\w+)", code, re.MULTILINE))
    assert [name for name in names if name not in defined] == []
