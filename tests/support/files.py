"""Small files in the formats that operators send, written byte by byte so that both adapters get the same."""

import struct
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape

WGS84 = (
    'GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],'
    'PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]'
)


def written(world, suffix, content):
    path = Path(world.file(suffix))
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(path)


def archive(world, suffix, members):
    path = world.file(suffix)
    with zipfile.ZipFile(path, "w") as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    return path


def shapefile_parts(names, encoding, code_page=0):
    """By suffix: for each name, a line from longitude 30.2 to 30.25, a hundredth of a degree north of the last."""
    records, index = b"", b""
    for at in range(len(names)):
        ends = (30.2, 10.2 + at / 100, 30.25, 10.2 + at / 100)
        index += struct.pack(">2i", 50 + len(records) // 2, 40)
        records += struct.pack(">2i", at + 1, 40) + struct.pack("<i4d3i4d", 3, *ends, 1, 2, 0, *ends)

    def header(body):
        start = struct.pack(">7i", 9994, 0, 0, 0, 0, 0, 50 + len(body) // 2)
        return start + struct.pack("<2i8d", 1000, 3, 30.2, 10.2, 30.25, 10.3, 0, 0, 0, 0) + body

    table = struct.pack("<4BI2H17xB2x", 3, 120, 1, 1, len(names), 65, 21, code_page)
    table += struct.pack("<11sc4xB15x", b"name", b"C", 20) + b"\r"
    table += b"".join(b" " + name.encode(encoding).ljust(20) for name in names) + b"\x1a"
    return {".shp": header(records), ".shx": header(index), ".dbf": table, ".prj": WGS84.encode()}


def shapefile(world, names, encoding, code_page=0):
    path = Path(world.file(".shp"))
    for suffix, content in shapefile_parts(names, encoding, code_page).items():
        path.with_suffix(suffix).write_bytes(content)
    return str(path)


def workbook(world, rows):
    """An Excel file of one sheet."""

    def cell(place, value):
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        return f'<c r="{place}"><v>{value}</v></c>'

    cells = "".join(
        f'<row r="{number}">' + "".join(cell(f"{x}{number}", each) for x, each in zip("ABCDEF", row)) + "</row>"
        for number, row in enumerate(rows, 1)
        if row
    )
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
    return archive(
        world,
        ".xlsx",
        {
            "[Content_Types].xml": '<Types><Override PartName="/xl/worksheets/sheet1.xml" '
            f'ContentType="{kind}"/></Types>',
            "xl/workbook.xml": '<workbook><sheets><sheet name="Sheet1" sheetId="1" r:id="a"/></sheets></workbook>',
            "xl/_rels/workbook.xml.rels": '<Relationships><Relationship Id="a" Type="/worksheet" '
            'Target="worksheets/sheet1.xml"/></Relationships>',
            "xl/worksheets/sheet1.xml": f"<worksheet><sheetData>{cells}</sheetData></worksheet>",
        },
    )


def dxf(blocks, entities):
    """From group codes and values, apart by spaces."""
    text = (
        f"0 SECTION 2 HEADER 0 ENDSEC 0 SECTION 2 BLOCKS {blocks} 0 ENDSEC "
        f"0 SECTION 2 ENTITIES {entities} 0 ENDSEC 0 EOF"
    )
    return "\n".join(text.split()) + "\n"
