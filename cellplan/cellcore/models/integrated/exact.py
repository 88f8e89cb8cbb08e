"""The integrated model, as one program over the whole horizon."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cellplan.cellcore.base.text import listed
from cellplan.cellcore.models.prover import Prover
from cellplan.cellcore.plan.measures.spending import affordable_copies, most_spending
from cellplan.cellcore.plan.plan import Placement, Plan, make_plan
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.cells.sequencing import order_lines
from cellplan.cellcore.search.formulation import constraints, floor, objective
from cellplan.cellcore.search.formulation.changes import link_periods
from cellplan.cellcore.search.formulation.imbalance import charge_imbalance, most_use
from cellplan.cellcore.search.formulation.planner_rules import keep_least_share, keep_pins
from cellplan.cellcore.search.formulation.plans import read_placement, read_plan, read_routes
from cellplan.cellcore.search.formulation.scope import (
    Scope,
    most_cells,
    most_hours,
    names_for,
    names_in_use,
    unplaceable_cells,
)
from cellplan.cellcore.search.formulation.variables import RoutingVariables, horizon_variables
from cellplan.cellcore.search.solvers.cpsat import Program, Reader, improve
from cellplan.cellcore.search.solvers.proof import Answer
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.traffic import least_running_cost


class IntegratedProver(Prover):
    def inexact_terms(self, plant: Plant) -> Iterator[str]:
        machines = plant.machines
        if plant.settings.costs.waiting_hour:
            yield "the cost of waiting (costs.waiting_hour)"
        if not plant.settings.floor.given:
            yield from unplaceable_cells(plant)
            return
        yield from floor.unmodelled_on_floor(plant)
        if len(varied := machines.names[(machines.owned != 1) | machines.for_sale]):
            yield f"a floor with several machines of one type, or machines for sale ({listed(varied)})"

    def prove(self, plant: Plant, start: Plan, objective: float, frozen: int, budget: Budget) -> Answer[Plan]:
        shortest_trip = floor.shortest_trip(plant) if plant.settings.floor.given else 1
        least = least_running_cost(plant, plant.machines.obtainable, shortest_trip)

        def attempt() -> Answer[Plan]:
            scope, spent_beyond = _scope(
                plant, start.placement, frozen, min(objective - least, most_spending(plant))
            )
            program = Program(objective, budget, largest_cost=_largest_cost(plant, scope))
            answer = program.minimise(_formulate(program, plant, scope, start.placement, frozen))
            return Answer(min(answer.bound, least + spent_beyond), answer.found)

        return improve(objective, least, attempt)


def _scope(plant: Plant, start: Placement, frozen: int, spare: float) -> tuple[Scope, float]:
    """The plans that spend at most `spare` on purchases, and the least that one of them left out spends.

    None is left out unless copies are next to free, and so could more than double the plant.
    """
    machines, rules = plant.machines, plant.rules
    in_cells = ~machines.shared
    owned = int(machines.owned[in_cells].sum())
    affordable = affordable_copies(spare, machines.price)
    room = rules.count * rules.max_machines - owned if rules.count and rules.max_machines else np.inf
    for_any_load = np.ceil(most_hours(plant) / machines.utilisation_hours).max(axis=0, initial=1)
    wanted = np.minimum(affordable, np.where(in_cells, room, for_any_load - machines.owned))
    wanted = np.maximum(wanted, np.bincount(start.machine, minlength=len(machines)) - machines.owned)
    # What pays for so many of the cheapest type pays for no more of any mix.
    in_all, limit = max(wanted[in_cells].max(initial=0), 0), len(start.machine)
    most = machines.owned + np.where(in_cells, np.minimum(wanted, limit), wanted).astype(np.int64)
    cells = most_cells(plant, owned + int(min(in_all, limit)))
    names = names_for(plant, cells, names_in_use(start) if frozen or rules.rows else ())
    scope = Scope(names, machines.owned, most, rules.max_machines or int(most.max()))
    return scope, machines.price[in_cells].min() * (limit + 1) if in_all > limit else np.inf


def _largest_cost(plant: Plant, scope: Scope) -> float:
    overload = plant.overload_hour_cost * (most_hours(plant) * (1 + scope.most_copies)).max()
    return float(max(overload, 2 * plant.settings.costs.imbalance * most_use(plant, scope)))


def _formulate(program: Program, plant: Plant, scope: Scope, start: Placement, frozen: int) -> Reader[Plan]:
    routings = horizon_variables(program, plant, scope)
    read = (_on_floor if plant.settings.floor.given else _in_cells)(routings, start, frozen)
    for routing in routings:
        keep_pins(routing)
        keep_least_share(routing)
        objective.charge_breakdowns(routing)
        objective.charge_overload(routing)
        charge_imbalance(routing, plant.settings.costs.imbalance, plant.settings.costs.imbalance)
    return read


def _in_cells(routings: Sequence[RoutingVariables], start: Placement, frozen: int) -> Reader[Plan]:
    periods, plant = [routing.cells for routing in routings], routings[0].cells.plant
    for routing in routings:
        constraints.keep_cell_rules(routing.cells)
        objective.charge_handling(routing)
        constraints.limit_meetings(routing.cells)
    kept = replace(start, cell=start.cell[:frozen])
    link_periods(periods, kept)
    if not frozen and plant.rules.rows is None:
        constraints.order_alike_cells(
            periods[0], distinct={*plant.today.cell, *plant.settings.cells.pinned_cells}
        )
    return lambda values: order_lines(
        plant, read_plan(values, routings, read_placement(values, periods, kept))
    )


def _on_floor(routings: Sequence[RoutingVariables], start: Placement, frozen: int) -> Reader[Plan]:
    plant = routings[0].cells.plant
    positions = floor.lay_out(routings, floor.Grid(plant, start, frozen), start)
    return lambda values: make_plan(
        plant, floor.read_positions(values, positions), route=read_routes(values, routings)
    )


PROVER = IntegratedProver()
