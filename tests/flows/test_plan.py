import json
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from types import SimpleNamespace

import httpx
import psutil
import pytest

import cellplan
from cellplan.api import stored
from cellplan.cellcore.base.errors import CellplanError, InputError
from cellplan.cellcore.search.threads import cores
from cellplan.flows.connection import connected_to, wait_for_task_records
from cellplan.flows.deployments import Deployments
from cellplan.flows.poll import Poll
from cellplan.flows.watch import Watch
from cellplan.storage.alerts import Alerts
from cellplan.storage.store import Store
from cellplan.tasks.notifying import Notifier
from tests.stores import (
    CROSSED,
    USUAL,
    assert_same_plan,
    demand_csv,
    eventually,
    filled_store,
    small_plant,
    snapshot,
    write,
)
from tests.support import run_cli

TASKS = {
    *(
        f"{task} {period}"
        for task in ("part families", "reconfiguration", "load balance")
        for period in "123"
    ),
    "horizon search 1",
    "futures: 1 to 20",
    "futures: 21 to 40",
    "publish",
}


def task_states(server, result):
    wait_for_task_records(server, result.run_id)
    runs = server.post("/task_runs/filter", {"flow_runs": {"name": {"any_": [result.run_id]}}})
    return {run["name"]: run["state_name"] for run in runs}


def test_plan_gives_what_solve_gives_with_a_task_for_each_period(server, tmp_path):
    plant = small_plant(tmp_path / "plant", {"1": USUAL, "2": {"A": 0}, "3": CROSSED})
    result = stored.plan(plant, store=tmp_path / "store")
    assert_same_plan(result, cellplan.solve(plant))
    assert_same_plan(result, cellplan.load(tmp_path / "store" / "plans" / result.run_id))
    assert task_states(server, result) == dict.fromkeys(TASKS, "Completed")


def test_only_the_changed_period_is_formed_again(server, tmp_path):
    store = filled_store(tmp_path)
    stored.plan(store=store.path)
    stored.ingest(write(tmp_path / "demand.csv", demand_csv({"2": CROSSED})), store=store.path)
    result = stored.plan(store=store.path)
    cached = {name for name, state in task_states(server, result).items() if state == "Cached"}
    assert cached == {"part families 1", "part families 3"}
    assert_same_plan(
        result, cellplan.solve(small_plant(tmp_path / "same", {"1": USUAL, "2": CROSSED, "3": USUAL}))
    )


def test_a_run_leaves_artifacts_and_an_event_but_no_demand_on_the_server(server, tmp_path):
    store = Store(tmp_path / "store")
    result = stored.plan(small_plant(tmp_path / "plant"), store=store.path)
    ours = {"flow_runs": {"name": {"any_": [result.run_id, f"ingest {tmp_path / 'plant'}"]}}}
    artifacts = {artifact["type"]: artifact["data"] for artifact in server.post("/artifacts/filter", ours)}
    assert f"{result.objective:,g}" in artifacts["markdown"]
    assert [row["quantity"] for row in json.loads(artifacts["table"])] == list(
        result["cell_load"]["quantity"]
    )
    runs = server.post("/flow_runs/filter", ours)
    assert [run["state_type"] for run in runs] == ["COMPLETED"] * 2
    assert all(run["parameters"]["arguments"].startswith("<Opaque") for run in runs)
    query = {
        "event": {"name": ["cellplan.plan.published"]},
        "resource": {"id": [f"cellplan.store.{store.key}"]},
    }
    (event,) = eventually(lambda: server.post("/events/filter", {"filter": query})["events"])
    assert (event["payload"]["run_id"], event["payload"]["path"]) == (result.run_id, str(result.path))


