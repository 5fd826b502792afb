"""The catalogue as people save it. Costs and codes go through the same reader."""

import contextlib
import zipfile

import pytest

from keraunic.tests.support.world import Refused, line

PLAIN = "name,medium,type,R_ohm_km,insulation\nCâble,metallic,shielded,2.5,paper\n"


def sheath_current(world, table, **parameters):
    return world.run("design", RHO=100, CABLE="câble", CATALOGUE=table, **parameters)["IS_KA"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8-sig"),
        (PLAIN.replace(",", "\t"), "utf-16"),
        (PLAIN, "utf-16-be"),
        (PLAIN, "cp1252"),
        (PLAIN.replace(",", ";").replace("2.5", "2,5").replace("\n", "\r\n"), "cp1252"),
        ("sep=;\n" + PLAIN.replace(",", ";"), "utf-8"),
        ("Our cables, 2024,,,\n,,,,\n" + PLAIN.replace("\n", "\n\n") + ",,,,\n", "utf-8"),
        (PLAIN.upper().replace(",", " , "), "utf-8"),
        (PLAIN.replace("2.5", '"2,5 Ω/km"').replace("\n", "\r"), "utf-8"),
    ],
)
def test_csv_as_saved(world, text, encoding):
    assert sheath_current(world, world.table(text, encoding)) == 1500 / (8 * 2.5 * 10)


def test_another_code_page(world):
    table = world.table(PLAIN.replace("Câble", "Кабель"), "cp1251")
    assert world.run("design", RHO=100, CABLE="кабель", CATALOGUE=table, TABLE_ENCODING="cp1251")["IS_KA"] == 7.5


def workbook(world, rows):
    """An Excel file, with rows by their number."""
    schemas, path = "http://schemas.openxmlformats.org", world.file(".xlsx")

    def cell(place, value):
        return (
            f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
            if isinstance(value, str)
            else f'<c r="{place}"><v>{value}</v></c>'
        )

    data = "".join(
        f'<row r="{n}">' + "".join(cell(f"{x}{n}", value) for x, value in zip("ABCDE", row)) + "</row>"
        for n, row in rows.items()
    )
    sheet_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "[Content_Types].xml",
            f'<Types><Override PartName="/xl/worksheets/sheet1.xml" ContentType="{sheet_type}"/></Types>',
        )
        archive.writestr(
            "xl/workbook.xml",
            f'<workbook xmlns:r="{schemas}"><sheets><sheet name="Cables" sheetId="1" r:id="rId1"/></sheets></workbook>',
        )
        archive.writestr(
            "xl/_rels/workbook.xml.rels",
            '<Relationships><Relationship Id="rId1" Type="/worksheet" Target="worksheets/sheet1.xml"/></Relationships>',
        )
        archive.writestr("xl/worksheets/sheet1.xml", f"<worksheet><sheetData>{data}</sheetData></worksheet>")
    return path


def test_excel_with_a_title_and_empty_rows(world):
    rows = {
        1: ["Our cables"],
        3: ["Name", "Medium", "Type", "R_ohm_km (Ω/km)", "Insulation"],
        5: ["Câble", "metallic", "shielded", 1.875, "paper"],
    }
    assert sheath_current(world, workbook(world, rows)) == 10
    with pytest.raises(Refused, match="row 8, column 'R_ohm_km'"):
        sheath_current(world, workbook(world, {**rows, 8: ["other", "metallic", "shielded", "low"]}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("2.5", "-2"), "row 2, column 'R_ohm_km'.*above 0"),
        (PLAIN.replace("2.5", '"1,200"'), "row 2, column 'R_ohm_km'.*ambiguous"),
        (PLAIN.replace("2.5", "2,5"), "row 2.*more cells"),
        (PLAIN.replace("shielded", "C"), "row 2, column 'type'.*unshielded, shielded"),
        (PLAIN.replace("medium", "stuff"), "column 'medium'"),
        (PLAIN + "câble,fibre,A\n", "row 3, column 'name'.*earlier row"),
        (PLAIN.replace("R_ohm_km", "Ub_kV").replace("2.5", "1500"), "row 2, column 'Ub_kV'.*not V"),
    ],
)
def test_an_error_names_the_row_and_the_column(world, text, message):
    with pytest.raises(Refused, match=f"CATALOGUE.*{message}"):
        sheath_current(world, world.table(text))


def test_a_misspelt_column_gets_a_warning(world):
    assert "R_ohm" in world.run("design", RHO=100, CATALOGUE=world.table(PLAIN.replace("R_ohm_km", "R_ohm"))).warnings


@pytest.mark.parametrize(("header", "refused"), [("It_kA (A)", True), ("R_ohm_km [Ω/m]", True), ("It_kA (kA)", False)])
def test_a_unit_in_a_header_must_be_the_columns_own(world, header, refused):
    given = {"CABLE": "own", "CATALOGUE": world.table(f"name,medium,type,{header}\nown,metallic,shielded,20\n")}
    with pytest.raises(Refused, match="own unit") if refused else contextlib.nullcontext():
        assert world.assess([line(0, 100)], **given)["TOTAL_FP"] > 0
