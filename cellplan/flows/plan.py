"""The plan flow: each period's part families, one plan for the horizon, each period's tables."""

from dataclasses import replace
from pathlib import Path

from prefect import flow

from cellplan.cellcore.search.budget import ignore_progress
from cellplan.cellcore.search.compiled import search_clock
from cellplan.cellcore.solve import Formation, Outcome, best_outcome, formation_seconds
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
    cached = [cache.get(period_plant) for period_plant in alone]
    cap, began = formation_seconds(plant, workers.formations_at_once), search_clock()
    calls = [
        {"period": period, "plant": Sealed(period_plant), "seconds": cap, "cached": Sealed(known)}
        for period, period_plant, known in zip(plant.periods, alone, cached, strict=True)
    ]
    results, formations, searched = workers.run(tasks.form_families, calls), [], []
    for period_plant, known in zip(alone, cached, strict=True):
        store.progress(f"Forming the cells of period {period_plant.periods[0]}")
        formation, seconds = next(results)
        if known is None:
            cache.put(period_plant, formation)
        formations.append(formation)
        searched.append(seconds)
    cache.trim()
    # Our clock runs on while a worker compiles, or does a lost task again. Searching side by side takes
    # no longer than an even share of the work and its longest piece (Graham 1966).
    return formations, min(search_clock() - began, sum(searched) / workers.formations_at_once + max(searched))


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