def test_overrides_hold_for_one_run_and_a_run_can_be_repeated(server, tmp_path):
    plant, store = small_plant(tmp_path / "plant"), tmp_path / "store"
    overrides = {"costs.intracell": 2, "search": {"seed": 7, "attempts": 2}, "input.skip_unrouted": True}
    first = stored.plan(plant, store=store, settings=overrides)
    kept = Store(store).inputs().settings
    assert (kept.costs.intracell, kept.search.seed, kept.input.skip_unrouted) == (1, 0, True)
    stored.ingest(write(tmp_path / "demand.csv", demand_csv({"1": CROSSED})), store=store)
    again = stored.plan(store=store, repeat=first.run_id)
    assert_same_plan(first, again)
    assert again["run"][["trigger", "seed", "input_version"]].to_numpy().tolist() == [["repeat", 7, 1]]
    assert "horizon search 2" in task_states(server, again)


@pytest.mark.parametrize(
    ("tables", "settings"),
    [
        ({"demand": "part,period,quantity\nUnrouted,1,5\n"}, {}),
        ({"parts": "part,batch_size\nA,0\n"}, {}),
        ({}, {"cells.cuont": 2}),
        ({}, {"search.method": "guess"}),
        ({}, {"dask.address": "tcp://me:secret@127.0.0.1:1"}),
    ],
)
def test_bad_input_leaves_the_store_as_it_was(tmp_path, tables, settings):
    store, bad = filled_store(tmp_path), small_plant(tmp_path / "bad", **tables)
    before = snapshot(store.path)
    for place in (store.path, tmp_path / "new"):
        with pytest.raises(InputError):
            stored.plan(bad, store=place, settings=settings)
    assert snapshot(store.path) == before
    assert not (tmp_path / "new").exists()


def test_a_full_disk_is_named_before_prefect_starts(tmp_path, monkeypatch):
    store = filled_store(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=10**9, free=0))
    with pytest.raises(CellplanError, match="No space left on the disk that holds"):
        stored.plan(store=store.path)


def test_without_a_plant_there_must_be_a_store(tmp_path):
    with pytest.raises(InputError, match="no store here"):
        stored.plan(store=tmp_path / "typo")
    assert not (tmp_path / "typo").exists()


def test_a_server_that_is_down_or_wants_a_password_is_named(server, tmp_path, monkeypatch):
    store = filled_store(tmp_path)
    monkeypatch.delenv("PREFECT_API_AUTH_STRING")
    with pytest.raises(CellplanError, match="password in PREFECT_API_AUTH_STRING"):
        stored.plan(store=store.path)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("PREFECT_API_URL", f"http://me:hidden@127.0.0.1:{deaf.getsockname()[1]}/api")
        with pytest.raises(CellplanError, match=r"Cannot reach the Prefect server at http://127\.0\.0\.1"):
            stored.plan(store=store.path)


def test_a_server_with_csrf_protection_is_given_its_token(server):
    url, login = f"{server.api_url}/flows/count", tuple(server.password.split(":"))
    assert httpx.post(url, json={}, auth=login, trust_env=False, timeout=60).status_code == 403
    assert server.post("/flows/count", {"flows": {"id": {"any_": []}}}) == 0


def test_two_commands_at_once_finish_quietly_on_private_servers_and_lose_no_record(tmp_path):
    folder = tmp_path / "my plänt $x 100%"
    small_plant(folder / "plant")
    write(folder / "tasks.py", "raise SystemExit('a stranger was imported')")
    write(folder / "flows" / "__init__.py", "raise SystemExit('a stranger was imported')")
    for name in (".env", "prefect.toml", "pyproject.toml"):
        (folder / name).write_bytes(b"\xff is for another program")
    command = [sys.executable, "-m", "cellplan", "plan", "plant", "--store", "the störe", "--json"]
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        proxied = {name: value for name, value in os.environ.items() if "proxy" not in name.lower()}
        proxied["HTTP_PROXY"] = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        with subprocess.Popen(command, cwd=folder, env=proxied, stdout=subprocess.DEVNULL) as other:
            done = run_cli(*command[3:], cwd=folder, env=proxied)
    assert (done.returncode, other.returncode) == (0, 0), done.stderr
    assert json.loads(done.stdout)["objective"] == cellplan.solve(folder / "plant").objective
    assert not any(noise in done.stderr for noise in ("prefect.", "Flow run", "Task run", "Traceback"))
    store = Store(folder / "the störe")
    assert list(store.runs()["input_version"]) == [1, 1]
    with closing(sqlite3.connect(store.work / "prefect" / "prefect.db")) as records:
        tasks = records.execute("SELECT name, state_type FROM task_run").fetchall()
        assert records.execute("SELECT count(*) FROM log").fetchone()[0] > len(tasks)
    assert sorted(tasks) == sorted([(name, "COMPLETED") for name in TASKS] * 2)
    assert str(store.work / "prefect") not in [
        process.info["cwd"] for process in psutil.process_iter(["cwd"])
    ]


