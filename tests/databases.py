"""Real database servers on loopback, which the tests start and stop."""

import getpass
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import pytest
import sqlalchemy as sa

PASSWORD = "p@ss:w/rd %41 Zq7xK9vw"  # with the signs that mean something in a URL
PASSWORD_VARIABLE = "TEST_ERP_PASSWORD"


@dataclass(frozen=True)
class Server:
    """Its user may change anything, so that only cellplan stands in the way of a query that writes."""

    system: str
    driver: str
    port: int
    process: subprocess.Popen

    @property
    def url(self):
        """As a user writes it in the settings."""
        return f"{self.system}://planner:${{{PASSWORD_VARIABLE}}}@127.0.0.1:{self.port}/erp"

    def run(self, *statements, database="erp"):
        """Returns the rows of the last."""
        url = sa.URL.create(
            f"{self.system}+{self.driver}", "planner", PASSWORD, "127.0.0.1", self.port, database
        )
        engine = sa.create_engine(url, poolclass=sa.NullPool, isolation_level="AUTOCOMMIT")
        with engine.connect() as connection:
            for statement in statements:
                result = connection.exec_driver_sql(statement, execution_options={"no_parameters": True})
            return result.all() if result.returns_rows else None


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def postgresql():
    programs = _folder_of("initdb", "/usr/lib/postgresql/*/bin", "PostgreSQL")
    with _home() as (home, user):
        (home / "password").write_text(PASSWORD)
        (home / "password").chmod(0o644)
        options = (
            "--username=planner",
            "--pwfile=password",
            "--auth=scram-sha-256",
            "--no-sync",
            "--no-locale",
        )
        create = [programs / "initdb", "data", "--encoding=UTF8", *options]
        subprocess.run(create, cwd=home, user=user, check=True, stdout=subprocess.DEVNULL)
        port = free_port()
        command = [programs / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", str(port), "-k", "", "-F"]
        with _running(command, home, user, signal.SIGQUIT) as process:
            yield _ready(Server("postgresql", "psycopg", port, process), home, "postgres")


@contextmanager
def mariadb():
    programs = _folder_of("mariadbd", "/usr/sbin", "MariaDB")
    with _home() as (home, user):
        options = ("--no-defaults", f"--datadir={home}/data", "--innodb-log-file-size=4M")
        create = ["mariadb-install-db", *options, "--skip-test-db", "--skip-name-resolve"]
        subprocess.run(create, cwd=home, user=user, check=True, capture_output=True)
        (home / "start.sql").write_text(
            f"GRANT ALL ON *.* TO planner@'127.0.0.1' IDENTIFIED BY '{PASSWORD}';"
        )
        (home / "start.sql").chmod(0o644)
        port = free_port()
        command = [programs / "mariadbd", *options, "--bind-address=127.0.0.1", f"--port={port}"]
        command += ["--skip-name-resolve", f"--socket={home}/socket", f"--init-file={home}/start.sql"]
        with _running(command, home, user, signal.SIGKILL) as process:
            yield _ready(Server("mysql", "pymysql", port, process), home, None)


def _folder_of(program, debian, name):
    found = [*map(Path, filter(None, [shutil.which(program)])), *Path("/").glob(f"{debian[1:]}/{program}")]
    if not found or os.name == "nt":
        pytest.skip(f"{name}'s server is not installed")
    return found[0].resolve().parent


@contextmanager
def _home():
    """The servers refuse to run as root, and no other user may enter pytest's own folders."""
    user = "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as home:
        shutil.chown(home, user or getpass.getuser())
        yield Path(home), user


@contextmanager
def _running(command, home, user, stop):
    with (home / "log").open("w") as log:
        process = subprocess.Popen(command, cwd=home, user=user, stdout=log, stderr=log)
    try:
        yield process
    finally:
        process.send_signal(stop)
        process.wait()


def _ready(server, home, first_database):
    for _ in range(3000):
        with suppress(sa.exc.OperationalError):
            server.run("CREATE DATABASE erp", database=first_database)
            return server
        if server.process.poll() is not None:
            break
        time.sleep(0.1)
    pytest.fail((home / "log").read_text())
