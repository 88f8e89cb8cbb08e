"""The service on the demo plant: `plan` from start to end, a dropped file to its plan, and kill -9."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil

from benchmarks.support import DEMO, ROOT, print_table, scratch, timed_command
from cellplan.flows.address import Address, running_server
from cellplan.storage.store import Store

MOST_KILLS = 1
PATIENCE_SECONDS = 600


def main(seeds: int) -> None:
    with scratch() as folder:
        header = ["Work", "Runs", "Median (s)", "Slowest (s)", "Periods formed again"]
        print_table(header, _rows(folder, range(seeds), range(min(seeds, MOST_KILLS))))


def _rows(folder: Path, runs: range, kills: range) -> Iterator[list[object]]:
    store = Store(folder / "served")
    _plan(store.path, 0)  # also fills the caches of compiled code and of Prefect's empty database
    yield _row("`plan`, private server", [_plan(folder / f"private {seed}", seed) for seed in runs])
    with _service(store) as service:
        address = _address(store)
        given = {"PREFECT_API_URL": address.api_url}
        yield _row("`plan`, running server", [_plan(folder / f"given {seed}", seed, given) for seed in runs])

        seconds, formed = [], set()
        for _ in runs:
            began, version = _drop(store)
            seconds.append(_seconds_to_plan(store, version, began))
            formed.add(_periods_formed(address))
        yield _row("Dropped file to plan", seconds, ", ".join(sorted(formed)))

        seconds = []
        for _ in kills:
            version = _drop_and_kill(store, lambda: [_run_process(service)])
            seconds.append(_seconds_to_plan(store, version, time.perf_counter()))
        yield _row("Killed run to plan", seconds)

    seconds = []
    for _ in kills:
        with _service(store) as service:
            _address(store)
            version = _drop_and_kill(store, lambda: [service, *service.children(recursive=True)])
        with _service(store):
            seconds.append(_seconds_to_plan(store, version, time.perf_counter()))
    yield _row("Restart of a killed service to plan", seconds)


def _row(work: str, seconds: list[float], formed: str = "") -> list[object]:
    return [work, len(seconds), f"{statistics.median(seconds):.1f}", f"{max(seconds):.1f}", formed]


def _plan(store: Path, seed: int, env: dict[str, str] | None = None) -> float:
    return timed_command("plan", DEMO, "--store", store, "--seed", seed, env=env).seconds


@contextmanager
def _service(store: Store) -> Iterator[psutil.Popen]:
    command = [sys.executable, "-m", "cellplan", "serve", "--store", str(store.path), "--port", "0"]
    with psutil.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL) as service:
        try:
            yield service
        finally:
            with suppress(psutil.NoSuchProcess):
                service.terminate()


def _address(store: Store) -> Address:
    _wait_until(lambda: running_server(store))
    address = running_server(store)
    assert address
    return address


def _drop(store: Store) -> tuple[float, int]:
    """A new forecast for the last period. Gives the time of the drop, and the version that it will be."""
    version = (store.newest_version() or 0) + 1
    demand = pd.read_csv(DEMO / "demand.csv")
    last = demand[demand["period"] == demand["period"].iloc[-1]]
    last.assign(quantity=last["quantity"] + 10 * version).to_csv(store.inbox / "demand.tmp", index=False)
    (store.inbox / "demand.tmp").rename(store.inbox / "demand.csv")
    return time.perf_counter(), version


def _drop_and_kill(store: Store, victims: Callable[[], list[psutil.Process]]) -> int:
    """The kill comes once the changed period is formed, and so in the search of the horizon."""
    formations = set(store.work.glob("formations/*.npz"))
    _, version = _drop(store)
    _wait_until(lambda: set(store.work.glob("formations/*.npz")) - formations)
    for process in victims():
        with suppress(psutil.NoSuchProcess):
            process.kill()
    assert version not in set(store.runs()["input_version"]), "the kill came too late"
    return version


def _run_process(service: psutil.Process) -> psutil.Process:
    """The service's newest process. A run is a child of the fork server, and not of the service itself."""
    return max(service.children(recursive=True), key=lambda child: (child.create_time(), child.pid))


def _seconds_to_plan(store: Store, version: int, began: float) -> float:
    known = len(store.run_ids())
    _wait_until(lambda: len(store.run_ids()) > known)
    seconds = time.perf_counter() - began
    assert store.runs()["input_version"].iloc[-1] == version
    return seconds


def _periods_formed(address: Address) -> str:
    """In the service's last run."""
    unfinished = {"state": {"type": {"any_": ["PENDING", "RUNNING"]}}}
    _wait_until(lambda: not address.post("/flow_runs/count", {"flow_runs": unfinished}))
    _wait_until(lambda: not address.post("/task_runs/count", {"task_runs": unfinished}))
    newest = {"task_runs": {"name": {"like_": "part families"}}, "sort": "EXPECTED_START_TIME_DESC"}
    tasks = address.post("/task_runs/filter", newest)
    states = [task["state_name"] for task in tasks if task["flow_run_id"] == tasks[0]["flow_run_id"]]
    return f"{states.count('Completed')} of {len(states)}"


def _wait_until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the service did not do its work")
        time.sleep(0.05)
