import pytest

from tests.flows.servers import real_server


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
