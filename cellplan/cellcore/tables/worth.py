"""What the plan as a whole is worth: the order of its actions, its present value, and how sure it is."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from cellplan.cellcore.advice.risk.batches import Runner
from cellplan.cellcore.advice.risk.trial import Trial, try_out
from cellplan.cellcore.advice.savings.order import Sequencing, in_order
from cellplan.cellcore.advice.savings.present_value import assumed_period_length, present_value
from cellplan.cellcore.advice.savings.pricing import Pricing
from cellplan.cellcore.advice.savings.worth import Worth
from cellplan.cellcore.base.memory import release_free_memory
from cellplan.cellcore.plan.measures.changes import change_costs
from cellplan.cellcore.plan.measures.period import period_views
from cellplan.cellcore.plan.plan import Plan, has_positions
from cellplan.cellcore.plant.futures import is_uncertain
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.tables.risk import risk_metrics, risk_tables
from cellplan.cellcore.tables.run import with_sentence
from cellplan.cellcore.tables.schema import Tables, plan_table

NO_PRESENT_VALUE = (
    "costs.discount_rate is not used: there is no saving, as no layout is known to compare with."
)


def with_worth(
    pricing: Pricing, solution: Solution, worths: Sequence[Worth], tables: Tables, runner: Runner | None
) -> Tables:
    """Savings are against today's layout or, where that is unknown, the best plan that moves nothing."""
    plant, model, run = pricing.plant, pricing.model, tables["run"].iloc[0]
    today = solution.today if "today_cost" in solution.figures else None
    rival = (today or solution.unmoved) if model.cost_terms else None
    if rival and plant.settings.floor.given and not has_positions(plant, rival.placement):
        rival = None  # its trips have no lengths
    rival_cost = solution.figures.get("today_cost" if today else "no_move_cost")
    if rival and rival_cost is None:
        rival_cost = model.objective(plant, rival)
    saving = None if rival is None or rival_cost is None else rival_cost - float(run["objective"])
    steps = in_order(pricing, worths, saving, today is not None) if worths and model.cost_terms else None
    pricing.drop_repricer()
    release_free_memory()
    trial = try_out(plant, solution.plan, rival, worths, runner) if rival else None
    made, metrics = {}, {}
    if trial and saving is not None:
        made, metrics = risk_tables(plant, trial), risk_metrics(plant, trial, saving)
    if steps:
        made["actions"] = pd.DataFrame(_actions(pricing, worths, steps, trial))
    if (rate := plant.settings.costs.discount_rate) is not None:
        if rival is None:
            tables = with_sentence(tables, "notices", NO_PRESENT_VALUE)
        else:
            metrics["saving_present_value"] = _present_value(pricing, rival, trial, rate)
            tables = with_sentence(tables, "assumptions", assumed_period_length(plant))
    made["metrics"] = _with_metrics(tables["metrics"], metrics)
    return tables | {name: plan_table(name, rows, run_id=run["run_id"]) for name, rows in made.items()}


def _actions(
    pricing: Pricing, worths: Sequence[Worth], steps: Sequencing, trial: Trial | None
) -> Iterator[dict[str, object]]:
    for done, action in enumerate(steps.order, start=1):
        period, spread = worths[action].group.period, trial.of_action(action) if trial else None
        yield {
            "period": pricing.plant.periods[period],
            "period_number": period + 1,
            "action_order": done,
            "action_group": action + 1,
            "added_saving": steps.totals[done] - steps.totals[done - 1],
            "running_saving": steps.totals[done],
            "estimated": steps.estimated[done],
            "pays_in_share": spread.chance_of_gain if spread else np.nan,
            "fails_if": "; ".join(map(str, trial.undoing(action) if trial else ())) or None,
        }


def _present_value(pricing: Pricing, rival: Plan, trial: Trial | None, rate: float) -> float:
    plant, plans = pricing.plant, (pricing.plan, rival)
    changes = np.array([change_costs(plant, each.placement) for each in plans])
    if trial and is_uncertain(plant):
        running = np.tensordot(trial.weights, trial.costs, 1) - changes
    else:
        running = np.array([list(map(pricing.running_cost, period_views(plant, each))) for each in plans])
    return present_value(plant, running[1] - running[0], changes[0] - changes[1], rate)


def _with_metrics(table: pd.DataFrame, metrics: dict[str, float]) -> pd.DataFrame:
    """Add metrics of the horizon, ahead of the periods' rows."""
    added = plan_table("metrics", pd.DataFrame({"name": list(metrics), "value": list(metrics.values())}))
    of_horizon = table["period"].isna()
    return pd.concat([table[of_horizon], added, table[~of_horizon]], ignore_index=True)
