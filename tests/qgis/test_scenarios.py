"""Keeping and comparing scenarios, in the real desktop."""

from pathlib import Path

from keraunic.scripts.desktop import Installation


def test_scenarios_in_the_desktop(tmp_path):
    Installation(tmp_path / "home").drive(Path(__file__).with_name("in_scenarios.py"), tmp_path / "pictures")
    assert (tmp_path / "pictures" / "compared.png").is_file()
