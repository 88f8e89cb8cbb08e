"""The integrated model on a floor."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cellplan.cellcore.arrays import Ints
from cellplan.cellcore.errors import Fault, InputError
from cellplan.cellcore.floor.annealing import Sweep
from cellplan.cellcore.floor.checks import check_floor
from cellplan.cellcore.floor.population import Candidate
from cellplan.cellcore.floor.site import Site, cell_names_for
from cellplan.cellcore.floor.state import Spots
from cellplan.cellcore.floor.summary import as_one_period
from cellplan.cellcore.models.common.floor_search import FloorSearch
from cellplan.cellcore.models.integrated.arrangement import first_arrangement
from cellplan.cellcore.models.integrated.fleet import (
    build_fleet,
    least_copies,
    possible_cells,
    possible_copies,
)
from cellplan.cellcore.models.integrated.horizon import form_cells
from cellplan.cellcore.models.integrated.jobs import decode_work
from cellplan.cellcore.models.integrated.on_floor_costs import RoutedCosts, pricing
from cellplan.cellcore.models.model import Solution
from cellplan.cellcore.plan import NONE, Placement, Plan, make_plan
from cellplan.cellcore.plant import SHARED_CELL, Layout, Plant
from cellplan.cellcore.search.budget import Budget
from cellplan.cellcore.search.chance import new_stream

SPARE_COPIES = 2
"""How many more of a type the search may buy than any formation does. Each one slows every move."""

ROUTING_EFFORT_A_JOB, MOST_ROUTING_EFFORT = 2_000, 1_000_000
EDIT_EFFORT_A_JOB, MOST_JOBS_TO_SHAKE = 1_000, 100


def without_floor(plant: Plant) -> Plant:
    """For forming cells alone. On a floor any machine may change its cell, so today's bind nobody."""
    nowhere = Layout(*(column[:0] for column in vars(plant.today).values()))
    unset = dict.fromkeys(("floor.width", "floor.depth", "floor.blocked"))
    return replace(
        plant, today=nowhere, rules=replace(plant.rules, rows=None), settings=plant.settings.overridden(unset)
    )


def check_on_floor(plant: Plant) -> Iterator[Fault]:
    try:
        needed = _needed_copies(plant)
    except InputError as error:
        needed = plant.machines.owned
        yield from error.faults
    yield from check_floor(plant, needed)


def plan_on_floor(
    plant: Plant, formations: Sequence[Plan | None], budget: Budget, baseline: Placement | None
) -> Solution:
    overall = form_cells(as_one_period(without_floor(plant)), budget.share(0.1))
    formed = [plan.placement for plan in formations if plan]
    groupings = [grouping for placement in formed for grouping in (overall.placement, placement)]
    return floor_search(plant, groupings, baseline).solve(groupings, budget)


def floor_search(
    plant: Plant, groupings: Sequence[Placement], baseline: Placement | None
) -> FloorSearch[RoutedCosts]:
    needed = _needed_copies(plant)
    copies = np.minimum(_most_copies(needed, groupings) + SPARE_COPIES, possible_copies(plant))
    copies = _most_copies(copies, [baseline] if baseline else [])
    required = np.tile(needed, (len(plant.periods), 1))
    if baseline and (frozen := plant.settings.replan.frozen_periods):
        required[:frozen] = least_copies(plant.during(slice(frozen)))
    site = Site(
        plant, copies, plant.machines.owned, required, cell_names_for(plant, copies, baseline), baseline
    )
    return FloorSearch(site, pricing, _plan_of)


