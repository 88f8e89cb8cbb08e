"""Routings as route sheets print them, and as ragged exports give them."""

import pytest

from cellplan.cellcore.plant.building import build_plant
from tests.reading.plants import (
    DEMAND,
    MACHINES,
    ROUTINGS,
    clean,
    fault,
    faults,
    fingerprint,
    noticed,
    read,
    values,
    with_column,
)

ONE_PERIOD = {"demand.csv": "part,period,quantity\nA,1,5\nB,1,6\n", "machines.csv": None}
STEPS = "part,machine\nA,7\nA,8\nA,11\nA,12\nB,8\nB,7\nB,8\n"


def routed(folder, routings, **settings):
    return read(folder, ONE_PERIOD | {"routings.csv": routings}, **settings)


@pytest.mark.parametrize(
    "routings",
    [
        *(
            f'part,{header}\nA,"7-8-11-12"\nB,"8-7-8"\n'.replace("-", separator)
            for header, separator in (
                ("Sequence", "-"),
                ("Routing", " - "),
                ("Route", " > "),
                ("Machine sequence", "→"),
                ("Operations", ", "),
                ("Machines", "->"),
                ("Operation sequence", " "),
                ("machine", "-"),
            )
        ),
        "Part,Op 1,Op 2,Op 3,Op 4\nA,7,8,11,12\nB,8,7,8,\n",
    ],
)
def test_a_sequence_is_a_row_a_step(tmp_path, routings):
    assert fingerprint(routed(tmp_path, routings)) == fingerprint(routed(tmp_path, STEPS))


def test_times_beside_a_sequence(tmp_path):
    inputs = routed(tmp_path, "part,sequence,run_minutes\nA,7-8-11,3-4.5-2\nB,8,6\n")
    assert values(inputs, "routings", "run_minutes") == [3, 4.5, 2, 6]
    files = ONE_PERIOD | {"routings.csv": "part,sequence,run_minutes\nA,7-8-11,3\nB,8,6\n"}
    assert "row 2, column run_minutes: '3' does not match" in fault(tmp_path, files)


def test_a_parts_several_sequences_are_alternatives(tmp_path):
    inputs = routed(tmp_path, "part,sequence\nA,1-2\nA,3-2\nB,2\n")
    assert values(inputs, "routings", "route") == ["1", "1", "2", "2", "1"]


@pytest.mark.parametrize("separator", ["-", " "])
def test_dashes_in_names(tmp_path, separator):
    files = ONE_PERIOD | {"routings.csv": f"part,sequence\nA,CNC-1{separator}SAW-2\nB,SAW-2\n"}
    assert "input.sequence_separator" in fault(tmp_path, files)
    inputs = read(tmp_path, files | {"machines.csv": "machine\nCNC-1\nSAW-2"})
    assert values(inputs, "routings", "machine") == ["CNC-1", "SAW-2", "SAW-2"]


def test_the_setting_names_the_separator(tmp_path):
    inputs = routed(tmp_path, "part,sequence\nA,CNC-1+SAW-2\nB,SAW-2\n", sequence_separator="+")
    assert values(inputs, "routings", "machine") == ["CNC-1", "SAW-2", "SAW-2"]


def test_a_sequence_that_became_a_date_is_refused(tmp_path):
    files = ONE_PERIOD | {"routings.csv": "part,sequence\nA,7-8-11-12\nB,07/08/2011\n"}
    assert "row 3, column sequence: a spreadsheet has made the date" in fault(tmp_path, files)


def test_a_machine_with_dashes_is_no_sequence(tmp_path):
    inputs = routed(tmp_path, "part,machine\nA,1-1-1A\nB,1-2-1B\n")
    assert values(inputs, "routings", "machine") == ["1-1-1A", "1-2-1B"]


def test_a_grouped_export_needs_the_setting(tmp_path):
    files = {"routings.csv": with_column(ROUTINGS, "part", "part", ["00123", "", "", "1E5", "", "NA", ""])}
    *shown, rest = faults(tmp_path, files)
    assert ["input.fill_down" in message for message in shown] == [True, True]
    assert rest.endswith("the same in 2 more rows.")
    assert fingerprint(read(tmp_path, files, fill_down=True)) == clean()


def test_parts_with_no_routing_are_listed_with_their_share(tmp_path):
    files = {"demand.csv": DEMAND + "Bought in,2027-01,14047\n"}
    message = fault(tmp_path, files)
    assert "row 7, column part: 'Bought in' has no routing" in message and "input.skip_unrouted" in message
    inputs = read(tmp_path, files, skip_unrouted=True)
    assert fingerprint(inputs) == clean()
    assert noticed(inputs, "Bought in (50.0%)")


def test_an_unlisted_machine_gets_the_defaults_and_a_near_name(tmp_path):
    inputs = read(tmp_path, {"machines.csv": MACHINES.replace("Drill", "Dril")})
    assert noticed(inputs, "'Drill' is not in the machines table", "Did you mean 'Dril'?")


def test_step_numbers_that_repeat_are_pointed_out(tmp_path):
    inputs = routed(tmp_path, "part,step,machine\nA,10,X\nA,20,Y\nA,10,Z\nA,20,Y\nB,10,X\n")
    assert noticed(inputs, "step numbers repeat for A;")


@pytest.mark.parametrize("since", ["2027-02", "Feb 2027", "2027-02-15", "2027-W06"])
def test_a_routing_holds_from_the_period_of_its_date(tmp_path, since):
    routings = f"part,machine,period\nA,X,\nA,Y,{since}\n"
    demand = "part,2027-01,2027-02,2027-03\nA,1,1,1"
    plant = build_plant(read(tmp_path, {"routings.csv": routings, "demand.csv": demand}), ())
    assert plant.routes.holds.tolist() == [[True, False], [False, True], [False, True]]


def test_two_revisions_in_one_period_do_not_become_one_route(tmp_path):
    routings = "part,machine,period\nA,X,2027-01-05\nA,Y,2027-01-20\n"
    plant = build_plant(read(tmp_path, {"routings.csv": routings, "demand.csv": "part,2027-01\nA,1"}), ())
    assert plant.routes.holds.tolist() == [[False, True]]


@pytest.mark.parametrize("other", ["7/8/11", "40732", "7 - 8"])
def test_a_sequence_unlike_the_others_does_not_become_one_machine(tmp_path, other):
    files = ONE_PERIOD | {"routings.csv": f"part,sequence\nA,7-8-11-12\nB,{other}\n"}
    assert "may be one machine, several, or a spreadsheet's date" in fault(tmp_path, files)
