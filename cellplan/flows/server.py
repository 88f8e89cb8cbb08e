"""Starting and stopping a Prefect server of our own, which keeps its records in the store."""

import os
import secrets
import sqlite3
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from cellplan.cellcore.base.errors import CellplanError
from cellplan.flows import server_process
from cellplan.flows.address import SERVER_PASSWORD, Address
from cellplan.storage.durable import replace_file, staging_folder
from cellplan.storage.store import Store

LOOPBACK = "127.0.0.1"
RECORDS_FILE, LOG_FILE = "prefect.db", "server.log"
SECONDS_TO_START = 180

# -P: the folder that the user is in must not shadow a library.
_COMMAND = (sys.executable, "-P", server_process.__file__)
_ALWAYS = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{RECORDS_FILE}",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": "",
    "PREFECT_SERVER_UI_API_URL": "/api",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    # Prefect would write each task's records one by one, which takes a core from the search.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "500",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",  # it is cut to whole seconds
    "PY_KEY_VALUE_DISABLE_BEARTYPE": "true",  # a library's checks of its own types, which slow the start
}
# How long records are kept is for the operator to say. Prefect's own default keeps flow runs for ever.
_RETENTION = ("PREFECT_SERVER_SERVICES_DB_VACUUM_", "PREFECT_SERVER_EVENTS_RETENTION_PERIOD")
_UNLESS_GIVEN = {"PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs"}
_IDLE_IN_ONE_PLAN = (
    "CANCELLATION_CLEANUP",
    "CLEANUP_RECONCILER",
    "FOREMAN",
    "LATE_RUNS",
    "PAUSE_EXPIRATIONS",
    "REPOSSESSOR",
    "SCHEDULER",
    "TRIGGERS",
)


@dataclass(frozen=True)
class Server:
    """A server that may still be starting, so that its caller can do other work meanwhile."""

    address: Address
    process: subprocess.Popen[bytes]
    log: Path

    def wait_until_ready(self) -> None:
        try:
            self.address.check(SECONDS_TO_START)  # the request waits in the socket's queue
        except CellplanError as error:
            raise _failure("did not start", self.log) from error

    def check_alive(self) -> None:
        if self.process.poll() is not None:
            raise _failure("has stopped", self.log)


def private_server(store: Store) -> AbstractContextManager[Server]:
    """A server for one plan: no UI, no schedules, and a password that only this process knows."""
    settings = {f"PREFECT_SERVER_SERVICES_{name}_ENABLED": "false" for name in _IDLE_IN_ONE_PLAN}
    settings["PREFECT_SERVER_UI_ENABLED"] = "false"
    return _running(store, LOOPBACK, 0, f"cellplan:{secrets.token_hex(16)}", settings)


def service_server(
    store: Store, host: str, port: int, password: str | None
) -> AbstractContextManager[Server]:
    # Prefect rewrites its UI into its own package unless told of a place, and an install may be read-only.
    pages = (_cache_folder() or store.work.resolve() / "prefect") / "ui"
    pages.mkdir(parents=True, exist_ok=True)
    return _running(store, host, port, password, {"PREFECT_SERVER_UI_STATIC_DIRECTORY": str(pages)})


@contextmanager
def _running(
    store: Store, host: str, port: int, password: str | None, settings: Mapping[str, str]
) -> Iterator[Server]:
    home = store.work.resolve() / "prefect"
    home.mkdir(parents=True, exist_ok=True)
    if not (home / RECORDS_FILE).exists():
        replace_file(home / RECORDS_FILE, _empty_records(store, home))
    settings = {**settings, SERVER_PASSWORD: password} if password else settings
    process = _start(home, home / LOG_FILE, settings, host, str(port))
    assert process.stdin and process.stdout
    try:
        answer = process.stdout.readline().decode(errors="replace").strip()
        if not answer:
            raise _failure("did not start", home / LOG_FILE)
        if not answer.isdigit():
            raise CellplanError(f"Cannot listen on {host}, port {port}: {answer}. Choose another --port.")
        near = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(host, host)
        url = f"http://{f'[{near}]' if ':' in near else near}:{answer}/api"
        yield Server(Address(url, password, ours=True), process, home / LOG_FILE)
    finally:
        process.stdin.close()
        process.stdout.close()
        process.wait()


def _start(home: Path, log: Path, settings: Mapping[str, str], *arguments: str) -> subprocess.Popen[bytes]:
    # The user's Prefect settings are for other servers, and may name another database.
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("PREFECT_") or name.startswith(_RETENTION)
    }
    # Ctrl-C must reach us alone: the server has to outlast the flow that it records.
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    with log.open("wb") as errors:
        return subprocess.Popen(
            [*_COMMAND, *arguments],
            cwd=home,
            env={**_UNLESS_GIVEN, **inherited, **_ALWAYS, **settings, "PREFECT_HOME": str(home)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            **apart,
        )


def _empty_records(store: Store, home: Path) -> bytes:
    """Prefect's migrations take longer than a small plan does, so they run once for all stores."""
    cache = _cache_folder()
    if cache and (cache / RECORDS_FILE).exists():
        return (cache / RECORDS_FILE).read_bytes()
    store.progress("Setting up Prefect on this computer, which happens once")
    with staging_folder(home) as staging:
        with _start(staging, home / LOG_FILE, {}) as process:
            process.communicate()
        if process.returncode:
            raise _failure("could not make its database", home / LOG_FILE)
        with closing(sqlite3.connect(staging / RECORDS_FILE)) as connection:
            connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        records = (staging / RECORDS_FILE).read_bytes()
    if cache:
        with suppress(OSError):
            replace_file(cache / RECORDS_FILE, records)
    return records


def _cache_folder() -> Path | None:
    folder = user_cache_path("cellplan", appauthor=False) / f"prefect-{version('prefect')}"
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.access(folder, os.W_OK) else None


def _failure(what: str, log: Path) -> CellplanError:
    lines = [line for line in log.read_text(encoding="utf-8", errors="replace").splitlines() if line.strip()]
    last = max((number for number, line in enumerate(lines) if "Error" in line), default=len(lines))
    # A bad setting is named below its error.
    cause = " ".join(line.strip() for line in lines[last : last + 3])
    return CellplanError(f"The Prefect server {what}; its log is {log}. {cause}".strip())
