"""The integrated model's costs, as the floor's search takes them."""

from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from cellplan.cellcore.base.arrays import Ints, copied
from cellplan.cellcore.models.integrated.coarse import softened
from cellplan.cellcore.models.integrated.encoding import decode_routing
from cellplan.cellcore.models.integrated.floor.moves import move_and_reroute
from cellplan.cellcore.models.integrated.floor.routes import FloorData, FloorState, follow_floor, set_prices
from cellplan.cellcore.models.integrated.rerouting import new_router
from cellplan.cellcore.models.integrated.routing import empty_routing
from cellplan.cellcore.models.integrated.work_rules import with_work_rules
from cellplan.cellcore.models.integrated.workload import build_workload
from cellplan.cellcore.plan.plan import NONE, Placement, Plan, make_plan
from cellplan.cellcore.search.floor.problem import FloorProblem
from cellplan.cellcore.search.floor.state import (
    NO_CELL,
    Floor,
    HallScratch,
    Positions,
    Prices,
    Scratch,
    WorkRules,
)
from cellplan.cellcore.search.floor.sweeps import Sweep, total_violation
from cellplan.cellcore.search.rng import Rng, new_rng

MOVING_RATIO, HALL_MOVING_RATIO = 3, 20
"""The iterations of `move_and_reroute` for each of a sweep. One of a sweep takes far longer in a hall."""
ORDER_TEMPERATURE_RATIO = 0.2
"""The temperature for rerouting an order over that for moving a copy, whose costs are larger."""
GAIN_ESTIMATE = 0.05
"""The share of a copy's costs that rerouting may well win back when it moves."""


class RoutedCosts:
    """The routes through one layout, and the prices that they give. A given `route` is a part's only one."""

    def __init__(self, problem: FloorProblem, route: Ints | None = None) -> None:
        machines, machine = problem.plant.machines, problem.machine
        cell_distances = np.ones((len(problem.cell_names),) * 2)
        workload = build_workload(problem.plant, problem.copies, cell_distances, route)
        workload = with_work_rules(workload, problem.plant, problem.cell_names)
        if problem.merged and len(problem.merged.periods) > 1:
            workload = softened(workload, build_workload(problem.merged, problem.copies, cell_distances))
        spare = problem.number > problem.owned[machine]
        self.problem = problem
        self.data = FloorData(
            workload=workload,
            spare=np.flatnonzero(spare & machines.for_sale[machine]),
            purchase_cost=np.where(spare, np.nan_to_num(machines.purchase_cost[machine]), 0.0),
            home=NO_CELL * machines.shared[machine].astype(np.int64),
            frozen_periods=problem.frozen_periods,
        )

    @cached_property
    def state(self) -> FloorState:
        workload, (periods, copies) = self.data.workload, self.problem.floor.move_cost.shape
        routing = empty_routing(
            workload, np.full((periods, copies), NONE), np.zeros((periods, copies, copies + 2))
        )
        leader, size = np.zeros((2, copies), np.int64)
        router, hall = new_router(workload, new_rng(0)), HallScratch.of(self.problem.floor)
        return FloorState(routing, router, leader, size, np.zeros(periods), hall.groups, hall.entries[0, 0])

    @cached_property
    def prices(self) -> Prices:
        """Made only when they are asked for, as a large plant's take long to fill."""
        floor, move = self.problem.floor, self.problem.floor.move_cost
        intracell, intercell = np.empty((2, *move.shape, len(floor.half_width)))
        workload = self.data.workload
        work = WorkRules(
            workload.penalty, np.zeros(move.shape), np.full(move.shape, NONE), workload.least_share
        )
        utilisation, docks = np.zeros(move.shape), np.zeros((*move.shape, 2))
        prices = Prices(intracell, intercell, move, workload.imbalance_cost, utilisation, docks, work=work)
        set_prices(floor, self.data, self.state, prices)
        return prices

    def follow(self, floor: Floor, positions: Positions, rng: Rng, sweep: Sweep) -> float:
        cost = self.reroute(positions, rng, 0)
        if not (sweep.iterations and (len(self.data.workload.flexible) or len(self.data.spare))):
            return cost
        if np.isfinite(cost):
            ratio = MOVING_RATIO if floor.hall.is_plain else HALL_MOVING_RATIO
            scratch, moving = Scratch.of(floor), sweep._replace(iterations=ratio * sweep.iterations)
            total_violation(floor, positions, scratch)
            gain = GAIN_ESTIMATE * cost / (positions.cell[:-1, : floor.copies] != NONE).sum()
            move_and_reroute(floor, self.data, self.state, self.prices, positions, scratch, moving, gain)
        return self.reroute(positions, rng, sweep.iterations, ORDER_TEMPERATURE_RATIO * sweep.temperature)

    def reroute(self, positions: Positions, rng: Rng, iterations: int, temperature: float = 0.0) -> float:
        """Improve the routes alone, and return the cost. It is infinite if some order has no route."""
        self.state = self.state._replace(router=self.state.router._replace(rng=rng))
        vars(self).pop("prices", None)
        sweep = Sweep(iterations, temperature)
        return follow_floor(self.problem.floor, self.data, self.state, positions, sweep)

    def plan(self, positions: Positions) -> Plan:
        return self.routed(self.problem.placement(positions), self.problem.cells(positions), None)

    def routed(self, placement: Placement, cell: Ints, family: Ints | None) -> Plan:
        """Return the placement's plan with these routes. `cell` is [period, the problem's copy]."""
        plant, routing = self.problem.plant, self.state.routing
        route, step_cell = decode_routing(plant, self.data.workload, cell, routing.option, routing.copy)
        return make_plan(plant, placement, route=route, family=family, step_cell=step_cell)

    def copy(self) -> Self:
        twin = copy(self)
        vars(twin).pop("prices", None)
        if "state" in vars(self):
            twin.state = copied(self.state)
        return twin
