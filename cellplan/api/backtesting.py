"""Checking the advice against a plant's own past."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from cellplan.api.result import Result
from cellplan.api.sources import Location, Source, read_source
from cellplan.api.what_if import solve_inputs
from cellplan.cellcore.advice.backtesting import split_history
from cellplan.cellcore.plant.settings import Overrides
from cellplan.cellcore.tables.schema import REALISED, plan_table, promise_columns


@dataclass(frozen=True, eq=False)
class Backtest:
    """A plan from the periods `planned_from`, and what it would have done in those `scored_on`.

    The figures are savings against today's layout, or costs, as `judged_by` says. `by_period` adds them up.
    """

    plan: Result
    planned_from: list[str]
    scored_on: list[str]
    judged_by: str
    promised: float
    low: float
    high: float
    realised: float
    by_period: pd.DataFrame

    @property
    def within_range(self) -> bool:
        return self.by_period["within_range"].tolist()[-1] is True


def backtest(
    plant: Source,
    *,
    periods: int | None = None,
    settings: Overrides = None,
    out: Location | None = None,
    progress: Callable[[str], None] | None = None,
) -> Backtest:
    """Plan from the earlier part of the plant's history, and score the plan on the last `periods`."""
    split = split_history(read_source(plant, settings), periods)
    built, placement, result = solve_inputs(split.inputs, plant, out, progress)
    rows = plan_table(REALISED, split.score(built, placement, result["futures"]).assign(run_id=result.run_id))
    last, by = rows.iloc[-1], rows["judged_by"].iloc[-1]
    promised, low, high, realised = (float(last[name]) for name in promise_columns(by))
    return Backtest(result, split.earlier, split.later, by, promised, low, high, realised, rows)
