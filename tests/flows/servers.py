"""A real Prefect server for tests."""

from cellplan.flows.address import Address
from cellplan.flows.server import _running
from cellplan.storage.store import Store


def real_server(folder, password, **settings):
    """An idle server takes 5 % of a core, so it should not outlive the tests that use it."""
    settings["PREFECT_SERVER_UI_ENABLED"] = "false"
    with _running(Store(folder), "127.0.0.1", 0, password, settings) as server:
        server.wait_until_ready()
        yield Address(server.address.api_url, password)  # as one that cellplan is given