def test_planning_a_folder_again_says_what_it_displaces(server, tmp_path):
    plant, store = small_plant(tmp_path / "plant"), tmp_path / "store"
    stored.ingest(plant, store=store)
    stored.ingest(write(tmp_path / "demand.csv", demand_csv({"3": CROSSED})), store=store)
    first, second = (stored.plan(plant, store=store).notices for _ in range(2))
    assert "replaces input version 2, which came from elsewhere. Demand in period 3 changed" in first[-1]
    assert second == first[:-1]


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere every file's name is valid text")
def test_a_dropped_file_whose_name_is_not_valid_text_is_taken_in(server, tmp_path):
    store = filled_store(tmp_path)
    file = write(store.inbox / ".taken" / "000001" / "demand caf\udce9.csv", demand_csv({"3": CROSSED}))
    with connected_to(server):
        notifier = Notifier(Alerts(store), store.settings().notify)
        deployments = Deployments(server, [], threading.current_thread())
        Watch(store, deployments, Poll(store, notifier.alerts), notifier).round()
    assert store.newest_source() == "demand caf?.csv"
    assert (store.inbox / "done" / "2" / file.name).exists()


@pytest.mark.parametrize(("model", "skips"), [("integrated", True), ("efficacy", False)])
def test_with_no_time_left_only_formations_that_are_mere_starts_are_skipped(server, tmp_path, model, skips):
    plant = small_plant(tmp_path / "plant", {str(period): USUAL for period in range(1, cores() + 3)})
    result = stored.plan(
        plant, store=tmp_path / "store", settings={"model": model, "search.time_limit": 1e-6}
    )
    states = [
        state for name, state in task_states(server, result).items() if name.startswith("part families")
    ]
    assert (len(states), states.count("Skipped")) == (cores() + 2, 2 * skips)
    assert not result.broken_rules and result["run"]["time_limit_reached"].item()


def test_a_replan_tells_when_reality_has_left_the_range(server, tmp_path):
    store = Store.at(tmp_path / "store")
    stored.plan(small_plant(tmp_path / "plant"), store=store.path)
    accepted = cellplan.accept("latest", store=store.path)
    cellplan.ingest([write(tmp_path / "history.csv", demand_csv({"1": CROSSED}))], store=store.path)
    stored.plan(store=store.path)

    query = {
        "event": {"name": ["cellplan.plan.out-of-range"]},
        "resource": {"id": [f"cellplan.store.{store.key}"]},
    }
    (event,) = eventually(lambda: server.post("/events/filter", {"filter": query})["events"])
    assert (event["payload"]["run_id"], event["payload"]["realised"]) == (accepted, 2001)


def test_a_stores_options_are_tasks_and_are_not_stored(server, tmp_path):
    store = filled_store(tmp_path, periods={"1": CROSSED}, layout="machine,cell\nM1,1\nM2,1\nM3,2\nM4,2\n")
    found = cellplan.options(store=store.path)

    assert found.options["objective"].tolist() == [2001, 410]
    query = {"task_runs": {"name": {"like_": "costs.budget"}}}
    assert eventually(lambda: server.post("/task_runs/filter", query))
    assert not store.run_ids()
