"""Commands and the size on disk as a store's history grows, and after `prune`.

The demo is planned once. Each further run is that plan under a new id, with an input version of its own.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import median

from benchmarks.support import DEMO, print_table, scratch, timed_command
from cellplan.cellcore.tables.run import RunRecord
from cellplan.flows.server import service_server
from cellplan.storage.plan_folder import REPORT_FILE, read_tables
from cellplan.storage.removal import bytes_in
from cellplan.storage.store import Store

SIZES, KEEP, MOST_REPEATS = (100, 1000), 100, 3
COMMANDS = {
    "`runs`": ["runs"],
    "`sql`, latest run": ["sql", "SELECT count(*) FROM latest.cells"],
    "`sql`, all runs": ["sql", "SELECT run_id, count(*) FROM cells GROUP BY run_id"],
    "`plan`": ["plan"],
    "`status`": ["status", "--json"],
}
HEADER = ["Runs", *(f"{name} (s)" for name in COMMANDS), "Plans (MB)", "Database (MB)", "The rest (MB)"]


def main(seeds: int) -> None:
    with scratch() as folder, service_server(Store(folder / "server"), "127.0.0.1", 0, None) as server:
        server.wait_until_ready()
        environment = {"PREFECT_API_URL": server.address.api_url}
        print_table(HEADER, _rows(Store(folder / "store"), environment, min(seeds, MOST_REPEATS)))


def _rows(store: Store, environment: dict[str, str], repeats: int) -> Iterator[list[object]]:
    timed_command("plan", DEMO, "--store", store.path, env=environment)
    for size in SIZES:
        grow(store, size)
        yield [f"{size:,}", *measure(store, environment, repeats)]
    seconds = timed_command("prune", "--store", store.path, "--keep", KEEP, "--yes").seconds
    yield [f"{KEEP}, after a `prune` of {seconds:.1f} s", *measure(store, environment, repeats)]


def grow(store: Store, size: int) -> None:
    folder, inputs = store.plan_folder(store.find_run("latest")), store.inputs()
    tables, report = read_tables(folder), (folder / REPORT_FILE).read_text("utf-8")
    demand = inputs.table("demand")
    for number in range(len(store.run_ids()), size):
        changed = demand.assign(quantity=demand["quantity"] + number / size)
        version, _ = store.add_inputs(replace(inputs, tables={**inputs.tables, "demand": changed}), "history")
        record = RunRecord("change")
        run = tables["run"].assign(time=record.time, input_version=version)
        renamed = {
            name: table.assign(run_id=record.run_id) for name, table in (tables | {"run": run}).items()
        }
        store.publish(renamed, report)


def measure(store: Store, environment: dict[str, str], repeats: int) -> list[str]:
    plans, database = bytes_in(store.plans), store.database.file.stat().st_size
    sizes = [plans, database, bytes_in(store.path) - plans - database]
    with store.lock("service"):  # so that `status` finds nothing wrong
        seconds = [_seconds(store.path, command, environment, repeats) for command in COMMANDS.values()]
    return [*(f"{each:.1f}" for each in seconds), *(f"{size / 1e6:.1f}" for size in sizes)]


def _seconds(store: Path, command: list[str], environment: dict[str, str], repeats: int) -> float:
    runs = (timed_command(*command, "--store", store, env=environment) for _ in range(repeats))
    return median(run.seconds for run in runs)
