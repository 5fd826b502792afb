"""Tables in other layouts than CSV: columns parted by spaces, lists of strokes, and folders and ZIPs of like files."""

import gzip
import zipfile

import pytest
import shapely
from hypothesis import given, settings
from scipy.io import netcdf_file

from keraunic.engine.io.formats.memory import Opening, stream
from keraunic.engine.io.formats.netcdf import classic_variables
from keraunic.engine.io.formats.opening import open_own
from keraunic.engine.io.values.text import as_text
from keraunic.engine.messages import InputError, Monitor
from keraunic.tests.support.mutations import mutated_files

OPENING = Opening("INPUT", (), None, str, None)
PLACES = [[-81.5, 28.51], [7.25, -3.5]]
TIMES = ["2011-07-01 15:04:05.123", "2011-07-02 01:02:03.456"]
# Each table has the two `PLACES`, and with it stand the cells that some of its fields should have.
ALIGNED = {
    f"time lat lon\n{TIMES[0]} 28.51 -81.5\n{TIMES[1]} -3.5 7.25": {"time": TIMES},
    f"date time  lat  lon\n{TIMES[0]}  28.51  -81.5\n{TIMES[1]}  -3.5  7.25": {"date": ["2011-07-01", "2011-07-02"]},
    f"Time UTC lat (deg) lon (deg)\n{TIMES[0]} 28,51 -81,5\n{TIMES[1]} -3,5 7,25": {"Time UTC": TIMES},
    "% Strokes by latitude and longitude\n# lat lon kA\n28.51 -81.5 -12\n! gap\n\n-3.5\t7.25  8\n# lat lon kA": {
        "kA": ["-12", "8"]
    },
    """Masts, by latitude and longitude
Site name    Latitude   Longitude   Height   Owner
             deg        deg         ft
----------   --------   ---------   ------   -----
Pine Hill       28.51       -81.5            A B
Kindu            -3.5        7.25      120
""": {"Site name": ["Pine Hill", "Kindu"], "Height (ft)": ["", "120"], "Owner": ["A B", ""]},
    f"""                      time    lat    lon   kA
0  {TIMES[0]}  28.51 -81.50
1  {TIMES[1]}  -3.50   7.25  8.5
""": {"time": TIMES, "kA": ["", "8.5"]},
    """id  latitude      longitude      h
a   28 30 36 N    81 30 00 W    40
b    3 30 00 S     7 15 00 E     9
""": {"h": ["40", "9"]},
    'name lat lon\n"Pine Hill" 28.51 -81.5\nKindu -3.5 7.25': {"name": ["Pine Hill", "Kindu"]},
}
WWLLN = (
    "2011/07/01,15:04:05.123456,  28.5100,  -81.5000, 12.5,  6{0}\n"
    "2011/07/02,01:02:03.004000,  -3.5000,    7.2500,  3.0, 11{0}\n"
)
QUALITY = "0 7 12 45.20 0.40 0.30 1.10 6.5 18.2 2.4"
UALF = (
    f"0 2011 07 01 15 04 05 123456789 28.5100 -81.5000 -12 {QUALITY} 0 1 0 1\n"
    f"0 2011 7 2 1 2 3 4000000 -3.5000 7.2500 8 {QUALITY} 1 1 0 1\n"
)


def in_version(start, between, after):
    """Return the UALF lines with another start, and with more cells before and after the peak current."""
    lines = [line.split() for line in UALF.splitlines()]
    return "\n".join("\t".join([*start, *each[1:10], *between, each[10], *after, *each[11:]]) for each in lines)


