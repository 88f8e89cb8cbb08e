"""The server's records do not pile up, and a busy moment does not hold up a run."""

import sqlite3
from contextlib import closing
from uuid import uuid4

import httpx

from cellplan.flows.server import RECORDS_FILE, _empty_records, private_server
from cellplan.storage.store import Store
from tests.stores import eventually


def test_old_runs_go_with_their_logs_and_artifacts_after_the_time_that_the_operator_sets(
    tmp_path, monkeypatch
):
    store, flow = Store(tmp_path), str(uuid4())
    (home := store.work / "prefect").mkdir(parents=True)
    (home / RECORDS_FILE).write_bytes(_empty_records(store, home))
    monkeypatch.setenv("PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD", "P10D")
    monkeypatch.setenv("PREFECT_SERVER_DATABASE_CONNECTION_URL", "sqlite+aiosqlite:///other.db")

    with closing(sqlite3.connect(home / RECORDS_FILE, isolation_level=None, timeout=60)) as records:
        records.execute("INSERT INTO flow (id, name) VALUES (?, 'plan')", [flow])
        for days in ("9", "11"):
            run = str(uuid4())
            records.execute(
                "INSERT INTO flow_run (id, flow_id, name, state_type, end_time) "
                "VALUES (?, ?, ?, 'COMPLETED', datetime('now', ?))",
                [run, flow, days, f"-{days} days"],
            )
            records.execute(
                "INSERT INTO log (name, level, message, timestamp, flow_run_id) "
                "VALUES (?, 20, '', datetime('now'), ?)",
                [days, run],
            )
            records.execute("INSERT INTO artifact (key, flow_run_id) VALUES (?, ?)", [days, run])
        query = "SELECT name FROM flow_run UNION ALL SELECT name FROM log UNION ALL SELECT key FROM artifact"
        with private_server(store):
            eventually(lambda: records.execute(query).fetchall() == [("9",)] * 3)


def test_a_new_run_that_meets_another_write_is_tried_again_within_a_second(tmp_path):
    store = Store(tmp_path)
    with private_server(store) as server:
        server.wait_until_ready()
        address = server.address
        flow = address.post("/flows/", {"name": "plan"})["id"]
        deployment = address.post("/deployments/", {"name": "on change", "flow_id": flow})["id"]
        url = f"{address.api_url}/deployments/{deployment}/create_flow_run"
        request = {"json": {}, "auth": tuple(address.password.split(":")), "trust_env": False, "timeout": 120}
        with closing(sqlite3.connect(store.work / "prefect" / RECORDS_FILE, timeout=60)) as other:
            other.execute("BEGIN IMMEDIATE")
            busy = httpx.post(url, **request)
        assert busy.status_code == 503 and float(busy.headers["Retry-After"]) < 1
        eventually(lambda: httpx.post(url, **request).is_success)
