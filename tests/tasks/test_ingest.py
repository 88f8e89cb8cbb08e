import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import xlsxwriter

from cellplan.api import stored
from cellplan.cellcore.base.errors import CellplanError, InputError
from cellplan.reading.sources import QueryRun
from cellplan.storage.inbox import TAKEN, Inbox
from cellplan.storage.store import Store
from cellplan.tasks import ingest
from cellplan.tasks.backlog import is_owed_a_plan, owing_a_plan, plannable_version
from cellplan.tasks.ingest import ingest_inbox
from tests.stores import (
    ROUTINGS,
    USUAL,
    demand_csv,
    filled_store,
    plan_directly,
    quantities,
    small_plant,
    snapshot,
    write,
)


@pytest.fixture
def store(tmp_path):
    return filled_store(
        tmp_path, machines="machine,hours,move_cost\nM1,100,7\nM2,200,8\nM3,300,9\nM4,400,9\n"
    )


def take(store, name, text, **options):
    return stored.ingest(write(store.path.parent / name, text), store=store.path, **options)


def in_period(store, period):
    return {
        part: n for (when, part), n in quantities(store.inputs().table("demand")).items() if when == period
    }


def drop(store, files):
    for number, (name, text) in enumerate(files.items()):
        write(store.inbox / TAKEN / str(number) / name, text)
    inbox = Inbox(store.inbox)
    return ingest_inbox(store, inbox, inbox.take())


def test_demand_replaces_its_periods_or_with_merge_its_rows(store):
    assert take(store, "week 12.csv", demand_csv({"2": {"A": 5}, "4": {"B": 6}})).input_version == 2
    assert [in_period(store, period) for period in "124"] == [USUAL, {"A": 5}, {"B": 6}]
    take(store, "demand.csv", demand_csv({"1": {"a": 0, "Y": 7}}), merge=True)
    assert in_period(store, "1") == USUAL | {"A": 0, "Y": 7}
    assert len(store.inputs(1).table("demand")) == 9


def test_routings_replace_their_parts(store):
    take(store, "routings.csv", "part,machine\nA,M4\nZ,M1\nZ,M2\n")
    routes = store.inputs().table("routings").groupby("part")["machine"].agg(" ".join).to_dict()
    assert routes == {"A": "M4", "B": "M3 M4", "X": "M1 M3", "Y": "M2 M4", "Z": "M1 M2"}


def test_other_tables_replace_their_rows_and_keep_the_columns_that_they_lack(store):
    take(store, "machines.csv", "machine,hours\nM5,50\nM2,20\n", settings={"cells.max_machines": 3})
    machines = store.inputs().table("machines").fillna({"move_cost": -1})
    assert machines[["machine", "hours", "move_cost"]].to_numpy().tolist() == [
        ["M1", 100, 7],
        ["M2", 20, 8],
        ["M3", 300, 9],
        ["M4", 400, 9],
        ["M5", 50, -1],
    ]


def test_settings_are_stored_from_a_file_or_one_by_one(store):
    take(store, "settings.toml", "[cells]\ncount = 1\nmax_machines = 4\n")
    stored.ingest([], store=store.path, settings={"replan.current_period": 2})
    assert store.inputs().settings.given() == {
        "cells": {"count": 1, "max_machines": 4},
        "replan": {"current_period": "2"},
    }


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("demand.csv", demand_csv({"2": dict(reversed(USUAL.items()))})),
        ("routings.csv", "part,machine\nB,M3\nB,M4\n"),
        ("machines.csv", "machine,hours\nM2,200\n"),
    ],
)
def test_the_same_data_changes_nothing(store, name, text):
    before = snapshot(store.path)
    assert not take(store, name, text).changed
    assert snapshot(store.path) == before


def test_a_fault_names_the_new_file_and_leaves_the_store_as_it_was(store, tmp_path):
    before = snapshot(store.path)
    good = write(tmp_path / "routings.csv", "part,machine\nZ,M1\n")
    bad = write(tmp_path / "forecast.csv", demand_csv({"1": {"A": 1, "Unrouted": 2}}))
    for place in (store.path, tmp_path / "new"):
        with pytest.raises(InputError, match=r"forecast\.csv, row 3, column part: 'Unrouted' has no routing"):
            stored.ingest([good, bad], store=place)
    assert snapshot(store.path) == before
    assert not (tmp_path / "new").exists()


