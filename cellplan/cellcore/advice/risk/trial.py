"""Trying a plan and a rival on futures that the search did not see, and at other costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellplan.cellcore.advice.risk.batches import Runner
from cellplan.cellcore.advice.risk.cases import ASSUMED_ERROR, Case, Repricing, repriced, repricings
from cellplan.cellcore.advice.risk.costing import Costing
from cellplan.cellcore.advice.risk.sizing import CaseWork, trial_size
from cellplan.cellcore.advice.risk.spread import ROUNDING, Spread
from cellplan.cellcore.advice.savings.worth import Worth
from cellplan.cellcore.base.arrays import GOLDEN_RATIO, Floats
from cellplan.cellcore.plan.measures.changes import change_costs
from cellplan.cellcore.plan.plan import NONE, Placement, Plan
from cellplan.cellcore.plant.futures import held_out_futures
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.compiled import search_clock
from cellplan.cellcore.search.stopping.budget import interrupt
from cellplan.cellcore.search.stopping.reserve import trial_seconds


@dataclass(frozen=True, eq=False)
class Trial:
    """Of two layouts, the plan comes first. Costs include moves and purchases."""

    names: tuple[str, ...]
    weights: Floats  # [future]
    costs: Floats  # [future, layout, period]
    overload_hours: Floats  # [future, layout, period, machine]
    action_gains: Floats  # [future, action]: net; NaN where it was not costed
    shifts: dict[Repricing, float]  # how much more the plan saves at that cost
    action_shifts: dict[Repricing, Floats]
    rerouted: bool

    @cached_property
    def saving(self) -> Spread:
        return Spread.of((self.costs[:, 1] - self.costs[:, 0]).sum(axis=1), self.weights)

    def of_action(self, action: int) -> Spread | None:
        known = np.isfinite(gains := self.action_gains[:, action])
        return Spread.of(gains[known], self.weights[known]) if self.weights[known].sum() else None

    def undoing(self, action: int | None = None) -> list[Repricing]:
        """The changes of an assumed cost that leave nothing of the expected gain: an action's, or all."""
        spread = self.saving if action is None else self.of_action(action)
        if spread is None or spread.expected <= ROUNDING:
            return []
        shifts = self.shifts if action is None else {k: v[action] for k, v in self.action_shifts.items()}
        return [repricing for repricing, shift in shifts.items() if spread.expected + shift <= ROUNDING]


def try_out(
    plant: Plant, plan: Plan, rival: Plan, worths: Sequence[Worth] = (), runner: Runner | None = None
) -> Trial | None:
    """None for a published model, after Ctrl-C, where time is too short, or if a part may have no path."""
    if plant.settings.model != "integrated" or interrupt.is_set():
        return None
    deadline, layouts = search_clock() + trial_seconds(plant), (plan.placement, rival.placement)
    changed = repricings(plant)
    others = [Case(), *(Case(repricing=each) for each in changed)] if changed else []
    size = trial_size(plant, CaseWork.of(plant, layouts, len(worths)), _scenarios(plant), len(others))
    if size is None:
        return None
    futures = held_out_futures(plant, size.futures, ASSUMED_ERROR)
    # In this order the futures of each scenario are spread evenly, in case time runs out.
    order = np.argsort(np.arange(len(futures)) * GOLDEN_RATIO % 1)
    cases = [*others, *(Case(futures.demand[future]) for future in order)]
    costing = Costing(plant, (plan, rival), worths, size, runner or Runner(), deadline)
    costs = (costing.held if size.sampled_periods else costing.rerouted)(cases, len(others))
    if interrupt.is_set() or not np.isfinite(costs.running).all():
        return None

    totals = costs.running + [change_costs(plant, layout) for layout in layouts]
    gains = costs.actions.sum(axis=2) - _investments(plant, plant, plan.placement, worths)
    for case, repricing in enumerate(changed, start=1):
        if repricing.cost == "move":
            priced = repriced(plant, repricing)
            totals[case] = costs.running[case] + [change_costs(priced, layout) for layout in layouts]
            gains[case] = costs.actions[case].sum(axis=1) - _investments(
                plant, priced, plan.placement, worths
            )
    savings = (totals[:, 1] - totals[:, 0]).sum(axis=1)
    costed = order[: len(totals) - len(others)]
    kept, rows = np.sort(costed), len(others) + np.argsort(costed)
    return Trial(
        names=tuple(futures.names[future] for future in kept),
        weights=futures.weights[kept] / futures.weights[kept].sum(),
        costs=totals[rows],
        overload_hours=costs.overload_hours[rows],
        action_gains=gains[rows],
        shifts={each: float(savings[case] - savings[0]) for case, each in enumerate(changed, start=1)},
        action_shifts={each: _less(gains[case], gains[0]) for case, each in enumerate(changed, start=1)},
        rerouted=not size.sampled_periods,
    )


def _scenarios(plant: Plant) -> int | None:
    """Their number, if they are all the futures that there are."""
    assert plant.outlook is not None
    names = plant.outlook.scenarios.names
    return len(names) if held_out_futures(plant.during(slice(1)), 2, ASSUMED_ERROR).names == names else None


def _investments(plant: Plant, priced: Plant, placement: Placement, worths: Sequence[Worth]) -> Floats:
    """[action]: what it adds to the cost of moves and purchases, at the move costs of `priced`."""
    investments = np.full(len(worths), np.nan)
    for action, worth in enumerate(worths):
        if worth.saving is not None and worth.net_saving is not None:
            where = worth.group.period, placement.machine[worth.group.copies]
            old, new = (each.machines.move_cost[where].sum() for each in (plant, priced))
            is_bought = (worth.undone.cell[worth.group.period, worth.group.copies] == NONE).any()
            factor = new / old if old and not is_bought else 1
            investments[action] = factor * (worth.saving - worth.net_saving)
    return investments


def _less(gains: Floats, central: Floats) -> Floats:
    return np.subtract(gains, central, out=np.zeros(len(gains)), where=np.isfinite(gains + central))
