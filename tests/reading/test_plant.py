"""Which files make up a plant, and how its faults are told."""

import pytest

from cellplan.cellcore.base.errors import InputError
from cellplan.reading import read_plant
from tests.reading.plants import (
    CLEAN,
    DEMAND,
    MACHINES,
    ROUTINGS,
    clean,
    fault,
    faults,
    fingerprint,
    joined,
    noticed,
    read,
    rows,
    with_column,
    write,
)
from tests.support import run_cli


@pytest.mark.parametrize(
    "names",
    [
        ("ROUTINGS.CSV", "Demand.tsv", "Machines .txt"),
        ("Route Sheets.csv", "forecast_march.csv", "Work Centers (2).csv"),
        ("export1.csv", "export2.csv", "machine list.csv"),
    ],
)
def test_file_names(tmp_path, names):
    assert fingerprint(read_plant(write(tmp_path, dict(zip(names, CLEAN.values(), strict=True))))) == clean()


def test_a_folder_may_hold_anything_else(tmp_path):
    others = {
        "README.txt": "Ask planning about the parts, machines and demand.",
        "photo.png": b"\x89PNG",
        "~$demand.xlsx": b"\x05owner",
        ".~lock.demand.csv#": "owner",
        "holidays.csv": "day,name\n2027-01-01,New Year",
        "old/demand.csv": "nonsense",
        "cells.csv": "period,machine,copy,cell\n1,Saw,1,1",
        "operations.csv": "run_id,period,part,step,machine,cell\nr,1,NA,10,Saw,1",
        "machine_load.csv": "run_id,period,cell,machine,copies\nr,1,1,Saw,9",
    }
    inputs = read(tmp_path, others)
    assert fingerprint(inputs) == clean()
    (notice,) = inputs.notices
    assert [name for name in others if name not in notice] == [
        "~$demand.xlsx",
        ".~lock.demand.csv#",
        "old/demand.csv",
    ]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("demand_old.csv", DEMAND.replace("300", "1")),
        ("batches.csv", "part,batch_size\nNA,10"),
        ("layout proposal.csv", "machine,cell\nSaw,A"),
        ("parts.xls", b"\xd0\xcf\x11\xe0"),
    ],
)
def test_a_table_that_looks_meant_for_us_is_not_passed_over_in_silence(tmp_path, name, text):
    inputs = read(tmp_path, {name: text, "parts.csv": "part\nNA" if name == "parts.xls" else None})
    assert fingerprint(inputs) == clean()
    assert noticed(inputs, name, "not read")


def test_files_of_one_table_are_joined_unless_they_overlap(tmp_path):
    header, *body = rows(DEMAND)
    halves = {"demand 1.csv": joined([header, *body[:2]]), "demand 2.csv": joined([header, *body[2:]])}
    assert fingerprint(read(tmp_path, halves | {"demand.csv": None})) == clean()
    assert "each give the demand of 00123 in 2027-01" in fault(
        tmp_path, {"demand.csv": None, "demand 2.csv": DEMAND}
    )


def test_all_faults_come_at_once_with_their_places(tmp_path):
    files = {
        "settings.toml": "[cells]\nmax_machine = 4\napart = ['Saw', 'Dril']",
        "routings.csv": "Routings\n\n" + ROUTINGS.replace("0.75", "quick").replace("20,Saw", "20,"),
        "demand.csv": DEMAND.replace("part", "Item") + "1E6,2027-01,5\n",
        "machines.csv": MACHINES.replace("320", "-1").replace("true", "maybe"),
        "parts.csv": "part,Batch Size\nNA,0",
    }
    found = faults(tmp_path, files)
    assert sorted(message.partition(": ")[0] for message in found) == [
        "demand.csv, row 7, column Item",
        "machines.csv, row 2, column fixed",
        "machines.csv, row 3, column hours",
        "parts.csv, row 2, column Batch Size",
        "routings.csv, row 5, column machine",
        "routings.csv, row 6, column run_minutes",
        "settings.toml",
        "settings.toml",
    ]
    assert "Did you mean 'cells.max_machines'?" in found[0]


@pytest.mark.parametrize(
    ("file", "column"),
    [("routings.csv", "part"), ("routings.csv", "machine"), ("machines.csv", "machine")]
    + [("demand.csv", column) for column in ("part", "period", "quantity")],
)
def test_a_missing_column_is_one_fault(tmp_path, file, column):
    message = fault(tmp_path, {file: CLEAN[file].replace(column, "xyz", 1)})
    assert message.startswith(f"{file}, row 1: there is no column '{column}'") and "[columns]" in message


def test_a_missing_column_does_not_hide_the_tables_other_faults(tmp_path):
    machines = MACHINES.replace("machine", "xyz").replace("320", "-1").replace("800", "much")
    assert len(faults(tmp_path, {"machines.csv": machines})) == 3


def test_a_missing_or_empty_table_is_one_fault(tmp_path):
    assert "there is no demand table" in fault(tmp_path, {"demand.csv": None})
    assert (
        fault(tmp_path, {"routings.csv": "part,machine\n"}) == "routings.csv: it has a header, but no rows."
    )


def test_a_fault_in_every_row_is_told_briefly(tmp_path):
    found = faults(tmp_path, {"demand.csv": DEMAND + "NA,2027-01,x\n" * 1000})
    assert len(found) == 21 and found[-1].endswith("the same in 980 more rows.")


@pytest.mark.parametrize(
    "content",
    [
        "[cells]\ncount = 2".encode("utf-8-sig"),
        "[cells]\r\ncount = 2".encode("utf-16"),
        "# Ячейки\n[cells]\rcount = 2".encode("cp1251"),
        "[cells]\ncount\xa0= 2",
        "```toml\n[cells]\ncount = '2'\n```",
    ],
)
def test_settings_as_they_are_saved(tmp_path, content):
    assert read(tmp_path, {"Settings.TOML": content}).settings.cells.count == 2


def test_malformed_settings_name_their_line_and_cause_no_other_faults(tmp_path):
    files = {
        "settings.toml": "[columns]\npart = Zeichnung\n",
        "routings.csv": ROUTINGS.replace("part", "Zeichnung"),
        "machines.csv": MACHINES.replace("320", "-1"),
    }
    settings, hours = faults(tmp_path, files)
    assert settings.startswith("settings.toml, row 2: 'part = Zeichnung' is not valid TOML")
    assert hours.startswith("machines.csv, row 3")


def test_a_missing_path(tmp_path):
    with pytest.raises(InputError, match=r"no such file or folder\. Did you mean 'plant'"):
        read_plant(write(tmp_path / "plant", CLEAN).with_name("plnt"))


def test_the_command_exits_2_with_no_traceback(tmp_path):
    done = run_cli("solve", write(tmp_path, CLEAN | {"demand.csv": DEMAND.replace("40", "x")}))
    assert done.returncode == 2
    assert "demand.csv, row 3, column quantity" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("header", "hinted"), [("Department", True), ("Dept. No", True), ("Supplier", False)]
)
def test_an_unread_column_that_may_be_todays_cells_points_to_the_layout_table(tmp_path, header, hinted):
    machines = with_column(MACHINES, None, header, ["Hall"] * len(rows(MACHINES)[1:]))
    notices = " ".join(read(tmp_path, {"machines.csv": machines}).notices)
    assert (f"did not read '{header}'" in notices, "in a layout table" in notices) == (True, hinted)
