"""The cost terms. Every model's cost is made of these, and every kernel is tested against them."""

from cellplan.cellcore.plan.measures.balance import total_imbalance
from cellplan.cellcore.plan.measures.changes import changes
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.measures.queues.waiting_cost import waiting_cost

COST_TERMS = ("handling", "moves", "purchases", "breakdown", "overload", "imbalance", "waiting")
RECONFIGURATION_TERMS = ("moves", "purchases")


def cost_terms(view: PeriodView) -> dict[str, float]:
    plant = view.plant
    changed = changes(plant, view.plan.placement, view.period)
    imbalance = total_imbalance(view) if plant.settings.costs.imbalance else 0
    weight = plant.weights[view.period]
    costs = (
        weight * (view.transfers.cost.sum() + view.docked.cost.sum()),
        changed.cost[changed.moved].sum(),
        changed.cost[changed.bought].sum(),
        weight * plant.breakdown_cost(view.period, view.operations.step).sum(),
        weight * plant.overload_hour_cost * view.overload_hours.sum(),
        weight * plant.settings.costs.imbalance * imbalance,
        weight * waiting_cost(view),
    )
    return dict(zip(COST_TERMS, map(float, costs), strict=True))


def running_cost(view: PeriodView) -> float:
    return sum(cost for term, cost in cost_terms(view).items() if term not in RECONFIGURATION_TERMS)
