"""Every spelling of a source comes down to its file and layer."""

import os
from pathlib import Path

import pytest

from keraunic.engine.io.files.places import Place, place_of


@pytest.mark.parametrize(
    ("source", "file", "layer"),
    [
        ("a.gpkg", "a.gpkg", None),
        ("a.gpkg|layername=my routes|subset=id > 1", "a.gpkg", "my routes"),
        ("a.gpkg|layerid=0", "a.gpkg", None),
        ("ogr:dbname='/x/it\\'s.gpkg' table=\"my routes\" (geom) sql=", "/x/it's.gpkg", "my routes"),
        ("dbname='a.sqlite' table=\"routes\" (geometry) sql=host=1", "a.sqlite", "routes"),
        ('spatialite://dbname=\'a.sqlite\' table=""."routes" (geom)', "a.sqlite", "routes"),
        ("GPKG:a.gpkg:ng", "a.gpkg", "ng"),
        ("GPKG:C:/data/a.gpkg:ng", "C:/data/a.gpkg", "ng"),
        ('NETCDF:"/x/a:b.nc":ng', "/x/a:b.nc", "ng"),
        ("C:/data/a.shp", "C:/data/a.shp", None),
        ("file:///x/my%20codes.csv?delimiter=,", "/x/my codes.csv", None),
        ("file:///N:/x/codes.csv", "N:/x/codes.csv", None),
        ("file://N:/x/codes.csv", "N:/x/codes.csv", None),
        ("file://localhost/x/codes.csv", "/x/codes.csv", None),
        ("file://server/share/lot%20%232.csv?type=csv", "//server/share/lot #2.csv", None),
        ("file:////server/share/codes.csv", "//server/share/codes.csv", None),
    ],
)
def test_spellings(source, file, layer):
    assert place_of(source) == Place(Path(file), layer)


@pytest.mark.parametrize("source", ["", "memory:sections", "/vsimem/a.gpkg", "https://example.org/a.json"])
def test_what_is_not_on_disk_has_no_place(source):
    assert place_of(source) is None


def test_a_member_of_an_archive_is_the_archive(tmp_path):
    (archive := tmp_path / "a.zip").touch()
    for source in (f"/vsizip/{archive}/in/r.shp|layername=r", f"/vsizip/{{{archive}}}/r.shp"):
        assert place_of(source) == Place(archive)


@pytest.mark.parametrize(
    ("one", "other", "overlap"),
    [
        ("a.gpkg|layername=Routes", "link.gpkg|layername=routes", True),
        ("a.gpkg|layername=routes", "link.gpkg|layername=sections", False),
        ("a.gpkg", "a.gpkg|layername=sections", True),
        ("a.kml|layername=one", "a.kml|layername=two", True),
        ("a.dbf", "a.shp", True),
        ("a.shp", "b.shp", False),
    ],
)
def test_overlaps(tmp_path, monkeypatch, one, other, overlap):
    monkeypatch.chdir(tmp_path)
    Path("a.gpkg").touch()
    (os.link if os.name == "nt" else os.symlink)("a.gpkg", "link.gpkg")  # on Windows, the latter needs a privilege
    assert place_of(one).overlaps(place_of(other)) is overlap
    assert place_of(other).overlaps(place_of(one)) is overlap
