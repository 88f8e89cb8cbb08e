"""The routing model, period by period: a full search of a few machines, and else a program."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.models.prover import PeriodicProver
from cellplan.cellcore.models.routing import partitions
from cellplan.cellcore.models.routing.legs import coupled_components
from cellplan.cellcore.models.routing.model import best_routes
from cellplan.cellcore.models.routing.traffic import build_traffic
from cellplan.cellcore.plan.measures.distance import cell_distances
from cellplan.cellcore.plan.plan import NONE, Plan, make_plan
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.simplified import first_copies
from cellplan.cellcore.search.cells.packing import Packing
from cellplan.cellcore.search.cells.placements import place_machines
from cellplan.cellcore.search.formulation import constraints
from cellplan.cellcore.search.formulation.objective import charge_breakdowns, charge_handling
from cellplan.cellcore.search.formulation.plans import read_placement, read_plan
from cellplan.cellcore.search.formulation.scope import (
    busiest_first,
    leaves_no_gaps,
    most_cells,
    one_copy_scope,
    pinned_copies,
    unplaceable_cells,
)
from cellplan.cellcore.search.formulation.variables import CellVariables, RoutingVariables
from cellplan.cellcore.search.solvers.cpsat import Program, improve
from cellplan.cellcore.search.solvers.proof import TOLERANCE, Answer
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.traffic import least_handling_and_breakdown_cost

MOST_MACHINES_SEARCHED = 20
LEGS_A_BATCH = 5_000_000  # some 20 ms
SHARES_OF_THE_GAP = (0.5, 0.75, 1)
"""Low cutoffs are quickly ruled out, and leave a bound if the time runs out on the last."""


class RoutingProver(PeriodicProver):
    def inexact_terms(self, plant: Plant) -> Iterable[str]:
        return unplaceable_cells(first_copies(plant))

    def prove_period(self, alone: Plant, start: Plan, objective: float, budget: Budget) -> Answer[Plan]:
        plant = first_copies(alone)
        least = least_handling_and_breakdown_cost(plant, np.ones(len(plant.machines)))
        if np.sum(~plant.machines.shared) > MOST_MACHINES_SEARCHED or len(coupled_components(plant, 0)):
            return improve(objective, least, partial(_by_program, plant, objective, budget))
        return improve(objective, least, partial(_by_search, plant, objective, least, budget))


def _by_program(plant: Plant, objective: float, budget: Budget) -> Answer[Plan]:
    program = Program(objective, budget)
    routing = RoutingVariables(CellVariables(program, plant, one_copy_scope(plant)), 0)
    constraints.keep_rules_of_lone_period(routing.cells)
    charge_breakdowns(routing)
    charge_handling(routing)
    constraints.limit_meetings(routing.cells)
    return program.minimise(
        lambda values: read_plan(values, [routing], read_placement(values, [routing.cells]))
    )


def _by_search(plant: Plant, objective: float, least: float, budget: Budget) -> Answer[Plan]:
    order, names = busiest_first(plant), one_copy_scope(plant).cell_names
    level = np.full(len(plant.machines), NONE)
    level[order] = np.arange(len(order))
    traffic, limits = build_traffic(plant, level), _limits(plant, order, names)
    levels, bound = len(order) + limits.max_cells, least
    for share in SHARES_OF_THE_GAP:
        path = partitions.Path(
            level=np.zeros(1, np.int64),
            choice=np.full(levels, NONE),
            size=np.zeros(limits.max_cells, np.int64),
            best=np.full(levels, NONE),
            cutoff=np.array([(least + share * (objective - least)) * (1 - TOLERANCE / 2)]),
        )
        while path.level[0] >= 0 and not budget.expired():
            steps = 1 + LEGS_A_BATCH // (len(traffic.leg) + len(traffic.base) + levels)
            partitions.search(traffic, limits, path, TOLERANCE / 2, steps)
        if path.level[0] < 0:
            bound = float(path.cutoff[0])
        if path.best[0] != NONE:
            cell, place = np.split(path.best, [len(order)])
            placement = place_machines(plant, names, order, place[cell])
            return Answer(bound, make_plan(plant, placement, route=best_routes(plant, placement)))
    return Answer(bound)


def _limits(plant: Plant, order: Ints, names: tuple[str, ...]) -> partitions.Limits:
    rules, pinned = plant.rules, pinned_copies(plant, names)
    return partitions.Limits(
        *Packing(plant).ties(order),
        home=np.where(pinned.any(axis=1), pinned.argmax(axis=1), NONE)[order],
        distance=cell_distances(names, rules.rows),
        min_size=rules.min_machines,
        max_size=rules.max_machines or len(order),
        min_cells=rules.count or 1,
        max_cells=most_cells(plant, len(order)),
        leaves_no_gaps=leaves_no_gaps(plant),
    )


PROVER = RoutingProver()
