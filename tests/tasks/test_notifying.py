import logging
from datetime import timedelta

import pytest

import cellplan
from cellplan.cellcore.plant.settings.service import NotifySettings
from cellplan.storage.alerts import Alerts, Kind
from cellplan.storage.store import Store
from cellplan.tasks import notifying
from cellplan.tasks.ingest import ingest_files
from cellplan.tasks.news import report_verdict
from cellplan.tasks.notifying import Notifier, destinations
from tests.receiver import TOKEN, receiving
from tests.stores import CROSSED, USUAL, demand_csv, filled_store, plan_directly, write


@pytest.fixture
def receiver(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with receiving() as receiver:
        monkeypatch.setenv("CELLPLAN_NOTIFY", receiver.url)
        yield receiver


def started(store):
    return Notifier(Alerts(store), NotifySettings())


def test_a_cause_is_told_once_also_over_a_restart_and_again_if_it_comes_back(receiver, tmp_path):
    for trouble in ("No answer.", "Cannot connect to db://me:hunter2@erp."):
        notifier = started(Store(tmp_path / "north"))
        notifier.alerts.report(Kind.SOURCE, trouble)
        notifier.round()
    notifier.alerts.end(Kind.SOURCE)
    notifier.alerts.report(Kind.SOURCE, trouble)
    notifier.round()
    assert receiver.messages == [
        "cellplan, north: the sources cannot be read\nNo answer.",
        "cellplan, north: the sources cannot be read\nCannot connect to db://me:***@erp.",
    ]


def test_failed_runs_and_the_services_trouble_are_told_only_if_they_last(receiver, tmp_path, monkeypatch):
    notifier, told = started(Store(tmp_path)), []
    for _ in range(4):
        notifier.alerts.report(Kind.RUN, "Out of memory. " + "x" * 1000)
        notifier.alerts.report(Kind.SERVICE, "The disk is full.")
        notifier.round()
        told.append(len(receiver.messages))
    assert told == [0, 0, 1, 1] and len(receiver.messages[0]) < 700
    monkeypatch.setattr(notifying, "TROUBLE_TO_TELL", timedelta(0))
    notifier.round()
    assert receiver.messages[1].endswith("The disk is full.")


def test_a_receiver_that_is_down_gets_it_later_and_the_other_only_once(
    receiver, tmp_path, monkeypatch, caplog
):
    caplog.set_level(logging.DEBUG)
    log = []
    with receiving() as other:
        monkeypatch.setenv("CELLPLAN_NOTIFY", f"{other.url} {receiver.url}")
        notifier, receiver.status = started(Store(tmp_path, log.append)), 500
        notifier.alerts.report(Kind.FILE, "Bad.", "a.csv")
        notifier.round()
        assert [alert.kind for alert in notifier.alerts.standing()] == [Kind.FILE, Kind.NOTIFICATION]
        notifier, receiver.status = started(Store(tmp_path)), 200
        notifier.round()
    assert (len(other.messages), len(receiver.messages), len(notifier.alerts.standing())) == (1, 1, 1)
    assert "could not be sent to URL 2 of 2 in CELLPLAN_NOTIFY" in log[0]
    assert TOKEN not in f"{log} {caplog.text} {[file.read_text() for file in tmp_path.rglob('*.json')]}"


def test_the_same_advice_is_one_cause_and_accepting_it_ends_it(receiver, tmp_path):
    store = filled_store(tmp_path)
    notifier = started(store)

    def replan(demand):
        cellplan.ingest(write(tmp_path / "d.csv", demand_csv({"3": demand})), store=store.path)
        run = plan_directly(store)["run"].iloc[0]
        report_verdict(notifier.alerts)
        notifier.round()
        return run["run_id"]

    store.accept(replan(USUAL))
    first, second = replan(CROSSED), replan(CROSSED | {"A": 2})
    (message,) = receiver.messages
    assert f"a change of plan is advised\nRun {first} advises a new plan, with 2 moves" in message
    store.accept(second)
    report_verdict(notifier.alerts)
    assert notifier.alerts.standing() == []


def test_a_url_is_refused_as_a_setting_and_no_error_repeats_it(tmp_path, monkeypatch):
    monkeypatch.setenv("CELLPLAN_NOTIFY", f"nothing://{TOKEN}")
    with pytest.raises(cellplan.InputError, match="cannot use URL 1 of 1") as unknown:
        destinations(NotifySettings())
    with pytest.raises(cellplan.InputError, match="not in the environment"):
        destinations(NotifySettings(variable="CELLPLAN_NOT_SET"))
    with pytest.raises(cellplan.InputError, match="put it in that variable") as stored:
        cellplan.ingest([], store=tmp_path, settings={"notify.variable": f"json://127.0.0.1/{TOKEN}"})
    assert TOKEN not in f"{unknown.value} {stored.value}"


def test_a_dropped_file_cannot_choose_where_they_go(tmp_path):
    file = write(tmp_path / "settings.toml", 'notify.variable = "OTHER"')
    with pytest.raises(cellplan.InputError, match=r"notify\.variable"):
        ingest_files(filled_store(tmp_path), [file], dropped=True)
