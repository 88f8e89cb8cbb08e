"""The plan flow: each period's part families, one plan for the horizon, each period's tables."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from prefect import flow

import cellplan.flows.prefect_settings  # noqa: F401 (for the runs' processes and Dask's workers)
from cellplan.cellcore.search.budget import ignore_progress
from cellplan.cellcore.solve import (
    Formation,
    Outcome,
    best_outcome,
    formation_cap,
    formation_order,
    formation_seconds,
)
from cellplan.cellcore.tables import join_tables
from cellplan.cellcore.tables.run import RunRecord
from cellplan.cellcore.tables.schema import Tables
from cellplan.flows.artifacts import announce_plan
from cellplan.flows.workers import Workers, workers_for
from cellplan.storage.formation_cache import FormationCache
from cellplan.storage.store import Store
from cellplan.tasks import prefect_tasks as tasks
from cellplan.tasks.job import Job
from cellplan.tasks.sealed import Sealed


@flow(name="cellplan-plan", flow_run_name="{run_id}", validate_parameters=False, persist_result=False)
def plan_flow(run_id: str, work: Sealed[tuple[Store, Job, RunRecord]]) -> Sealed[tuple[Tables, Path]]:
    """Plan one version of a store's inputs, and publish the plan."""
    return Sealed(plan_and_publish(*work.content))


def plan_and_publish(store: Store, job: Job, record: RunRecord) -> tuple[Tables, Path]:
    """The body of each flow that plans. The caller is `Store.planning`."""
    plant = job.plant
    with workers_for(plant.settings.dask) as workers:
        formations, seconds = _form_periods(store, job, workers)
        outcome, record = job.conclude(_search_horizon(store, job, workers, formations, seconds), record)
        store.progress("Working out the moves and the load")
        planned = Sealed((plant, outcome.solution.plan))
        calls = [{"period": period, "planned": planned} for period in plant.periods]
        moves, loads = workers.run(tasks.list_reconfiguration, calls), workers.run(tasks.balance_load, calls)
        tables = join_tables(plant, outcome, record, [*moves, *loads])
    store.progress("Publishing")
    folder = tasks.publish(Sealed((tables, store)))
    announce_plan(store, tables, folder)
    return tables, folder


def _form_periods(store: Store, job: Job, workers: Workers) -> tuple[list[Formation], float]:
    """The formations, and the seconds of the time limit that they used."""
    plant, cache = job.plant, FormationCache(store.work / "formations")
    alone = [plant.one_period(period) for period in range(len(plant.periods))]
    formations = [cache.get(period_plant) for period_plant in alone]
    at_once, order, spent = workers.formations_at_once, formation_order(plant), 0.0

    def form(periods: list[int], cap: float | None) -> Iterator[tuple[Formation, float]]:
        calls = [
            {
                "period": plant.periods[p],
                "plant": Sealed(alone[p]),
                "seconds": cap,
                "cached": Sealed(formations[p]),
            }
            for p in periods
        ]
        return workers.run(tasks.form_families, calls)

    list(form([period for period in order if formations[period]], None))  # so that each shows as a task
    waiting = [period for period in order if not formations[period]]
    while waiting:
        cap = formation_cap(plant, formation_seconds(plant) - spent, len(waiting), at_once)
        batch, waiting = waiting[:at_once], waiting[at_once:]
        results, longest = form(batch, cap), 0.0
        for period in batch:
            store.progress(f"Forming the cells of period {plant.periods[period]}")
            formation, seconds = next(results)
            cache.put(alone[period], formation)
            formations[period], longest = formation, max(longest, seconds)
        spent += longest  # by the workers' clocks: ours runs on while one compiles, or does a lost task again
    cache.trim()
    return list(filter(None, formations)), spent


def _search_horizon(
    store: Store, job: Job, workers: Workers, formations: list[Formation], spent: float
) -> Outcome:
    store.progress("Planning the horizon")
    search, at_once = job.plant.settings.search, workers.searches_at_once
    start = Sealed(
        (job.plant, formations, job.baseline, ignore_progress if workers.remote else store.progress)
    )
    numbers = range(1, search.attempts + 1)
    rounds = [numbers[first : first + at_once] for first in range(0, len(numbers), at_once)]
    outcomes: list[Outcome] = []
    for done, batch in enumerate(rounds):
        seconds = (search.time_limit - spent) / (len(rounds) - done)
        calls = [{"number": number, "seconds": seconds, "start": start} for number in batch]
        outcomes += workers.run(tasks.search_horizon, calls)
        spent += max(outcome.seconds for outcome in outcomes[-len(batch) :])
        if spent > search.time_limit:
            break
    return replace(best_outcome(job.plant, outcomes), seconds=spent)
