"""A source on a web server of the test's own, which refuses every request."""

import subprocess
import sys

import pytest

from keraunic.tests.support.world import Refused, line

# In a process of its own, since a driver that waits for it may hold Python's lock.
SERVER = """
from http.server import BaseHTTPRequestHandler, HTTPServer
server = HTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler)
print(server.server_port, flush=True)
server.serve_forever()
"""


@pytest.fixture(scope="module")
def port():
    with subprocess.Popen([sys.executable, "-c", SERVER], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        yield int(server.stdout.readline())
        server.terminate()


@pytest.mark.parametrize(("parameter", "file"), [("NG_RASTER", "ng.tif"), ("BUILDINGS", "town.fgb")])
def test_a_url_that_cannot_be_opened_is_named_without_its_credentials(world, port, monkeypatch, parameter, file):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with pytest.raises(Refused, match=file) as refusal:
        world.assess([line(0, 1000)], **{parameter: f"/vsicurl/http://me:Zebra@127.0.0.1:{port}/{file}?sig=Walrus"})
    assert "Zebra" not in str(refusal.value)
    assert "Walrus" not in str(refusal.value)
