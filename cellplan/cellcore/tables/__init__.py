"""A plan as its tables."""

from collections.abc import Iterable, Sequence

import pandas as pd

from cellplan.cellcore.advice.risk.batches import Runner
from cellplan.cellcore.advice.savings.pricing import Pricing
from cellplan.cellcore.advice.savings.worth import worth_of_actions
from cellplan.cellcore.base.memory import release_free_memory
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.plan import Plan
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.solution import Outcome
from cellplan.cellcore.tables.load import load_tables
from cellplan.cellcore.tables.reconfiguration import reconfiguration_tables
from cellplan.cellcore.tables.run import RunRecord, run_tables
from cellplan.cellcore.tables.savings import with_savings
from cellplan.cellcore.tables.schema import PLAN_COLUMNS, Tables, plan_table
from cellplan.cellcore.tables.today import today_tables
from cellplan.cellcore.tables.worth import with_worth


def plan_tables(plant: Plant, outcome: Outcome, record: RunRecord) -> Tables:
    """Return all the tables. Flows make the same pieces as separate tasks."""
    plan, periods = outcome.solution.plan, range(len(plant.periods))
    pieces = (make(plant, plan, when) for when in periods for make in (period_reconfiguration, period_load))
    return join_tables(plant, outcome, record, pieces)


def period_reconfiguration(plant: Plant, plan: Plan, period: int) -> Tables:
    return _dated(plant, period, reconfiguration_tables(PeriodView(plant, plan, period)))


def period_load(plant: Plant, plan: Plan, period: int) -> Tables:
    return _dated(plant, period, load_tables(PeriodView(plant, plan, period)))


def join_tables(
    plant: Plant, outcome: Outcome, record: RunRecord, pieces: Iterable[Tables], runner: Runner | None = None
) -> Tables:
    """The periods' pieces, in order of period, joined with the run's own tables and its savings."""
    own = _dated(plant, 0, today_tables(plant)), run_tables(plant, outcome, record)
    tables = _joined([*pieces, *own], record.run_id)
    release_free_memory()
    pricing = Pricing(plant, outcome.solution.plan)
    worths = list(worth_of_actions(pricing))
    return with_worth(pricing, outcome.solution, worths, with_savings(pricing, worths, tables), runner)


def _joined(pieces: Sequence[Tables], run_id: str) -> Tables:
    def table(name: str) -> pd.DataFrame:
        frames = [piece[name] for piece in pieces if name in piece] or [pd.DataFrame()]
        return plan_table(name, pd.concat(frames, ignore_index=True).assign(run_id=run_id))

    return {name: table(name) for name in PLAN_COLUMNS}


def _dated(plant: Plant, period: int, tables: Tables) -> Tables:
    return {
        name: frame.assign(period=plant.periods[period], period_number=period + 1)
        for name, frame in tables.items()
    }
