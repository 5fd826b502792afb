"""What is shipped: the plugin's ZIP, the wheel, and an install from git."""

import configparser
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest
from pytest import approx

from keraunic import __version__, headless
from keraunic.engine.resources import ROOT
from keraunic.scripts.package import build_zip
from keraunic.tests.support.demo import demo_for

CLEAN = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=CLEAN, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_zip_meets_the_plugin_repositorys_rules(tmp_path):
    path, metadata = build_zip(tmp_path, {"tracker": "given-when-packaging"}), configparser.ConfigParser()
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        metadata.read_string(archive.read("keraunic/metadata.txt").decode())
        assert all(b"\0" not in archive.read(name) for name in names)
    general = metadata["general"]
    assert {name.split("/")[0] for name in names} == {"keraunic"}
    assert {"keraunic/LICENSE", "keraunic/__init__.py", f"keraunic/{general['icon']}"} <= set(names)
    assert {"keraunic/resources/i18n/fr.po", "keraunic/resources/i18n/zh_Hans.po"} <= set(names)
    assert not [name for name in names if name.endswith(".sh") or "/." in name]
    assert not [name for name in names if "test" in name.replace("/shortest_paths.py", "")]
    assert (
        general["version"],
        general["qgisMaximumVersion"],
        general["hasProcessingProvider"],
        general["tracker"],
    ) == (__version__, "4.99", "yes", "given-when-packaging")
    assert "supportsQt6" not in general  # the repository has deprecated it, and goes by the highest version
    assert ("Shapely 2" in general["about"], path.stat().st_size < 25e6) == (True, True)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_command_runs_the_main_job(tmp_path, source):
    """The environment is new; to spare a download, it borrows the dependencies of this one."""
    copy, environment = tmp_path / "checkout", tmp_path / "environment"
    left_out = shutil.ignore_patterns(".*", "__pycache__", "build", "dist", "demo", "docs", "*.egg-info")
    shutil.copytree(ROOT, copy, ignore=left_out)
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, copy, cwd=tmp_path)
        (target,) = tmp_path.glob("*.whl")
    else:
        for arguments in (["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "All"]):
            run("git", *arguments, cwd=copy)
        target = f"git+{copy.as_uri()}"
    run(sys.executable, "-m", "venv", "--without-pip", environment, cwd=tmp_path)
    (next(environment.glob("lib/*/site-packages")) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    run(environment / "bin/python", "-m", "pip", "install", "--no-compile", target, cwd=tmp_path)
    shutil.rmtree(copy)
    demo = demo_for("assess", tmp_path / "demo")
    options = [
        each
        for name, value in demo.items()
        if name != "INPUT"
        for each in ("--" + name.lower().replace("_", "-"), value)
    ]
    printed = run(
        environment / "bin/keraunic",
        "assess",
        demo["INPUT"],
        *options,
        "-o",
        "out.gpkg",
        "--output-report",
        "out.html",
        "--json",
        cwd=tmp_path,
    )
    assert json.loads(printed)["TOTAL_FP"] == approx(
        headless.assess(**{name.lower(): value for name, value in demo.items()}).total_fp
    )
    assert "Hill mast" in Path(tmp_path, "out.html").read_text(encoding="utf-8")
