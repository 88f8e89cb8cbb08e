"""Today's code takes over a store and a Prefect server that the release used."""

import hashlib
import json
import subprocess
import sys
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial
from string import Template

import pytest
from prefect.flows import load_flow_from_entrypoint

import cellplan
from tests.released.release import (
    ACCEPTED,
    FACTS,
    FORECAST,
    RECORDS,
    REPLAN,
    assert_json_kept,
    assert_kept,
    printed_json,
)
from tests.stores import snapshot, while_running, write

# The requests by which `serve --timezone UTC --set search.seed=3` registered itself.
REGISTRATION = json.loads((RECORDS / "registration.json").read_text("utf-8"))
NEVER = "0 0 29 2 *"


def test_the_store_is_read_whole_and_reading_changes_nothing(store, tmp_path):
    before = snapshot(store)
    runs = cellplan.runs(store=store)
    assert runs[["run_id", "input_version", "objective", "accepted"]].to_numpy().tolist() == [
        [ACCEPTED, 1, 19406, True],
        [REPLAN, 2, 19741, False],
    ]
    assert cellplan.show(store=store)["run"][["baseline_run_id", "verdict"]].to_numpy().tolist() == [
        [ACCEPTED, "change"]
    ]
    counts = ", ".join(f"(SELECT count(*) FROM {name}) AS {name}" for name in FACTS["stored_rows"])
    assert cellplan.sql(f"SELECT {counts}", store=store).to_dict("records") == [FACTS["stored_rows"]]
    assert cellplan.diff("accepted", "latest", store=store).actions["machine"].tolist() == ["Drill"]
    assert REPLAN in cellplan.export(out=tmp_path / "report.html", store=store).read_text("utf-8")
    assert snapshot(store) == before


@pytest.mark.parametrize("run_id", [ACCEPTED, REPLAN])
def test_a_stored_plan_gets_the_same_figures_today(run_id, store):
    stored = cellplan.show(run_id, store=store)
    scored = cellplan.evaluate(store, cellplan.export(stored, store.parent / "exported"))
    assert (scored.objective, scored.broken_rules) == (pytest.approx(stored.objective), [])
    for name in FACTS["metrics"]["all"]:
        assert scored.metrics[name] == pytest.approx(stored.metrics[name]), name


def test_stored_data_is_recognised_when_it_comes_again(store):
    again = write(store.parent / "forecast.csv", "part,period,quantity\nFlange,Q3,100\n")
    ingested = cellplan.ingest(again, store=store, merge=True)
    assert (ingested.input_version, ingested.changed) == (2, False)


def test_the_store_replans_beside_its_cached_formations(store, server):
    assert list(store.glob(".work/formations/*.npz"))
    plans = snapshot(store / "plans")
    printed = printed_json("plan", "--store", store)
    assert_json_kept(FACTS["json"]["plan"], printed)
    assert set(FACTS["metrics"]["replan"]) - set(printed["metrics"]) == set()
    assert (printed["verdict"], printed["metrics"]["baseline_cost"]) == ("change", pytest.approx(22166))
    assert printed["objective"] <= 19741.01
    run = cellplan.show(printed["run_id"], store=store)["run"].iloc[0]
    assert run[["trigger", "input_version", "baseline_run_id"]].tolist() == ["manual", 2, ACCEPTED]
    assert plans.items() <= snapshot(store / "plans").items()


