"""The layout model, as one program over the whole horizon."""

from collections.abc import Iterable

import numpy as np

from cellplan.cellcore.models.layout.model import placement_plan
from cellplan.cellcore.models.prover import Prover
from cellplan.cellcore.plan.plan import Plan
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.simplified import on_first_routes
from cellplan.cellcore.search.formulation import floor
from cellplan.cellcore.search.formulation.scope import names_in_use, one_copy_scope
from cellplan.cellcore.search.formulation.variables import Families, RoutingVariables, horizon_variables
from cellplan.cellcore.search.solvers.cpsat import Program, improve
from cellplan.cellcore.search.solvers.proof import Answer
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.traffic import least_handling_cost


class LayoutProver(Prover):
    def inexact_terms(self, plant: Plant) -> Iterable[str]:
        return floor.unmodelled_on_floor(plant)

    def prove(self, plant: Plant, start: Plan, objective: float, frozen: int, budget: Budget) -> Answer[Plan]:
        routed = on_first_routes(plant)

        def attempt() -> Answer[Plan]:
            program = Program(objective, budget)
            scope = one_copy_scope(plant, names_in_use(start.placement) if frozen else ())
            routings = horizon_variables(program, routed, scope)
            positions = floor.lay_out(routings, floor.Grid(plant, start.placement, frozen), start.placement)
            for routing in routings:
                _charge_exceptions(routing)
            return program.minimise(
                lambda values: placement_plan(plant, floor.read_positions(values, positions))
            )

        least = least_handling_cost(routed, np.ones(len(plant.machines)), floor.shortest_trip(plant))
        return improve(objective, least, attempt)


def _charge_exceptions(routing: RoutingVariables) -> None:
    """A part that needs only shared machines belongs to their cell, and has none."""
    plant, program = routing.cells.plant, routing.cells.program
    visitor = plant.routes.part[plant.step_route[routing.steps]]
    needs_a_cell = np.isin(visitor, visitor[~plant.machines.shared[routing.machine]])
    costly = needs_a_cell & (plant.parts.exception_cost[visitor] > 0)
    families = Families(routing.cells, np.unique(visitor[costly]))
    for part, machine in np.unique(np.column_stack([visitor, routing.machine])[costly], axis=0).tolist():
        program.charge(plant.parts.exception_cost[part], ~families.inside(part, machine))


PROVER = LayoutProver()
