"""The study panel, in the real desktop."""

from pathlib import Path

from keraunic.scripts.desktop import Installation


def test_the_study_panel(tmp_path):
    Installation(tmp_path / "home").drive(Path(__file__).with_name("in_study_panel.py"), tmp_path / "pictures")
    assert len(list((tmp_path / "pictures").glob("*.png"))) == 4


def test_nothing_typed_is_lost(tmp_path):
    Installation(tmp_path / "home").drive(Path(__file__).with_name("in_keeping.py"), tmp_path / "pictures")
    assert len(list((tmp_path / "pictures").glob("*.png"))) == 3