def test_the_demo_keeps_its_json_keys_and_its_folders(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = printed_json("demo")
    assert_json_kept(FACTS["json"]["plan"], printed)
    assert cellplan.show(store="cellplan-demo/store").run_id == printed["run_id"]
    assert (tmp_path / "cellplan-demo" / "plant" / "routings.csv").is_file()


@pytest.mark.parametrize("trigger", REGISTRATION["deployments"])
def test_the_flow_stays_where_deployments_look_for_it(trigger):
    """A work pool's deployments are not registered again on an upgrade, so their entrypoint must last."""
    deployment = REGISTRATION["deployments"][trigger]
    flow = load_flow_from_entrypoint(deployment["entrypoint"])
    assert flow.name == REGISTRATION["flow"]["name"]
    assert_kept(deployment["parameters"], flow.validate_parameters(deployment["parameters"]))


def store_key(store):
    return hashlib.sha256(bytes(store.resolve())).hexdigest()[:8]


def register_as_released(server, store):
    """Leave on the server what the released service left when it stopped. Returns the deployments' ids."""
    values = {"store": json.dumps(str(store.resolve()))[1:-1], "key": store_key(store)}

    def create(path, request):
        return server.post(path, json.loads(Template(json.dumps(request)).substitute(values)))["id"]

    values["flow"] = create("/flows/", REGISTRATION["flow"])
    for trigger, deployment in REGISTRATION["deployments"].items():
        values[trigger] = create("/deployments/", deployment)
        server.post(f"/deployments/{values[trigger]}/pause_deployment", None)
    create("/automations/", REGISTRATION["automation"])
    return {trigger: values[trigger] for trigger in REGISTRATION["deployments"]}


def scheduled(wait):
    time = datetime.now(UTC) + wait
    return {"state": {"type": "SCHEDULED", "state_details": {"scheduled_time": time.isoformat()}}}


@contextmanager
def serving(store):
    """Yields a function that waits for a condition, and fails at once if the service has ended."""
    log = store.parent / "service.log"
    command = [sys.executable, "-m", "cellplan", "serve", "--store", store, "--port", "0", "--cron", NEVER]
    with log.open("w") as stream:
        process = subprocess.Popen(command, cwd=store.parent, stdout=stream, stderr=stream)
    wait_for = partial(while_running, process, log)
    try:
        wait_for((store / ".work" / "address").exists)
        yield wait_for
    finally:
        process.terminate()
        status = process.wait(120)
    assert status == 0 and "Traceback" not in log.read_text(), log.read_text()


@pytest.mark.skipif(sys.platform == "win32", reason="the test sends a Unix signal")
def test_the_service_takes_over_the_deployments_and_the_waiting_runs(store, server):
    """The overdue run is cancelled, and one new run plans the forecast that came while no service ran."""
    key = store_key(store)
    cellplan.ingest(write(store.parent / "forecast.csv", FORECAST), store=store, merge=True)
    ids = register_as_released(server, store)
    overdue, later = (
        server.post(f"/deployments/{ids[trigger]}/create_flow_run", scheduled(timedelta(days=days)))["id"]
        for trigger, days in (("change", -1), ("schedule", 1))
    )

    def state(run):
        return server.post("/flow_runs/filter", {"flow_runs": {"id": {"any_": [run]}}})[0]["state_type"]

    def events(name):
        query = {"event": {"name": [name]}, "resource": {"id": [f"cellplan.store.{key}"]}}
        return server.post("/events/filter", {"filter": query})["events"]

    with serving(store) as wait_for:
        deployments = server.post("/deployments/filter", {"deployments": {"name": {"like_": key}}})
        crons = {d["id"]: [s["schedule"]["cron"] for s in d["schedules"]] for d in deployments}
        assert crons == {ids["change"]: [], ids["schedule"]: [NEVER]}
        assert not any(deployment["paused"] for deployment in deployments)
        actions = [action for found in server.post("/automations/filter", {}) for action in found["actions"]]
        assert [a["deployment_id"] for a in actions if a["deployment_id"] in ids.values()] == [ids["change"]]
        assert (state(overdue), state(later)) == ("CANCELLED", "SCHEDULED")
        for name, payload in FACTS["events"].items():
            assert_json_kept(payload, wait_for(lambda name=name: events(name))[0]["payload"])

    runs = cellplan.runs(store=store).set_index("run_id").drop([ACCEPTED, REPLAN])
    assert runs[["trigger", "input_version", "baseline_run_id"]].to_numpy().tolist() == [
        ["change", 3, ACCEPTED]
    ]
    artifacts = {artifact["key"] for artifact in server.post("/artifacts/filter", {})}
    assert {f"cellplan-summary-{key}", f"cellplan-load-{key}"} <= artifacts
