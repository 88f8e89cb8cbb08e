"""The balanced model: a program for each period."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from cellplan.cellcore.base.arrays import ROUNDING_SLACK, Floats
from cellplan.cellcore.models.balanced.objective import CostScale, copy_limits, prices
from cellplan.cellcore.models.prover import PeriodicProver
from cellplan.cellcore.plan.measures.spending import affordable_copies
from cellplan.cellcore.plan.plan import NONE, Plan
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.simplified import on_first_routes
from cellplan.cellcore.search.formulation import constraints
from cellplan.cellcore.search.formulation.imbalance import charge_imbalance, most_use
from cellplan.cellcore.search.formulation.objective import charge_handling, charge_purchases, pools_at_risk
from cellplan.cellcore.search.formulation.plans import read_placement, read_plan
from cellplan.cellcore.search.formulation.scope import Scope, most_cells, names_for, unplaceable_cells
from cellplan.cellcore.search.formulation.variables import CellVariables, RoutingVariables
from cellplan.cellcore.search.solvers.cpsat import Program, improve, weighted
from cellplan.cellcore.search.solvers.proof import Answer
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.traffic import least_handling_cost

GRAINS_A_COPY = 10**10
"""Loads are rounded down to one part in this many of a copy's capacity."""


class BalancedProver(PeriodicProver):
    def inexact_terms(self, plant: Plant) -> Iterable[str]:
        return unplaceable_cells(plant)

    def prove_period(self, alone: Plant, start: Plan, objective: float, budget: Budget) -> Answer[Plan]:
        cost_weight, within_weight, between_weight = alone.settings.balanced.weights
        scale, parts = CostScale.of(alone, 0), alone.parts
        rate = cost_weight / scale.span
        parts = replace(
            parts, intercell_cost=rate * parts.intercell_cost, intracell_cost=rate * parts.intracell_cost
        )
        plant, price = replace(on_first_routes(alone), parts=parts), rate * prices(alone)
        fewest, most = copy_limits(plant, 0)
        offset = float(price @ fewest - rate * scale.least)
        least = offset + least_handling_cost(plant, most)

        def attempt() -> Answer[Plan]:
            copies = int(np.sum(start.placement.cell != NONE))
            scope, spent_beyond = _scope(plant, price, objective - least, copies)
            largest = 2 * max(within_weight, between_weight) * most_use(plant, scope)
            program = Program(objective, budget, offset=offset, largest_cost=largest)
            routing = RoutingVariables(CellVariables(program, plant, scope), 0)
            constraints.keep_rules_of_lone_period(routing.cells)
            _keep_capacities(routing)
            charge_purchases(routing.cells, price)
            charge_handling(routing)
            constraints.limit_meetings(routing.cells)
            charge_imbalance(routing, within_weight, between_weight)
            answer = program.minimise(
                lambda values: read_plan(values, [routing], read_placement(values, [routing.cells]))
            )
            return Answer(min(answer.bound, least + spent_beyond), answer.found)

        return improve(objective, least, attempt)


def _scope(plant: Plant, price: Floats, spare: float, limit: int) -> tuple[Scope, float]:
    """The plans that spend at most `spare` on duplicates, and the least that one of them left out spends.

    None is left out unless the number of cells is open, and more than `limit` duplicates could be paid for.
    """
    (fewest, most), shared = copy_limits(plant, 0), plant.machines.shared
    affordable = affordable_copies(spare, price)
    wanted = np.where(shared, 0, np.minimum(most - fewest, affordable))
    in_all = min(wanted.sum(), affordable[wanted > 0].max(initial=0))
    cells = most_cells(plant, int(fewest[~shared].sum() + min(in_all, limit)))
    copies = np.maximum(fewest, np.minimum(fewest + wanted, cells)).astype(np.int64)
    leaves_out = plant.rules.count is None and in_all > limit
    least_left_out = price[wanted > 0].min() * (limit + 1) if leaves_out else np.inf
    return Scope(names_for(plant, cells), fewest, copies, 1), least_left_out


def _keep_capacities(routing: RoutingVariables) -> None:
    program, capacities = routing.cells.program, routing.cells.plant.machines.utilisation_hours[0]
    for machine, hours, pools in pools_at_risk(routing):
        loads = np.floor(GRAINS_A_COPY * hours / capacities[machine]).astype(np.int64).tolist()
        capacity = math.ceil(GRAINS_A_COPY * (1 + ROUNDING_SLACK / capacities[machine]))
        for flags, copies in pools:
            program.add(weighted(flags, loads) <= capacity * copies)


PROVER = BalancedProver()
