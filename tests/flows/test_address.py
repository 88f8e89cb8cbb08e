"""Plain requests, to a stand-in on loopback and to a real server."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from cellplan.cellcore.errors import CellplanError
from cellplan.flows import address
from cellplan.flows.address import Address
from cellplan.flows.server import _running
from cellplan.storage.store import Store


@contextmanager
def answering(*answers):
    """Each is a status and a body."""
    left = list(answers)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            status, body = left.pop(0)
            self.send_response(status)
            self.send_header("Location", "/moved")
            self.end_headers()
            self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield Address(f"http://127.0.0.1:{server.server_port}/api")
        finally:
            server.shutdown()
    assert not left


@pytest.fixture(autouse=True)
def _two_quick_retries(monkeypatch):
    monkeypatch.setattr(address, "SECONDS_BETWEEN_TRIES", (0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.mark.parametrize("status", [503, 429, 307])
def test_a_server_that_is_busy_or_has_moved_is_asked_again(status):
    with answering((status, b""), (status, b""), (200, b"7")) as server:
        assert server.post("/flows/count", {}) == 7


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ([(503, b"")] * 3, "answered 503"),
        ([(500, b"")], "answered 500"),
        ([(200, b"<html>Log in</html>")], "is not a Prefect server"),
    ],
)
def test_an_answer_of_no_use_is_named(answers, message):
    with answering(*answers) as server, pytest.raises(CellplanError, match=message):
        server.check()


def test_prefects_certificate_file_is_used(tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_API_SSL_CERT_FILE", str(tmp_path / "missing.pem"))
    with answering() as server, pytest.raises(CellplanError, match="Cannot use PREFECT_API_SSL_CERT_FILE"):
        server.check()


def test_a_server_with_csrf_protection_is_given_its_token(tmp_path):
    settings = {"PREFECT_SERVER_CSRF_PROTECTION_ENABLED": "true", "PREFECT_SERVER_UI_ENABLED": "false"}
    with _running(Store(tmp_path), "127.0.0.1", 0, "tests:secret", settings) as server:
        server.wait_until_ready()
        assert Address(server.address.api_url, "tests:secret").post("/flows/count", {}) == 0
