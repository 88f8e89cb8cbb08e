import pytest

from cellplan.flows.address import Address
from cellplan.flows.server import _running
from cellplan.storage.store import Store


def real_server(folder, password, **settings):
    """An idle server takes 5 % of a core, so it should not outlive the tests that use it."""
    settings["PREFECT_SERVER_UI_ENABLED"] = "false"
    with _running(Store(folder), "127.0.0.1", 0, password, settings) as server:
        server.wait_until_ready()
        yield Address(server.address.api_url, password)  # as one that cellplan is given


@pytest.fixture(scope="module")
def _shared_server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    yield from real_server(folder, "tests:secret", PREFECT_SERVER_CSRF_PROTECTION_ENABLED="true")


@pytest.fixture
def server(_shared_server, monkeypatch):
    """A real Prefect server, named in the environment with its password."""
    monkeypatch.setenv("PREFECT_API_URL", _shared_server.api_url)
    if _shared_server.password:
        monkeypatch.setenv("PREFECT_API_AUTH_STRING", _shared_server.password)
    return _shared_server
