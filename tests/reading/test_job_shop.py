"""The text format of job-shop benchmarks."""

from collections import Counter

import pytest

import cellplan
from cellplan.cellcore.base.errors import InputError
from cellplan.reading import read_plant
from cellplan.reading.formats import open_sheets
from tests.reading.plants import demand_of, noticed, values, write
from tests.support import SHARED, needs_shared

SHOP = "3 4\n0 5 2 30 0 5\n2 12\n1 7 0 60\n"
STEPS = [
    ["J1", "M0", 5],
    ["J1", "M2", 30],
    ["J1", "M0", 5],
    ["J2", "M2", 12],
    ["J3", "M1", 7],
    ["J3", "M0", 60],
]


def read(folder, content):
    return read_plant(write(folder, {"shop.txt": content}) / "shop.txt")


def steps(inputs):
    return inputs.tables["routings"][["part", "machine", "run_minutes"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "content",
    [
        SHOP,
        "#+++++\n# instance a3, 3x4; see below\n" * 40 + SHOP,
        " +++++++++\n\n instance a3\n\n +++++++++\n Somebody's 3x4 instance (Table 1)\n"
        + SHOP
        + " +++++++++\n",
        SHOP.replace(" ", "\t").replace("\n", " \r\n").encode("utf-16"),
        SHOP.replace("5\n", "5 -1 -1\n").replace("12", "12.0"),
    ],
    ids=range(5),
)
def test_a_job_is_a_part_with_a_demand_of_one(tmp_path, content):
    inputs = read(tmp_path, content)
    assert steps(inputs) == STEPS and demand_of(inputs) == {(job, "1"): 1 for job in ("J1", "J2", "J3")}
    assert values(inputs, "machines", "machine") == ["M0", "M1", "M2", "M3"]
    assert inputs.settings.model == "integrated" and noticed(inputs, "read as a job shop of 3 jobs")


def test_machines_may_be_numbered_from_one(tmp_path):
    inputs = read(tmp_path, "2 2\n1 3 2 4\n2 1 1 1.125\n")
    assert steps(inputs) == [["J1", "M1", 3], ["J1", "M2", 4], ["J2", "M2", 1], ["J2", "M1", 1.125]]


def test_a_matrix_whose_lines_could_be_pairs_stays_a_matrix(tmp_path):
    assert read(tmp_path, "2 4\n1 1 2 3\n2 4\n").settings.model == "efficacy"


def test_tables_beside_it_come_first(tmp_path):
    files = {
        "shop.txt": SHOP,
        "machines.csv": "machine,hours\nM0,8\nM1,8\nM2,4",
        "demand.csv": "part,1\nJ2,9",
    }
    inputs = read_plant(write(tmp_path, files))
    assert steps(inputs) == STEPS and demand_of(inputs) == {("J2", "1"): 9}
    assert values(inputs, "machines", "hours") == [8, 8, 4]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (SHOP.replace("2 12", "2 12 1"), "row 3: a job needs a machine and a time for each step"),
        (SHOP.replace("2 12", "9 12"), "row 3: found '9' for a machine, but they are numbered from 0 to 3"),
        (SHOP.replace("60", "6O"), "row 4: found '6O' for a time"),
        (SHOP.replace("3 4", "4 4"), "lists 3 jobs, but its first line says 4"),
    ],
    ids=range(4),
)
def test_faults(tmp_path, content, cause):
    with pytest.raises(InputError) as raised:
        read(tmp_path, content)
    assert cause in str(raised.value)


@needs_shared
def test_the_shop_of_boveroux_ernst_and_louveaux():
    file = SHARED / "cases" / "public" / "boveroux" / "bel00.txt"
    words, minutes = file.read_text().split()[2:], Counter()
    for machine, time in zip(words[::2], words[1::2], strict=True):
        minutes[f"M{machine}"] += int(time)
    checked = cellplan.check(file)
    assert (checked.parts, checked.machine_types) == (792, 48)
    assert checked.tables["routings"].groupby("machine")["run_minutes"].sum().to_dict() == minutes


@needs_shared
def test_none_of_the_classic_matrices_is_taken_for_one():
    files = list((SHARED / "matrices").glob("*.txt"))
    assert [len(open_sheets(file, None)) for file in files] == [1] * 35
