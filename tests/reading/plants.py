"""A small clean plant, and ways to write it otherwise and compare what is read."""

import csv
import io
import tempfile
from functools import cache
from pathlib import Path

import pytest
import xlsxwriter

from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.plant.building import build_plant
from cellplan.cellcore.plant.building.horizon import horizon
from cellplan.reading import read_plant

ROUTINGS = """\
part,step,machine,run_minutes,setup_minutes
00123,10,Fräse 3,1.5,30
00123,20,Saw,3,0
00123,100,Drill,0.75,90
1E5,10,Saw,6,30
1E5,20,1-1-1A,4.5,0
NA,10,Drill,15,0
NA,20,Fräse 3,90,15
"""
DEMAND = """\
part,period,quantity
00123,2027-01,1200
00123,2027-02,40
1E5,2027-01,12500
1E5,2027-03,7
NA,2027-02,300
"""
MACHINES = """\
machine,hours,availability,move_cost,fixed
Fräse 3,160,0.85,1250.5,true
Saw,320,0.9,800,false
Drill,160,1,400,false
1-1-1A,80,0.5,2000,false
"""
CLEAN = {"routings.csv": ROUTINGS, "demand.csv": DEMAND, "machines.csv": MACHINES}
_FINGERPRINTS = {}


def write(folder, files):
    """Each file is text, bytes, or for a workbook its sheets' rows. None leaves it out."""
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, dict):
            write_workbook(path, content)
        elif content is None:
            path.unlink(missing_ok=True)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def write_workbook(path, sheets, **options):
    """A cell is a value, or a pair of a value and its number format."""
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd", **options}) as workbook:
        for name, sheet_rows in sheets.items():
            sheet = workbook.add_worksheet(name)
            for number, row in enumerate(sheet_rows):
                for column, cell in enumerate(row):
                    if isinstance(cell, tuple):
                        sheet.write(number, column, cell[0], workbook.add_format({"num_format": cell[1]}))
                    else:
                        sheet.write(number, column, cell)
    return path


def rows(text):
    return list(csv.reader(io.StringIO(text)))


def typed_rows(text):
    """With numbers as numbers, in the columns that hold no names."""
    header, *body = rows(text)
    named = [name in ("part", "machine", "period", "fixed", "cell", "route") for name in header]
    return [header, *([c if n else float(c) for c, n in zip(row, named, strict=True)] for row in body)]


def joined(table, separator=",", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n", **options).writerows(table)
    return text.getvalue()


def with_column(text, name, header, values):
    """The table with its column `name`, if it has one, replaced."""
    table = rows(text)
    place = table[0].index(name) if name in table[0] else len(table[0])
    for row, cell in zip(table, [header, *values], strict=True):
        row[place : place + 1] = [cell]
    return joined(table)


def read(folder, changed=None, **settings):
    """The clean plant with some files changed. Keywords are `input` settings."""
    write(folder, CLEAN | (changed or {}))
    return read_plant(folder, {f"input.{key}": value for key, value in settings.items()})


def faults(folder, changed=None, **settings):
    with pytest.raises(InputError) as raised:
        read(folder, changed, **settings)
    return [str(fault).replace(f"{folder}{Path('/')}", "") for fault in raised.value.faults]


def fault(folder, changed=None, **settings):
    (only,) = faults(folder, changed, **settings)
    return only


def fingerprint(inputs):
    """Equal for two plants that any model would plan alike."""
    key = (
        *((name, str(table.to_numpy().tolist())) for name, table in inputs.tables.items()),
        str(inputs.settings),
    )
    if key not in _FINGERPRINTS:  # most tests read the same tables, and building them is slow
        _FINGERPRINTS[key] = build_plant(inputs, ()).fingerprint()
    return _FINGERPRINTS[key]


@cache
def clean():
    with tempfile.TemporaryDirectory() as folder:
        return fingerprint(read(Path(folder)))


def noticed(inputs, *pieces):
    def among(notices):
        return any(all(piece in notice for piece in pieces) for notice in notices)

    if among(inputs.notices) or among(inputs.all_warnings()):
        return True
    plant = build_plant(inputs, ())
    return among(plant.notices) or among(plant.warnings)


def values(inputs, table, column):
    return inputs.tables[table][column].tolist()


def demand_of(inputs):
    lines = inputs.tables["demand"][["part", "period", "quantity"]].to_numpy()
    return {(part, period): quantity for part, period, quantity in lines if quantity}


def periods_of(inputs):
    return list(horizon(inputs, []).index)


def load_minutes(checked, period=None):
    """Of each machine that has work, in one period or in all."""
    rows = checked.hours if period is None else checked.hours[checked.hours["period"] == period]
    hours = rows.groupby("machine")["load_hours"].sum()
    return (60 * hours[hours > 0]).to_dict()
