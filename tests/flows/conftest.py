import pytest

from cellplan.flows.server import service_server
from cellplan.storage.store import Store


@pytest.fixture(scope="module")
def _shared_server(tmp_path_factory):
    """An idle server takes 5 % of a core, so it does not outlive the tests that use it."""
    with service_server(Store(tmp_path_factory.mktemp("server")), "127.0.0.1", 0, "tests:secret") as server:
        server.wait_until_ready()
        yield server.address


@pytest.fixture
def server(_shared_server, monkeypatch):
    """A real Prefect server, named in the environment with its password."""
    monkeypatch.setenv("PREFECT_API_URL", _shared_server.api_url)
    if _shared_server.password:
        monkeypatch.setenv("PREFECT_API_AUTH_STRING", _shared_server.password)
    return _shared_server
