"""Kills at random moments of ingest, plan, accept and prune, and a check of the store after each.

Each step runs in a fork of this process, so a kill costs no start-up. A plan runs without Prefect.
"""

import os
import random
import signal
import time
import traceback
from collections import Counter
from collections.abc import Callable
from itertools import count
from multiprocessing import Pipe, connection
from pathlib import Path
from statistics import median

import pandas as pd

import cellplan
from benchmarks.support import print_table, scratch
from cellplan import bundled
from cellplan.cellcore.solve import solve
from cellplan.cellcore.tables import plan_tables
from cellplan.cellcore.tables.run import RunRecord
from cellplan.cellreport import html_report
from cellplan.storage.inbox import Inbox
from cellplan.storage.plan_folder import REPORT_FILE, TABLE_FILES, read_tables
from cellplan.storage.store import Store
from cellplan.tasks.backlog import is_owed_a_plan, owing_a_plan
from cellplan.tasks.ingest import ingest_inbox
from cellplan.tasks.run_spec import spec_for_newest

KILLS_A_SEED = 100
KEEP = 3
SHARE_NOT_KILLED = 0.15  # so that the store moves on
PART, PERIOD, FIRST_QUANTITY = "Pin", "2027-Q4", 1000


class Soak:
    """The nth dropped file sets one quantity to FIRST_QUANTITY + n, so each version shows its file."""

    def __init__(self, folder: Path) -> None:
        self.store = Store(folder / "store")
        cellplan.ingest(bundled.STARTER, store=self.store.path, settings={"search.time_limit": 0.05})
        plant = self.store.inputs()
        self.rows = (len(plant.table("demand")), len(plant.table("routings")))
        self.demand = plant.table("demand").query("period == @PERIOD")
        self.drops = 0
        self.steps = {"ingest": self.ingest, "plan": self.plan, "accept": self.accept, "prune": self.prune}
        self.drop()
        for step in self.steps.values():  # which also loads the kernels
            step()
        self.runs = {run_id: self.files_of(run_id) for run_id in self.store.run_ids()}
        self.versions = self.quantities()
        self.needs = self.needs_of_runs()
        self.accepted = self.store.accepted_run()

    def drop(self) -> None:
        self.drops += 1
        quantity = self.demand["quantity"].mask(self.demand["part"] == PART, FIRST_QUANTITY + self.drops)
        forecast = self.demand[["part", "period"]].assign(quantity=quantity)
        forecast.to_csv(self.store.inbox / f"forecast {self.drops}.csv", index=False)

    def ingest(self) -> None:
        inbox = Inbox(self.store.inbox, count(step=10_000).__next__)  # on this clock every file is old
        inbox.take()
        if files := inbox.take():
            ingest_inbox(self.store, inbox, files)

    def plan(self) -> None:
        with self.store.planning(), owing_a_plan(self.store):
            spec = spec_for_newest(self.store, None)
            record = RunRecord("change", input_version=spec.input_version)
            tables = plan_tables(
                spec.plant, *spec.conclude(solve(spec.plant, baseline=spec.baseline), record)
            )
            self.searched()
            self.store.publish(tables, html_report(tables))

    def searched(self) -> None:
        """A fork replaces this, to say that it is about to write."""

    def accept(self) -> None:
        cellplan.accept("latest", store=self.store.path)

    def prune(self) -> None:
        cellplan.prune(store=self.store.path, keep=KEEP)

    def run(self, step: Callable[[], None], kill_after: float | None, from_search: bool) -> float | None:
        """Returns the seconds that it took, or None if the kill came first."""
        ours, theirs = Pipe()
        if not (child := os.fork()):
            try:
                self.searched = lambda: theirs.send("searched") if from_search else None
                step()
                os._exit(0)
            except BaseException:
                traceback.print_exc()
                os._exit(1)
        theirs.close()
        if from_search:
            ours.recv()
        began = time.perf_counter()
        if not connection.wait([ours], kill_after):  # the pipe closes when the fork ends
            os.kill(child, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, -signal.SIGKILL), "a step failed on what an earlier kill left"
        return None if status else time.perf_counter() - began

    def check(self, name: str, finished: bool) -> bool:
        """Assert that nothing is lost and nothing is half there. Returns whether the store has changed."""
        store = self.store
        runs = {folder.name: self.files_of(folder.name) for folder in store.plans.iterdir()}
        for run_id, files in runs.items():
            assert files == self.runs.get(run_id, files), f"run {run_id} has changed"
            if run_id not in self.runs:
                self.check_whole(run_id)
                self.needs = self.needs_of_runs()
        versions = self.quantities()
        newest = max(versions)
        assert all(self.versions.get(version, kept) == kept for version, kept in versions.items())
        assert all(self.needs[run_id][0] in versions for run_id in runs), "a run has lost its inputs"

        accepted, newest_runs = store.accepted_run(), list(self.needs)[-KEEP:]
        assert accepted in ({self.accepted} if name != "accept" else {self.accepted, newest_runs[-1]})
        assert not (name == "accept" and finished) or accepted == newest_runs[-1]
        wanted = {accepted, *newest_runs}
        needed = wanted | {self.needs[run_id][1] for run_id in wanted} - {None}
        assert set(runs) >= (needed if name == "prune" else set(self.runs)), "a run is lost"
        assert set(versions) >= set(list(self.versions)[-KEEP if name == "prune" else 0 :]), "inputs are lost"

        waiting = self.waiting()
        assert not list(store.inbox.glob("rejected/*")) and not (name == "ingest" and finished and waiting)
        is_stored = versions[newest] == FIRST_QUANTITY + self.drops
        assert is_stored or f"forecast {self.drops}.csv" in waiting, "a file is lost"
        is_planned = self.needs[newest_runs[-1]][0] == newest
        assert is_planned or is_owed_a_plan(store, newest), "a plan is forgotten"

        changed = (runs, versions, accepted) != (self.runs, self.versions, self.accepted)
        self.runs, self.versions, self.accepted = runs, versions, accepted
        return changed

    def check_whole(self, run_id: str) -> None:
        folder = self.store.plan_folder(run_id)
        assert {file.name for file in folder.iterdir()} >= {*TABLE_FILES.values(), REPORT_FILE}
        assert (folder / REPORT_FILE).read_text("utf-8").rstrip().endswith("</html>")
        tables = read_tables(folder)
        families = tables["families"].query("part == @PART and period == @PERIOD")
        assert families["quantity"].sum() == self.quantities()[tables["run"]["input_version"].item()]

    def waiting(self) -> list[str]:
        return [file.name for place in ("*.csv", ".taken/*/*") for file in self.store.inbox.glob(place)]

    def files_of(self, run_id: str) -> dict[str, bytes]:
        return {file.name: file.read_bytes() for file in self.store.plan_folder(run_id).iterdir()}

    def quantities(self) -> dict[int, float]:
        """That of each version. It also checks that each has all its rows."""
        query = """
            SELECT input_version,
                (SELECT sum(quantity) FROM demand WHERE input_version = v.input_version
                    AND part = ? AND period = ?),
                (SELECT count(*) FROM demand WHERE input_version = v.input_version),
                (SELECT count(*) FROM routings WHERE input_version = v.input_version)
            FROM input_versions v ORDER BY input_version"""
        with self.store.database.reading() as database:
            versions = database.execute(query, [PART, PERIOD]).fetchall()
        assert all(version[2:] == self.rows for version in versions), "a version is not whole"
        return dict(version[:2] for version in versions)

    def needs_of_runs(self) -> dict[str, tuple[int, str | None]]:
        """Each run's input version and baseline, oldest first."""
        runs = self.store.runs()[["run_id", "input_version", "baseline_run_id"]].to_numpy()
        return {run_id: (version, None if pd.isna(start) else start) for run_id, version, start in runs}