def test_a_new_store_is_filled_file_by_file(tmp_path):
    store = Store(tmp_path / "store")
    assert take(store, "demand.csv", demand_csv({"1": USUAL})).missing == ("routings",)
    assert plannable_version(store) is None
    with pytest.raises(InputError, match="holds no routings yet"):
        stored.plan(store=store.path)
    assert take(store, "routings.csv", ROUTINGS).missing == ()
    assert plannable_version(store) == 2


def test_changes_at_the_same_time_are_all_kept(store):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda period: take(store, f"d{period}.csv", demand_csv({period: {"A": 1}})), "4567"))
    assert sorted(set(store.inputs().table("demand")["period"])) == list("1234567")


def test_dropped_demand_finds_routings_dropped_after_it_even_beside_a_bad_file(store):
    files = {
        "demand.csv": demand_csv({"1": {"Z": 300}}),
        "junk.csv": "a,b\n1,2\n",
        "routings.csv": "part,machine\nZ,M1\n",
    }
    assert [ingested.input_version for ingested in drop(store, files)] == [2, 3]
    assert in_period(store, "1") == {"Z": 300}
    assert sorted(file.name for file in store.inbox.glob("rejected/*")) == ["junk.csv", "junk.csv.reason.txt"]


def test_a_bad_file_is_moved_aside_even_if_a_later_one_replaces_its_rows(store):
    drop(store, {"bad.csv": demand_csv({"2": {"Unrouted": 5}}), "good.csv": demand_csv({"2": {"A": 500}})})
    assert in_period(store, "2") == {"A": 500}
    assert "bad.csv, row 2, column part" in (store.inbox / "rejected" / "bad.csv.reason.txt").read_text()


def test_a_dropped_file_that_loses_most_of_a_periods_demand_waits_for_the_operator(store):
    cut_off = demand_csv({"1": USUAL, "2": {"A": 100}})
    assert [
        one.input_version for one in drop(store, {"cut.csv": cut_off, "ok.csv": demand_csv({"4": {"A": 1}})})
    ] == [2]
    assert in_period(store, "2") == USUAL
    reason = (store.inbox / "rejected" / "cut.csv.reason.txt").read_text()
    assert "cut.csv: it would drop most of the demand in period 2 (from 201 to 100)" in reason
    assert "cellplan ingest FILE --store" in reason
    stored.ingest(store.inbox / "rejected" / "cut.csv", store=store.path)
    assert in_period(store, "2") == {"A": 100}


def test_a_dropped_file_may_halve_a_periods_demand_or_move_it_to_other_parts(store):
    assert drop(store, {"demand.csv": demand_csv({"1": {"A": 100.5}, "2": {"Y": 201}})})


def drop_settings(store, name, settings):
    """As a settings file, or as a workbook's sheet beside new demand."""
    file = write(
        store.inbox / TAKEN / "0" / name, "".join(f"{key} = {value!r}\n" for key, value in settings.items())
    )
    if file.suffix == ".xlsx":
        demand = [("part", "period", "quantity"), ("A", "4", 5)]
        with xlsxwriter.Workbook(file) as book:
            for title, rows in {"settings": settings.items(), "demand": demand}.items():
                sheet = book.add_worksheet(title)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
    return drop(store, {})


@pytest.mark.parametrize("name", ["settings.toml", "plant.xlsx"])
@pytest.mark.parametrize("operators", [None, "tcp://127.0.0.1:1"])
def test_a_dropped_file_cannot_say_where_the_data_goes(store, name, operators):
    stored.ingest([], store=store.path, settings={"dask.address": operators})
    version = store.newest_version()
    assert drop_settings(store, name, {"dask.address": "tcp://127.0.0.1:2"}) == []
    assert store.newest_version() == version
    reason = (store.inbox / "rejected" / f"{name}.reason.txt").read_text()
    assert reason.startswith(name) and "a file in the inbox may not change dask.address" in reason
    stored.ingest(store.inbox / "rejected" / name, store=store.path)
    assert store.inputs().settings.dask.address == "tcp://127.0.0.1:2"


