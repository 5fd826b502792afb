"""The columns of a position are found under many names and in many forms, or the table is refused.

Most tables hold one mast at 28° 30' 36" N, 81° 30' W. By hand, that is 28 + 30/60 + 36/3600 = 28.51 and -81.5.
"""

import csv
import io
import json

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from keraunic.engine.io.formats.memory import Opening
from keraunic.engine.io.formats.opening import open_own
from keraunic.engine.messages import InputError, Monitor
from keraunic.tests.support.mutations import mutated_files

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
MAST = (-81.5, 28.51)
POINT = shapely.Point(MAST)
GEOJSON = json.dumps({"coordinates": MAST, "type": "Point"})
EWKB = shapely.to_wkb(shapely.set_srid(POINT, 4326), hex=True, include_srid=True)
PARTS = "28;30;36;N;81;30;0;W"
READ = {
    "#ZDAY;CENTERLON;CENTERLAT": "20110101;-81.5;28.51",
    "flash_lat;flash_lon;sensor_lat;sensor_lon": "28.51;-81.5;30;-80",
    "SITE_LATITUDE;SITE_LONGITUDE;lat_error;lon_error": "28.51;-81.5;0.1;0.2",
    "LAT_DD;LONG_DD": "28.51;-81.5",
    "lat27;lon27;lat83;lon83": "28.5097;-81.5002;28.51;-81.5",
    "lat;lon;lat2;lon2": "28.51;-81.5;29;-82",
    "lat;lon;lat_min;lat_max": "28.51;-81.5;28;29",
    "lat;lon;direction": "28.51;-81.5;E",
    "lat;lon;long_haul;hemisphere": "28.51;-81.5;N;N",
    "lat;lon;lat_band": "28.51;-81.5;S",
    "Latitud del sitio;Longitud del sitio;Longitud cable": "28,51;-81,5;120",
    "Geogr. Breite;Geogr. Länge": "28,5100;-81,5000",
    "站点纬度;站点经度": "28.51;-81.5",
    "Y_LAT;X_LONG": "28.51;-81.5",
    "GPSLatitude;GPSLatitudeRef;GPSLongitude;GPSLongitudeRef": "28.51;N;81.5;W",
    "lat;NS;lon;EW": "28.51;North;81.5;West",
    "lat;lat_hem;lon;lon_hem": "28.51;N;-81.5;W",
    "Latitude (N);Longitude (W)": "28.51;81.5",
    "Latitude (°N);Longitude (°W)": "28.51;-81.5",
    "lat;long_west": "28.51;81.5",
    "北纬;西经": "28.51;81.5",
    "Latitud;Longitud": "28°30'36\"N;81°30'O",
    "Latitude;Longitude": "28-30-36.000N;081-30-00.000W",
    "LATITUDE;LONGITUDE": "283036N;0813000W",
    "lat;lat_dir;lon;lon_dir": "2830.600;N;08130.000;W",
    "Latitude (ddmmss);Longitude W (dddmmss)": "283036;813000",
    "lat_degrees;lat_minutes;lat_seconds;lat_direction;long_degrees;long_minutes;long_seconds;long_direction": PARTS,
    "COR_NB_DG_LAT;COR_NB_MN_LAT;COR_NB_SC_LAT;COR_CD_NS_LAT;"
    "COR_NB_DG_LON;COR_NB_MN_LON;COR_NB_SC_LON;COR_CD_EW_LON": PARTS,
    "latd;latm;lats;latNS;longd;longm;longs;longEW": PARTS,
    "Latitude;Min;Sec;N/S;Longitude;Min;Sec;E/W": PARTS,
    "Lat (°);Lat (');Lat (\");Hemisphere;Lon (°);Lon (');Lon (\");Hemisphere": PARTS,
    "Latitude;;;;Longitude;;;\ndeg;min;sec;;deg;min;sec;": PARTS,
    "LAT_D;LAT_M;LAT_S;LON_D;LON_M;LON_S": "28;30;36;-81;30;0",
    "lat_deg;lat_min;lon_deg;lon_min": "28;30,6;-81;30",
    "LatDeg;LatMin;LatSec;LonDeg;LonMin;LonSec;latdec;londec": "28;30;36;81;30;0;28.51;-81.5",
    "lat_deg;lat_min;lat_sec;lat_dir;lon_deg;lon_min;lon_sec;lon_dir;lat_total_seconds;lon_total_seconds": PARTS
    + ";102636;293400",
    "latitude_direction;latitude_total_seconds;longitude_direction;longitude_total_seconds": "N;102636.0;W;293400.0",
    "flash_lat;flash_lon\ndegrees_north;degrees_west": "28.51;81.5",
    "geo_shape;geo_point_2d": f"{GEOJSON};1.5, 2.5",
    "the_geom": EWKB,
    "geom": "\\x" + EWKB.lower(),
    "Geo Point 2D": "28.51, -81.5",
    "lat_lon": "(28.51, -81.5)",
    "Lon/Lat": "-81,5 28,51",
    "geometry.coordinates": "[-81.5, 28.51, 12]",
    "where": "81°30'W 28°30'36\"N",
    "coordonnees;coord": "28.51, -81.5;28°30'36''N 81°30'0''W",
    "position": "283036N0813000W",
    "lat;lon;Hemisphere": "28.51;81.5;NW",
    "NS/EW;lat;lon": "North, West;28.51;81.5",
    "lat;lon;quadrant": "28.51;-81.5;SE",
    "Lat;Lon": "28.51n;81.5 West",
    "纬度;经度": "北纬28度30分36秒;西经81°30′",
    "latitude;longitude": "28N303600;081W30'00\"",
    "Nördliche Breite;Westliche Länge": "28,51;81,5",
    "纬度;;;经度;;\n度;分;秒;度;分;秒": "28;30;36;-81;30;0",
    "X;Y;latdec;londec": "-9072538;3313000;28.51;-81.5",
    "loc.lat;loc.long;relativeTo.lat;relativeTo.long": "28.51;-81.5;28;-81",
}
REFUSED = {
    "start_lat;start_lon;end_lat;end_lon\n28.51;-81.5;28.5101;-81.5": "several columns.*start_lon, start_lat, end_lon",
    "lat_x;lon_x;lat_y;lon_y\n28.51;-81.5;29;-82": "several columns",
    "end_lat;end_lon\n28.51;-81.5": "no header that names coordinates. It has: end_lat, end_lon",
    "lat_error;lon_error\n0.1;0.2": "It has: lat_error, lon_error",
    "lat;end_lon\n28.51;-81.5": "no header",
    "lat (rad);lon (rad)\n0.4976;-1.4224": "no header",
    "Länge;Breite\n12;8,5": "no header",
    "flat;pylon\n1.5;2.5": "no header",
    "Latitude;;;Longitude;;\n28;30;36;81;30;0": "holds whole degrees",
    "lat_deg;lat_mnt;lon_deg;lon_mnt\n28;30;81;30": "holds whole degrees",
    "flash_lat;flash_lon\n-999;-999": "row 2, column 'flash_lon': '-999' is not a longitude",
    "lat_deg;lat_min;lon_deg\n28;30;81": "holds whole degrees",
    "lat_deg;lat_min;lon_deg;lon_min\n28;;-81;30": "row 2, column 'lat_min'.*not a number of minutes",
    "lat_deg;lat_min;lon_deg;lon_min\n28;61;-81;30": "'61' is not a number of minutes",
    "lat;lat_dir;lon;lon_dir\n28.51;N;81.5;W\n28.51;N;81.5;": "row 3, column 'lon_dir'",
    "lat;lat_dir;lon;lon_dir\n28.51;N;-81.5;E": "does not agree",
    "lat;lat_dir;lon;lon_dir\n28.51;1;81.5;2": "'2' is not the hemisphere E or W",
    "lat;lon (W)\n28.51;81.5\n28.51;-81.5": "row 3.*has a sign",
    "Latitude;Longitude\n28°30'N;81°30'O": "has the letter O, which is W in French and E in German",
    "Latitude;Longitude\n283036;813000": "is not a longitude",
    "lat;NS;lon;EW\n28.51;N;81.5;W\n28.51;N;81.5;W\n28.51;N;81.5;V": "row 4, column 'EW': 'V' is not the hemisphere",
    "lat_d;lat_m;lon_d;lon_m\n51;30;-1;30\n51;30;0;30": "row 3, column 'lon_d': '0' may have lost a minus sign",
    "Latitude (DD.MMSS);Longitude (DD.MMSS)\n28.3036;-81.3": "may be minutes and seconds",
    "Latitude (grades);Longitude (grades)\n54.27;2.61": "in degrees of WGS 84",
    "纬度(GCJ02);经度(GCJ02)\n39.9;116.4": "in degrees of WGS 84",
    "lon;lat\n7;28°30'36s": "is not a latitude",
    "lon;lat\n10-12;5": "is not a longitude",
    "name;position\na;28.51, -81.5": "either order. Rename it to lat_lon or to lon_lat",
    "lat_lon\n28.51, -81.5\n120.5, 30": "row 3.*'120.5' is not a latitude",
    f"geom\n{EWKB}\n{EWKB[:-2]}": "row 3.*neither GeoJSON nor",
}


