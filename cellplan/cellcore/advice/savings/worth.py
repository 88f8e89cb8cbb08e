"""What a move or purchase is worth: the plan is costed without it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cellplan.cellcore.advice.savings.actions import ActionGroup, action_groups, without
from cellplan.cellcore.advice.savings.pricing import Pricing
from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.plan import rules
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.plan import NONE, Placement

BREAK_EVEN = 1e-6


@dataclass(frozen=True, eq=False)
class Worth:
    """The figures are None where the plan cannot be costed without the group."""

    group: ActionGroup
    undone: Placement  # the plan's, without the group
    saving: float | None = None  # in running costs
    net_saving: float | None = None  # less what it adds to the cost of moves and purchases
    payback_period: int | None = None
    broken_without: str | None = None  # sought only for a group that does not pay


def worth_of_actions(pricing: Pricing) -> Iterator[Worth]:
    for group in action_groups(pricing.plant, pricing.plan.placement, pricing.changes):
        yield _worth(pricing, group)


def _worth(pricing: Pricing, group: ActionGroup) -> Worth:
    plant, changed = pricing.plant, pricing.changes
    undone, periods = without(plant, pricing.plan.placement, changed, group)
    if not pricing.model.cost_terms:
        return Worth(group, undone)
    machine = undone.machine[group.copies[0]]
    if (undone.cell[group.period, undone.machine == machine] == NONE).all():
        lack = f"period {plant.periods[group.period]}: the plant has no {plant.machines.names[machine]}"
        return Worth(group, undone, broken_without=lack)
    savings = pricing.extra_costs(undone, periods)
    if savings is None:
        return Worth(group, undone)
    gains = savings.copy()
    for period, planned in enumerate(changed):
        if (planned.moved | planned.bought)[group.copies].any():
            gains[period] += (pricing.model.changes(plant, undone, period).cost - planned.cost).sum()
    broken = _broken_rule(pricing, undone, periods) if gains.sum() <= BREAK_EVEN else None
    return Worth(
        group, undone, float(savings.sum()), float(gains.sum()), _payback(gains, group.period), broken
    )


def _payback(gains: Floats, start: int) -> int | None:
    """The period by whose end the gains cover the cost for good."""
    behind = np.flatnonzero(np.cumsum(gains) < -BREAK_EVEN)
    period = int(behind[-1]) + 1 if len(behind) else start
    return period if period < len(gains) else None


def _broken_rule(pricing: Pricing, undone: Placement, periods: range) -> str | None:
    plant, plan = pricing.plant, pricing.plan
    # The steps have not been re-routed here, so only the rules about the machines can be judged.
    kept = [rule for rule in pricing.model.rules(plant) if rule is not rules.steps_have_machines]
    for period in periods:
        if broken := rules.broken_rules([PeriodView(plant, plan.with_placement(undone), period)], kept):
            already = rules.broken_rules([PeriodView(plant, plan, period)], kept)
            if new := [sentence for sentence in broken if sentence not in already]:
                return new[0]
    return None
