"""The best routes through cells that someone else has chosen, and what an edit of a plan's cells costs."""

import math

import numpy as np

from cellplan.cellcore.arrays import Ints
from cellplan.cellcore.measures.distance import cell_distances
from cellplan.cellcore.models.integrated.annealing import cost_of_edit
from cellplan.cellcore.models.integrated.chain import Problem, route_through, start_annealer
from cellplan.cellcore.models.integrated.fleet import build_fleet, cells_of
from cellplan.cellcore.models.integrated.horizon import ROUTING, Horizon
from cellplan.cellcore.models.integrated.jobs import build_jobs, decode_work, encode_work
from cellplan.cellcore.models.integrated.rounds import improve
from cellplan.cellcore.plan import NONE, Placement, Plan, make_plan
from cellplan.cellcore.plant import SHARED_CELL, Plant
from cellplan.cellcore.search.budget import Budget
from cellplan.cellcore.search.chance import new_stream


def _horizon_around(plant: Plant, placement: Placement, route: Ints | None, extra_copies: int) -> Horizon:
    copies = plant.machines.owned.copy()
    np.maximum.at(copies, placement.machine, placement.number)
    copies += extra_copies
    real = [name for name in dict.fromkeys([*placement.cell_names, *plant.today.cell]) if name != SHARED_CELL]
    names = (*real, SHARED_CELL)
    jobs = build_jobs(plant, copies, cell_distances(names, plant.rules.rows), route)
    return Horizon(
        plant,
        names,
        Problem(jobs, build_fleet(plant, copies, names)._replace(frozen_periods=len(plant.periods))),
    )


def route_parts(
    plant: Plant, placement: Placement, route: Ints | None, family: Ints | None, budget: Budget
) -> Plan:
    horizon = _horizon_around(plant, placement, route, extra_copies=0)
    problem = horizon.problem
    draft = route_through(problem, cells_of(problem.fleet, horizon.cell_names, placement))
    if draft is None:  # a machine is missing, which the rules will say
        return make_plan(plant, placement, route=route, family=family)
    draft = improve(problem, [draft], ROUTING, budget)
    own_cell = np.array(
        [
            *(
                placement.cell_names.index(n) if n in placement.cell_names else NONE
                for n in horizon.cell_names
            ),
            NONE,
        ]
    )
    route, step_cell = decode_work(plant, problem.jobs, own_cell[draft.cell], draft.option, draft.copy)
    return make_plan(plant, placement, route=route, family=family, step_cell=step_cell)


class EditPricer:
    """A `Repricer`. It reroutes only the parts that the edit touches, then undoes the edit."""

    def __init__(self, plant: Plant, plan: Plan) -> None:
        self._horizon = horizon = _horizon_around(plant, plan.placement, None, extra_copies=1)
        problem = horizon.problem
        cell = cells_of(problem.fleet, horizon.cell_names, plan.placement)
        index = np.array([*map(horizon.cell_names.index, plan.placement.cell_names), NONE])
        option, copy = encode_work(plant, problem.jobs, cell, plan.route, index[plan.step_cell])
        self._annealer = start_annealer(problem, cell, new_stream(0), option, copy)

    def __call__(self, period: int, placement: Placement) -> float:
        if self._annealer is None:
            return math.inf
        problem = self._horizon.problem
        one_period = placement.during(slice(period, period + 1))
        cell = cells_of(problem.fleet, self._horizon.cell_names, one_period)[0]
        return cost_of_edit(problem.jobs, problem.fleet, self._annealer, period, cell)
