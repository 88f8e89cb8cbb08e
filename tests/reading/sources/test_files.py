"""Queries over the plant's files."""

import datetime
import sys

import pandas as pd
import pytest

from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.plant.settings import make_settings
from cellplan.reading import read_frames, read_plant
from cellplan.reading.formats.sheet import STORED_NUMBER
from cellplan.reading.sources import QueryRun
from tests.reading.plants import (
    CLEAN,
    DEMAND,
    ROUTINGS,
    clean,
    demand_of,
    fingerprint,
    noticed,
    rows,
    typed_rows,
    write,
)

ORDERS = "order_no,due\n1,2027-01-15\n2,2027-02-03\n"
LINES = "order_no;item;boxes;per box\n1;00123;1,5;800\n2;00123;4;10\n1;1E5;125;100\n"
JOINED = """SELECT item AS part, due AS date, boxes * "per box" AS quantity
    FROM lines JOIN 'orders.csv' USING (order_no)"""


def read(folder, files, **queries):
    settings = "".join(f"[sources.{table}]\nsql = '''\n{sql}\n'''\n" for table, sql in queries.items())
    return read_plant(write(folder, files | {"settings.toml": settings}))


def answer(folder, files, sql, **settings):
    """The query's rows, as the text that the reader is given."""
    sources = {"plant": str(write(folder, files)), "demand": {"sql": sql}}
    sheet = QueryRun(make_settings({"sources": sources}, settings)).answers().sheets["demand"]
    return [[cell.removeprefix(STORED_NUMBER) for cell in row] for row in sheet.head[1:]]


def refusal(folder, files, sql, **settings):
    with pytest.raises(InputError) as raised:
        answer(folder, files, sql, **settings)
    return str(raised.value)


def test_a_join_is_the_demand_and_its_files_are_no_tables(tmp_path):
    inputs = read(
        tmp_path, {"routings.csv": ROUTINGS, "orders.csv": ORDERS, "lines.csv": LINES}, demand=JOINED
    )
    assert demand_of(inputs) == {
        ("00123", "2027-01"): 1200,
        ("00123", "2027-02"): 40,
        ("1E5", "2027-01"): 12500,
    }
    assert inputs.sources["demand"] == "sources.demand" and not noticed(inputs, ".csv", "not read")


def test_a_query_gives_what_its_file_would(tmp_path):
    queries = {table: f"SELECT * FROM {table}" for table in ("routings", "demand", "machines")}
    assert fingerprint(read(tmp_path, CLEAN, **queries)) == clean()


@pytest.mark.parametrize(
    "table",
    [
        *(
            "orders",
            "ORDERS",
            "'orders.csv'",
            '"orders.csv"',
            "'./orders.csv'",
            "'{}/orders.csv'",
        ),
        *("read_csv('orders.csv')", "read_csv_auto('orders.csv', header = true, delim := ',')"),
        *("'old/part_*.csv'", "'book.xlsx/Open Orders'", "'book.xlsx'", '"open orders"', "open_orders"),
        *("read_xlsx('book.xlsx', sheet = 'Open Orders')", "(WITH orders AS (FROM orders) FROM orders)"),
        "(WITH RECURSIVE book AS (FROM orders UNION FROM book) FROM book ORDER BY 1)",
    ],
)
def test_the_ways_to_name_a_file_or_a_sheet(tmp_path, table):
    sheet = [["order_no", "due"], [1, datetime.date(2027, 1, 15)], [2, datetime.date(2027, 2, 3)]]
    files = {
        "orders.csv": ORDERS,
        "old/part_2.csv": "order_no,due\n1,2027-01-15",
        "old/part_10.csv": "Due\tOrder_No\n2027-02-03\t2",
        "book.xlsx": {"Notes": [["Ask sales"]], "Open Orders": sheet},
    }
    sql = f"SELECT order_no + 1, month(due) FROM {table.format(tmp_path)};"
    assert answer(tmp_path, files, sql) == [["2", "1"], ["3", "2"]]


