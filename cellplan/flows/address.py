"""Which Prefect server a store's commands use, and plain requests to it. Prefect itself is not imported."""

import base64
import json
import os
import ssl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import Any
from urllib.parse import urlsplit
from uuid import uuid4

import httpx

from cellplan.cellcore.base.errors import CellplanError
from cellplan.storage.durable import replace_file
from cellplan.storage.store import Store

SERVER_PASSWORD, CLIENT_PASSWORD = "PREFECT_SERVER_API_AUTH_STRING", "PREFECT_API_AUTH_STRING"
# The answers on which Prefect's own client tries again. A server gives 503 while its database is locked.
BUSY = (408, 429, 502, 503)
SECONDS_BETWEEN_TRIES = (0.2, 0.5, 1, 2, 4, 8)
YES = ("1", "on", "t", "true", "y", "yes")  # as Prefect reads a flag


@dataclass(frozen=True)
class Address:
    api_url: str
    password: str | None = field(default=None, repr=False)  # as Prefect has it: "user:password"
    ours: bool = False  # cellplan started it, on this computer

    def __str__(self) -> str:
        url = urlsplit(self.api_url)
        return url._replace(netloc=url.netloc.rpartition("@")[2]).geturl()

    def post(self, path: str, body: Any, seconds: float = 30) -> Any:
        try:
            with self._client(seconds) as client:
                answer = _post_with_retries(client, path, body, seconds)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            advice = "" if self.ours else " Start it, or unset PREFECT_API_URL to use a private one."
            raise CellplanError(f"Cannot reach the Prefect server at {self}: {error}.{advice}") from error
        if answer.status_code in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
            raise CellplanError(f"The Prefect server at {self} wants its password in {CLIENT_PASSWORD}.")
        advice = "" if self.api_url.endswith("/api") else " Its address usually ends in /api."
        if not answer.is_success:
            raise CellplanError(f"The Prefect server at {self} answered {answer.status_code}.{advice}")
        try:
            return answer.json() if answer.content else None
        except ValueError:  # a proxy's login page, for one
            raise CellplanError(f"What answers at {self} is not a Prefect server.{advice}") from None

    def check(self, seconds: float = 30) -> None:
        """Unlike the server's health check, this tries the password too."""
        self.post("/flows/count", {}, seconds)

    def _client(self, seconds: float) -> httpx.Client:
        headers = {}
        if self.password:
            headers["Authorization"] = f"Basic {base64.b64encode(self.password.encode()).decode()}"
        elif not self.ours and (key := os.environ.get("PREFECT_API_KEY")):
            headers["Authorization"] = f"Bearer {key}"
        # A company's proxy cannot reach a server on this computer, and loading certificates takes time.
        way: dict[str, Any] = {"trust_env": False, "verify": False} if self.ours else as_prefect_connects()
        given = way.pop("headers", {})
        client = httpx.Client(base_url=self.api_url, headers=headers, timeout=seconds, **way)
        client.headers.update(given)  # as in Prefect, these outrank the password
        return client


def as_prefect_connects() -> dict[str, Any]:
    """Options for httpx, so that a server which Prefect's own client reaches is reached by ours."""
    return {"verify": _certificate_check(), "headers": _custom_headers(), "follow_redirects": True}


def _certificate_check() -> ssl.SSLContext | bool:
    if os.environ.get("PREFECT_API_TLS_INSECURE_SKIP_VERIFY", "").lower() in YES:
        return False
    if not (file := os.environ.get("PREFECT_API_SSL_CERT_FILE")):
        return _public_certificates()
    try:
        return ssl.create_default_context(cafile=file)
    except OSError as error:
        raise CellplanError(f"Cannot use PREFECT_API_SSL_CERT_FILE, {file}: {error}.") from error


@cache
def _public_certificates() -> ssl.SSLContext:
    """Those that Prefect trusts. Loading them takes longer than most requests do."""
    return httpx.create_ssl_context(trust_env=False)


def _custom_headers() -> httpx.Headers:
    try:
        return httpx.Headers({**json.loads(os.environ.get("PREFECT_CLIENT_CUSTOM_HEADERS") or "{}")})
    except (ValueError, TypeError):  # the error would show the value, which may be a secret
        raise CellplanError("PREFECT_CLIENT_CUSTOM_HEADERS must be a JSON object of texts.") from None


def _post_with_retries(client: httpx.Client, path: str, body: Any, seconds: float) -> httpx.Response:
    deadline = time.monotonic() + seconds
    answer = client.post(path, json=body)
    for pause in SECONDS_BETWEEN_TRIES:
        if answer.status_code == httpx.codes.FORBIDDEN and "CSRF" in answer.text:
            _add_csrf_token(client)
        elif answer.status_code in BUSY and time.monotonic() + pause < deadline:
            time.sleep(pause)
        else:
            break
        answer = client.post(path, json=body)
    return answer


def _add_csrf_token(client: httpx.Client) -> None:
    name = str(uuid4())
    if (answer := client.get("/csrf-token", params={"client": name})).is_success:
        client.headers.update({"Prefect-Csrf-Client": name, "Prefect-Csrf-Token": answer.json()["token"]})


def configured_server() -> Address | None:
    """The server named in the environment. Profiles are ignored, as they may be meant for other work."""
    url = os.environ.get("PREFECT_API_URL", "").strip().rstrip("/")
    return Address(url, os.environ.get(CLIENT_PASSWORD) or None) if url else None


def running_server(store: Store) -> Address | None:
    """The server of the store's service, or else the one in the environment."""
    if not store.service_holds("address"):
        return configured_server()
    kind, url = (store.work / "address").read_text(encoding="utf-8").split()
    password = os.environ.get(CLIENT_PASSWORD) or os.environ.get(SERVER_PASSWORD)
    return Address(url, password or None, ours=kind == "ours")


@contextmanager
def advertised(store: Store, address: Address) -> Iterator[None]:
    """Have other commands on the store use this server. The lock tells a live address from a stale one."""
    replace_file(store.work / "address", f"{'ours' if address.ours else 'given'} {address}".encode())
    with store.lock("address"):
        yield
