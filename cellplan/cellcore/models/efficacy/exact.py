"""The efficacy model: each period's matrix by branch and price."""

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.models.efficacy.branch_and_price.branching import best_formation
from cellplan.cellcore.models.efficacy.branch_and_price.matrix import Incidence, Partition, Ties
from cellplan.cellcore.models.efficacy.model import MODEL
from cellplan.cellcore.models.prover import PeriodicProver
from cellplan.cellcore.plan.cell_names import name_cells
from cellplan.cellcore.plan.plan import NONE, Plan
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.simplified import first_copies
from cellplan.cellcore.search.blocks.matrix import incidence
from cellplan.cellcore.search.cells.packing import Packing
from cellplan.cellcore.search.cells.placements import place_machines
from cellplan.cellcore.search.solvers.proof import Answer
from cellplan.cellcore.search.stopping.budget import Budget

# Beyond these, one step of the search takes too long to keep to a time limit.
MOST_ROWS = 2000
MOST_MACHINES = 200


class EfficacyProver(PeriodicProver):
    def prove_period(self, alone: Plant, start: Plan, objective: float, budget: Budget) -> Answer[Plan]:
        bound = _highest_share_inside(alone)
        if _too_large(alone) or bound <= objective or budget.expired():
            return Answer(bound)
        plant = first_copies(alone)

        def plan_of(cell: Ints) -> Plan:
            names, machines = name_cells(plant, int(cell.max()) + 1), np.flatnonzero(~plant.machines.shared)
            return MODEL.complete(plant, place_machines(plant, names, machines, cell), None, None, budget)

        first, matrix = _partition(plant, start), _matrix(plant)
        best, bound = best_formation(matrix, first, lambda c: _partition(plant, plan_of(c)), bound, budget)
        return Answer(bound, None if best is first else plan_of(best.machine_cell))


def highest_efficacy(alone: Plant, budget: Budget) -> float:
    """Bound the efficacy of a `Plant.one_period` that has no plan yet."""
    if _too_large(alone) or budget.expired():
        return _highest_share_inside(alone)
    start = MODEL.form(alone, budget.share(0.3))
    return PROVER.prove_period(alone, start, MODEL.objective(alone, start), budget).bound


def _too_large(plant: Plant) -> bool:
    return len(plant.machines) > MOST_MACHINES or len(plant.machines) + len(plant.routes) > MOST_ROWS


def _highest_share_inside(plant: Plant) -> float:
    """Bound the efficacy by a plan with no voids, and as many of each route's machines in a cell as fit."""
    visits = incidence(plant)
    ones = np.diff(visits.indptr)
    inside = np.minimum(visits @ ~plant.machines.shared, plant.rules.max_machines or len(plant.machines))
    first = np.unique(plant.routes.part, return_index=True)[1]
    most_inside = np.maximum.reduceat(inside, first)
    fewest_outside = np.minimum.reduceat(ones - inside, first)
    return float(most_inside.sum() / max(1, most_inside.sum() + fewest_outside.sum()))


def _matrix(plant: Plant) -> Incidence:
    ones, rules = incidence(plant).toarray().T > 0, plant.rules
    return Incidence(
        ones=ones[~plant.machines.shared],
        route_ones=ones.sum(axis=0),
        part=plant.routes.part,
        ties=Ties.of(*Packing(plant).ties(np.flatnonzero(~plant.machines.shared))),
        count=rules.count,
        min_machines=rules.min_machines,
        max_machines=rules.max_machines or len(ones),
        allow_residual=plant.settings.cells.allow_residual,
    )


def _partition(plant: Plant, plan: Plan) -> Partition:
    cell = plan.placement.copies_in_cells(0, len(plant.machines)).argmax(axis=1)[~plant.machines.shared]
    return Partition(cell, np.where(np.isin(plan.family[0], cell), plan.family[0], NONE), plan.route[0])


PROVER = EfficacyProver()