STROKES = {
    "A": (WWLLN.format(""), {"stations": ["6", "11"]}),
    "AE": (WWLLN.format(", 1520.33, 210.50, 4"), {"energy": ["1520.33"] * 2}),
    "A retyped": (WWLLN.format("").replace(",", ";").replace(".", ","), {}),
    "UALF 0": (UALF, {"cloud": ["0", "1"], "peak_current": ["-12", "8"], "sensors": ["7", "7"]}),
    "UALF with commas": (UALF.replace(" ", ","), {"cloud": ["0", "1"]}),
    "UALF 1": (in_version("13", "0", "0"), {"cloud": ["0", "1"], "peak_current": ["-12", "8"], "sensors": ["7", "7"]}),
    # Version 2 has an altitude and its error, and after the current a range, the multiplicity and a pulse count.
    "UALF 2": (
        "2 10 2011 7 1 15 4 5 123456789 28.5100 -81.5000 0 0 -12 0 3 0 7 12 45.2 0.4 0.3 1.1 6.5 18.2 2.4 0 1 0 1\n"
        "2 10 2011 7 2 1 2 3 4000000 -3.5000 7.2500 5200 900 8 0 0 2 5 8 45.2 0.4 0.3 1.1 6.5 18.2 2.4 1 1 0 1\n",
        {"cloud": ["0", "1"], "peak_current": ["-12", "8"], "multiplicity": ["3", "0"], "sensors": ["7", "5"]},
    ),
}


def read(path, layer=""):
    """Return a layer's positions, its fields as text, and the warnings."""
    opened, monitor = open_own(path, layer, OPENING), Monitor()
    opened.announce(monitor)
    fields = {name: list(map(as_text, column.values.tolist())) for name, column in opened.features.columns.items()}
    return (
        shapely.get_coordinates(shapely.from_wkb(opened.features.geometry.blobs())).tolist(),
        fields,
        monitor.warnings,
    )


def saved(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        data = text if isinstance(text, bytes) else text.encode()
        (folder / name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
    return folder / name


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return path


@pytest.mark.parametrize("text", ALIGNED, ids=range(len(ALIGNED)))
def test_columns_parted_by_spaces(tmp_path, text):
    as_windows_saves_it = text.replace("\n", "\r\n").encode("utf-16")
    for path in (saved(tmp_path, {"a.dat.gz": text}), zipped(tmp_path / "a.zip", {"in/a.txt": as_windows_saves_it})):
        places, fields, _ = read(path)
        assert places == PLACES
        assert {name: fields[name] for name in ALIGNED[text]} == ALIGNED[text]


def test_a_late_blank_keeps_its_column_or_is_refused(tmp_path):
    aligned = "h    rho  lat   lon\n" + "40   300  28.5  -81.5\n" * 1100 + "     900  28.5  -81.5\n"
    fields = read(saved(tmp_path, {"a.txt": aligned}))[1]
    assert (fields["h"][-1], fields["rho"][-1]) == ("", "900")
    with pytest.raises(InputError, match="row 1102: the line does not fit"):
        read(saved(tmp_path, {"a.txt": "h rho lat lon\n" + "40 300 28.5 -81.5\n" * 1100 + "900 28.5 -81.5\n"}))


@pytest.mark.parametrize("kind", STROKES)
def test_lists_of_strokes_without_a_header(tmp_path, kind):
    text, expected = STROKES[kind]
    places, fields, _ = read(saved(tmp_path, {"a.loc": text}))
    assert places == PLACES
    assert fields["time"] == ["2011-07-01T15:04:05.123456Z", "2011-07-02T01:02:03.004000Z"]
    assert {name: fields[name] for name in expected} == expected


def test_a_broken_line_of_strokes_is_named(tmp_path):
    with pytest.raises(InputError, match="row 5: the line is not in the format UALF"):
        read(saved(tmp_path, {"a.ualf": UALF * 2 + UALF[:60]}))


def test_an_unknown_list_without_a_header_is_refused_with_its_first_line(tmp_path):
    with pytest.raises(InputError, match=r"It has: 2011/07/01, 15:04:05, -81.5, 28.51, -12.0, 6\. Give it a header"):
        read(saved(tmp_path, {"a.txt": "2011/07/01,15:04:05,-81.5,28.51,-12.0,6\n"}))


FILES = {
    "2012/b.csv": "H;LON;LAT\n7,5;7,25;-3,5\n",
    "2011/a.csv": "lat,lon,h\n28.51,-81.5,40\n",
    "2013/none.csv": "lat,lon,h\n",
    "empty.csv": "",
    "README.txt": "Masts",
    "._a.csv": "\0",
}


def test_like_files_are_one_layer_and_the_others_are_named(tmp_path):
    (folder := tmp_path / "masts").mkdir()
    saved(folder, FILES)
    for path in (folder, zipped(tmp_path / "masts.zip", FILES)):
        places, fields, warnings = read(path)
        assert (places, fields["h"]) == (PLACES, ["40", "7,5"])
        assert [each.rpartition(": ")[2].lower() for each in warnings] in (
            ["readme.txt, empty.csv."],
            ["empty.csv, readme.txt."],
        )
        assert [batch.ids.tolist() for batch in stream(open_own(path, "", OPENING), ["h"], Monitor())] == [[1], [2]]
        assert read(path, "b")[0] == PLACES[1:]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("b.csv", "lat,lon,h_ft\n1,2,3\n", r"b\.csv' is not like .*a\.csv'. They differ in: h_ft, h"),
        ("b.csv", "lat,lon,h\n1,2,3\n91,2,3\n", r"row 3.*The table is 'b\.csv'"),
        ("b.txt", "1 2 3\n", r"'b\.txt' has no geometry"),
        ("a.csv.gz", "lat,lon,h\n1,2,3\n", r"both packed and unpacked: a\.csv"),
    ],
)
def test_a_file_that_does_not_belong_is_named(tmp_path, name, text, message):
    saved(tmp_path, {"a.csv": "lat,lon,h\n1,2,3\n", name: text})
    with pytest.raises(InputError, match=message):
        read(tmp_path)


