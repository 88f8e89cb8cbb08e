"""The manual's steps for a work pool, followed on a real server with a real worker."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import pytest

import cellplan
from tests.flows.servers import real_server
from tests.manual.pages import sample_with
from tests.stores import CROSSED, demand_csv, eventually, filled_store, while_running, write
from tests.support import ROOT, run_cli

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the steps are for a Unix shell")


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A new pool makes Prefect look for templates on the web. A deaf proxy keeps it on this computer."""
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("https_proxy", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        for address in real_server(tmp_path / "server", None):
            monkeypatch.setenv("PREFECT_API_URL", address.api_url)
            yield address


@contextmanager
def worker_for(store, folder):
    """Yields a function that waits for a condition, and fails at once if a step has."""
    steps = sample_with("deploy.md", "work-pool")
    key = json.loads(run_cli("status", "--store", store.path, "--json").stdout)["key"]
    steps = steps.replace("/srv/cellplan", str(store.path)).replace("1a2b3c4d", key)
    variables = os.environ | {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "PREFECT_HOME": str(folder / "home"),
        "PREFECT_WORKER_QUERY_SECONDS": "1",
    }
    place, log = shutil.copytree(ROOT / "deploy", folder / "deploy"), folder / "worker.log"
    with log.open("w") as out:
        shell = subprocess.Popen(
            ["sh", "-ec", steps], cwd=place, env=variables, stdout=out, stderr=out, start_new_session=True
        )
    wait_for = partial(while_running, shell, log)
    try:
        wait_for(lambda: "started" in log.read_text())
        yield wait_for
    finally:
        with suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)
        shell.wait()


def test_a_change_gets_a_plan_and_another_plants_change_wakes_nothing(server, tmp_path):
    ours, other = (filled_store(tmp_path / name) for name in ("ours", "other"))
    forecast = write(tmp_path / "forecast.csv", demand_csv({"2": CROSSED}))
    with worker_for(ours, tmp_path) as wait_for:
        for store in (other, ours):
            cellplan.ingest(forecast, store=store.path)
        wait_for(ours.run_ids)

    assert ours.runs()[["trigger", "input_version"]].to_numpy().tolist() == [["change", 2]]
    query = {"filter": {"event": {"name": ["prefect.automation.triggered"]}}}
    (triggered,) = eventually(lambda: server.post("/events/filter", query)["events"])
    cause = triggered["payload"]["triggering_event"]["resource"]["prefect.resource.id"]
    assert cause == f"cellplan.store.{ours.key}"
