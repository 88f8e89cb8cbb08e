"""Queries over real PostgreSQL, MariaDB and SQLite databases. SQL Server has no server here."""

import socket
import sqlite3
import sys
import traceback
from contextlib import closing
from types import SimpleNamespace
from urllib.parse import quote

import pytest

from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.plant.settings import make_settings, parse_override
from cellplan.reading import read_plant
from cellplan.reading.sources import QueryRun
from cellplan.reading.sources.read_only import check_statement
from tests import databases
from tests.databases import PASSWORD, PASSWORD_VARIABLE
from tests.reading.plants import DEMAND, MACHINES, ROUTINGS, clean, fingerprint, noticed, rows, write

TABLES = (
    "CREATE TABLE steps (item VARCHAR(9), op INTEGER, centre VARCHAR(9), run DECIMAL(9, 3), setup FLOAT)",
    "CREATE TABLE sales (item VARCHAR(9), due DATE, qty DECIMAL(12, 3), state VARCHAR(9))",
    "INSERT INTO steps VALUES "
    + ", ".join(f"('{p}', {s}, '{m}', {r}, {u})" for p, s, m, r, u in rows(ROUTINGS)[1:]),
    "INSERT INTO sales VALUES ('NA', '2027-01-01', 9, 'void: 5%'), "
    + ", ".join(f"('{part}', '{month}-15', {quantity}, NULL)" for part, month, quantity in rows(DEMAND)[1:]),
)
QUERIES = {
    "routings": "SELECT item, op, centre AS machine, run AS run_minutes, setup AS setup_minutes FROM steps",
    "demand": """-- Open lines; all of them
        WITH kept AS (SELECT * FROM sales WHERE coalesce(state, '') NOT LIKE '%:_5%')
        SELECT item, due, qty FROM kept;""",
}


@pytest.fixture(scope="module", params=["postgresql", "mariadb", "sqlite"])
def database(request, tmp_path_factory):
    if request.param == "sqlite":
        file = tmp_path_factory.mktemp("sqlite") / "e r?p#.db"

        def run(*statements):
            with closing(sqlite3.connect(file, isolation_level=None)) as connection:
                return [connection.execute(statement).fetchall() for statement in statements][-1]

        run(*TABLES)
        yield SimpleNamespace(system="sqlite", url=f"sqlite:///{quote(str(file))}", run=run)
    elif request.param == "mariadb":
        with databases.mariadb() as server:
            server.run(*TABLES)
            yield server
    else:
        server = request.getfixturevalue("postgresql")
        server.run(*TABLES)
        yield server


def ask(url, sql="SELECT 1", **settings):
    return QueryRun(make_settings({"sources": {"url": url, "demand": {"sql": sql}, **settings}})).answers()


def refusal(*arguments, **settings):
    """All that a program could print of the error."""
    with pytest.raises(InputError) as raised:
        ask(*arguments, **settings)
    error, texts = raised.value, traceback.format_exception(raised.value)
    while error := error.__cause__ or error.__context__:
        texts.append(repr(error))
    assert "Zq7" not in "".join(texts)
    return str(raised.value)


def test_a_plant_from_a_database_and_a_file_is_that_from_files(database, tmp_path):
    settings = {f"sources.{table}.sql": sql for table, sql in QUERIES.items()}
    settings |= {"sources.url": database.url, "sources.machines": {"url": "", "sql": "FROM park"}}
    inputs = read_plant(write(tmp_path, {"park.csv": MACHINES}), settings)
    assert fingerprint(inputs) == clean()
    assert "Zq7" not in repr(inputs)


def test_a_query_only_reads(database, tmp_path):
    attempts = [
        "DELETE FROM sales",
        "SELECT 1; DELETE FROM sales",
        "SELECT 1; COMMIT; DELETE FROM sales; COMMIT",
        "WITH one AS (SELECT 1) DELETE FROM sales",
        "WITH gone AS (DELETE FROM sales RETURNING *) SELECT * FROM gone",
        "SELECT * INTO copied FROM sales",
        f"SELECT * FROM sales INTO OUTFILE '{tmp_path}/out'",
        f"VACUUM INTO '{tmp_path}/out'",
        "/*! DROP TABLE sales -- */ SELECT 1",
    ]
    for sql in attempts:
        assert refusal(database.url, sql).startswith("sources.demand: ")
    if database.system != "sqlite":
        database.run(
            "CREATE FUNCTION wipe() RETURNS INTEGER "
            + {
                "postgresql": "AS 'DELETE FROM sales RETURNING 1' LANGUAGE sql",
                "mysql": "BEGIN DELETE FROM sales; RETURN 1; END",
            }[database.system]
        )
        assert "read only transaction" in refusal(database.url, "SELECT wipe()").lower().replace("-", " ")
    assert database.run("SELECT count(*) FROM sales")[0][0] == 6 and not list(tmp_path.iterdir())


def test_a_slow_query_is_given_up(database):
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n"
    sql = {"postgresql": "SELECT pg_sleep(600)", "mysql": "SELECT sleep(600)"}.get(database.system, endless)
    run = QueryRun(
        make_settings({"sources": {"url": database.url, "timeout_seconds": 0.2, "demand": {"sql": sql}}})
    )
    with pytest.raises(InputError, match=r"sources.demand: there was no answer within 0.2 s"):
        run.answers()
    run._thread.join(60)
    assert not run._thread.is_alive()


def test_a_wrong_query_gets_the_databases_own_words(database):
    message = refusal(database.url, "SELECT qantity FROM sales")
    assert message.startswith("sources.demand: the query failed") and "qantity" in message


