"""The attributes in a KML's descriptions. Expected values are typed in."""

from html import escape

import pytest
from hypothesis import given
from hypothesis import strategies as st

from keraunic.engine.io.formats.descriptions import attributes_in
from keraunic.engine.spatial.sources import Kind
from keraunic.tests.support.exports import opened
from keraunic.tests.support.mutations import mutated_texts

ROWS = "<tr><td>Laying</td><td>Aerial</td></tr>\n<tr bgcolor='#eee'><td>Ref</td><td>007</td></tr>"
NESTED = (
    "<html><head><META http-equiv='Content-Type'><style>td {color: red}</style></head><body><table>"
    f"<tr><td>Span: 1</td></tr><tr><td><table>{ROWS}</table></td></tr></table></body><script>a = 1</script></html>"
)
FORMS = [
    NESTED,
    escape(f"<table>{ROWS}</table>"),
    "<TABLE><TR><TH colspan=2>Attributes<TR><TH>Laying<TD><b>Aerial</b>&nbsp;<TR><TH>Ref:<TD>007</TABLE>",
    f"<table><tr><th>Field Name</th><th>Field Value</th></tr>{ROWS}</table>",
    "<table><tr><th>Laying</th><th>Ref</th></tr><tr><td>Aerial</td><td>007</td></tr></table>",
    "<table><tr><td><b>Laying</b></td><td><b>Ref</b></td></tr><tr><td>Aerial</td><td>007</td></tr></table>",
    "<table><tr><td>Laying</td><td>:</td><td>Aerial</td></tr><tr><td>Ref</td><td>:</td><td>007</td></tr></table>",
    "<table><tr><th>Laying</th><td>Aerial</td><th>Ref</th><td>007</td></tr></table>",
    "<b>Laying:</b> Aerial<br/><B>Ref</B> = 007<BR>See https://example.org/a",
    "<h4>Spans</h4><ul><li><span>Laying</span>:\n <span>Aerial</span></li><li>Ref: 007</li></ul>",
    f"<table><tr><th>Attribut</th><th>Valeur</th></tr>{ROWS}</table>",
    "<dl><dt>Laying</dt>\n<dd>Aerial</dd><dt>Ref</dt><dd>007</dd></dl>",
    "Laying: Aerial; Ref: 007",
    "Laying: Aerial\r\nRef： 007\n12:30",
]


@pytest.mark.parametrize("description", FORMS)
def test_each_form_gives_the_same_attributes(description):
    assert attributes_in(description) == {"Laying": "Aerial", "Ref": "007"}


def test_blanks_entities_and_repeats():
    rows = [("a", "&lt;Null&gt;"), ("b", "<Null>"), ("c", "R&amp;D &lt; 5 &#233;"), ("d", "aerial"), ("d", "duct")]
    table = "".join(f"<tr><td>{name}</td><td>{value}</td></tr>" for name, value in rows)
    assert attributes_in(f"<table>{table}</table>") == {"a": None, "b": None, "c": "R&D < 5 é", "d": "aerial; duct"}


def test_a_first_row_with_a_number_is_no_header():
    units = "<table><tr><td>Height<td>90<td>ft<tr><td>Laying<td>Aerial<td></table>"
    assert attributes_in(units) == {"Height": "90 ft", "Laying": "Aerial"}
    side_by_side = "<table><tr><td>a<td>x<td>b<td>48<tr><td>c<td>y<td>d<td>z"
    assert attributes_in(side_by_side) == {"a": "x", "b": "48", "c": "y", "d": "z"}


def test_prose_and_lists_hold_no_attributes():
    fibres = "<table><tr><th>No<th>Colour<th>Use<th>Owner" + "<tr><td>1<td>red<td>spare<td>us" * 2 + "</table>"
    assert attributes_in("Laid in 2019, along the <b>old</b> road.") == attributes_in(fibres) == {}


def columns(tmp_path, *contents):
    marks = "".join(f"<Placemark>{each}<Point><coordinates>1,2</coordinates></Point></Placemark>" for each in contents)
    return opened(tmp_path / "a.kml", f"<kml><Document>{marks}</Document></kml>")[1].columns


def test_html_may_be_escaped_in_cdata_or_bare(tmp_path):
    table = f"<table>{ROWS}</table>"
    texts = (escape(table), f"<![CDATA[{table}]]>", table)
    found = columns(tmp_path, *(f"<description>{each}</description>" for each in texts))
    assert (found["Ref"].kind, found["Ref"].values.tolist()) == (Kind.TEXT, ["007"] * 3)
    assert found["description"].values[0] == table


def test_extended_data_and_the_placemarks_own_fields_win(tmp_path):
    description = "<name>A</name><description>LAYING: aerial\nName: B\nFolder: C\nID: 7</description>"
    data = '<ExtendedData><Data name="laying"><value>buried</value></Data></ExtendedData>'
    found = {name: each.values.tolist() for name, each in columns(tmp_path, description + data, description).items()}
    assert "LAYING" not in found
    assert [found[name][0] for name in ("Name", "src_Name", "src_Folder", "folder", "ID")] == ["A", "B", "C", "a", "7"]
    assert found["laying"] == ["buried", "aerial"]


@given(
    mutated_texts(*FORMS)
    | st.lists(st.sampled_from(["<table>", "</table>", "<tr>", "<td>", "<th>", ":", "a"])).map("".join)
)
def test_any_text_gives_named_values(text):
    assert all(name and (value is None or value.strip()) for name, value in attributes_in(text).items())
