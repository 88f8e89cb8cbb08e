import json
import os

import pytest
from typer.testing import CliRunner

import cellplan
from cellplan.cli.app import app
from cellplan.storage.alerts import Alerts, Kind
from cellplan.storage.store import Store
from cellplan.tasks.backlog import owing_a_plan
from cellplan.tasks.status import send_heartbeat
from tests.released.release import FORECAST, REPLAN, unpack_store
from tests.stores import write


@pytest.fixture
def store(tmp_path):
    return Store(unpack_store(tmp_path))


def status(store, *arguments):
    done = CliRunner().invoke(app, ["status", "--store", str(store.path), *arguments], catch_exceptions=False)
    return done.exit_code, done.stdout


def test_a_service_is_alive_while_it_holds_its_lock_and_goes_round(store):
    code, printed = status(store, "--json")
    assert (code, json.loads(printed)["alive"], json.loads(printed)["latest_run_id"]) == (1, False, REPLAN)
    with store.lock("service"):
        send_heartbeat(store)
        assert status(store)[0] == 0
        os.utime(store.work / "service" / "heartbeat", (0, 0))
        code, printed = status(store)
        assert code == 1 and "has done nothing for" in printed


def test_a_plan_is_owed_since_the_first_change_that_has_none(store, tmp_path):
    assert not cellplan.status(store=store.path).plan_owed
    for text in (FORECAST, FORECAST.replace("700", "800")):
        cellplan.ingest(write(tmp_path / "forecast.csv", text), store=store.path, merge=True)
    with store.lock("service"):
        code, printed = status(store, "--json")
        assert (code, json.loads(printed)["owed_since"]) == (0, store.version_times()[3].isoformat())
        assert status(store, "--overdue", "0")[0] == 1


def test_a_run_that_fails_again_is_owed_since_its_first_try(store):
    times = []
    for _ in range(2):
        with pytest.raises(MemoryError), owing_a_plan(store):
            raise MemoryError
        times.append(cellplan.status(store=store.path).owed_since)
    assert times[0] is not None and times[0] == times[1]


def test_the_last_failure_is_named_and_only_one_that_lasts_needs_attention(store):
    alerts = Alerts(store)
    with store.lock("service"):
        alerts.report(Kind.FILE, "a.csv was rejected.", "a.csv")
        alerts.report(Kind.CHANGE, "Change the plan.")
        code, printed = status(store)
        assert code == 0 and "a.csv was rejected." in printed
        alerts.report(Kind.SOURCE, "No answer.")
        assert cellplan.status(store=store.path).problems == ("No answer.",)
        alerts.end(Kind.SOURCE)
        code, printed = status(store)
        assert code == 0 and "(now over): No answer." in printed