def test_the_ways_to_give_a_password(postgresql, monkeypatch):
    bare = f"postgres://planner@127.0.0.1:{postgresql.port}/erp"
    assert "no password supplied" in refusal(bare)
    monkeypatch.setenv("ERP_URL", bare.replace("@", f":{quote(PASSWORD, safe='')}@"))
    assert ask("${ERP_URL}").sheets and ask(f"{bare}?password=${{{PASSWORD_VARIABLE}}}").sheets
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    assert ask(bare).sheets


def test_no_error_shows_the_password(postgresql, monkeypatch):
    variable = f"${{{PASSWORD_VARIABLE}}}"
    assert f'database "{variable}" does not exist' in refusal(postgresql.url.replace("/erp", f"/{variable}"))
    for url in (
        "not a URL Zq7",
        "postgresql://planner:p@Zq7@127.0.0.1/erp",
        "postgresql://a:b@127.0.0.1:Zq7/erp",
    ):
        monkeypatch.setenv("ERP_URL", url)
        assert "its url" in refusal("${ERP_URL}")
    monkeypatch.setenv(PASSWORD_VARIABLE, "wrong Zq7")
    assert "password authentication failed" in refusal(postgresql.url)
    monkeypatch.delenv(PASSWORD_VARIABLE)
    assert f"needs the environment variable {PASSWORD_VARIABLE}" in refusal(postgresql.url)


@pytest.mark.parametrize(
    "line",
    [
        'url = "postgresql://planner:Zq7@127.0.0.1/erp"',
        'url = "postgresql://planner:a/b@Zq7@127.0.0.1/erp"',
        'url = "postgresql://planner:${A}Zq7@127.0.0.1/erp"',
        'url = "postgresql://127.0.0.1/erp?user=planner&password=Zq7"',
        'url = "mssql+pyodbc:///?odbc_connect=UID%3Dplanner%3BPWD%3DZq7"',
        'url = "Server=127.0.0.1;User Id=planner;Password=Zq7;"',
        'url = "planner:Zq7@127.0.0.1/erp"',
        'url = ["postgresql://planner:Zq7@127.0.0.1/erp"]',
        "url = postgresql://planner:Zq7@127.0.0.1/erp",
        'password = "Zq7"',
        "password = Zq7",
    ],
)
def test_a_password_in_the_settings_is_refused_and_not_repeated(tmp_path, line):
    with pytest.raises(InputError) as raised:
        read_plant(write(tmp_path, {"settings.toml": f"[sources.demand]\nsql = 'SELECT 1'\n{line}"}))
    (fault,) = raised.value.faults
    assert "Zq7" not in fault.message and fault.file.endswith("settings.toml")


def test_nor_is_one_on_the_command_line():
    with pytest.raises(InputError, match=r"'postgresql://planner:\*\*\*@host' is not KEY=VALUE"):
        parse_override("postgresql://planner:Zq7@host")


@pytest.mark.parametrize("system", ["postgresql", "mysql", "mssql"])
def test_a_server_that_is_down_or_silent(system):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        url = f"{system}://planner:${{{PASSWORD_VARIABLE}}}@127.0.0.1:{ours.getsockname()[1]}/erp"
        assert refusal(url).startswith(f"sources.demand: cannot connect to {url}: ")
        ours.listen()
        assert "no answer within 0.1 s" in refusal(url, timeout_seconds=0.1)


@pytest.mark.parametrize(
    ("url", "module", "command"),
    [
        ("postgresql://127.0.0.1/erp", "psycopg", '"cellplan[databases]"'),
        ("mssql://127.0.0.1/erp", "pymssql", '"cellplan[databases]"'),
        ("mssql+pyodbc://127.0.0.1/erp", "pyodbc", "pyodbc"),
        ("sqlite:///erp.db", "sqlalchemy", '"cellplan[databases]"'),
    ],
)
def test_what_is_missing_is_named_with_its_command(monkeypatch, url, module, command):
    monkeypatch.setitem(sys.modules, module, None)
    assert refusal(url).endswith(f"pip install {command}")


def test_sqlite_is_looked_for_in_the_plants_folder_and_never_made(tmp_path):
    assert f"no SQLite database at {tmp_path / 'erp.db'}" in refusal("sqlite:///erp.db", plant=str(tmp_path))
    assert not list(tmp_path.iterdir())
    with closing(sqlite3.connect(tmp_path / "erp.db")) as connection:
        connection.executescript(";".join(TABLES))
    queries = {table: {"sql": sql} for table, sql in QUERIES.items()}
    inputs = read_plant(tmp_path, {"sources": {"url": "sqlite:///erp.db", **queries}})
    assert len(inputs.tables["routings"]) == 7 and not noticed(inputs, "erp.db")


@pytest.mark.parametrize(
    ("sql", "reads"),
    [
        (
            "SELECT [Update], [a]]delete], \"Set\", last_update FROM t WHERE x = 'it''s; DROP' -- or DELETE",
            True,
        ),
        ("/* insert */ ;WITH a AS (SELECT 1e3 AS n) SELECT * FROM a INNER MERGE JOIN b ON 1 = 1;", True),
        ("SELECT 1 DELETE FROM t", False),
        ("SELECT 1DELETE FROM t", False),
        ("SELECT 1eDELETE FROM t", False),
        ("SELECT * INTO copied FROM t", False),
        ("SELECT 1 /* /* */ ' */ DELETE FROM t --'", False),
        ("SELECT 1; EXEC('DROP TABLE t')", False),
        ("WITH a AS (SELECT 1 AS n) MERGE t USING a ON 1 = 1 WHEN MATCHED THEN DELETE;", False),
        ("sp_who", False),
    ],
)
def test_for_sql_server_the_words_decide(sql, reads):
    if reads:
        check_statement(sql, "mssql")
    else:
        with pytest.raises(InputError, match="only reads"):
            check_statement(sql, "mssql")
