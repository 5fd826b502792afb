"""What a kill leaves at each moment of putting files in place, and who may use the files afterward."""

import errno
import os
import sqlite3
import stat
import struct
import sys
from contextlib import closing, suppress

import pytest

from keraunic.engine.io.files.access import has_own_entries
from keraunic.engine.io.files.places import Place
from keraunic.engine.io.files.staging import staged
from keraunic.engine.messages import Monitor, OutputError

SHAPEFILE = ("a.shp", "a.shx", "a.dbf", "a.qml")
has_modes = pytest.mark.skipif(os.name == "nt", reason="Windows has no modes, owners or groups of this kind")


def publish(folder, names, **options):
    """Write the first of these files as an output, with the others beside it."""
    with staged(Monitor(), **options) as staging, staging.file("OUTPUT", folder / names[0]) as path:
        for name in names:
            path.with_name(name).write_text("new")


def texts(folder, pattern="[!.]*"):
    return {each.name: each.read_text() for each in folder.glob(pattern)}


def fail():
    raise OutputError("The server has gone.")


@pytest.fixture(params=["hard links", "no hard links"])
def moments(request, tmp_path, monkeypatch):
    """The visible files and those in `old` after every change of a name, which is what a kill there would leave."""
    seen = []

    def watched(change):
        def call(*arguments, **options):
            change(*arguments, **options)
            seen.append((texts(tmp_path), texts(tmp_path, ".*/old/*")))

        return call

    def refuse(*_):
        raise OSError(errno.EPERM, "not on this drive")

    for name in ("replace", "rename", "link"):
        monkeypatch.setattr(os, name, watched(getattr(os, name)))
    if request.param == "no hard links":
        monkeypatch.setattr(os, "link", refuse)
    return seen


@pytest.mark.parametrize("then", [None, fail])
@pytest.mark.parametrize("names", [("a.html",), ("a.fgb", "a.qml")])
def test_a_single_file_and_its_style_are_never_missing(tmp_path, moments, names, then):
    for name in names:
        (tmp_path / name).write_text("old")
    with suppress(OutputError):
        publish(tmp_path, names, then=then)
    assert any(visible[names[0]] == "new" for visible, _ in moments)
    assert all((set(visible), old) == (set(names), {}) for visible, old in moments)
    assert texts(tmp_path, "*") == dict.fromkeys(names, "old" if then else "new")


@pytest.mark.parametrize("then", [None, fail])
def test_a_shapefile_never_opens_as_a_mixture_and_its_earlier_parts_can_be_put_back(tmp_path, moments, then):
    earlier = dict.fromkeys([*SHAPEFILE, "a.qix"], "old")
    for name in earlier:
        (tmp_path / name).write_text("old")
    with suppress(OutputError):
        publish(tmp_path, SHAPEFILE, then=then)
    assert len(moments) >= len(earlier) + len(SHAPEFILE)
    for visible, old in moments:
        assert "a.shp" not in visible or visible in (earlier, dict.fromkeys(SHAPEFILE, "new"))
        assert {**visible, **old} == earlier
    assert texts(tmp_path, "*") == (earlier if then else dict.fromkeys(SHAPEFILE, "new"))


@pytest.mark.parametrize("then", [None, fail])
def test_a_file_that_is_really_open_is_replaced_and_nothing_is_left(tmp_path, then):
    """Windows refuses to rename over it. Elsewhere this is the usual replacement."""
    (file := tmp_path / "a.csv").write_text("old")
    with file.open(), suppress(OutputError):
        publish(tmp_path, [file.name], then=then)
    assert texts(tmp_path, "*") == {"a.csv": "old" if then else "new"}


def test_a_file_that_qgis_has_open_has_its_copy_in_old_while_it_is_overwritten(tmp_path):
    (file := tmp_path / "a.fgb").write_text("old")
    kept = {}
    publish(tmp_path, [file.name], in_use=[Place(file)], then=lambda: kept.update(texts(tmp_path, ".*/old/*")))
    assert (kept, texts(tmp_path, "*")) == ({"a.fgb": "old"}, {"a.fgb": "new"})


def test_a_read_only_style_is_replaced_and_nothing_is_left(tmp_path):
    for name in ("a.fgb", "a.qml"):
        (tmp_path / name).write_text("old")
    (tmp_path / "a.qml").chmod(stat.S_IREAD)
    publish(tmp_path, ["a.fgb", "a.qml"])
    assert texts(tmp_path, "*") == {"a.fgb": "new", "a.qml": "new"}


@has_modes
def test_new_results_and_their_hidden_folder_get_the_ordinary_permissions(tmp_path):
    """A mask of 002 gives folders 775 and files 664. SQLite by itself would give 644."""
    mask = os.umask(0o002)
    try:
        with staged(Monitor()) as staging, staging.file("OUTPUT", tmp_path / "a.sqlite") as path:
            with closing(sqlite3.connect(path)) as database:
                database.execute("CREATE TABLE ours (a)")
            hidden = path.parent.parent.stat().st_mode & 0o777
    finally:
        os.umask(mask)
    assert (hidden, (tmp_path / "a.sqlite").stat().st_mode & 0o777) == (0o775, 0o664)


@has_modes
@pytest.mark.usefixtures("moments")
@pytest.mark.parametrize("then", [None, fail])
@pytest.mark.parametrize("names", [("a.html",), SHAPEFILE])
def test_a_replaced_file_keeps_its_mode_and_its_group(tmp_path, names, then):
    group = 4242 if os.getuid() == 0 else os.getgroups()[-1]
    for name in names:
        (tmp_path / name).write_text("old")
        os.chown(tmp_path / name, -1, group)
        (tmp_path / name).chmod(0o660)
    with suppress(OutputError):
        publish(tmp_path, names, then=then)
    assert {(each.stat().st_mode & 0o777, each.stat().st_gid) for each in tmp_path.iterdir()} == {(0o660, group)}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps access lists in extended attributes")
def test_a_replaced_file_keeps_its_access_list(tmp_path):
    # Version 2 of Linux's layout, and then the tag, rights and id for: owner, user 4242, group, mask and others.
    entries = [(1, 6, -1), (2, 6, 4242), (4, 4, -1), (16, 6, -1), (32, 0, -1)]
    access = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *each) for each in entries)
    (file := tmp_path / "a.html").write_text("old")
    try:
        os.setxattr(file, "system.posix_acl_access", access)
    except OSError:
        pytest.skip("this drive has no access lists")
    publish(tmp_path, [file.name])
    assert (file.read_text(), os.getxattr(file, "system.posix_acl_access")) == ("new", access)


@pytest.mark.parametrize(
    ("control", "flags", "is_own"),
    [(0x8404, [0x10, 0x10], False), (0x8404, [0, 0x10], True), (0x9404, [], True), (0x8404, [], False)],
)
def test_only_a_windows_access_list_that_somebody_has_set_is_kept(control, flags, is_own):
    """The layouts are Windows's self-relative SECURITY_DESCRIPTOR, ACL and ACE_HEADER."""
    entries = b"".join(struct.pack("<BBH16x", 0, each, 20) for each in flags)
    access = struct.pack("<BxHH2x", 2, 8 + len(entries), len(flags)) + entries
    assert has_own_entries(struct.pack("<BxH4I", 1, control, 0, 0, 0, 20) + access) is is_own
