"""Plain requests, to a stand-in on loopback."""

import ssl
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from ipaddress import ip_address

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from cellplan.cellcore.base.errors import CellplanError
from cellplan.flows import address
from cellplan.flows.address import Address


@contextmanager
def answering(*answers, heard=None, certificate=None):
    """Each is a status and a body. `heard` gets the requests' headers."""
    left = list(answers)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            if heard is not None:
                heard.append(self.headers)
            status, body = left.pop(0)
            self.send_response(status)
            self.send_header("Location", "/moved")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        if certificate:
            tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            tls.load_cert_chain(certificate)
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield Address(f"{'https' if certificate else 'http'}://127.0.0.1:{server.server_port}/api")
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


@pytest.fixture
def certificate(tmp_path):
    """Signed by itself, in one file with its key."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name, day = x509.Name.from_rfc4514_string("CN=tests"), timedelta(days=1)
    signed = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), critical=False)
        .sign(key, hashes.SHA256())
    )
    secret = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    (tmp_path / "own.pem").write_bytes(signed.public_bytes(Encoding.PEM) + secret)
    return tmp_path / "own.pem"


@pytest.mark.parametrize("variable", ["PREFECT_API_SSL_CERT_FILE", "PREFECT_API_TLS_INSECURE_SKIP_VERIFY"])
def test_an_unknown_certificate_is_refused_until_prefect_is_told_to_take_it(
    certificate, variable, monkeypatch
):
    monkeypatch.setenv("PREFECT_API_TLS_INSECURE_SKIP_VERIFY", "false")
    with answering((200, b"7"), certificate=certificate) as server:
        with pytest.raises(CellplanError, match="CERTIFICATE_VERIFY_FAILED"):
            server.check()
        monkeypatch.setenv(variable, str(certificate) if variable.endswith("FILE") else "True")
        assert server.post("/flows/count", {}) == 7


def test_prefects_custom_headers_are_sent_and_outrank_the_password(monkeypatch):
    monkeypatch.setenv("PREFECT_CLIENT_CUSTOM_HEADERS", '{"X-Gate": "open", "authorization": "Token a"}')
    heard = []
    with answering((200, b"7"), heard=heard) as server:
        Address(server.api_url, "tests:secret").check()
    assert (heard[0]["X-Gate"], heard[0].get_all("Authorization")) == ("open", ["Token a"])


@pytest.mark.parametrize("value", ["X-Gate: open", '["X-Gate"]', '{"X-Gate": 1}'])
def test_custom_headers_of_another_form_are_named(value, monkeypatch):
    monkeypatch.setenv("PREFECT_CLIENT_CUSTOM_HEADERS", value)
    with answering() as server, pytest.raises(CellplanError, match="must be a JSON object"):
        server.check()
