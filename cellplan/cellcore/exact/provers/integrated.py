"""The integrated model, as one program over the whole horizon."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cellplan.cellcore.exact.formulation import constraints, objective
from cellplan.cellcore.exact.formulation.changes import link_periods
from cellplan.cellcore.exact.formulation.plans import read_placement, read_plan
from cellplan.cellcore.exact.formulation.scope import busiest_first, most_cells, names_for, names_in_use
from cellplan.cellcore.exact.formulation.variables import Cells, Scope, Work
from cellplan.cellcore.exact.program import Answer, Program, improve
from cellplan.cellcore.exact.proof import Proof, Prover
from cellplan.cellcore.exact.quick_bound import least_running_cost
from cellplan.cellcore.plan import Placement, Plan
from cellplan.cellcore.plant import Plant
from cellplan.cellcore.search.budget import Budget


class IntegratedProver(Prover):
    def inexact_terms(self, plant: Plant) -> Iterator[str]:
        if plant.settings.floor.given:
            yield "the integrated model on a floor (floor.width)"
        if plant.settings.costs.imbalance:
            yield "the cost of imbalance (costs.imbalance)"

    def prove(self, plant: Plant, start: Plan, objective: float, frozen: int, budget: Budget) -> Proof:
        machines = plant.machines
        least = least_running_cost(plant, np.where(machines.for_sale, np.inf, machines.owned))

        def attempt() -> Answer[Plan]:
            scope, beyond = _scope(plant, start.placement, frozen, objective - least)
            program = Program(objective, budget, _largest_overload_cost(plant, scope))
            answer = _minimise(program, plant, scope, start.placement, frozen)
            return Answer(min(answer.bound, least + beyond), answer.found)

        return Proof(*improve(objective, least, attempt))


def _scope(plant: Plant, start: Placement, frozen: int, spare: float) -> tuple[Scope, float]:
    """The plans that buy no more than `spare` pays for, and the least that any other spends on purchases."""
    machines, rules = plant.machines, plant.rules
    price = np.where(machines.for_sale, machines.purchase_cost, np.inf)
    in_cells = ~machines.shared
    owned = int(machines.owned[in_cells].sum())
    room = rules.count * rules.max_machines - owned if rules.count and rules.max_machines else np.inf
    useful = np.where(machines.shared, _copies_for_any_load(plant) - machines.owned, room)
    affordable = np.floor(np.divide(spare, price, out=np.full(len(price), np.inf), where=price > 0))
    wanted = np.maximum(0, np.minimum(useful, affordable))
    # Copies that are next to free would make the program endless.
    limit = max(owned, len(start.machine))
    bought_in_start = np.bincount(start.machine, minlength=len(machines)) - machines.owned
    bought = np.maximum(np.where(in_cells, np.minimum(wanted, limit), wanted), bought_in_start).astype(
        np.int64
    )
    in_all = min(wanted[in_cells].max(initial=0), wanted[in_cells].sum()) if room == np.inf else 0
    beyond = np.inf
    if wanted[in_cells].max(initial=0) > limit:
        beyond = float(price[in_cells].min() * (limit + 1))
    cells = most_cells(plant, owned + int(min(in_all, limit)))
    taken = names_in_use(start) if frozen or rules.rows else ()
    most = machines.owned + bought
    return Scope(
        names_for(plant, cells, taken), machines.owned, most, rules.max_machines or most.max()
    ), beyond


def _copies_for_any_load(plant: Plant) -> np.ndarray:
    """[machine]: enough to carry every route of every part at once."""
    return np.asarray(np.ceil(_loads(plant) / plant.machines.capacity_hours).max(axis=0, initial=1))


def _loads(plant: Plant) -> np.ndarray:
    steps = np.arange(len(plant.steps))
    return np.array(
        [
            np.bincount(plant.steps.machine, plant.load_hours(period, steps), len(plant.machines))
            for period in range(len(plant.periods))
        ]
    )


def _largest_overload_cost(plant: Plant, scope: Scope) -> float:
    return float(plant.overload_hour_cost * (_loads(plant) * (1 + scope.most_copies)).max())


def _minimise(program: Program, plant: Plant, scope: Scope, start: Placement, frozen: int) -> Answer[Plan]:
    periods = [Cells(program, plant, scope) for _ in plant.periods]
    works = [Work(cells, period) for period, cells in enumerate(periods)]
    for work in works:
        constraints.keep_cell_rules(work.cells)
        objective.charge_handling(work)
        objective.charge_breakdowns(work)
        objective.charge_overload(work)
        constraints.limit_meetings(work.cells)
    link_periods(periods, start, frozen)
    if not frozen and plant.rules.rows is None:
        fresh = [cell for cell, name in enumerate(scope.cell_names) if name not in plant.today.cell]
        constraints.order_alike_cells(periods[0], fresh, busiest_first(plant))
    kept = replace(start, cell=start.cell[:frozen])
    return program.minimise(lambda values: read_plan(values, works, read_placement(values, periods, kept)))


PROVER = IntegratedProver()
