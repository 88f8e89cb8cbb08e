"""Files for a stored plant, and plans that come back."""

import pandas as pd
import pytest

from cellplan.cellcore.base.errors import InputError
from cellplan.reading import read_files
from cellplan.reading.given_plan import read_given_plan
from tests.reading.plants import (
    DEMAND,
    MACHINES,
    ROUTINGS,
    demand_of,
    read,
    rows,
    typed_rows,
    values,
    write,
)


def arrive(folder, files, stored=None):
    stored = stored or read(folder / "stored")
    return read_files([write(folder, files) / name for name in files], stored.settings, stored)


@pytest.mark.parametrize(
    ("name", "text", "table"),
    [
        ("forecast_march.csv", DEMAND, "demand"),
        ("a (3).csv", DEMAND, "demand"),
        ("a.csv", "Item,Jan 2027,Feb 2027\nNA,1,2", "demand"),
        ("a.csv", ROUTINGS, "routings"),
        ("orders.csv", ROUTINGS, "routings"),
        ("a.csv", MACHINES, "machines"),
        ("a.csv", "part,batch_size\nNA,5", "parts"),
        ("parts demand.csv", DEMAND, "demand"),
        ("a.csv", "period,hours\n2027-01,160", "periods"),
        ("a.csv", "machine,cell\nSaw,A", "layout"),
        ("a.xlsx", {"Notes": [["hello"]], "Sheet2": typed_rows(DEMAND)}, "demand"),
    ],
)
def test_a_files_kind_comes_from_its_name_or_else_its_columns(tmp_path, name, text, table):
    assert list(arrive(tmp_path, {name: text}).tables) == [table]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.csv", "day,name\n1,b", "fits no table"),
        ("a.csv", "", "it is empty"),
        ("a.csv", None, "no such file"),
        ("forecast.csv", "part,period\nNA,1", "no column 'quantity'"),
        ("machines.csv", "machine,hours\nSaw,-1", "row 2, column hours"),
    ],
)
def test_a_bad_file(tmp_path, name, text, cause):
    with pytest.raises(InputError, match=cause):
        arrive(tmp_path, {name: text})


def test_names_and_periods_are_spelt_as_stored(tmp_path):
    inputs = arrive(tmp_path, {"a.csv": "part,period,qty\n1e5 ,Feb 2027,3\nNew,2027-04,4"})
    assert demand_of(inputs) == {("1E5", "2027-02"): 3, ("New", "2027-04"): 4}


def test_dates_are_bucketed_as_stored_and_a_gap_wipes_nothing(tmp_path):
    stored = read(tmp_path / "stored", {"demand.csv": "part,Q1 2027,Q2 2027\nNA,1,1"})
    inputs = arrive(tmp_path, {"a.csv": "part,date,qty\nNA,2027-02-01,3\nNA,2027-12-01,4"}, stored)
    assert sorted(values(inputs, "demand", "period")) == ["2027-Q3", "2027-Q4", "Q1 2027"]


def test_a_forecast_of_nothing_is_data(tmp_path):
    assert values(arrive(tmp_path, {"a.csv": "part,period,qty\nNA,2027-02,0"}), "demand", "quantity") == [0]


def test_a_settings_file_replaces_the_settings(tmp_path):
    inputs = arrive(tmp_path, {"new.toml": "[cells]\ncount = 2"})
    assert inputs.settings.cells.count == 2 and not inputs.tables and "settings" in inputs.sources


CELLS = "run_id,period,machine,copy,cell,x\nr,2027-01,Saw,1,'=A,1.125\nr,2027-02,Fräse 3,1,shared,\n"


@pytest.mark.parametrize(
    ("files", "given"),
    [
        ({"cells.csv": CELLS.encode("utf-8-sig"), "run.csv": "run_id\nr"}, "."),
        ({"my idea.csv": CELLS}, "my idea.csv"),
        ({"cells.csv": "Period;Machine;Cell;X\nJan-27;SAW;=A;1,125\n01.02.2027;Fräse 3;Shared;\n"}, "."),
        ({"p.xlsx": {"summary": [["Move it."]], "Cells": rows(CELLS.replace("'", " "))}}, "p.xlsx"),
    ],
    ids=range(4),
)
def test_a_given_plan(tmp_path, files, given):
    plant = read(tmp_path / "plant", date_order="day-first")
    cells = read_given_plan(write(tmp_path / "plan", files) / given, plant).tables["cells"]
    assert cells[["period", "machine", "cell"]].to_numpy().tolist() == [
        ["2027-01", "Saw", "=A"],
        ["2027-02", "Fräse 3", "shared"],
    ]
    assert cells.at[2, "x"] == 1.125


def test_a_plan_has_the_shared_cell_however_todays_layout_spells_it(tmp_path):
    plant = read(tmp_path, {"layout.csv": "machine,cell\nSaw,Shared\nDrill,North\n"})
    cells = pd.DataFrame({"machine": ["Saw", "Drill"], "cell": ["shared", "north"]})
    assert read_given_plan({"cells": cells}, plant).tables["cells"]["cell"].tolist() == ["shared", "North"]


def test_a_plan_in_parquet_or_frames(tmp_path):
    plant, cells = read(tmp_path / "plant"), pd.DataFrame({"machine": ["Saw"], "cell": [1], "copy": [1]})
    cells.to_parquet(tmp_path / "cells.parquet")
    cells.iloc[:0].assign(part=None).to_parquet(tmp_path / "families.parquet")
    for plan in (tmp_path, {"cells": cells, "run": pd.DataFrame()}):
        assert read_given_plan(plan, plant).tables["cells"]["cell"].tolist() == ["1"]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"notes.txt": "none"}, "there is no cells table"),
        ({"cells.csv": "machine,copy\nSaw,1"}, "no column 'cell'"),
        ({"cells.csv": "machine,cell,copy\nSaw,1,first"}, "row 2, column copy"),
        ({"cells.csv": CELLS, "cells.tsv": CELLS}, "could each be"),
    ],
)
def test_a_bad_plan(tmp_path, files, cause):
    with pytest.raises(InputError, match=cause):
        read_given_plan(write(tmp_path / "plan", files), read(tmp_path / "plant"))
