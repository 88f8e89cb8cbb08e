"""The steps of a plan as Prefect tasks. All but `publish` may run on a Dask worker, and know no store."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from prefect import State, task
from prefect.cache_policies import NO_CACHE
from prefect.states import Completed

from cellplan.cellcore import solve, tables
from cellplan.cellcore.advice.options import Variant
from cellplan.cellcore.advice.risk.batches import Batch, Costs
from cellplan.cellcore.plan.plan import Placement, Plan
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.solution import SKIPPED, Formation, Outcome
from cellplan.cellcore.search.stopping.budget import Progress
from cellplan.cellcore.search.stopping.time_limit import timed
from cellplan.cellcore.tables.schema import Tables
from cellplan.cellreport import html_report
from cellplan.storage.store import Store
from cellplan.tasks.opaque import Opaque

PUBLISH_TASK = "publish"
# Prefect's own cache would have each worker write pickles to shared storage, and not atomically.
_UNCACHED: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}


@task(name="part-families", task_run_name="part families {period}", **_UNCACHED)
def form_families(
    period: str, plant: Opaque[Plant], seconds: float | None, cached: Opaque[Formation | None]
) -> State[tuple[Formation, float]]:
    """One period's part families and cells, and the seconds that their search took."""
    if cached.content is not None:
        return Completed(name="Cached", data=(cached.content, 0.0))
    if seconds is None:
        return Completed(name="Skipped", data=(SKIPPED, 0.0))
    return Completed(data=timed(partial(solve.form_period, plant.content, seconds)))


@task(name="horizon", task_run_name="horizon search {number}", **_UNCACHED)
def search_horizon(
    number: int, seconds: float, start: Opaque[tuple[Plant, Sequence[Formation], Placement | None, Progress]]
) -> tuple[Outcome, float]:
    """One independent search for the plan of all periods, and the seconds that it took."""
    return timed(partial(solve.plan_horizon, *start.content, number - 1, seconds))


@task(name="reconfiguration", task_run_name="reconfiguration {period}", **_UNCACHED)
def list_reconfiguration(period: str, planned: Opaque[tuple[Plant, Plan]]) -> tables.Piece:
    """Where the machines stand in one period, and what to move or buy to get them there."""
    plant, plan = planned.content
    return tables.period_reconfiguration(plant, plan, plant.periods.index(period))


@task(name="load-balance", task_run_name="load balance {period}", **_UNCACHED)
def balance_load(period: str, planned: Opaque[tuple[Plant, Plan]]) -> tables.Piece:
    """One period's families, and the load on each cell and machine."""
    plant, plan = planned.content
    return tables.period_load(plant, plan, plant.periods.index(period))


@task(name="futures", task_run_name="futures: {which}", **_UNCACHED)
def cost_futures(which: str, batch: Opaque[Batch]) -> Costs:
    """What the plan and the layout that it is compared with cost in some futures."""
    return batch.content.cost()


@task(name="option", task_run_name="option: {which}", **_UNCACHED)
def search_option(which: str, variant: Opaque[Variant]) -> Outcome | None:
    """The best plan under one budget, or at one price of imbalance."""
    return variant.content.search()


@task(name=PUBLISH_TASK, task_run_name=PUBLISH_TASK, **_UNCACHED)
def publish(finished: Opaque[tuple[Tables, Store]]) -> Path:
    """Write the tables and the report, all at once or not at all."""
    tables, store = finished.content
    return store.publish(tables, html_report(tables))
