"""The best routes through cells that someone else has chosen, and what an edit of a plan's cells costs."""

import math

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.models.integrated.candidates import route_through, start_annealer
from cellplan.cellcore.models.integrated.encoding import Encoding, encode_routing
from cellplan.cellcore.models.integrated.entry import cost_of_edit
from cellplan.cellcore.models.integrated.equipment import cell_index
from cellplan.cellcore.models.integrated.search import best_routes
from cellplan.cellcore.models.integrated.work_rules import price_or_infinity
from cellplan.cellcore.models.model import Repricer
from cellplan.cellcore.plan.plan import Placement, Plan, make_plan
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.rng import new_rng
from cellplan.cellcore.search.stopping.budget import Budget


def route_parts(
    plant: Plant, placement: Placement, route: Ints | None, family: Ints | None, budget: Budget
) -> Plan:
    encoding = Encoding.around(plant, placement, route, extra_copies=0)
    problem = encoding.problem
    candidate = route_through(problem, encoding.cells(placement), budget)
    if candidate is None:  # a machine is missing, which the rules will report
        return make_plan(plant, placement, route=route, family=family)
    return encoding.routed(placement, best_routes(problem, candidate, budget), family)


def edit_pricer(plant: Plant, plan: Plan) -> Repricer:
    """The pricer reroutes only the parts that an edit touches, and then undoes the edit."""
    encoding = Encoding.around(plant, plan.placement, None, extra_copies=1)
    cell, index = encoding.cells(plan.placement), cell_index(plan.placement.cell_names, encoding.cell_names)
    option, copy = encode_routing(plant, encoding.problem.workload, cell, plan.route, index[plan.step_cell])
    annealer = start_annealer(encoding.problem, cell, new_rng(0), option, copy)

    def price(period: int, placement: Placement) -> float:
        edited = encoding.cells(placement.during(slice(period, period + 1)))[0]
        change = math.inf if annealer is None else cost_of_edit(annealer, period, edited)
        return price_or_infinity(encoding.problem.workload, change)

    return price
