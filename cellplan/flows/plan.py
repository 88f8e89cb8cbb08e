"""The plan flow: each period's part families, one plan for the horizon, each period's tables."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from prefect import flow

import cellplan.flows.prefect_settings  # noqa: F401 (for the runs' processes and Dask's workers)
from cellplan.cellcore.advice.risk.batches import Batch, Costs, Runner
from cellplan.cellcore.models.exact_method import solver_for
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.solution import SKIPPED, UNWANTED, Formation, Outcome
from cellplan.cellcore.search.stopping.budget import ignore_progress
from cellplan.cellcore.search.stopping.time_limit import TimeLimit
from cellplan.cellcore.solve import best_outcome
from cellplan.cellcore.tables import join_tables
from cellplan.cellcore.tables.run import RunRecord
from cellplan.cellcore.tables.schema import Tables
from cellplan.flows.artifacts import announce_plan
from cellplan.flows.workers import Workers, workers_for
from cellplan.storage.formation_cache import FormationCache
from cellplan.storage.store import Store
from cellplan.tasks import prefect_tasks as tasks
from cellplan.tasks.opaque import Opaque
from cellplan.tasks.realised import with_realised
from cellplan.tasks.run_spec import RunSpec


@flow(name="cellplan-plan", flow_run_name="{run_id}", validate_parameters=False, persist_result=False)
def plan_flow(
    run_id: str, arguments: Opaque[tuple[Store, RunSpec, RunRecord]]
) -> Opaque[tuple[Tables, Path]]:
    """Plan one version of a store's inputs, and publish the plan."""
    return Opaque(plan_and_publish(*arguments.content))


def plan_and_publish(store: Store, spec: RunSpec, record: RunRecord) -> tuple[Tables, Path]:
    """The body of each flow that plans. The caller holds `Store.planning`."""
    plant = spec.plant
    with workers_for(plant.settings.dask) as workers:
        runner = _futures_runner(workers)
        outcome, record = spec.conclude(search_plan(store, spec, workers), record, runner)
        store.progress("Working out the moves and the load")
        planned = Opaque((plant, outcome.solution.plan))
        calls = [{"period": period, "planned": planned} for period in plant.periods]
        moves, loads = workers.run(tasks.list_reconfiguration, calls), workers.run(tasks.balance_load, calls)
        tables = with_realised(join_tables(plant, outcome, record, [*moves, *loads], runner), store)
    store.progress("Publishing")
    folder = tasks.publish(Opaque((tables, store)))
    announce_plan(store, tables, folder)
    return tables, folder


def search_plan(store: Store, spec: RunSpec, workers: Workers) -> Outcome:
    limit = TimeLimit.of(spec.plant)
    formations = _form_periods(store, spec.plant, workers, limit)
    return best_outcome(spec.plant, _search_horizon(store, spec, workers, limit, formations), limit.spent)


def _form_periods(store: Store, plant: Plant, workers: Workers, limit: TimeLimit) -> list[Formation]:
    cache, solver = FormationCache(store.work / "formations"), solver_for(plant.settings)
    alone = [plant.one_period(period) for period in range(len(plant.periods))]
    cached = [cache.get(period_plant) for period_plant in alone]
    arguments = [{"plant": Opaque(p), "cached": Opaque(c)} for p, c in zip(alone, cached, strict=True)]

    def form(periods: Sequence[int], seconds: float | None) -> Iterator[tuple[Formation, float]]:
        calls = [{"period": plant.periods[p], "seconds": seconds, **arguments[p]} for p in periods]
        return workers.run(tasks.form_families, calls)

    def form_and_cache(periods: Sequence[int], seconds: float) -> Iterator[tuple[Formation, float]]:
        results = form(periods, seconds)
        for period in periods:
            store.progress(f"Forming the cells of period {plant.periods[period]}")
            result = next(results)
            cache.put(alone[period], result[0])
            yield result

    is_wanted = solver.forms_periods(plant)
    waiting = [period for period, formation in enumerate(cached) if formation is None and is_wanted]
    share, needs_all = solver.formation_share, solver.needs_all_formations
    formed = limit.run_formations(form_and_cache, waiting, workers.formations_at_once, share, needs_all)
    # Cached and skipped periods show as tasks too.
    list(form([period for period in range(len(alone)) if period not in formed], None))
    cache.trim()
    absent = SKIPPED if is_wanted else UNWANTED
    return [formation or formed.get(period, absent) for period, formation in enumerate(cached)]


def _search_horizon(
    store: Store, spec: RunSpec, workers: Workers, limit: TimeLimit, formations: list[Formation]
) -> list[Outcome]:
    store.progress("Planning the horizon")
    start = Opaque(
        (spec.plant, formations, spec.baseline, ignore_progress if workers.remote else store.progress)
    )

    def search(attempts: Sequence[int], seconds: float) -> Iterator[tuple[Outcome, float]]:
        calls = [{"number": attempt + 1, "seconds": seconds, "start": start} for attempt in attempts]
        return workers.run(tasks.search_horizon, calls)

    return limit.run_attempts(search, spec.plant.settings.search.attempts, workers.searches_at_once)


def _futures_runner(workers: Workers) -> Runner:
    def run(batches: Sequence[Batch]) -> Iterator[Costs]:
        return workers.run(
            tasks.cost_futures, [{"which": each.name, "batch": Opaque(each)} for each in batches]
        )

    return Runner(run, workers.formations_at_once)
