"""The settings and the decisions in which two studies differ."""

from __future__ import annotations

import re
from pathlib import PureWindowsPath
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, arange
from ..interface.algorithms.study import STUDY
from ..interface.specs import Takes
from ..messages import Monitor, tr
from ..spatial import earth
from .matching import SAME_PLACE, near_pairs, one_to_one
from .names import KEPT, SCENARIO
from .stored import StoredStudy
from .works import centres_of

_PARAMETERS = {each.name: each for each in STUDY.parameters}
# These change no result, except the two layers of decisions, whose rows are compared instead.
_NOT_COMPARED = ("algorithm", "date", SCENARIO, KEPT, "TITLE", "AUTHOR", "DECISIONS", "SITE_DECISIONS")
_FILES = (Takes.LAYER, Takes.RASTER, Takes.TABLE)
_FILE_NAME = re.compile(r"[^?=]+\.\w{2,10}")  # unlike the address of a table in a database, or of a layer in memory
_UNSAVED = "untitled_"  # what the names of a project's own files begin with until it is first saved


class SettingChange(NamedTuple):
    """One setting that differs. A value is empty where the setting is unset."""

    name: str
    label: str
    a: str
    b: str


class _Setting(NamedTuple):
    label: str = ""
    value: str = ""
    is_default: bool = True


def _settings(study: StoredStudy) -> dict[str, _Setting]:
    """Return a study's settings by name, with the values in the current language."""
    found = {}
    for name, label, value, set_by in zip(*(study["settings"][each] for each in ("name", "label", "value", "set_by"))):
        parameter, text = _PARAMETERS.get(name), str(value or "")
        if parameter and parameter.takes is Takes.FLAG:  # a package holds yes or no in the language of its run
            text = parameter.shown(bool(parameter.default) == (set_by == "default"))
        elif parameter and parameter.takes is Takes.CHOICE:
            text = tr(text)
        found[name] = _Setting(tr(parameter.label) if parameter else str(label), text, set_by == "default")
    if "version" in found:
        found["version"] = found["version"]._replace(label=tr("Keraunic's version"))
    return found


def changed_settings(a: StoredStudy, b: StoredStudy) -> list[SettingChange]:
    """Return the settings that differ. One that only one release knows counts unless it is at its default."""
    before, after, found = _settings(a), _settings(b), []
    has_moved = before.get("INPUT") != after.get("INPUT")
    for name in {**after, **before}:
        one, other = before.get(name, _Setting()), after.get(name, _Setting())
        is_unknown = one.is_default and other.is_default and not (name in before and name in after)
        if name in _NOT_COMPARED or one.value == other.value or is_unknown:
            continue
        takes = _PARAMETERS[name].takes if name in _PARAMETERS else None
        if takes not in _FILES or not _is_same_file(one.value, other.value, has_moved=has_moved):
            found.append(SettingChange(name, other.label or one.label, one.value, other.value))
    return found


def _is_same_file(one: str, other: str, *, has_moved: bool) -> bool:
    r"""Return whether two addresses differ only because the file was moved or copied.

    A file of the same name in another folder is taken for the same if the routes have moved too, or if it is the copy
    that a scenario keeps. Otherwise the user has chosen it in place of the first.

    >>> _is_same_file(r"C:\north\ng.tif", "/data/north/ng.tif", has_moved=True)
    True
    >>> _is_same_file("/data/2023/ng.tif", "/data/2024/ng.tif", has_moved=False)
    False
    """
    (path_a, *options_a), (path_b, *options_b) = one.split("|"), other.split("|")
    # A file's only layer may be named or not.
    if bool(options_a) != bool(options_b):
        options_a, options_b = (
            [it for it in each if not it.startswith("layername=")] for each in (options_a, options_b)
        )
    files = PureWindowsPath(path_a), PureWindowsPath(path_b)  # which splits at both kinds of slash
    if options_a != options_b or not all(_FILE_NAME.fullmatch(each.name) for each in files):
        return False
    for first, second in (files, files[::-1]):
        if first.name.startswith(_UNSAVED) and second.name.endswith("_" + first.name.removeprefix(_UNSAVED)):
            return True
    is_kept = any(folder.endswith("_scenarios") for each in files for folder in each.parent.parts)
    return files[0].name == files[1].name and (has_moved or is_kept or files[0].parent == files[1].parent)


class OwnDecision(NamedTuple):
    """A decision that only one of the studies has, or that only one of them could follow."""

    study: int  # 0 for the first, 1 for the second
    action: str
    measure: str
    note: str
    problem: str
    metres: float  # NaN at a site
    xyz: FloatArray  # the position of its centroid, shape (3,)


def changed_decisions(a: StoredStudy, b: StoredStudy, monitor: Monitor) -> list[OwnDecision]:
    """Return the decisions that differ in their action, measure or place. Another note alone is no difference."""
    found = []
    for table in ("decided", "decided_sites"):
        rows, places = (a[table], b[table]), (centres_of(a, table), centres_of(b, table))
        one, other = near_pairs(*places, monitor)
        is_alike = np.isclose(rows[0]["length_m"][one], rows[1]["length_m"][other], 0.01, SAME_PLACE, equal_nan=True)
        for name in ("action", "measure"):
            is_alike &= rows[0][name][one] == rows[1][name][other]
        is_alike &= rows[0]["problem"][one].astype(bool) == rows[1]["problem"][other].astype(bool)
        one, other = one[is_alike], other[is_alike]
        for study, shared in enumerate(one_to_one(one, other, earth.norm(places[0][:, one] - places[1][:, other]))):
            for row in np.setdiff1d(arange(places[study].shape[1]), shared).tolist():
                action, measure, note, problem = (
                    str(rows[study][name][row] or "") for name in ("action", "measure", "note", "problem")
                )
                metres = float(rows[study]["length_m"][row])
                found.append(OwnDecision(study, action, measure, note, problem, metres, places[study][:, row]))
    return sorted(found, key=lambda each: -each.study)
