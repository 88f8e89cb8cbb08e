"""The efficacy model: each period's matrix by branch and price."""

from itertools import combinations, pairwise

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.models.efficacy.branch_and_price.branching import best_formation
from cellplan.cellcore.models.efficacy.branch_and_price.matrix import Incidence, Partition, Ties
from cellplan.cellcore.models.efficacy.model import MODEL
from cellplan.cellcore.models.prover import PeriodicProver
from cellplan.cellcore.plan.plan import NONE, Placement, Plan, make_plan, name_cells
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.simplified import first_copies
from cellplan.cellcore.search.blocks.matrix import incidence
from cellplan.cellcore.search.blocks.rules import with_spare_cell
from cellplan.cellcore.search.cells.placements import place_copies, with_shared_cell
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
        alone = first_copies(alone)
        formation = _formation(alone, start)
        best, bound = best_formation(_matrix(alone), formation, bound, budget)
        return Answer(bound, None if best is formation else _plan(alone, best))


def highest_efficacy(alone: Plant, budget: Budget) -> float:
    """A bound for a `Plant.one_period` that has no plan yet."""
    if _too_large(alone) or budget.expired():
        return _highest_share_inside(alone)
    start = MODEL.form(alone, budget.share(0.3))
    return PROVER.prove_period(alone, start, MODEL.objective(alone, start), budget).bound


def _too_large(plant: Plant) -> bool:
    return len(plant.machines) > MOST_MACHINES or len(plant.machines) + len(plant.routes) > MOST_ROWS


def _highest_share_inside(plant: Plant) -> float:
    """With no voids, and as many of each route's machines in its cell as there is room for."""
    visits = incidence(plant)
    ones = np.diff(visits.indptr)
    inside = np.minimum(visits @ ~plant.machines.shared, plant.rules.max_machines or len(plant.machines))
    first = np.unique(plant.routes.part, return_index=True)[1]
    most_inside, fewest_outside = (
        np.maximum.reduceat(inside, first),
        np.minimum.reduceat(ones - inside, first),
    )
    return float(most_inside.sum() / max(1, most_inside.sum() + fewest_outside.sum()))


def _matrix(plant: Plant) -> Incidence:
    ones, rules = incidence(plant).toarray().T > 0, plant.rules
    return Incidence(
        ones=ones[~plant.machines.shared],
        route_ones=ones.sum(axis=0),
        part=plant.routes.part,
        ties=_ties(plant),
        count=rules.count,
        min_machines=rules.min_machines,
        max_machines=rules.max_machines or len(ones),
        allow_residual=plant.settings.cells.allow_residual,
    )


def _ties(plant: Plant) -> Ties:
    """Cells have no names here, so a fixed machine is tied to the others that are fixed."""
    in_cells, today = ~plant.machines.shared, plant.today
    pinned = (plant.machines.fixed & in_cells)[today.machine]
    homes = [
        today.machine[pinned & (today.cell == name)].tolist() for name in sorted(set(today.cell[pinned]))
    ]
    row, ties = np.cumsum(in_cells) - 1, Ties.none(int(in_cells.sum()))
    for group in (*plant.rules.together, *homes):
        for pair in pairwise(row[machine] for machine in group if in_cells[machine]):
            ties = ties.joined(*pair)
    for group in (*plant.rules.apart, [home[0] for home in homes]):
        for pair in combinations((row[machine] for machine in group if in_cells[machine]), 2):
            ties = ties.parted(*pair)
    return ties


def _formation(plant: Plant, plan: Plan) -> Partition:
    cell = plan.placement.copies_in_cells(0, len(plant.machines)).argmax(axis=1)[~plant.machines.shared]
    return Partition(cell, np.where(np.isin(plan.family[0], cell), plan.family[0], NONE), plan.route[0])


def _plan(plant: Plant, formation: Partition) -> Plan:
    names = name_cells(plant, int(formation.machine_cell.max()) + 1)
    copies = np.zeros((1, len(plant.machines), len(names)), np.int64)
    copies[0, ~plant.machines.shared, formation.machine_cell] = 1
    placement, index = place_copies(plant, *with_shared_cell(plant, names, copies))
    family = np.append(index, NONE)[formation.part_cell]
    return plan_of_blocks(plant, placement, formation.route[None], family)


def plan_of_blocks(plant: Plant, placement: Placement, route: Ints, family: Ints) -> Plan:
    """`family` is by part, and NONE for those that go to a cell with no machines."""
    placement = with_spare_cell(plant, placement)
    if len(empty := np.setdiff1d(np.flatnonzero(placement.real_cells), placement.cell)):
        family = np.where(family == NONE, empty[0], family)
    return make_plan(plant, placement, route=route, family=family[None])


PROVER = EfficacyProver()
