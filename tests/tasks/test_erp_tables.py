"""A store keeps an ERP's tables, takes changes to them, and says what changed."""

import pytest

from cellplan.api.result import Result
from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.plant.input_changes import input_changes
from cellplan.cellcore.solve import prepare
from cellplan.cellreport import html_report
from cellplan.cli.summary import show_result
from cellplan.tasks.ingest import ingest_files
from tests.stores import filled_store, plan_directly, quantities, write

BOM = "Parent Item,Component,Qty Per\n"


@pytest.fixture
def store(tmp_path):
    return filled_store(tmp_path)


def drop(store, name, text):
    return ingest_files(store, [write(store.path.parent / "dropped" / name, text)], dropped=True)


def test_a_dropped_bill_replaces_the_parents_that_it_names(store):
    drop(store, "bom.csv", BOM + "a,Y,2\nB,Y,1\n")
    drop(store, "bom.csv", BOM + "A,X,3\n")
    assert prepare(store.inputs()).demand[0].tolist() == [100, 100, 301, 100]
    assert input_changes(store.inputs(2), store.inputs(3)) == ["In the bom table, 1 parent changed: A."]
    with pytest.raises(InputError, match="loop"):
        drop(store, "bom.csv", BOM + "X,A,1\n")
    assert store.newest_version() == 3


def test_a_dropped_calendar_replaces_its_machines_periods(store):
    drop(store, "calendar.csv", "machine,1,2\nM1,10,20\n")
    drop(store, "calendar.csv", "machine,period,hours\nm1,2,0\n")
    assert prepare(store.inputs()).machines.hours[:2, 0].tolist() == [10, 0]
    assert input_changes(store.inputs(2), store.inputs(3)) == [
        "In the calendar table, 1 machine changed: M1."
    ]
    assert not drop(store, "calendar.csv", "machine,period,hours\nM1,1,10\n").changed


def test_a_cancelled_line_takes_back_its_stored_order(store, tmp_path):
    lines = "part,period,quantity,status\nA,1,100,Cancelled\nB,9,5,Cancelled\n"
    for more in ("", "B,1,7,Open\n"):
        ingest_files(store, [write(tmp_path / "orders.csv", lines + more)], rows_only=True)
        demand = quantities(store.inputs().table("demand"))
        assert (demand["1", "A"], demand["1", "B"]) == (0, 7 if more else 100) and ("9", "B") not in demand


def test_a_warning_stays_at_the_top_until_its_table_is_replaced(store, capsys):
    drop(store, "machines.csv", "machine,hours,OEE\nM1,100,60%\n")
    drop(store, "demand.csv", "part,period,quantity\nA,4,100\n")
    result = Result(plan_directly(store))
    show_result(result, as_json=False)
    assert "'OEE'" in "".join(capsys.readouterr().out.splitlines()[:5])
    page = html_report(result.tables)
    assert page.index("OEE") < page.index('class="tiles"')
    drop(store, "machines.csv", "machine,hours\nM1,100\n")
    assert not store.inputs().warnings


def test_a_replan_keeps_a_subcontractor_outside_and_names_a_new_bill(store):
    drop(store, "machines.csv", "machine,Subcontractor No.\nPLATER,V100\n")
    drop(store, "routings.csv", "part,machine\nA,M1\nA,PLATER\nA,M2\n")
    store.accept(plan_directly(store)["run"]["run_id"].iloc[0])
    drop(store, "bom.csv", BOM + "A,B,1\n")
    tables = plan_directly(store)
    assert "PLATER" not in set(tables["cells"]["machine"]) and len(tables["assemblies"]) == 3
    assert "The bom table is new, with 1 parent: A." in tables["run"]["changes"].iloc[0]
