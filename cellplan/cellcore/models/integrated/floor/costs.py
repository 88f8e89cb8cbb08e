"""The integrated model's costs, as the floor's search takes them."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.models.integrated.floor.moves import (
    FloorData,
    FloorState,
    follow_floor,
    move_and_reroute,
)
from cellplan.cellcore.models.integrated.rerouting import new_router
from cellplan.cellcore.models.integrated.routing import empty_routing
from cellplan.cellcore.models.integrated.workload import build_workload
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.floor.problem import FloorProblem
from cellplan.cellcore.search.floor.state import NO_CELL, Floor, NeededSets, Positions, Prices, Scratch
from cellplan.cellcore.search.floor.sweeps import Sweep, total_violation
from cellplan.cellcore.search.rng import Rng, new_rng

MOVING_ITERATIONS, ROUTING_ITERATIONS = 3.0, 1.0
"""In the router's units, which take about a fifth of the time, for each unit of the floor's effort."""
ORDER_TEMPERATURE_RATIO = 0.2
"""A job's temperature over a copy's, as a job's costs are smaller."""
GAIN_ESTIMATE = 0.05
"""The share of a copy's costs that rerouting may well win back when it moves."""


@dataclass(frozen=True, eq=False)
class RoutedCosts:
    data: FloorData
    state: FloorState
    prices: Prices

    @classmethod
    def unrouted(cls, problem: FloorProblem, data: FloorData) -> Self:
        periods, copies, blocks = problem.floor.periods, problem.floor.copies, len(problem.floor.half_width)
        routing = empty_routing(
            data.workload, np.full((periods, copies), NONE), np.zeros((periods, copies, copies))
        )
        leader, size = np.zeros((2, copies), np.int64)
        prices = Prices(
            intracell=np.zeros((periods, copies, blocks)),
            intercell=np.zeros((periods, copies, blocks)),
            move=np.ascontiguousarray(problem.plant.machines.move_cost[:, problem.machine], float),
            needs=NeededSets.none(periods, copies),
            imbalance=data.workload.imbalance_cost,
            utilisation=np.zeros((periods, copies)),
        )
        return cls(
            data,
            FloorState(routing, new_router(data.workload, new_rng(0)), leader, size, np.zeros(periods)),
            prices,
        )

    def follow(self, floor: Floor, positions: Positions, rng: Rng, sweep: Sweep) -> float:
        state, rerouting = self._drawing_from(rng), Sweep(0, 0.0)
        if sweep.iterations and (len(self.data.workload.flexible) or len(self.data.spare)):
            cost = follow_floor(floor, self.data, state, self.prices, positions, rerouting)
            scratch, moving = (
                Scratch.of(floor),
                sweep._replace(iterations=int(MOVING_ITERATIONS * sweep.iterations)),
            )
            total_violation(floor, positions, scratch)
            gain_estimate = GAIN_ESTIMATE * cost / (positions.cell[:-1, : floor.copies] != NONE).sum()
            if np.isfinite(cost):
                move_and_reroute(
                    floor, self.data, state, self.prices, positions, scratch, moving, gain_estimate
                )
            rerouting = Sweep(
                int(ROUTING_ITERATIONS * sweep.iterations), ORDER_TEMPERATURE_RATIO * sweep.temperature
            )
        return self.reroute(floor, positions, rng, rerouting)

    def reroute(self, floor: Floor, positions: Positions, rng: Rng, sweep: Sweep) -> float:
        """Changes nothing on the floor. Infinite if some job has no way through it."""
        return follow_floor(floor, self.data, self._drawing_from(rng), self.prices, positions, sweep)

    def _drawing_from(self, rng: Rng) -> FloorState:
        return self.state._replace(router=self.state.router._replace(rng=rng))

    def copy(self) -> Self:
        return replace(self, state=deepcopy(self.state), prices=deepcopy(self.prices))


def pricing(problem: FloorProblem, route: Ints | None = None) -> Callable[[], RoutedCosts]:
    """A `route` given is a part's only one."""
    machines = problem.plant.machines
    workload = build_workload(problem.plant, problem.copies, np.ones((len(problem.cell_names),) * 2), route)
    data = FloorData(
        workload=workload,
        first_order=np.searchsorted(workload.order["period"], np.arange(len(problem.plant.periods) + 1)),
        spare=np.flatnonzero(problem.spare & machines.for_sale[problem.machine]),
        purchase_cost=np.where(problem.spare, np.nan_to_num(machines.purchase_cost[problem.machine]), 0.0),
        home=NO_CELL * machines.shared[problem.machine].astype(np.int64),
        frozen_periods=problem.frozen_periods,
    )
    return partial(RoutedCosts.unrouted, problem, data)
