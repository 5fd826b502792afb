"""The tree stays one that a newcomer can find their way in. Import-linter checks its layers."""

import ast
import re
from collections import defaultdict

from keraunic.engine.interface.algorithms import ALGORITHMS
from keraunic.engine.resources import ROOT

ENGINE = ROOT / "engine"
SOURCE = [
    path for name in ("engine", "headless", "plugin", "processing_algorithms") for path in (ROOT / name).rglob("*.py")
]


def test_a_public_class_name_belongs_to_one_class():
    homes = defaultdict(list)
    for path in SOURCE:
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(path.relative_to(ROOT).as_posix())
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


def test_jobs_holds_one_module_for_each_algorithm():
    shared = ("lacks", "lines", "outcome", "exchange_entries", "decided", "soundings", "__init__")
    assert {path.stem for path in (ENGINE / "jobs").glob("*.py")} == {*ALGORITHMS, *shared}


def test_the_engines_tests_mirror_its_folders():
    tests = ROOT / "tests" / "engine"
    folders = {path.parent.relative_to(tests) for path in tests.rglob("test_*.py")}
    assert [folder for folder in folders if not (ENGINE / folder / "__init__.py").exists()] == []


def test_the_wheel_lists_every_package_of_the_engine():
    listed = set(re.findall(r'^    "(keraunic\.engine[\w.]*)",$', _wheel_section(), re.MULTILINE))
    assert listed == {
        ".".join(("keraunic", *path.parent.relative_to(ROOT).parts)) for path in ENGINE.rglob("__init__.py")
    }


def _wheel_section():
    text = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    return text.partition("[tool.setuptools]")[2].partition("\n\n")[0]


def test_the_paths_that_the_manual_names_exist():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    pattern = re.compile(r"`((?:engine|headless|plugin|processing_algorithms|resources|scripts|tests)/[a-z0-9_/.]*)`")
    named = {path for page in pages for path in pattern.findall(page.read_text(encoding="utf-8"))}
    assert len(named) > 20
    assert [path for path in named if not (ROOT / path).exists()] == []