def as_csv(text, delimiter=";"):
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter).writerows(line.split(";") for line in text.split("\n"))
    return file.getvalue()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("positions") / "sample.csv"

    def positions(data):
        path.write_bytes(data if isinstance(data, bytes) else as_csv(data).encode())
        layer, monitor = open_own(path, "", Opening("INPUT", (), None, str, None)), Monitor()
        layer.announce(monitor)
        shapes = shapely.from_wkb(layer.features.geometry.blobs(), on_invalid="ignore")
        return shapely.get_coordinates(shapes).ravel().tolist(), layer.crs, " ".join(monitor.warnings)

    return positions


@pytest.mark.parametrize("header", READ, ids=range(len(READ)))
def test_a_position_is_found(read, header):
    assert read(f"{header}\n{READ[header]}") == (approx(MAST, abs=1e-9), "EPSG:4326", "")


@pytest.mark.parametrize("text", REFUSED, ids=range(len(REFUSED)))
def test_a_doubtful_table_is_refused(read, text):
    with pytest.raises(InputError, match=REFUSED[text]):
        read(text)


@pytest.mark.parametrize(
    ("delimiter", "mark", "case", "encoding"),
    [(",", ".", str.lower, "utf-16"), ("\t", ",", str.upper, "utf-8-sig"), ("|", ",", str.title, "cp1252")],
)
def test_a_retyped_table_gives_the_same_position_or_a_refusal(read, delimiter, mark, case, encoding):
    refused = []
    for header, row in READ.items():
        row = row if "{" in row or "[" in row else row.replace(".", mark)
        try:
            found = read(as_csv(f"{case(header)}\n{row}", delimiter).encode(encoding, "replace"))[0]
        except InputError:
            refused.append(header)
        else:
            assert found == approx(MAST, abs=1e-9), header
    assert refused == [header for header in READ if "纬" in header and encoding == "cp1252"]  # which has no Chinese


