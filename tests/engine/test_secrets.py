import pytest

from keraunic.engine.io.postgis.address import parse
from keraunic.engine.messages import InputError, Monitor
from keraunic.engine.secrets import scrub

LEAKS = [
    "PG:dbname=net password=Zebra|layername=r",
    "dbname='net' password='Zebra Walrus' table=\"r\"",
    "dbname='net' password='Zebra\\' user=Walrus'",
    "PG:dbname=net password = Zebra Walrus",
    'dbname=net PASSWORD="Zebra Walrus"',
    "MSSQL:server=localhost;UID=me;PWD=Zebra;database=net",
    "postgresql://me:Zebra@Walrus@localhost/net",
    "postgresql://me:Zebra/Walrus@localhost/net",
    "postgresql://localhost/net?password=Zebra&sslpassword=Walrus",
    "/vsicurl/https://me:Zebra@localhost/ng.tif?X-Amz-Signature=Walrus",
    "https://Zebra@localhost/ng.tif",
    r"C:\data\https:\me:Zebra@localhost:8080\r.geojson?key=Walrus",  # a URL that Windows took for a path
    r"C:\data\https:\Zebra@localhost\r.geojson",
    "/data/https:/me:Zebra@localhost/r.geojson?key=Walrus",
    "/vsicurl?url=https%3A%2F%2Flocalhost%2Fng.tif%3Fsig%3DZebra",
    "url='https://localhost/wfs?authkey=Zebra' password='Walrus'",
    "https://1|Zebra@localhost/ng.tif",
    "PG:dbname=net scram_client_key=Zebra|layername=r",
]


@pytest.mark.parametrize("source", LEAKS)
def test_no_error_or_warning_repeats_a_secret(source):
    monitor = Monitor()
    monitor.warn("'{source}' is odd.", source=source)
    for text in (str(InputError("'{source}' cannot be opened. Check it.", source=source)), *monitor.warnings):
        assert "Zebra" not in text
        assert "Walrus" not in text


@pytest.mark.parametrize(
    "text", ["C:/maps/a@2x.gpkg|layername=r", r"C:\a@2x.gpkg", "Ng=4; v=2", "Is it 'a=b'? See /data/x?.csv"]
)
def test_other_text_is_left_alone(text):
    assert scrub(text) == text


def test_only_the_secret_parts_of_an_address_are_hidden():
    assert scrub("PG:dbname=net password='a b' user=me") == "PG:dbname=net password=*** user=me"
    assert scrub("https://me:pw@localhost/ng.tif?sig=abc") == "https://***@localhost/ng.tif?sig=***"


@pytest.mark.parametrize("unit", ["a+", "x:/:", "http:"])
def test_a_very_long_cell_is_scrubbed_to_its_end(unit):
    """Each unit begins a match that fails. A pattern that scanned on from every one would need minutes."""
    cell = unit * (600_000 // len(unit))
    assert scrub(f"{cell} @ pwd=Zebra") == f"{cell} @ pwd=***"


def test_a_mistyped_address_is_not_repeated():
    with pytest.raises(InputError, match="cannot be understood") as refusal:
        parse("PG:dbname=net password=Zebra Walrus|layername=r", "INPUT")
    assert "Walrus" not in str(refusal.value)
