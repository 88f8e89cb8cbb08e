"""The balanced model (Hsu & Su 1998): low cost and even loads, within hard capacities, period by period."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from cellplan.cellcore.base.arrays import ROUNDING_SLACK, Ints, members
from cellplan.cellcore.base.errors import Fault, InputError, refuse
from cellplan.cellcore.base.text import figure, listed
from cellplan.cellcore.models.balanced.genetic import by_genetics
from cellplan.cellcore.models.balanced.objective import copy_limits, total_cost, weighted_sum
from cellplan.cellcore.models.balanced.search import INFEASIBLE, auto, best_steps
from cellplan.cellcore.models.balanced.start import Starts
from cellplan.cellcore.models.balanced.state import Assignment, Cells
from cellplan.cellcore.models.balanced.workload import build_workload
from cellplan.cellcore.models.model import Score
from cellplan.cellcore.models.periodic import PeriodicModel
from cellplan.cellcore.models.refusals import (
    common_faults,
    first_route_notices,
    free_move_notices,
    lacks,
    lacks_load,
)
from cellplan.cellcore.plan.measures.distance import cell_distances
from cellplan.cellcore.plan.measures.metrics import Metric, with_totals
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.plan import NONE, Placement, Plan, make_plan
from cellplan.cellcore.plan.rules import PLACE_RULES, Rule, cell_sizes, steps_have_machines
from cellplan.cellcore.plant.plant import SHARED_CELL, Plant
from cellplan.cellcore.search.cells.placements import place_copies
from cellplan.cellcore.search.stopping.budget import Budget

MOST_STEPS_NAMED = 5


class BalancedModel(PeriodicModel):
    objective_name = "weighted cost and imbalance"
    cost_terms = ()
    chooses_copies = True
    methods = ("auto", "genetic")
    assumable = frozenset({"cells.max_machines", "costs.intercell", "costs.intracell", "parts.batch_size"})
    places_cells = True

    def check(self, plant: Plant) -> Iterable[Fault]:
        faults = [*common_faults(plant), *lacks_load(plant), *_fixed_duplicates(plant)]
        if not plant.machines.for_sale.any():
            faults.append(lacks(plant, "machines", "purchase_cost", "the price of each machine type"))
        for period in plant.periods_with_demand:
            faults = faults or _period_faults(plant.one_period(period))
        return faults

    def notices(self, plant: Plant) -> Iterable[str]:
        machines = plant.machines
        yield from (*free_move_notices(plant), *first_route_notices(plant))
        if len(unpriced := machines.names[~machines.for_sale & ~machines.shared]):
            yield f"{listed(unpriced)}: with no purchase_cost, only those owned or needed are planned."
        if np.any(machines.owned != plant.copies_needed):
            yield "The balanced model chooses each period's machines, and prices them all, owned or not."

    def form(self, plant: Plant, budget: Budget) -> Plan:
        starts = Starts(plant)
        refuse(() if starts.counts else starts.packing.faults())
        search = by_genetics if plant.settings.search.method == "genetic" else auto
        found = search(starts, budget)
        names = (*starts.packing.names(found.cells), SHARED_CELL)[: found.cells + plant.machines.shared.any()]
        placement, index = place_copies(plant, names, found.answer.copies[None, :, : len(names)])
        step_cell = np.full((1, len(plant.steps)), NONE)
        step_cell[0, starts.steps] = index[found.answer.cell]
        plan = make_plan(plant, placement, step_cell=step_cell)
        if found.cost >= INFEASIBLE:
            raise InputError([_no_plan(PeriodView(plant, plan, 0), budget)])
        return plan

    def complete(
        self, plant: Plant, placement: Placement, route: Ints | None, family: Ints | None, budget: Budget
    ) -> Plan:
        plan = make_plan(plant, placement, route=route, family=family)
        cells = Cells(cell_distances(placement.cell_names, plant.rules.rows), placement.real_cells)
        step_cell, periods = plan.step_cell.copy(), len(plant.periods)
        for period in range(periods):
            workload, steps = build_workload(plant, period, plan.route[period])
            copies, share = placement.copies_in_cells(period, len(plant.machines)), 1 / (periods - period)
            start = Assignment(copies, step_cell[period, steps])
            step_cell[period, steps] = best_steps(workload, cells, start, budget.share(share)).cell
        return make_plan(plant, placement, route=route, family=family, step_cell=step_cell)

    def score(self, views: Sequence[PeriodView]) -> Score:
        working = [view for view in views if len(view.parts)]
        costs = [Metric(view.period, "total_cost", total_cost(view)) for view in working]
        return Score(sum(map(weighted_sum, working)), with_totals(costs))

    def rules(self, plant: Plant) -> Sequence[Rule]:
        return (_copies_allowed, cell_sizes, steps_have_machines, _within_capacity, *PLACE_RULES)


def _fixed_duplicates(plant: Plant) -> Iterator[Fault]:
    machines, today = plant.machines, plant.today
    fixed = (machines.fixed & ~machines.shared)[today.machine]
    fixed_copies = Counter(zip(machines.names[today.machine[fixed]], today.cell[fixed], strict=True))
    for (name, cell), copies in fixed_copies.items():
        if copies > 1:
            yield Fault(
                f"{copies} × {name} are fixed in cell {cell}, but the balanced model has at most one "
                "of a type in a cell. Let them move, or use the integrated model."
            )


def _period_faults(plant: Plant) -> list[Fault]:
    """For a `Plant.one_period`."""
    machines, count, when = plant.machines, plant.rules.count, f"in period {plant.periods[0]}"
    steps, part = members(plant.routes.first_step, plant.first_routes[0])
    machine, hours = plant.steps.machine[steps], plant.load_hours(0, steps)
    capacity = machines.capacity_hours[0, machine]
    if len(stopped := np.unique(machine[(hours > 0) & (capacity == 0)])):
        return [
            Fault(
                f"there is work for {listed(machines.names[stopped])} {when}, but no hours, and the balanced "
                "model allows no overload. Move the demand, add a route, or use the integrated model."
            )
        ]
    too_long = np.flatnonzero((hours > capacity + ROUNDING_SLACK) & ~machines.shared[machine])
    faults = [
        Fault(
            f"{plant.parts.names[part[step]]} needs {figure(hours[step])} "
            f"hours of {machines.names[machine[step]]} {when}, but one machine has {figure(capacity[step])}, "
            "and the balanced model cannot split a step. Raise the hours, or use the integrated model."
        )
        for step in too_long[:MOST_STEPS_NAMED]
    ]
    needed = plant.copies_needed[0] * ~machines.shared
    if count and needed.max() > count:
        faults.append(
            Fault(
                f"the load {when} needs {needed.max()} × {machines.names[needed.argmax()]}, each in "
                f"a cell of its own, but cells.count is {count}. Raise it, or use the integrated model."
            )
        )
    return faults or ([] if (starts := Starts(plant)).counts else list(starts.packing.faults()))


def _no_plan(view: PeriodView, budget: Budget) -> Fault:
    plant = view.plant
    names = listed(plant.machines.names[view.overload_hours.any(axis=1)])
    remedy = "Raise search.time_limit" if budget.was_cut_short else "Allow more or larger cells"
    return Fault(
        f"no plan was found that keeps {names} within capacity in period {plant.periods[0]}, with each step "
        f"on one machine. {remedy}, or give more hours or a purchase_cost."
    )


def _copies_allowed(view: PeriodView) -> Iterator[str]:
    if not len(view.parts):
        return
    names, placement = view.plant.machines.names, view.plan.placement
    (fewest, most), copies = copy_limits(view.plant, view.period), view.copies.sum(axis=1)
    for machine in np.flatnonzero((copies < fewest) | (copies > most)):
        placed = f"the plan places {copies[machine]} × {names[machine]}"
        too_few = copies[machine] < fewest[machine]
        yield f"{placed}, but needs {fewest[machine]}" if too_few else f"{placed}, which has no purchase_cost"
    for machine, cell in np.argwhere((view.copies > 1) & placement.real_cells):
        yield f"cell {placement.cell_names[cell]} holds more than one {names[machine]}"


def _within_capacity(view: PeriodView) -> Iterator[str]:
    for machine, cell in np.argwhere((view.overload_hours > 0) & (view.copies > 0)):
        name, excess = view.plant.machines.names[machine], figure(view.overload_hours[machine, cell])
        yield f"{name} in cell {view.plan.placement.cell_names[cell]} is {excess} hours over its capacity"


MODEL = BalancedModel()