def route_on_floor(
    plant: Plant, placement: Placement, route: Ints | None, family: Ints | None, budget: Budget
) -> Plan:
    """The cheapest ways through a floor that someone else has laid out."""
    site = _site_around(plant, placement, extra_copies=0)
    spots, costs, stream = _spots(site, placement), pricing(site, route)(), new_stream(budget.seed)
    cost = costs.reroute(site.floor, spots, stream, Sweep(0, 0.0))
    if np.isinf(cost):  # a machine is missing, which the rules will say
        return make_plan(plant, placement, route=route, family=family)
    effort = min(ROUTING_EFFORT_A_JOB * len(costs.workload.jobs.choosy), MOST_ROUTING_EFFORT)
    if effort and not budget.expired():
        costs.reroute(site.floor, spots, stream, Sweep(effort, 0.0))
    cell = np.full((len(plant.periods), site.floor.copies), NONE)
    cell[:, np.searchsorted(site.machine, placement.machine) + placement.number - 1] = placement.cell
    return _routed(plant, placement, cell, costs, family)


class FloorPricer:
    """A `Repricer`. Each period is routed once, and an edit starts from those routes."""

    def __init__(self, plant: Plant, plan: Plan) -> None:
        self._plant, self._placement = plant, plan.placement
        self._planned: dict[int, tuple[Site, RoutedCosts]] = {}

    def __call__(self, period: int, placement: Placement) -> float:
        if period not in self._planned:
            site = _site_around(
                self._plant.during(slice(period, period + 1)), self._placement, extra_copies=1
            )
            self._planned[period] = site, pricing(site)()
            # Until it settles, so that no edit is credited with what was left undone here.
            for effort in (MOST_ROUTING_EFFORT, 0, 0):
                self._running_cost(period, self._placement, self._planned[period][1], effort)
        _, planned = self._planned[period]
        jobs = len(planned.workload.jobs.choosy)
        effort = EDIT_EFFORT_A_JOB * jobs if jobs <= MOST_JOBS_TO_SHAKE else 0
        edited = self._running_cost(period, placement, planned.copy(), effort)
        return edited - float(planned.routing.work.running_cost[0])

    def _running_cost(self, period: int, placement: Placement, costs: RoutedCosts, effort: int) -> float:
        site, _ = self._planned[period]
        spots = _spots(site, placement.during(slice(period, period + 1)))
        effort = min(effort, ROUTING_EFFORT_A_JOB * len(costs.workload.jobs.choosy))
        routed = np.isfinite(costs.reroute(site.floor, spots, new_stream(0), Sweep(effort, 0.0)))
        return float(costs.routing.work.running_cost[0]) if routed else np.inf


def _site_around(plant: Plant, placement: Placement, extra_copies: int) -> Site:
    copies = _most_copies(plant.machines.owned, [placement]) + extra_copies
    real = [
        name for name in dict.fromkeys([*placement.cell_names, *plant.today.cell, "1"]) if name != SHARED_CELL
    ]
    return Site(plant, copies, copies, np.tile(copies, (len(plant.periods), 1)), (*real, SHARED_CELL))


def _spots(site: Site, placement: Placement) -> Spots:
    spots = site.spots(placement)
    for centres in (spots.x, spots.y):
        np.nan_to_num(centres, copy=False)
    return spots


def _plan_of(site: Site, candidate: Candidate[RoutedCosts]) -> Plan:
    return _routed(
        site.plant, site.placement(candidate.spots), site.cells(candidate.spots), candidate.costs, None
    )


def _routed(plant: Plant, placement: Placement, cell: Ints, costs: RoutedCosts, family: Ints | None) -> Plan:
    work = costs.routing.work
    route, step_cell = decode_work(plant, costs.workload.jobs, cell, work.option, work.copy)
    return make_plan(plant, placement, route=route, family=family, step_cell=step_cell)


def _needed_copies(plant: Plant) -> Ints:
    """[machine]: those owned, and those without which the parts or the cells' rules cannot do."""
    plant, copies = without_floor(plant), possible_copies(plant)
    fleet = build_fleet(plant, copies, possible_cells(plant, copies))
    return np.bincount(fleet.copy["machine"][first_arrangement(plant, fleet) != NONE], minlength=len(copies))


def _most_copies(at_least: Ints, placements: Sequence[Placement]) -> Ints:
    copies = at_least.astype(np.int64)
    for placement in placements:
        np.maximum.at(copies, placement.machine, placement.number)
    return copies
