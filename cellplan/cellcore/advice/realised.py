"""What a plan has cost and saved on the demand that came, beside what it promised."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cellplan.cellcore.advice.risk.spread import Spread
from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.models import model_named
from cellplan.cellcore.plan.measures.changes import change_costs
from cellplan.cellcore.plan.measures.costs import running_cost
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.plan import Placement
from cellplan.cellcore.plant.futures import demand_of, in_future, is_uncertain
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.stopping.budget import Budget

ROUTING_NOISE = 0.005
"""A share. Two routings of one demand may differ by this much, so the range is left only beyond it."""


def promised_and_realised(
    plant: Plant,
    placement: Placement,
    today: Placement | None,
    futures: pd.DataFrame,
    history: pd.DataFrame,
) -> pd.DataFrame:
    """A row for each of the plant's periods that the history has. Figures add up from the first on.

    `futures` is the plan's table of that name, and may be empty.
    """
    demand, known = demand_of(plant, history), set(history["period"])
    actual = {period: demand[period] for period, name in enumerate(plant.periods) if name in known}
    periods = sorted(actual)
    layouts = [placement, today] if today else [placement]
    realised = _costs(plant, layouts, actual)
    figures = {"realised": realised}
    weights, costs = _in_futures(futures, periods)
    figures["promised"] = (
        np.tensordot(weights, costs, 1)
        if len(weights) and is_uncertain(plant)
        else _costs(plant, layouts, dict.fromkeys(periods))
    )
    rows = pd.DataFrame(
        {"period": [plant.periods[each] for each in periods], "period_number": np.add(periods, 1)}
    )
    for name, (cost, today_cost) in figures.items():
        rows[f"{name}_cost"], rows[f"{name}_saving"] = cost, today_cost - cost if today else np.nan
    for name, values in (
        ("cost", costs[:, 0]),
        ("saving", costs[:, 1] - costs[:, 0] if today else costs[:0, 0]),
    ):
        spreads = [Spread.of(each, weights) for each in values.T] if len(values) else []
        rows[f"{name}_low"] = [spread.low for spread in spreads] or np.nan
        rows[f"{name}_high"] = [spread.high for spread in spreads] or np.nan
    # A plan that has changed nothing yet saves nothing whatever happens, so only its cost can tell.
    saves = today is not None and bool(rows["promised_saving"].abs().max() > 1e-6)
    by = "saving" if saves else "cost"
    beyond = np.maximum(
        rows[f"{by}_low"] - rows[f"realised_{by}"], rows[f"realised_{by}"] - rows[f"{by}_high"]
    )
    within = pd.Series(beyond <= ROUTING_NOISE * rows[f"promised_{by}"].abs() + 1e-6, dtype="boolean")
    return rows.assign(judged_by=by, within_range=within.mask(pd.isna(beyond)))


def _costs(plant: Plant, layouts: list[Placement], demand: Mapping[int, Floats | None]) -> Floats:
    """[plan or today, period], cumulated. A period with no demand given has the forecast's."""
    costs, search = np.full((2, len(demand)), np.nan), plant.settings.search
    for layout, placement in enumerate(layouts):
        changes = change_costs(plant, placement)
        for place, period in enumerate(sorted(demand)):
            span, own = slice(period, period + 1), demand[period]
            then = plant.during(span) if own is None else in_future(plant.during(span), own[None])
            budget = Budget.of(search.time_limit / len(demand) / 4, search.seed)
            plan = model_named("integrated").complete(then, placement.during(span), None, None, budget)
            costs[layout, place] = running_cost(PeriodView(then, plan, 0)) + changes[period]
    return np.cumsum(costs, axis=1)


def _in_futures(futures: pd.DataFrame, periods: list[int]) -> tuple[Floats, Floats]:
    """The weights, and the costs as [future, plan or today, period], cumulated."""
    rows = futures[(futures["period_number"] - 1).isin(periods)].sort_values(["future", "period_number"])
    costs = rows[["cost", "today_cost"]].to_numpy().reshape(-1, len(periods), 2).swapaxes(1, 2)
    return rows["weight"].to_numpy()[:: len(periods)], np.cumsum(costs, axis=2)
