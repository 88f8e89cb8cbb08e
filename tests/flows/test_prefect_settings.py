"""A server that the environment names. Prefect's profiles and settings files are for other work."""

import select
import signal
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer
from urllib.parse import urlsplit

import pytest

from cellplan.api import stored
from cellplan.cellcore.base.errors import CellplanError
from cellplan.flows.deployments import _refuse_keys_in_use
from tests.flows.servers import real_server
from tests.flows.test_address import answering, certificate  # noqa: F401 (a fixture)
from tests.flows.test_service import serving
from tests.stores import filled_store, plan_directly, write

FILES = {
    "home/profiles.toml": """
        active = "cloud"
        [profiles.cloud]
        PREFECT_API_KEY = "made-up-key"
        PREFECT_CLIENT_CUSTOM_HEADERS = '{"X-Profile": "made-up"}'
        PREFECT_API_TLS_INSECURE_SKIP_VERIFY = "true"
    """,
    ".env": """PREFECT_CLIENT_CUSTOM_HEADERS='{"X-Dotenv": "made-up"}'""",
    "prefect.toml": 'client.custom_headers = {X-Prefect-Toml = "made-up"}',
    "pyproject.toml": 'tool.prefect.client.custom_headers = {X-Pyproject = "made-up"}',
}

needs_unix = pytest.mark.skipif(sys.platform == "win32", reason="the service's tests need Unix")


@pytest.fixture(scope="module")
def _shared_server(tmp_path_factory):
    """With no password, as Prefect would send that in place of a key."""
    yield from real_server(tmp_path_factory.mktemp("server"), None)


@pytest.fixture
def other_work(tmp_path, monkeypatch):
    """Processes that start in `tmp_path` find every kind of file that Prefect reads."""
    for name, text in FILES.items():
        write(tmp_path / name, text)
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.chdir(tmp_path)


@contextmanager
def overheard(address, monkeypatch):
    """Puts a relay in PREFECT_API_URL, and gives all that is sent through it to the server."""
    heard = bytearray()

    class Relay(BaseRequestHandler):
        def handle(self):
            server = socket.create_connection(("127.0.0.1", urlsplit(address.api_url).port))
            with server, suppress(OSError):
                while data := (sender := select.select([self.request, server], [], [])[0][0]).recv(65536):
                    if sender is not server:
                        heard.extend(data.lower())
                    (self.request if sender is server else server).sendall(data)

    with ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        relay.daemon_threads = True
        threading.Thread(target=relay.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{relay.server_address[1]}/api")
        try:
            yield heard
        finally:
            relay.shutdown()


def leaks(heard):
    return {bytes(line[:80]) for line in heard.splitlines() if b"made-up" in line}


@needs_unix
def test_the_service_and_its_runs_send_only_what_the_environment_gives(
    server, other_work, tmp_path, monkeypatch
):
    monkeypatch.setenv("PREFECT_CLIENT_CUSTOM_HEADERS", '{"X-Gate": "open"}')
    completed = {"flow_runs": {"state": {"type": {"any_": ["COMPLETED"]}}}}
    before = server.post("/flow_runs/count", completed)
    with overheard(server, monkeypatch) as heard, serving(filled_store(tmp_path)) as service:
        service.wait_for(lambda: server.post("/flow_runs/count", completed) > before)
    assert leaks(heard) == set()
    assert heard.count(b"x-gate: open") >= heard.count(b"user-agent: prefect") > 0


@needs_unix
def test_from_a_forbidden_folder_the_schedule_plans_on_a_given_server_and_ctrl_c_stops_a_run(
    server, tmp_path
):
    store = filled_store(tmp_path)
    plan_directly(store)
    options = ("--timezone", "Asia/Tokyo", "--set", "search.seed=3")
    with serving(store, "* * * * * */5", *options, shut_out=True) as service:
        service.wait_for(lambda: len(store.run_ids()) > 1)
        assert store.runs().iloc[-1][["trigger", "seed"]].tolist() == ["schedule", 3]
        query = {"deployments": {"name": {"like_": store.key}}, "sort": "NAME_ASC"}
        on_change, on_schedule = server.post("/deployments/filter", query)
        assert not on_change["schedules"]
        assert on_schedule["schedules"][0]["schedule"]["timezone"] == "Asia/Tokyo"
        (tmp_path / "search").touch()
        service.wait_for_pause("search")
        with pytest.raises(CellplanError, match=f"(?s)has a store with the key {store.key}.*identity"):
            _refuse_keys_in_use([store], server)  # as a service with the same store on another computer would
        assert service.end(signal.SIGINT) == 0
    assert "Traceback" not in service.log.read_text()
    assert not (store.work / "prefect").exists()


def test_a_dask_worker_sends_nothing_of_its_own_profile(server, other_work, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with overheard(server, monkeypatch) as heard, distributed.LocalCluster(**options) as cluster:
        stored.plan(store=filled_store(tmp_path).path, settings={"dask.address": cluster.scheduler_address})
    assert heard and leaks(heard) == set()


@pytest.mark.parametrize("first", ["cellplan.flows.connection", "prefect.context"])
def test_certificates_are_checked_and_the_callers_own_flows_keep_their_profile(
    other_work,
    certificate,  # noqa: F811
    first,
):
    program = f"""if True:
        import sys, {first}
        from prefect import get_client
        from cellplan.flows.address import Address
        from cellplan.flows.connection import connected_to
        from prefect.settings import get_current_settings, temporary_settings
        try:
            with connected_to(Address(sys.argv[1])):
                get_client(sync_client=True).request("POST", "/flows/count", json={{}})
        except Exception as error:
            print(error)
        with temporary_settings({{"api.url": sys.argv[1]}}):
            print(get_current_settings().api.key.get_secret_value())
    """
    with answering(certificate=certificate) as server:
        done = subprocess.run([sys.executable, "-c", program, server.api_url], capture_output=True, text=True)
    assert "CERTIFICATE_VERIFY_FAILED" in done.stdout, done.stderr
    assert done.stdout.endswith("made-up-key\n")
