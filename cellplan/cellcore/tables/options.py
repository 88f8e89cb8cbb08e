"""The options of a plant as whole plans, and the table that compares them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cellplan.cellcore.advice.options import Option
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.tables import plan_tables
from cellplan.cellcore.tables.run import RunRecord, new_run_id
from cellplan.cellcore.tables.schema import Tables, horizon_metrics

SECONDS_FOR_TABLES = 5
"""The time limit under which each option's tables are made. They take about a fifth of it."""


@dataclass(frozen=True, eq=False)
class Choice:
    plans: dict[str, Tables]  # by name
    by_spending: pd.DataFrame
    by_balance: pd.DataFrame


def choice_of(
    plant: Plant, by_spending: Sequence[Option], by_balance: Sequence[Option], record: RunRecord
) -> Choice:
    others = [option for option in by_balance if option not in by_spending]
    names = {option: f"option-{number}" for number, option in enumerate(by_spending)}
    names |= {option: f"balance-{number}" for number, option in enumerate(others, start=1)}
    limit = {"search.time_limit": min(SECONDS_FOR_TABLES, plant.settings.search.time_limit)}
    quick = replace(plant, settings=plant.settings.overridden(limit))
    plans = {
        name: plan_tables(quick, option.outcome, replace(record, run_id=new_run_id()))
        for option, name in names.items()
    }
    reference = horizon_metrics(plans["option-0"]).get("today_cost", by_spending[0].objective)

    def table(options: Sequence[Option]) -> pd.DataFrame:
        return pd.DataFrame([_row(names[each], each, plans[names[each]], reference) for each in options])

    return Choice(plans, table(by_spending), table(by_balance))


def _row(name: str, option: Option, tables: Tables, reference: float) -> dict[str, object]:
    metrics, actions = horizon_metrics(tables), tables["reconfiguration"]["action"]
    saving, periods = reference - option.objective, tables["cells"]["period"].nunique()
    a_period = (saving + option.investment) / periods
    return {
        "name": name,
        "investment": option.investment,
        "moves": int((actions == "move").sum()),
        "purchases": int((actions == "buy").sum()),
        "objective": option.objective,
        "saving": saving,
        "payback_periods": option.investment / a_period if option.investment and a_period > 0 else np.nan,
        "flow_hours": metrics.get("flow_hours", np.nan),
        "imbalance": option.imbalance,
    }
