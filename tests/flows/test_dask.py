import socket
import sys
import threading
from contextlib import suppress
from types import SimpleNamespace

import psutil
import pytest

from cellplan.api import stored
from cellplan.cellcore.base.errors import CellplanError, InputError
from cellplan.cellcore.plant.settings.service import DaskSettings
from cellplan.flows import workers
from cellplan.flows.connection import connected_to, wait_for_task_records
from cellplan.tasks import prefect_tasks
from tests.plans import demo
from tests.stores import assert_same_plan, filled_store
from tests.support import EXAMPLES, UNHURRIED

dask = pytest.importorskip("dask", reason="the dask extra is not installed")
distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
pytest.importorskip("prefect_dask", reason="the dask extra is not installed")


@pytest.fixture(scope="module")
def cluster():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_dask_gives_the_local_plan_although_a_worker_is_killed(server, cluster, tmp_path):
    plant = EXAMPLES / "padayachee-bright-2016"
    settings = {"search.attempts": 2, **UNHURRIED}
    store, fuse, opened = tmp_path / "store", tmp_path / "fuse", tmp_path / "opened"
    fuse.touch()

    def spy_and_die_once():
        from cellplan.cellcore import solve

        def note_store_access(event, arguments):
            if event == "open" and str(store) in str(arguments[0]):
                opened.touch()

        def dying(*arguments, search=solve.plan_horizon):
            with suppress(FileNotFoundError):
                fuse.unlink()
                psutil.Process().kill()
            (tmp_path / f"searched by {psutil.Process().pid}").touch()
            return search(*arguments)

        sys.addaudithook(note_store_access)
        solve.plan_horizon = dying

    cluster.run(spy_and_die_once)
    settings["dask.address"] = cluster.scheduler.address
    terminal = threading.Lock()  # like a terminal, it cannot be sent to a worker
    remote = stored.plan(plant, store=store, settings=settings, progress=lambda _: terminal)
    assert not fuse.exists()
    assert list(tmp_path.glob("searched by *"))
    assert not opened.exists()
    assert_same_plan(remote, demo())  # the first attempt finds the optimum
    wait_for_task_records(server, remote.run_id)
    tasks = server.post("/task_runs/filter", {"flow_runs": {"name": {"any_": [remote.run_id]}}})
    periods = remote["cells"]["period"].nunique()
    assert [task["state_type"] for task in tasks] == ["COMPLETED"] * (3 * periods + 5)
    assert sum(task["name"].startswith("futures") for task in tasks) == 2


def test_workers_with_other_code_are_refused(server, cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "search_digest", lambda: psutil.Process().pid)
    with pytest.raises(CellplanError, match="needs this very version"):
        stored.plan(store=filled_store(tmp_path).path, settings={"dask.address": cluster.scheduler.address})


def test_a_worker_that_cannot_reach_the_server_is_named(server, cluster, tmp_path, monkeypatch):
    with (
        socket.socket() as deaf,
        pytest.raises(CellplanError, match="cannot reach this run's Prefect"),
    ):
        deaf.bind(("127.0.0.1", 0))
        elsewhere = SimpleNamespace(api=SimpleNamespace(url=f"http://127.0.0.1:{deaf.getsockname()[1]}/api"))
        monkeypatch.setattr(workers, "get_current_settings", lambda: elsewhere)
        stored.plan(store=filled_store(tmp_path).path, settings={"dask.address": cluster.scheduler.address})


def test_a_cluster_that_is_down_is_named(server, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "SECONDS_TO_FIND_CLUSTER", 0.5)
    with socket.socket() as deaf, pytest.raises(CellplanError, match="No Dask worker answers at"):
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        stored.plan(store=filled_store(tmp_path).path, settings={"dask.address": address})


def test_without_the_extra_there_is_a_hint_of_one_line(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "prefect_dask", None)
    with pytest.raises(
        InputError, match=r'^dask.address needs the dask extra: pip install "cellplan\[dask\]"$'
    ):
        stored.plan(store=filled_store(tmp_path).path, settings={"dask.address": "tcp://127.0.0.1:8786"})


@pytest.mark.parametrize("lost", ["workers", "scheduler"])
def test_a_cluster_that_is_lost_under_a_task_is_named(server, monkeypatch, lost):
    monkeypatch.setattr(workers, "SECONDS_TO_FIND_CLUSTER", 2)
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        connected_to(server),
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        distributed.LocalCluster(n_workers=1, **options) as cluster,
        pytest.raises(CellplanError, match=r"The Dask cluster at .* failed"),
        workers.workers_for(DaskSettings(address=cluster.scheduler_address)) as remote,
    ):
        cluster.sync(cluster.workers[0].close)
        results = remote.run(prefect_tasks.balance_load, [{"period": "1", "planned": None}])
        if lost == "scheduler":
            cluster.sync(cluster.scheduler.close)
        next(results)
