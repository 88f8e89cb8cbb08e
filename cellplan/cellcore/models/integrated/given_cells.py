"""The best routes through cells that someone else has chosen, and what an edit of a plan's cells costs."""

import math

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.models.integrated.candidates import route_through, start_annealer
from cellplan.cellcore.models.integrated.equipment import build_equipment, cells_of
from cellplan.cellcore.models.integrated.problem import Problem
from cellplan.cellcore.models.integrated.rounds import improve
from cellplan.cellcore.models.integrated.search import ROUTING, Encoding
from cellplan.cellcore.models.integrated.sweeps import cost_of_edit
from cellplan.cellcore.models.integrated.workload import build_workload, decode_routing, encode_routing
from cellplan.cellcore.plan.measures.distance import cell_distances
from cellplan.cellcore.plan.plan import NONE, Placement, Plan, make_plan
from cellplan.cellcore.plant.plant import SHARED_CELL, Plant
from cellplan.cellcore.search.rng import new_rng
from cellplan.cellcore.search.stopping.budget import Budget


def _encoding_around(plant: Plant, placement: Placement, route: Ints | None, extra_copies: int) -> Encoding:
    copies = plant.machines.owned.copy()
    np.maximum.at(copies, placement.machine, placement.number)
    copies += extra_copies
    real = [name for name in dict.fromkeys([*placement.cell_names, *plant.today.cell]) if name != SHARED_CELL]
    names = (*real, SHARED_CELL)
    workload = build_workload(plant, copies, cell_distances(names, plant.rules.rows), route)
    return Encoding(
        plant,
        names,
        Problem(workload, build_equipment(plant, copies, names)._replace(frozen_periods=len(plant.periods))),
    )


def route_parts(
    plant: Plant, placement: Placement, route: Ints | None, family: Ints | None, budget: Budget
) -> Plan:
    encoding = _encoding_around(plant, placement, route, extra_copies=0)
    problem = encoding.problem
    candidate = route_through(problem, cells_of(problem.equipment, encoding.cell_names, placement))
    if candidate is None:  # a machine is missing, which the rules will say
        return make_plan(plant, placement, route=route, family=family)
    candidate = improve(problem, [candidate], ROUTING, budget)
    own_cell = np.array(
        [
            *(
                placement.cell_names.index(n) if n in placement.cell_names else NONE
                for n in encoding.cell_names
            ),
            NONE,
        ]
    )
    route, step_cell = decode_routing(
        plant, problem.workload, own_cell[candidate.cell], candidate.option, candidate.copy
    )
    return make_plan(plant, placement, route=route, family=family, step_cell=step_cell)


class EditPricer:
    """A `Repricer`. It reroutes only the parts that the edit touches, then undoes the edit."""

    def __init__(self, plant: Plant, plan: Plan) -> None:
        self._encoding = encoding = _encoding_around(plant, plan.placement, None, extra_copies=1)
        problem = encoding.problem
        cell = cells_of(problem.equipment, encoding.cell_names, plan.placement)
        index = np.array([*map(encoding.cell_names.index, plan.placement.cell_names), NONE])
        option, copy = encode_routing(plant, problem.workload, cell, plan.route, index[plan.step_cell])
        self._annealer = start_annealer(problem, cell, new_rng(0), option, copy)

    def __call__(self, period: int, placement: Placement) -> float:
        if self._annealer is None:
            return math.inf
        problem = self._encoding.problem
        one_period = placement.during(slice(period, period + 1))
        cell = cells_of(problem.equipment, self._encoding.cell_names, one_period)[0]
        return cost_of_edit(self._annealer, period, cell)
