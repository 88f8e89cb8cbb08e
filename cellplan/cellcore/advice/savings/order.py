"""The order in which to take a plan's actions, and what is saved by stopping after each."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from cellplan.cellcore.advice.savings.actions import ActionGroup, without
from cellplan.cellcore.advice.savings.pricing import Pricing
from cellplan.cellcore.advice.savings.worth import Worth
from cellplan.cellcore.base.arrays import Bools, Floats
from cellplan.cellcore.models.integrated.layout_costs import LayoutCosts
from cellplan.cellcore.plan.measures.changes import change_costs
from cellplan.cellcore.plan.plan import Placement
from cellplan.cellcore.search.stopping import reserve
from cellplan.cellcore.search.threads import on_all_cores

WORK_FOR_CHOOSING, WORK_FOR_TOTALS = 2e7, 4e7
"""In iterations: about half a second, and a second."""
MOST_TRIED, QUICK_WORK, SMALLEST_WORK = 8, 10, 30_000
LONGEST_LENGTH = 1600


@dataclass(frozen=True, eq=False)
class Sequencing:
    """`totals` has the saving before any action, and after each. Some may be `estimated` from the others."""

    order: list[int]  # places in the list of actions
    totals: Floats
    estimated: Bools


def in_order(pricing: Pricing, worths: Sequence[Worth], saving: float | None, from_today: bool) -> Sequencing:
    """Period by period, the next action is the one that adds most to those before it.

    The totals end at the plan's `saving`, if that is known. Unless it is measured `from_today`, the first
    period's cells already make a difference to it.
    """
    stages, costs = _Stages(pricing, worths), _StageCosts(pricing)
    order = _best_first(stages, costs, worths)
    count = int(min(len(order) + 1, WORK_FOR_TOTALS // costs.work(reserve.USUAL_LENGTH // 2)))
    length = int(np.clip(costs.length_for(WORK_FOR_TOTALS / 10 / max(count, 1)), 100, LONGEST_LENGTH))
    costed = np.unique(np.linspace(0, len(order), count if count > 1 else 0).round().astype(int))
    cost = np.full(len(order) + 1, np.nan)
    cost[costed] = costs.of([stages.after(order[:done]) for done in costed], length)
    gains = np.array([max(worths[action].net_saving or 0, 0) for action in order])
    return Sequencing(order, *_totals(cost, gains, saving, from_today))


def _totals(cost: Floats, gains: Floats, saving: float | None, from_today: bool) -> tuple[Floats, Bools]:
    """Stages that were not costed lie between their neighbours, in proportion to the actions' own gains."""
    estimated, progress = ~np.isfinite(cost), np.cumsum(np.append(0, gains + 1e-9 * (1 + gains.sum())))
    if saving is None:  # it is measured from the first stage that can be run
        first = int(np.argmin(estimated))
        return np.where(estimated | estimated[-1], np.nan, cost[first] - cost), np.zeros(len(cost), bool)
    totals = saving - np.where(estimated, np.nan, cost - cost[-1])
    if from_today and not estimated[0]:
        # The search routed both ends better than there is time for here. Spread the small difference.
        totals -= totals[0] * np.linspace(1, 0, len(totals))
    elif np.isnan(cost[0]):
        totals[0] = 0.0
    totals[-1], known = saving, np.isfinite(totals)
    known[-1] = True
    between = np.interp(progress, progress[known], totals[known])
    return np.where(np.isinf(cost), np.nan, between), ~known & ~np.isinf(cost)


def _best_first(stages: "_Stages", costs: "_StageCosts", worths: Sequence[Worth]) -> list[int]:
    """Only the actions that look best on their own are tried, as many as there is time for."""

    def own_rank(action: int) -> tuple[int, bool, float]:
        worth = worths[action]
        return worth.group.period, worth.net_saving is not None, -(worth.net_saving or 0)

    tried = int(min(MOST_TRIED, WORK_FOR_CHOOSING // (len(worths) * costs.work(0))))
    order: list[int] = []
    for _, of_period in groupby(sorted(range(len(worths)), key=own_rank), lambda a: worths[a].group.period):
        waiting = list(of_period)
        while waiting:
            rivals = waiting[:tried]
            after = costs.of([stages.after([*order, each]) for each in rivals], 0) if len(rivals) > 1 else [0]
            order.append(waiting.pop(int(np.argmin(np.nan_to_num(after, nan=np.inf)))))
    return order


class _Stages:
    def __init__(self, pricing: Pricing, worths: Sequence[Worth]) -> None:
        self._pricing, self._groups = pricing, [worth.group for worth in worths]

    def after(self, done: Sequence[int]) -> Placement:
        """The placement if only these actions are taken. They include all those of earlier periods."""
        plant, planned = self._pricing.plant, self._pricing.plan.placement
        left = [self._groups[action] for action in sorted(set(range(len(self._groups))) - set(done))]
        if not left:
            return planned
        period = min(group.period for group in left)
        copies = np.concatenate([group.copies for group in left if group.period == period])
        changed = self._pricing.changes[: period + 1]
        undone, _ = without(plant, planned.during(slice(period + 1)), changed, ActionGroup(period, copies))
        return undone.during(np.minimum(np.arange(len(plant.periods)), period))


class _StageCosts:
    """The whole cost of placements, but for a constant. It is NaN where time ran out."""

    def __init__(self, pricing: Pricing) -> None:
        plant, self._pricing = pricing.plant, pricing
        self._operations = plant.operations
        copies = np.bincount(pricing.plan.placement.machine, minlength=len(plant.machines))
        self._choices = reserve.choices(plant, copies > 1)

    def work(self, length: int) -> float:
        each = reserve.SETTING_UP if length else QUICK_WORK
        return SMALLEST_WORK + each * self._operations + length * self._choices

    def length_for(self, work: float) -> float:
        return work / max(1, self._choices)

    def of(self, placements: Sequence[Placement], length: int) -> list[float]:
        if not placements or self._pricing.plant.settings.model != "integrated":
            return [self._by_pricing(placement) for placement in placements]
        layouts = self._layouts

        def cost(placement: Placement) -> float:
            running = layouts.running_cost(layouts.routed(placement, length)).sum()
            return float(running + change_costs(self._pricing.plant, placement).sum())

        if self._pricing.budget.expired():
            return [np.nan] * len(placements)
        return on_all_cores(cost, placements) if length else list(map(cost, placements))

    @cached_property
    def _layouts(self) -> LayoutCosts:
        return LayoutCosts(self._pricing.plant, self._pricing.plan.placement, self._pricing.budget)

    def _by_pricing(self, placement: Placement) -> float:
        pricing, periods = self._pricing, range(len(placement.cell))
        if (running := pricing.extra_costs(placement, periods)) is None:
            return np.nan
        changes = (pricing.model.changes(pricing.plant, placement, period) for period in periods)
        return float(running.sum() + sum(change.cost.sum() for change in changes))
