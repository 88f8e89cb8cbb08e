"""History in every form that demand takes, and scenarios."""

import pytest

import cellplan
from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.plant.futures import is_uncertain, search_futures
from cellplan.cellcore.solve import prepare
from cellplan.reading import read_plant
from tests.reading.plants import write
from tests.stores import quantities

ROUTINGS = "part,machine,run_minutes\nA,Saw,1\nA,Mill,1\nB,Mill,1\nB,Saw,1\n"
PAST = {("2026-09", "A"): 10, ("2026-10", "A"): 20, ("2026-12", "A"): 30, ("2026-12", "B"): 5}
WIDE = "Item;Sep 2026;Oct 2026;Nov 2026;Dec 2026;Total\na;10;20;;30;60\nB;;;;5;5\n"
LINES = (
    "Material,Due Date,Qty,Status\nA,2026-09-03,10,closed\nA,2026-10-30,20,closed\nA,2026-12-01,12,closed\n"
    "A,2026-12-02,18,closed\nB,2026-12-31,5,closed\nB,2026-10-01,99,cancelled\n"
)
LOG = "order,part,machine,start date,start,end,quantity\n" + "".join(
    f"{order},{part},{machine},{period}-05,{hour}:00,{hour}:30,{pieces}\n"
    for order, ((period, part), pieces) in enumerate(PAST.items())
    for hour, machine in ((10, "Saw"), (11, "Mill"))
)
FORECAST = "part,period,quantity\nA,2027-01,10\nB,2027-02,10\n"
CONTRACT = "part,period,quantity,scenario\nA,1,100,\nB,1,40,Win\nA,1,20,win\n"


def read(folder, settings=None, **files):
    files = {"routings": ROUTINGS} | files
    return read_plant(write(folder, {f"{name}.csv": text for name, text in files.items()}), settings)


@pytest.mark.parametrize(
    "files",
    [
        {"history": WIDE},
        {"Sales History": LINES},
        {"history": LOG},
        {"history": LOG, "routings": None},
        {"log": LOG, "routings": None, "settings": {"forecast.periods": 12}},
        {"history": LOG, "demand": FORECAST},
        {"history": LINES, "demand": FORECAST},
    ],
)
def test_every_form_of_history(tmp_path, files):
    inputs = read(tmp_path, **files)
    rows, plant = inputs.table("history"), prepare(inputs)
    assert sorted(quantities(rows[rows["quantity"] > 0]).values()) == sorted(PAST.values())
    assert rows["period"].nunique() == 4 and is_uncertain(plant)
    assert plant.periods[0] == "2027-01" and len(plant.periods) == (2 if "demand" in files else 12)


@pytest.mark.parametrize(
    ("past", "tables", "planned"),
    [
        ("2026-W50,2026-W51,2026-W52,2026-W53", {}, ("2027-W01", "2027-W02")),
        ("Q1 2026,Q2 2026,Q3 2026,Q4 2026", {}, ("2027-Q1", "2027-Q2")),
        ("P06,P07,P08,P09", {}, ("P10", "P11")),
        ("1,2,3,4", {"periods": "period,hours\n4,9\n5,9\n6,9\n7,9"}, ("5", "6")),
        ("2026-09,2026-10,2026-11,2026-12", {"periods": "period,hours\nJan 2027,9"}, ("Jan 2027", "2027-02")),
    ],
)
def test_the_plan_starts_after_the_history(tmp_path, past, tables, planned):
    plant = prepare(read(tmp_path, {"forecast.periods": 2}, history=f"part,{past}\nA,7,7,7,7", **tables))
    assert plant.periods == planned and plant.demand.tolist() == [[7, 0], [7, 0]]


def test_rows_with_no_scenario_belong_to_all(tmp_path):
    plant = prepare(read(tmp_path, demand=CONTRACT, scenarios="Scenario,Probability\nwin,25%\nlose,75%"))
    futures = search_futures(plant)
    assert futures.names == ("win", "lose") and futures.weights.tolist() == [0.25, 0.75]
    assert futures.demand.tolist() == [[[120, 40]], [[100, 0]]] and plant.demand.tolist() == [[105, 10]]
    tallies = cellplan.check(tmp_path).reconciliation.query("table == 'demand'")["pieces"]
    assert tallies.tolist() == [160, -45, 115]


def test_wide_scenarios_weigh_the_same(tmp_path):
    plant = prepare(read(tmp_path, scenarios="part,scenario,P1,P2\nA,low,1,2\nA,high,3,6\nB,,5,"))
    assert plant.demand.tolist() == [[2, 5], [4, 0]] and not any("added up" in n for n in plant.notices)


def test_a_change_log_is_no_history(tmp_path):
    inputs = read(tmp_path, demand=FORECAST, history="Date,Author,Change\n2026-01-05,AB,First draft")
    assert not is_uncertain(prepare(inputs))


def test_history_of_parts_that_have_no_routing_is_left_out_with_a_warning(tmp_path):
    (warning,) = prepare(read(tmp_path, history=WIDE + "OLD;35;;;;35\n")).warnings
    assert "35.0% of its pieces" in warning and "OLD" in warning


@pytest.mark.parametrize(
    ("files", "error"),
    [
        ({"demand": CONTRACT, "scenarios": "scenario,weight\nwin,2\nlose,-1"}, "row 3.*weight.*0 or more"),
        ({"demand": CONTRACT, "scenarios": "scenario,weight\nwin,0\nlose,0"}, "every weight is 0"),
        ({"demand": CONTRACT, "scenarios": "scenario,weight\nwin,1\nlose,"}, "'lose' has no weight"),
        ({"demand": CONTRACT, "scenarios": "scenario,weight\nwins,1\nlose,1"}, "not in the scenarios table"),
        ({"history": "part,2026-11,2026-12\nA,1,2"}, "history.csv.*only 2 periods.*too short"),
        ({"history": WIDE, "demand": "part,2026-12,2027-01\nA,1,2"}, "history.csv.*overlaps the demand"),
        ({"history": "part,1,2,3,4\nZ,1,1,1,1"}, "no part with a routing"),
    ],
)
def test_bad_input(tmp_path, files, error):
    with pytest.raises(InputError, match=error):
        prepare(read(tmp_path, **files))
