"""Routings, times and demand from a log."""

import pandas as pd
import pytest

from cellplan.cellcore.advice.hints import advice_on
from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.plant.building import build_plant
from cellplan.reading import read_plant
from tests.reading.plants import demand_of, fingerprint, noticed, rows, with_column, write
from tests.support import SHARED, needs_shared

LOG = """\
order,part,machine,start,end,quantity
1,A,Saw,2027-01-20 08:00,2027-01-20 08:20,10
1,A,Mill,2027-01-31 23:00,2027-02-01 00:30,10
1,A,Saw,2027-01-20 09:00,2027-01-20 09:10,10
2,A,Saw,2027-03-01 08:00,2027-03-01 09:00,20
2,A,Mill,2027-03-02 08:00,2027-03-02 08:30,20
3,A,Mill,2027-03-03 08:00,2027-03-03 08:50,10
4,B,Saw,2027-01-04 08:00,2027-01-04 08:05,5
4,B,Mill,2027-01-04 09:00,2027-01-04 09:10,5
4,B,Saw,2027-01-04 10:00,2027-01-04 10:15,5
"""
DERIVED = {
    "routings.csv": "part,route,machine,run_minutes,share\nA,1,Saw,3,0.75\nA,1,Mill,4,0.75\nA,2,Mill,5,0.25\n"
    "B,1,Saw,1,1\nB,1,Mill,2,1\nB,1,Saw,3,1\n",
    "demand.csv": "part,2027-01,2027-02,2027-03\nA,10,0,30\nB,5,0,0\n",
}


def read_log(folder, text, **overrides):
    return read_plant(write(folder, {"export 7.csv": text}) / "export 7.csv", overrides)


def stamps(form, column):
    return pd.to_datetime([row[column] for row in rows(LOG)[1:]]).strftime(form)


def restamped(form, start="start", end="end"):
    return with_column(with_column(LOG, "start", start, stamps(form, 3)), "end", end, stamps(form, 4))


@pytest.mark.parametrize(
    "log",
    [
        LOG,
        LOG.replace("order,part,machine,start,end,quantity", "Job,Item,Resource,Start Time,Finish Time,Qty"),
        restamped("%m/%d/%Y %I:%M:%S %p"),
        restamped("%d.%m.%Y %H:%M"),
        restamped("%Y-%m-%dT%H:%M:%S.000+01:00"),
        with_column(restamped("%H:%M", "Start time", "End time"), "", "Date", stamps("%Y-%m-%d", 3)),
        with_column(LOG, "quantity", "quantity", [7, 10, 3, 20, 19, 10, 5, 5, 5]),
        with_column(LOG, "quantity", "Qty completed", [5, 10, 5, 20, 20, 10, 5, 5, 4]),
        LOG.replace("1,A,Saw", "1,a,SAW", 1),
        LOG + LOG.partition("\n")[2],
    ],
    ids=range(10),
)
def test_a_log_gives_each_path_its_share(tmp_path, log):
    stated = read_plant(write(tmp_path / "stated", DERIVED))
    assert fingerprint(read_log(tmp_path, log)) == fingerprint(stated)


def test_paths_are_all_run_and_none_is_chosen(tmp_path):
    plant = build_plant(read_log(tmp_path, LOG), ())
    assert list(plant.parts.names) == ["A", "A", "B"]
    assert plant.demand.tolist() == [[7.5, 2.5, 5], [0, 0, 0], [22.5, 7.5, 0]]


def test_a_log_in_a_folder_takes_its_machines_and_a_forecast(tmp_path):
    files = {"log.csv": LOG, "machines.csv": "machine,shared\nsaw,yes", "forecast.csv": "part,2028\nA,100"}
    inputs = read_plant(write(tmp_path, files))
    assert demand_of(inputs) == {("A", "2028"): 100}
    assert build_plant(inputs, ()).machines.shared.tolist() == [False, True]


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        (
            restamped("24:00.0"),
            "row 2, column start: '24:00.0' is a timestamp that a spreadsheet has cut down",
        ),
        (restamped("%H:%M"), "row 2, column start: '08:00' has no date"),
        (
            LOG.replace("01-20 08:20", "01-20 07:20"),
            "row 2, column end: 2027-01-20 07:20 is before the start",
        ),
        (LOG.replace("01-20 08:20", "01-20 28:20"), "row 2, column end: found"),
        (LOG.replace(",quantity", ",mass"), "there is no column 'quantity'"),
        (LOG.replace("3,A,Mill", "3,A,"), "row 7, column machine: it is empty"),
        (restamped("%m/01/%Y %H:%M").replace("02/01", "03/01"), "input.date_order"),
    ],
    ids=range(7),
)
def test_a_bad_log_is_one_fault_with_its_cause(tmp_path, log, cause):
    with pytest.raises(InputError) as raised:
        read_log(tmp_path, log)
    assert len(raised.value.faults) == 1 and cause in str(raised.value)


def test_open_reports_and_orders_with_no_quantity_are_told(tmp_path):
    inputs = read_log(tmp_path, LOG + "5,B,Saw,2027-03-04 10:00,,0\n")
    assert noticed(inputs, "1 report with no end") and noticed(inputs, "1 order with no quantity: 5")


@needs_shared
def test_a_real_log_keeps_its_demand_and_hours():
    path = SHARED / "cases" / "levy-machine-shop-log.csv"
    plant, log = build_plant(read_plant(path), ()), pd.read_csv(path, parse_dates=[3, 4])
    orders = pd.read_csv(SHARED / "cases" / "levy-machine-shop" / "demand.csv")
    assert plant.demand.sum(axis=1) == pytest.approx(orders.groupby("period")["quantity"].sum().to_numpy())
    minutes = plant.demand.sum(axis=0)[plant.routes.part[plant.step_route]] @ plant.steps.run_minutes
    assert minutes * 60 == pytest.approx((log.iloc[:, 4] - log.iloc[:, 3]).sum().total_seconds())
    assert (
        "visits Packing (95%), Quality Check 1 (95%) and Machine 7- Laser Marking (84%)."
        in advice_on(plant)[0]
    )
