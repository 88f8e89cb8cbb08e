"""The service's reading of a real PostgreSQL database, round by round."""

import socket
from dataclasses import replace

import pytest

from cellplan.api import stored
from cellplan.cellcore.base.errors import InputError
from cellplan.flows import ingest, poll
from cellplan.storage.alerts import Alerts, Kind
from cellplan.storage.store import Store
from tests.databases import PASSWORD_VARIABLE
from tests.stores import ROUTINGS, eventually, quantities, write

SOURCES = """
[sources.demand]
sql = "SELECT * FROM polled.demand"
[sources.machines]
url = ""
sql = "SELECT name AS machine, count(*) AS copies FROM assets GROUP BY name"
"""
FIRST = {("1", "A"): 0.6, ("1", "B"): 100, ("2", "A"): 100}


class Polled:
    def __init__(self, folder, database):
        self.plant, self.database, self.log = folder / "plant", database, []
        database.run(
            "DROP SCHEMA IF EXISTS polled CASCADE",
            "CREATE SCHEMA polled",
            "CREATE TABLE polled.demand (part TEXT, period TEXT, quantity FLOAT)",
            "INSERT INTO polled.demand VALUES ('A', '1', 0.1), ('A', '1', 0.2), ('A', '1', 0.3), "
            "('B', '1', 100), ('A', '2', 100)",
        )
        write(self.plant / "routings.csv", ROUTINGS)
        write(self.plant / "assets.csv", "name\nM1\nM2\nM3\nM4\n")
        write(self.plant / "settings.toml", f'[sources]\nurl = "{database.url}"{SOURCES}')
        stored.ingest(self.plant, store=folder / "store")
        self.store = Store.at(folder / "store", self.log.append)
        self.poll = poll.Poll(self.store, Alerts(self.store))

    def read(self, **overrides):
        """One reading, without the wait before it. Returns what was reported."""
        self.poll.overrides = {f"sources.{name}": value for name, value in overrides.items()}
        self.poll.follow_settings()
        self.log.clear()
        self.poll._due = 0
        eventually(lambda: self.poll.round() or self.poll._due)
        return " ".join(self.log)

    def demand(self):
        return quantities(self.store.inputs().table("demand").round(9))


@pytest.fixture
def erp(tmp_path, postgresql, monkeypatch):
    """The flow runs as a plain function here. `test_service` runs it under Prefect."""
    monkeypatch.setattr(poll, "sources_flow", lambda arguments: ingest.store_polled(*arguments.content))
    return Polled(tmp_path, postgresql)


def test_only_a_change_of_the_data_makes_a_version(erp):
    erp.database.run("UPDATE polled.demand SET quantity = quantity WHERE quantity < 0.15")  # now the last row
    assert (erp.read(), erp.store.newest_version()) == ("", 1)
    assert erp.poll.round() is None and erp.poll._run is None  # the next reading is not due

    erp.database.run("UPDATE polled.demand SET period = '3' WHERE period = '2'")
    assert "The sources have changed. Stored input version 2." in erp.read()
    assert erp.demand() == {("1", "A"): 0.6, ("1", "B"): 100, ("3", "A"): 100}
    write(erp.plant / "assets.csv", "name\nM1\nM2\nM3\nM4\nM4\n")
    assert "version 3" in erp.read() and erp.store.inputs().table("machines")["copies"].sum() == 5
    assert erp.read() == ""


def test_a_source_that_is_down_slow_empty_or_wrong_is_reported_and_changes_nothing(erp, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        down = replace(erp.database, port=closed.getsockname()[1]).url
        assert "stays as it is. sources.demand: cannot connect" in erp.read(url=down)
        assert erp.read(url=down) == ""  # it is said once
    assert "no answer within 0.2 s" in erp.read(timeout_seconds=0.2, **{"demand.sql": "SELECT pg_sleep(9)"})
    assert [(alert.kind, alert.count) for alert in erp.poll.alerts.standing()] == [(Kind.SOURCE, 3)]
    assert (erp.read(), erp.poll.alerts.standing()) == ("The sources can be read again.", [])
    with monkeypatch.context() as changed:
        changed.setenv(PASSWORD_VARIABLE, "wrong")
        assert "password authentication failed" in erp.read()
    write(erp.plant / "assets.csv", "name\n")
    assert "sources.machines: it has shrunk from 4 to 0 rows" in erp.read()
    write(erp.plant / "assets.csv", "name\nM1\nM2\nM3\nM4\n")
    for change, report in {
        "UPDATE polled.demand SET part = 'New' WHERE part = 'B'": "'New'",
        "DELETE FROM polled.demand WHERE quantity > 1": "from 200.60 to 0.6 pieces",
        "DELETE FROM polled.demand": "sources.demand: it has a header, but no rows",
    }.items():
        erp.database.run(change)
        assert report in erp.read()
    assert (erp.store.newest_version(), erp.demand()) == (1, FIRST)


def test_the_operator_takes_what_was_held_back_and_other_changes_need_no_database(erp, monkeypatch):
    erp.database.run("DELETE FROM polled.demand WHERE quantity > 1")
    assert stored.ingest([], store=erp.store.path).changed and erp.demand() == {("1", "A"): 0.6}
    sql = "SELECT part, period, 10 * quantity AS quantity FROM polled.demand"
    stored.ingest([], store=erp.store.path, settings={"sources.demand.sql": sql})
    assert erp.demand() == {("1", "A"): 6}
    monkeypatch.delenv(PASSWORD_VARIABLE)
    routings = write(erp.plant.parent / "routings.csv", "part,machine\nA,M3")
    assert stored.ingest(routings, store=erp.store.path, settings={"costs.move": 7}).changed
    with pytest.raises(InputError, match="the demand table comes from a query"):
        stored.ingest(write(routings.with_name("demand.csv"), "part,1\nA,5"), store=erp.store.path)


def test_an_answer_to_settings_that_have_changed_meanwhile_is_not_stored(erp):
    erp.poll.follow_settings()
    erp.poll._run = poll.QueryRun(erp.store.settings())
    sql = "SELECT * FROM polled.demand WHERE period = '1'"
    stored.ingest([], store=erp.store.path, settings={"sources.demand.sql": sql})
    eventually(lambda: erp.poll.round() or erp.poll._due)
    assert erp.store.newest_version() == 2
