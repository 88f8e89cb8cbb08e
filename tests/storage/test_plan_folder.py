import errno
from itertools import count

import pandas as pd
import pytest

import cellplan
from cellplan.cellcore.base.errors import CellplanError, InputError
from cellplan.cellcore.tables.schema import PLAN_COLUMNS
from cellplan.storage import plan_folder
from cellplan.storage.plan_folder import read_tables, write_tables
from tests.stores import filled_store, small_plant, snapshot, write


@pytest.fixture(scope="module")
def plans(tmp_path_factory):
    plant = small_plant(tmp_path_factory.mktemp("plant"))
    return [cellplan.solve(plant).tables for _ in range(2)]


def test_a_plan_replaces_an_earlier_one_and_nothing_else(tmp_path, plans):
    folder = tmp_path / "new" / "[out] a=1"
    write_tables(plans[0], folder, "old")
    write(folder / "notes.txt", "mine")
    write_tables(plans[1], folder, "new ü")
    for name, table in read_tables(folder).items():
        pd.testing.assert_frame_equal(table, plans[1][name])
    assert (folder / "notes.txt").read_text() == "mine"
    assert (folder / "report.html").read_text(encoding="utf-8") == "new ü"
    assert len(list(folder.iterdir())) == len(PLAN_COLUMNS) + 2


@pytest.mark.parametrize("name", ["report.html", "cells.parquet", "flows.parquet"])
def test_a_users_file_of_the_same_name_is_never_replaced(tmp_path, plans, name):
    write(tmp_path / name, "mine")
    if name == "flows.parquet":
        pd.DataFrame({"from": ["M1"]}).to_parquet(tmp_path / name)
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match="not part of an earlier plan"):
        write_tables(plans[0], tmp_path, "report")
    assert snapshot(tmp_path) == before


def test_neither_a_file_nor_a_stored_plan_is_a_place_to_write(tmp_path, plans):
    store = filled_store(tmp_path)
    for place in (store.publish(plans[0], "report"), store.plans / "mine", store.database.file / "out"):
        with pytest.raises(InputError):
            write_tables(plans[1], place, "report")


@pytest.mark.parametrize(("step", "calls"), [("write_through", 10), ("rename", 20)])
def test_a_failure_at_any_step_leaves_the_earlier_plan(tmp_path, plans, monkeypatch, step, calls):
    write_tables(plans[0], tmp_path, "old")
    before, real = snapshot(tmp_path), getattr(plan_folder, step)
    for failing in range(calls):

        def flaky(*arguments, turns=count(), failing=failing):  # noqa: B008
            if next(turns) == failing:
                raise OSError(errno.ENOSPC, "No space left on device")
            real(*arguments)

        monkeypatch.setattr(plan_folder, step, flaky)
        with pytest.raises(CellplanError, match="No space left on device"):
            write_tables(plans[1], tmp_path, "new")
        assert snapshot(tmp_path) == before


def test_a_newer_or_damaged_or_missing_plan_is_refused(tmp_path, plans):
    with pytest.raises(InputError, match="holds no plan"):
        read_tables(tmp_path)
    write_tables(plans[0] | {"run": plans[0]["run"].assign(format_version=99)}, tmp_path, "report")
    with pytest.raises(InputError, match="format version 99"):
        read_tables(tmp_path)
    write_tables(plans[0], tmp_path, "report")
    write(tmp_path / "cells.parquet", "oops")
    with pytest.raises(InputError, match=r"cells\.parquet: it cannot be read"):
        read_tables(tmp_path)
