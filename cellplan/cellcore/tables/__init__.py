"""A plan as its tables."""

from collections.abc import Iterable, Sequence

import numpy as np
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

Piece = tuple[int, Tables]
"""A period, and its rows of some tables. They do not name the period yet."""


def plan_tables(plant: Plant, outcome: Outcome, record: RunRecord) -> Tables:
    """Return all the tables. Flows make the same pieces as separate tasks."""
    plan, periods = outcome.solution.plan, range(len(plant.periods))
    pieces = (make(plant, plan, when) for when in periods for make in (period_reconfiguration, period_load))
    return join_tables(plant, outcome, record, pieces)


def period_reconfiguration(plant: Plant, plan: Plan, period: int) -> Piece:
    return period, reconfiguration_tables(PeriodView(plant, plan, period))


def period_load(plant: Plant, plan: Plan, period: int) -> Piece:
    return period, load_tables(PeriodView(plant, plan, period))


def join_tables(
    plant: Plant, outcome: Outcome, record: RunRecord, pieces: Iterable[Piece], runner: Runner | None = None
) -> Tables:
    """The periods' pieces, in order of period, joined with the run's own tables and its savings."""
    rows = _joined(plant, [*pieces, (0, today_tables(plant))]) | run_tables(plant, outcome, record)
    tables = {name: plan_table(name, rows.pop(name, None), run_id=record.run_id) for name in PLAN_COLUMNS}
    release_free_memory()
    pricing = Pricing(plant, outcome.solution.plan)
    worths = list(worth_of_actions(pricing))
    return with_worth(pricing, outcome.solution, worths, with_savings(pricing, worths, tables), runner)


def _joined(plant: Plant, pieces: Sequence[Piece]) -> Tables:
    labels = pd.array(plant.periods, "str")

    def table(name: str) -> pd.DataFrame:
        periods, frames = zip(*((period, each[name]) for period, each in pieces if name in each), strict=True)
        period = np.repeat(periods, list(map(len, frames)))
        rows: pd.DataFrame = pd.concat(frames, ignore_index=True)
        return rows.assign(period=labels.take(period), period_number=period + 1)

    return {name: table(name) for name in {name for _, tables in pieces for name in tables}}