def soak(kills: int, seed: int = 0) -> tuple[Counter[str], Counter[str]]:
    """The kills that each step got, and how many of them came after it had changed the store."""
    rng, killed, late = random.Random(seed), Counter[str](), Counter[str]()
    seconds: dict[tuple[str, bool], list[float]] = {}
    with scratch() as folder:
        state = Soak(folder)
        while killed.total() < kills:
            name = rng.choice(list(state.steps))
            if name == "ingest" and (rng.random() < 0.2 or not state.waiting()):
                state.drop()
            # A search writes nothing, so most kills of a plan are timed from its end.
            from_search = name == "plan" and rng.random() < 0.7
            taken = seconds.setdefault((name, from_search), [])
            is_spared = not taken or rng.random() < SHARE_NOT_KILLED
            wait = None if is_spared else rng.uniform(0, 1.1 * median(taken[-5:]))
            took = state.run(state.steps[name], wait, from_search)
            changed = state.check(name, finished=took is not None)
            if took is None:
                killed[name] += 1
                late[name] += changed
            elif is_spared:
                taken.append(took)
    return killed, late


def main(seeds: int) -> None:
    killed, late = soak(KILLS_A_SEED * seeds)
    rows = [(name, killed[name], late[name]) for name in sorted(killed)]
    header = ["Step", "Kills", "Of these, after it had changed the store"]
    print_table(header, [*rows, ("All", killed.total(), late.total())])
    print("Nothing was lost, and no half plan was seen.")
