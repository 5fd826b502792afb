"""The source, the plugin's included, asks of NumPy and Shapely only what every promised version of them has.

`make test` runs this with the newest libraries, and again with the oldest.
"""

import ast
import inspect

import numpy as np
import pytest
import shapely

from keraunic.engine.resources import ROOT

FOLDERS = ("engine", "headless", "plugin", "processing_algorithms")
LIBRARIES = {"np": np, "shapely": shapely}
MISSING = object()


def resolved(node):
    """What a dotted name stands for in a library: MISSING if the library lacks it, and None for any other node."""
    if isinstance(node, ast.Attribute) and (owner := resolved(node.value)) is not None:
        return getattr(owner, node.attr, MISSING)
    return LIBRARIES.get(node.id) if isinstance(node, ast.Name) else None


def unknown_keywords(call):
    try:
        parameters = inspect.signature(resolved(call.func)).parameters
    except (TypeError, ValueError):  # it is not the library's, or it is compiled and has no signature
        return []
    if any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        return []
    return [each.arg for each in call.keywords if each.arg and each.arg not in parameters]


def makes_default_integers(call):
    """Whether a call makes an array of NumPy's default integers, which have 32 bits with NumPy 1 on Windows."""
    name, arguments = ast.unparse(call.func), [ast.unparse(each) for each in (*call.args, *call.keywords)]
    if name == "np.full" and len(arguments) == 2:
        return arguments[1].lstrip("-").isdigit()
    is_numpy = name.startswith("np.") or name.endswith(".astype")
    return is_numpy and bool({"int", "dtype=int", "np.int_", "dtype=np.int_"} & set(arguments))


def faults(source):
    for node in ast.walk(ast.parse(source)):
        if resolved(node) is MISSING:
            yield f"{node.lineno}: there is no {ast.unparse(node)}"
        if isinstance(node, ast.Call):
            yield from (f"{node.lineno}: {ast.unparse(node.func)} takes no {each}" for each in unknown_keywords(node))
            if makes_default_integers(node):
                yield f"{node.lineno}: {ast.unparse(node)} needs np.int64"


def test_every_call_suits_this_version_and_windows():
    paths = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]
    assert ROOT / "plugin" / "results" / "profile_chart.py" in paths
    assert [f"{path}:{fault}" for path in paths for fault in faults(path.read_text("utf-8"))] == []


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("np.linalg.normal(x)", "np.linalg.norm(x)"),
        ("shapely.make_pretty(x)", "shapely.make_valid(x)"),
        ("np.nanmax(x, start=0)", "np.nanmax(x, axis=0)"),
        ("np.full(3, -1)", "np.full(3, -1, np.int64)"),
        ("np.zeros(3, dtype=int)", "np.zeros(3, dtype=np.int64)"),
        ("x.astype(int)", "x.astype(np.int64)"),
    ],
)
def test_the_check_tells_wrong_from_right(wrong, right):
    assert (len(list(faults(wrong))), list(faults(right))) == (1, [])
