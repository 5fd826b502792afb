"""The writer of workbooks. tests/algorithms/test_sheets.py reads the cells of a real one."""

import re
import zipfile

from keraunic.engine.io.files import workbook
from keraunic.engine.messages import Monitor


def test_rows_beyond_excels_limit_go_on_in_further_worksheets(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 2)
    table = workbook.Worksheet("R&D", {"n": 5}, [(number,) for number in range(5)])
    workbook.write_workbook(tmp_path / "long.xlsx", [table], Monitor())
    with zipfile.ZipFile(tmp_path / "long.xlsx") as archive:
        titles = re.findall('name="(.*?)"', archive.read("xl/workbook.xml").decode())
        numbers = [re.findall(r"<v>(\d)", archive.read(f"xl/worksheets/sheet{n}.xml").decode()) for n in (1, 2, 3)]
    assert titles == ["R&amp;D", "R&amp;D 2", "R&amp;D 3"]
    assert numbers == [["0", "1"], ["2", "3"], ["4"]]
