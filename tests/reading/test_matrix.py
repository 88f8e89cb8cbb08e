"""Machine-part matrices."""

import pandas as pd
import pytest

from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.plant.building import build_plant
from cellplan.reading import read_frames, read_plant
from tests.reading.plants import demand_of, fingerprint, noticed, rows, values, write

NUMBERED = "3 4\n1 1 2\n2 2 4\n3\n"
NAMED = ",P1,P2,P3,P4\nM1,1,1,0,0\nM2,0,1,0,1\nM3,0,0,0,0\n"


def read_matrix(folder, content, name="m.txt", **overrides):
    return read_plant(write(folder, {name: content}) / name, overrides)


def test_a_matrix_may_have_an_idle_part_and_machine(tmp_path):
    inputs = read_matrix(tmp_path, NUMBERED)
    plant = build_plant(inputs, ())
    assert inputs.settings.model == "efficacy"
    assert (list(plant.machines.names), list(plant.parts.names)) == (
        ["M1", "M2", "M3"],
        ["P1", "P2", "P3", "P4"],
    )
    assert (plant.routes.first_step.tolist(), plant.steps.machine.tolist()) == ([0, 1, 3, 3, 4], [0, 0, 1, 1])
    assert read_matrix(tmp_path, NUMBERED, model="stable").settings.model == "stable"


@pytest.mark.parametrize(
    "content",
    [
        '# King, "1980", Größe; 3,4\n\n3 4 # sizes\n1 1 2 2\n# between\n2\t2\t4 \n3\n',
        "# a comment\n" * 100 + NUMBERED,
        NUMBERED.replace("\n", "\r\n").encode("utf-16"),
        NAMED,
        "Incidence\n\n" + NAMED.replace(",0", ",").replace(",1", ",x").replace(",", ";"),
        "machine" + NAMED.replace("P4", "P4,Total") + "Total,1,2,0,1\n",
        "Part,M1,M2,M3\nP1,1,0,0\nP2,1,1,0\nP3,0,0,0\nP4,0,1,0\n",
        {"Sheet1": [[c if c[:1] in "MP" else int(c) for c in row] for row in rows(NAMED)]},
        "```\n" + NAMED.replace(",1", ",1.00E+00") + "```\n",
        "machine,Description,P1,P2,P3,P4\nM1,Band saw,1,1,0,0\nM2,Lathe,0,1,0,1\nM3,,0,0,0,0\n",
    ],
    ids=range(10),
)
def test_other_ways_to_write_it(tmp_path, content):
    assert fingerprint(read_matrix(tmp_path, content)) == fingerprint(read_matrix(tmp_path, NUMBERED))


def test_a_frame(tmp_path):
    matrix = pd.read_csv(write(tmp_path, {"m.csv": NAMED}) / "m.csv", index_col=0)
    assert fingerprint(read_frames({"matrix": matrix})) == fingerprint(read_matrix(tmp_path, NUMBERED))


def test_what_the_rows_are(tmp_path):
    table = ",Saw,Mill\nShaft,1,0\nGear,1,1\n"
    assert noticed(read_matrix(tmp_path, table), "input.matrix_rows")
    by_setting = read_matrix(tmp_path, table, **{"input.matrix_rows": "parts"})
    for inputs in (
        by_setting,
        read_matrix(tmp_path, "Item" + table),
        read_matrix(tmp_path, "part/machine" + table),
    ):
        assert values(inputs, "machines", "machine") == ["Saw", "Mill"]


def test_parts_with_numbers_for_names_are_no_periods(tmp_path):
    inputs = read_matrix(tmp_path, "part,1,2,3\nA,1,0,1\nB,0,1,0\n")
    assert values(inputs, "machines", "machine") == ["1", "2", "3"]


def test_numbers_may_order_the_steps(tmp_path):
    plant = build_plant(read_matrix(tmp_path, "part,M1,M2,M3\nP1,2,0,1\nP2,0,1,0\nP3,0,2,1\n"), ())
    assert plant.steps.machine.tolist() == [2, 0, 1, 2, 1]


def test_a_table_of_ones_may_be_the_routings_of_a_plant(tmp_path):
    inputs = read_plant(
        write(tmp_path, {"routings.csv": NAMED, "demand.csv": "part,period,quantity\nP2,1,50"})
    )
    assert inputs.settings.model == "integrated" and demand_of(inputs) == {("P2", "1"): 50}
    assert len(inputs.tables["routings"]) == 5


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (NUMBERED.replace("2 4", "2 5"), "row 3: found '5' for a part"),
        (NUMBERED.replace("2 2 4", "1 2 4"), "row 3: machine 1 is listed twice"),
        (NUMBERED.replace("1 1 2", "0 1 x"), "row 2: found 'x'"),
        ("3 4\n1 1 2\n", "it lists 1 machine, but its first line says 3"),
        ("# nothing\n", "starts with its numbers of machines and of parts"),
        ("999999999 999999999\n1 1\n", "the limit is"),
        (NAMED.replace("M2,0", "M2,?"), "row 3, column P1: found '?'"),
        (NAMED.replace("M2", "M1"), "'M1' is listed twice"),
    ],
    ids=range(8),
)
def test_faults(tmp_path, content, cause):
    with pytest.raises(InputError) as raised:
        read_matrix(tmp_path, content)
    assert cause in str(raised.value)
