"""The layout model, as one program over the whole horizon."""

from collections.abc import Iterable

import numpy as np

from cellplan.cellcore.exact.formulation import floor
from cellplan.cellcore.exact.formulation.scope import names_in_use, on_first_routes, one_copy_scope
from cellplan.cellcore.exact.formulation.variables import CellVariables, Families, WorkVariables
from cellplan.cellcore.exact.program import Program, improve
from cellplan.cellcore.exact.proof import Answer, Prover
from cellplan.cellcore.exact.quick_bound import least_handling_cost
from cellplan.cellcore.models.layout import placement_plan
from cellplan.cellcore.plan import Plan
from cellplan.cellcore.plant import Plant
from cellplan.cellcore.search.budget import Budget


class LayoutProver(Prover):
    def inexact_terms(self, plant: Plant) -> Iterable[str]:
        return floor.unmodelled_on_floor(plant)

    def prove(self, plant: Plant, start: Plan, objective: float, frozen: int, budget: Budget) -> Answer[Plan]:
        routed = on_first_routes(plant)

        def attempt() -> Answer[Plan]:
            program = Program(objective, budget)
            scope = one_copy_scope(plant, names_in_use(start.placement) if frozen else ())
            works = [
                WorkVariables(CellVariables(program, routed, scope), period)
                for period in range(len(plant.periods))
            ]
            spots = floor.lay_out(works, floor.Grid(plant, start.placement, frozen), start.placement)
            for work in works:
                _charge_exceptions(work)
            return program.minimise(lambda values: placement_plan(plant, floor.read_positions(values, spots)))

        least = least_handling_cost(routed, np.ones(len(plant.machines)), floor.shortest_trip(plant))
        return improve(objective, least, attempt)


def _charge_exceptions(work: WorkVariables) -> None:
    """A part that needs only shared machines belongs to their cell, and has none."""
    plant, program = work.cells.plant, work.cells.program
    visitor = plant.routes.part[plant.step_route[work.steps]]
    needs_a_cell = np.isin(visitor, visitor[~plant.machines.shared[work.machine]])
    costly = needs_a_cell & (plant.parts.exception_cost[visitor] > 0)
    families = Families(work.cells, np.unique(visitor[costly]))
    for part, machine in np.unique(np.column_stack([visitor, work.machine])[costly], axis=0).tolist():
        program.charge(plant.parts.exception_cost[part], ~families.inside(part, machine))


PROVER = LayoutProver()