def test_the_sign_of_zero_degrees_and_sixty_seconds_count(read):
    assert read("lat_d;lat_m;lat_s;lon_d;lon_m;lon_s\n44;29;60;-0;30;0")[0] == approx([-0.5, 44.5])
    assert read("lat_d;lat_m;lon_d;lon_m\n44;30;0;-30\n44;30;0;30")[0] == [-0.5, 44.5, 0.5, 44.5]


@pytest.mark.parametrize(
    "header",
    [
        *("Latitud (º);Longitud (º);", "LAT_W84;LON_W84;", "s_lat;s_lon;", "lat;lon;long_road_dir"),
        *("lat (sud : négatif);lon (ouest : négatif);", "lat (Sud -);lon (Ouest -);", "lat (- for S);lon (- for W);"),
    ],
)
def test_not_every_compass_letter_in_a_name_is_a_hemisphere(read, header):
    assert read(f"{header}\n41.4;2.2;W")[0] == [2.2, 41.4]


def test_a_row_with_a_position_is_no_comment(read):
    assert read("name;lat;lon\n# July\n# 7 North;41.4;2.2\n# checked;by;us\nb;42;3")[0] == [2.2, 41.4, 3, 42]


def test_a_line_in_geojson_comes_before_its_middle(read):
    line = json.dumps({"coordinates": [[7, 50], [9, 52]], "type": "LineString"})
    assert read(f"lat;lon;geo_shape\n51;8;{line}")[0] == [7, 50, 9, 52]