@pytest.mark.parametrize(
    ("header", "cells", "kind", "kept"),
    [
        ("n", ["00123", "7"], "VARCHAR", None),
        ("n", ["1E5", "2"], "VARCHAR", None),
        ("n", ["1.1", "1.10"], "VARCHAR", None),
        ("n", ["12345678901234567890", "1"], "VARCHAR", None),
        ("n", ["1.200", "460"], "VARCHAR", None),
        ("n", ["01/02/2027", "2027-02-30"], "VARCHAR", None),
        ("Period", ["2027.10", "2027.11"], "VARCHAR", None),
        ("n", ["-4", "123456789012345678"], "BIGINT", None),
        ("n", ["2", "1.234,50"], "DOUBLE", ["2", "1234.5"]),
        ("n", ["1.5E+01", "1\xa0234.5"], "DOUBLE", ["15", "1234.5"]),
        ("n", ["2027-01-31", "2027-02-01 08:30"], "TIMESTAMP", ["2027-01-31", "2027-02-01 08:30:00"]),
    ],
)
def test_a_column_has_a_type_only_where_that_loses_nothing(tmp_path, header, cells, kind, kept):
    files = {"t.csv": f"{header},y\n" + "".join(f'"{cell}",a\n' for cell in cells)}
    found = answer(tmp_path, files, f"SELECT {header}, typeof({header}) FROM t")
    assert found == [[cell, kind] for cell in kept or cells]


def test_a_fraction_far_down_an_empty_column_and_a_file_as_text(tmp_path):
    files = {"t.csv": "x,y\n" + "1,\n" * 30_000 + "2.50,\n"}
    assert answer(tmp_path, files, "SELECT sum(x + coalesce(y, 0)), max(coalesce(y, 'no')) FROM t") == [
        ["30002.5", "no"]
    ]
    assert answer(tmp_path, files, "SELECT max(x) FROM read_csv('t.csv', all_varchar = true)") == [["2.50"]]


def test_titles_totals_and_code_pages(tmp_path):
    text = "Offene Aufträge;;\n\nTeil;Menge;Wert\nWelle;2;1,5\n;;\nTeil;Menge;Wert\nTräger;3;2\nSumme;5;3,5\n"
    found = answer(tmp_path, {"t.csv": text.encode("cp1252")}, "SELECT teil, menge * wert FROM t")
    assert found == [["Welle", "3"], ["Träger", "6"]]


@pytest.mark.parametrize(
    "table",
    [
        *("'../secret.csv'", "'{}/secret.csv'", "read_csv('../secret.csv')", "'sub/../../secret.csv'"),
        *("read_csv('..' || '/secret.csv')", "read_text('{}/secret.csv')", "glob('{}/*')", "'../*.csv'"),
        *("query('FROM ''{}/secret.csv''')", "'link.csv'", "link", "'l*.csv'", "'linked/secret.csv'"),
    ],
)
@pytest.mark.skipif(sys.platform == "win32", reason="making a link needs a privilege")
def test_a_query_sees_only_the_plants_folder(tmp_path, table):
    write(tmp_path, {"secret.csv": DEMAND, "plant/sub/a.csv": DEMAND})
    (tmp_path / "plant" / "link.csv").symlink_to(tmp_path / "secret.csv")
    (tmp_path / "plant" / "linked").symlink_to(tmp_path)
    message = refusal(tmp_path / "plant", {}, f"SELECT * FROM {table.format(tmp_path)}")
    assert message.startswith("sources.demand: ") and "the plant's folder" in message


def test_the_settings_cannot_name_another_folder(tmp_path):
    settings = f"[sources]\nplant = '{tmp_path}'\n[sources.demand]\nsql = 'FROM secret'"
    write(tmp_path, {"secret.csv": DEMAND, "plant/routings.csv": ROUTINGS, "plant/settings.toml": settings})
    with pytest.raises(InputError, match="no file or sheet 'secret'"):
        read_plant(tmp_path / "plant")


@pytest.mark.parametrize(
    "sql",
    ["COPY (FROM orders) TO '{}/out.csv'", "FROM orders; ATTACH '{}/out.db'", "SET threads = 2", "-- none"],
)
def test_a_query_only_reads(tmp_path, sql):
    assert "only reads" in refusal(tmp_path, {"orders.csv": ORDERS}, sql.format(tmp_path))
    assert [file.name for file in tmp_path.iterdir()] == ["orders.csv"]


