"""The manual's examples give the results that the manual prints."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import keraunic
from keraunic import headless
from keraunic.engine.demo import write_demo
from keraunic.engine.resources import ROOT

# A block of Python, the words "It prints:", and a block of text. Neither block can hold a backtick.
EXAMPLE = re.compile(r"```python\n([^`]*)```\s+It prints:\s+```text\n([^`]*)```")


def test_the_complete_example_prints_what_its_page_says(tmp_path):
    examples = EXAMPLE.findall((ROOT / "docs" / "headless.md").read_text(encoding="utf-8"))
    assert len(examples) == 1, "docs/headless.md should have one example that is followed by 'It prints:'"
    script, promised = examples[0]
    (tmp_path / "example.py").write_text(script, encoding="utf-8")
    # A process of its own, in an empty folder, shows that the script needs nothing but the package under test.
    environment = {**os.environ, "PYTHONPATH": str(Path(keraunic.__file__).absolute().parents[1])}

    run = subprocess.run(
        [sys.executable, "example.py"], cwd=tmp_path, env=environment, capture_output=True, text=True, check=False
    )

    assert run.returncode == 0, run.stderr
    assert run.stdout == promised
    assert (tmp_path / "study.gpkg").is_file()


def test_the_tutorials_script_prints_what_the_tutorial_says(tmp_path, monkeypatch, capsys):
    ((script, promised),) = EXAMPLE.findall((ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8"))
    (tmp_path / "example.py").write_text(script, encoding="utf-8")
    monkeypatch.chdir(tmp_path)

    runpy.run_path("example.py")

    assert capsys.readouterr().out == promised


def test_the_tutorial_gives_the_demos_ranges(tmp_path):
    tutorial = " ".join((ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8").split())

    result = headless.study(**write_demo(tmp_path), plan=False)

    lines = result.output_lines.set_index("line")
    ridge_mast = lines.loc["Ridge mast"]
    assert f"its range is {ridge_mast.load_low:.1f}–{ridge_mast.load_high:.1f}," in tutorial
    assert f"Verdicts in doubt: {result.lines_hinging}." in tutorial
    assert lines.loc["Sawmill"].load_low > 1, "the tutorial says that Sawmill fails throughout its range"