def test_a_refusal_shows_the_header_and_points_to_its_encoding(read):
    with pytest.raises(InputError, match=r"It has: site, a, b\."):
        read(b"site;a;b\nx;50,25;8,5\n")
    with pytest.raises(InputError, match="set TABLE_ENCODING"):
        read("经度,纬度\n116.4,39.9".encode("gbk"))


def test_minutes_without_any_hemisphere_are_warned_of(read):
    found, _, warnings = read("lat_deg;lat_min;lon_deg;lon_min\n28;30;81;30")
    assert found == [81.5, 28.5]
    assert "taken as east and north" in warnings


def test_a_number_over_90_settles_the_order_of_a_pair(read):
    assert read("location\n28.5, 60.5\n28.5, 120.5")[0] == [60.5, 28.5, 120.5, 28.5]
    assert read("location\n120.5, 28.5")[0] == [120.5, 28.5]


def test_what_the_table_says_of_its_crs_counts(read):
    assert read("lat27;lon27\n28.51;-81.5")[1] == "EPSG:4267"
    assert read("Latitude (NAD27);Longitude (NAD27)\n28.51;-81.5")[1] == "EPSG:4267"
    assert read("lat_ED50;lon_ED50\n40;-3")[1] == "EPSG:4230"
    assert read("X_L93;Y_L93\n652000,5;6862000")[:2] == ([652000.5, 6862000], None)
    assert read(f"geom\n{POINT.wkb_hex}")[1] is None


def test_usual_names_come_before_any_others(read):
    assert read("site2_lat;site2_lon;X (m);Y (m);geo_point_2d\n1;2;500;600;3.5, 4.5")[:2] == ([500, 600], None)
    assert read("Tower latitude;Tower longitude\nlat;lon\n28.51;-81.5")[0] == list(MAST)
    assert read("lat;lon;x_m;y_m;Longitud del cable (m);\n28;-81;3;4;12;5")[0] == [-81, 28]
    assert read("lat;lon;min;sec\n28;-81;30;36")[0] == [-81, 28]  # the minute and the second of a time


@settings(max_examples=settings.default.max_examples // 2)
@given(mutated_files(*(as_csv(f"{header}\n{row}") for header, row in READ.items())))
def test_any_damage_gives_positions_or_a_refusal(read, data):
    try:
        found, crs, _ = read(data)
    except InputError as error:
        found, crs = [], None
        assert "sample" in str(error)  # noqa: PT017
    assert crs is None or b"{" in data or b"0101" in data or all(abs(each) <= 360 for each in found)


@given(st.integers(-90 * 3600, 90 * 3600), st.integers(-180 * 3600, 180 * 3600), st.booleans())
@settings(max_examples=30)
def test_any_position_in_whole_seconds_reads_back(read, north, east, is_packed):
    def written(seconds, letters, width):
        size = abs(seconds)
        parts = f"{size // 3600:0{width}};{size // 60 % 60:02};{size % 60:02};{letters[seconds < 0]}"
        return parts.replace(";", "") if is_packed else parts

    header = "lat;lon" if is_packed else "lat_d;lat_m;lat_s;lat_dir;lon_d;lon_m;lon_s;lon_dir"
    assert read(f"{header}\n{written(north, 'NS', 2)};{written(east, 'EW', 3)}")[0] == approx(
        [east / 3600, north / 3600]
    )