def test_a_reply_for_a_day_without_strokes_adds_nothing_to_its_folder(tmp_path):
    empty = saved(tmp_path, {"2.json": '{"strikes": [{"lon": -81.5, "lat": 28.51}]}', "1.json": '{"strikes": []}'})
    assert read(tmp_path)[0] == PLACES[:1]
    with pytest.raises(InputError, match="no records"):
        read(empty)
    saved(tmp_path, {"3.json": '{"error": "Too many requests", "strikes": []}'})
    with pytest.raises(InputError, match="Too many requests"):
        read(tmp_path)


def test_text_that_is_called_a_workbook_is_read_as_text(tmp_path):
    assert read(saved(tmp_path, {"a.xls": "lat\tlon\n28.51\t-81.5\n"}))[0] == PLACES[:1]


def test_a_folder_or_a_zip_with_a_shapefile_is_left_to_gdal(tmp_path):
    files = {"a.csv": "lat,lon\n1,2\n", "b.shp": "shapes"}
    saved(tmp_path, files)
    assert open_own(tmp_path, "", OPENING) is None
    assert open_own(zipped(tmp_path / "a.zip", files), "", OPENING) is None


@settings(max_examples=settings.default.max_examples // 2)
@given(mutated_files(*ALIGNED, *(text for text, _ in STROKES.values())))
def test_any_damage_to_a_text_gives_a_layer_or_a_refusal(tmp_path_factory, data):
    try:
        places, fields, _ = read(saved(tmp_path_factory.getbasetemp(), {"sample.dat": data}))
    except InputError as error:
        assert "sample" in str(error)  # noqa: PT017
    else:
        assert all(len(cells) >= len(places) for cells in fields.values())


@pytest.mark.parametrize("length", [3, None])
def test_a_classic_netcdf_file_is_listed_and_any_cut_is_noticed(tmp_path, length):
    with netcdf_file(path := tmp_path / "a.nc", "w") as file:
        file.createDimension("n", length)
        file.createDimension("lat", 2)
        file.createVariable("lat", "f", ("lat",))[:] = [1, 2]
        for name in ("x", "y"):
            variable = file.createVariable(name, "d", ("n",))
            variable[:], variable.units = [1, 2, 3], "km"
    assert classic_variables(path) == {"lat": ("", "lat"), "x": ("km", "n"), "y": ("km", "n")}
    whole = path.read_bytes()
    for size in range(4, len(whole) - 3, 3):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match="cut short"):
            classic_variables(path)