@pytest.mark.parametrize(
    ("sql", "cause"),
    [
        ("FROM 'order.csv'", "no file or sheet 'order.csv'. Did you mean 'orders.csv'?"),
        ("FROM orders.csv", "in quotes: 'orders.csv'"),
        ("SELECT dew FROM orders", '"dew" not found'),
        ("SELEC 1", "syntax error"),
        ("SELECT item * 2 FROM lines", "A column is text unless"),
        ("SELECT qty * 2 FROM dirty", "dirty.csv, row 3, column Qty holds 'n/a'."),
        ("FROM book", "could be 'book.xlsx/a' and 'book.xlsx/b'"),
        ("FROM read_csv('orders.csv', skip = 1)", "leave out skip = 1"),
    ],
)
def test_faults_name_the_source_and_the_cause(tmp_path, sql, cause):
    files = {
        "orders.csv": ORDERS,
        "lines.csv": LINES,
        "dirty.csv": "Qty\n4\nn/a\n5",
        "book.xlsx": {"a": [["x"], [1]], "b": [["x"], [2]]},
    }
    message = refusal(tmp_path, files, sql)
    assert message.startswith("sources.demand: ") and cause in message


def test_an_endless_query_is_stopped(tmp_path):
    sql = "SELECT sum(a.range * b.range) FROM range(1000000) a, range(1000000) b"
    run = QueryRun(make_settings({"sources": {"timeout_seconds": 0.3, "demand": {"sql": sql}}}))
    with pytest.raises(InputError, match=r"sources.demand: there was no answer within 0.3 s"):
        run.answers()
    run._thread.join(60)
    assert not run._thread.is_alive()


def test_a_results_faults_have_its_rows(tmp_path):
    sql = "SELECT part, period, if(part = 'NA', 'many', quantity::VARCHAR) AS quantity FROM demand"
    with pytest.raises(InputError, match=r"sources.demand, row 5, column quantity: found 'many'"):
        read(tmp_path, CLEAN, demand=sql)


def test_which_other_files_are_still_tables(tmp_path):
    files = CLEAN | {"forecast.csv": DEMAND, "items.csv": "item id,batch\n17,5"}
    sql = "SELECT r.* FROM routings r SEMI JOIN machines USING (machine), items"
    inputs = read(tmp_path, files, routings=sql, demand="FROM demand")
    assert list(inputs.tables) == ["routings", "demand", "machines"]
    assert noticed(inputs, "forecast.csv was not read, as a query gives the demand")
    assert noticed(inputs, "items.csv was read only by a query", "[sources.parts]")


def test_a_workbook_holds_its_own_query_whose_bare_names_are_its_own_sheets(tmp_path):
    settings = [["sources.demand.sql", "FROM sales UNION ALL BY NAME FROM if_present('more')"]]
    book = {"routings": typed_rows(ROUTINGS), "sales": typed_rows(DEMAND), "settings": settings}
    write(tmp_path, {"plant.xlsx": book, "sales.csv": DEMAND.replace("300", "1"), "more.csv": DEMAND})
    assert demand_of(read_plant(tmp_path / "plant.xlsx"))["NA", "2027-02"] == 300


def test_a_shop_log_may_be_a_query(tmp_path):
    files = {"jobs.csv": "no,part,qty\n1,A,5", "work.csv": "no,machine,at\n1,X,2027-01-20 08:00"}
    sql = """SELECT no AS "order", part, machine, "at" AS start, "at" + INTERVAL 1 HOUR AS "end", qty
        FROM jobs JOIN work USING (no)"""
    inputs = read(tmp_path, files, log=sql)
    assert (
        demand_of(inputs) == {("A", "2027-01"): 5} and inputs.tables["routings"]["run_minutes"].item() == 12
    )


def test_frames_have_no_folder():
    routings = pd.DataFrame(rows(ROUTINGS)[1:], columns=rows(ROUTINGS)[0])
    with pytest.raises(InputError, match="needs a plant's folder"):
        read_frames({"routings": routings}, {"sources.demand.sql": "FROM orders"})


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("[sources.demnd]\nsql = 'SELECT 1'", "there is no table 'demnd'. Did you mean 'demand'?"),
        ("[sources.demand]\nurl = 'sqlite:///a.db'", "[sources.demand] needs a query"),
        ("[sources]\npoll_second = 5", "Did you mean 'sources.poll_seconds'?"),
        ("[sources.demand]\nsql = 'SELECT 1'\nurl = 'erp'", "it should be a URL"),
        ("[sources.demand]\nsql = 'SELECT 1", "is not valid TOML"),
    ],
)
def test_a_faulty_setting_is_the_only_fault(tmp_path, settings, cause):
    with pytest.raises(InputError) as raised:
        read_plant(write(tmp_path, {"routings.csv": ROUTINGS, "settings.toml": settings}))
    (fault,) = raised.value.faults
    assert cause in str(fault)
