"""The pieces of work in a trial. Each stands alone, so that it can run on any thread or worker."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple, Protocol

import numpy as np

from cellplan.cellcore.advice.risk.cases import Case, end_to_end
from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.models.integrated.layout_costs import LayoutCosts
from cellplan.cellcore.plan.plan import Placement
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.threads import cores, on_all_cores

NO_DEADLINE = 1e9
"""A batch is never hurried, as that would favour one layout. Late batches are left out whole."""


class Costs(NamedTuple):
    running: Floats  # [case, layout, period]
    overload_hours: Floats  # [case, layout, period, machine]
    actions: Floats  # [case, action, period]: what each saves in running costs


class Batch(Protocol):
    @property
    def name(self) -> str: ...

    def cost(self) -> Costs: ...


@dataclass(frozen=True)
class Runner:
    """Costs batches side by side, by default on this computer's threads."""

    run: Callable[[Sequence[Batch]], Iterable[Costs]] = lambda batches: on_all_cores(_cost, batches)
    at_once: int = field(default_factory=cores)


def _cost(batch: Batch) -> Costs:
    return batch.cost()


@dataclass(frozen=True, eq=False)
class Rerouted:
    """Some cases, in each of which the parts are routed anew through each layout."""

    name: str
    plant: Plant
    cases: Sequence[Case]
    layouts: Sequence[Placement]
    undone: Sequence[Placement]  # the first layout, without each action
    length: int

    def cost(self) -> Costs:
        plants = (case.of(self.plant) for case in self.cases)
        alike = groupby(plants, lambda plant: plant.overload_hour_cost)
        return joined([self._cost(list(group)) for _, group in alike])

    def _cost(self, plants: list[Plant]) -> Costs:
        plant, budget, running, edited = end_to_end(plants), Budget.of(NO_DEADLINE), [], []
        for layout in self.layouts:
            costs = LayoutCosts(plant, layout, budget)
            routed = costs.routed(layout, self.length)
            running.append(costs.running(routed))
            if routed and len(running) == 1:
                edited = [costs.edited(routed, each, self.length) - running[0].cost for each in self.undone]

        def by_case(arrays: Sequence[Floats], *axes: int) -> Floats:
            return np.reshape(arrays, (len(arrays), len(plants), len(self.plant.periods), *axes)).swapaxes(
                0, 1
            )

        return Costs(
            by_case([each.cost for each in running]),
            by_case([each.overload_hours for each in running], len(plant.machines)),
            by_case(edited or [np.full(len(plant.periods), np.nan)] * len(self.undone)),
        )


def joined(costs: Sequence[Costs], axis: int = 0) -> Costs:
    return Costs(*(np.concatenate(arrays, axis) for arrays in zip(*costs, strict=True)))