@pytest.mark.parametrize("name", ["settings.toml", "plant.xlsx"])
@pytest.mark.parametrize("repeated", [{}, {"dask.address": "tcp://127.0.0.1:1"}])
def test_dropped_settings_that_omit_or_repeat_the_operators_keep_them(store, name, repeated):
    stored.ingest([], store=store.path, settings={"dask.address": "tcp://127.0.0.1:1"})
    drop_settings(store, name, {"costs.move": 5, **repeated})
    assert store.inputs().settings.given() == {"costs": {"move": 5}, "dask": {"address": "tcp://127.0.0.1:1"}}


OPERATORS_SOURCE = {"sources.demand.sql": "FROM forecast"}


def with_a_source(store):
    plant = small_plant(store.path.parent / "plant", settings="", forecast=demand_csv({"1": USUAL}))
    stored.ingest(plant, store=store.path, settings=OPERATORS_SOURCE)
    return store.inputs().settings.sources


@pytest.mark.parametrize("name", ["settings.toml", "plant.xlsx"])
def test_a_dropped_file_cannot_add_or_change_a_source(store, name, monkeypatch):
    def refused(settings):
        version = store.newest_version()
        assert drop_settings(store, name, settings) == [] and store.newest_version() == version
        reason = store.inbox / "rejected" / f"{name}.reason.txt"
        assert "a file in the inbox may not change sources" in reason.read_text()
        shutil.rmtree(reason.parent)

    refused(OPERATORS_SOURCE)
    with_a_source(store)
    monkeypatch.setattr(QueryRun, "__init__", lambda *_: pytest.fail("a dropped file ran a query"))
    for setting, value in {
        "demand.sql": "FROM other",
        "parts.sql": "FROM other",
        "url": "sqlite:///other.db",
        "plant": str(store.inbox),
        "poll_seconds": 1,
    }.items():
        refused(OPERATORS_SOURCE | {f"sources.{setting}": value})


def test_a_dropped_file_cannot_remove_a_source_or_replace_its_table(store):
    sources = with_a_source(store)
    for repeated in ({}, OPERATORS_SOURCE):
        assert drop_settings(store, "settings.toml", {"costs.move": 5, **repeated})
        assert store.settings().sources == sources and in_period(store, "1") == USUAL
    assert drop(store, {"forecast.csv": demand_csv({"1": {"A": 900}})}) == []
    assert "comes from a query" in (store.inbox / "rejected" / "forecast.csv.reason.txt").read_text()
    settings = write(store.inbox / "rejected" / "settings.toml", 'sources.demand.sql = "FROM forecast"')
    with pytest.raises(InputError, match="queries may not read the inbox"):
        stored.ingest(settings, store=store.path)


@pytest.mark.skipif(sys.platform == "win32", reason="making a link needs a privilege")
def test_a_dropped_link_is_not_followed(store, tmp_path):
    (store.inbox / TAKEN / "0").mkdir(parents=True)
    (store.inbox / TAKEN / "0" / "demand.csv").symlink_to(
        write(tmp_path / "other.csv", demand_csv({"4": USUAL}))
    )
    assert drop(store, {}) == []
    assert "it is a link" in (store.inbox / "rejected" / "demand.csv.reason.txt").read_text()


def test_a_busy_store_rejects_no_file_and_a_crash_of_the_reader_does(store, monkeypatch):
    def fail_with(error):
        def fail(*_, **__):
            raise error

        monkeypatch.setattr(ingest, "ingest_files", fail)

    fail_with(CellplanError("locked"))
    with pytest.raises(CellplanError):
        drop(store, {"demand.csv": demand_csv({"1": {"A": 3}})})
    fail_with(KeyError("oops"))
    assert drop(store, {}) == []
    assert "KeyError('oops')" in (store.inbox / "rejected" / "demand.csv.reason.txt").read_text()


def test_the_store_knows_when_it_is_owed_a_plan(store):
    assert is_owed_a_plan(store, 1)
    plan_directly(store)
    assert not is_owed_a_plan(store, 1)
    assert is_owed_a_plan(store, 2)
    with pytest.raises(KeyboardInterrupt), owing_a_plan(store):
        raise KeyboardInterrupt
    assert is_owed_a_plan(store, 1)
