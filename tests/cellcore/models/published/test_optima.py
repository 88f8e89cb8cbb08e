"""On small plants the searches find what enumeration finds, and their running costs equal the measures."""

from functools import cache
from itertools import product

import numpy as np
import pytest

from cellplan.cellcore.models import model_named
from cellplan.cellcore.models.balanced import moves as balanced_annealing
from cellplan.cellcore.models.balanced import state as balanced_state
from cellplan.cellcore.models.balanced.objective import weighted_sum
from cellplan.cellcore.models.balanced.start import Starts
from cellplan.cellcore.models.efficacy.insertion import MachineCells
from cellplan.cellcore.models.routing import traffic
from cellplan.cellcore.models.routing.legs import coupled_components
from cellplan.cellcore.models.routing.model import best_routes
from cellplan.cellcore.models.routing.search import RoutingSearch
from cellplan.cellcore.plan.measures.period import PeriodView, period_views
from cellplan.cellcore.plan.plan import NONE, Placement, make_plan
from cellplan.cellcore.plant.plant import SHARED_CELL
from cellplan.cellcore.plant.simplified import first_copies
from cellplan.cellcore.search.blocks import moves as block_kernel
from cellplan.cellcore.search.blocks.search import BlockSearch
from cellplan.cellcore.search.blocks.state import NOW, Assignment, new_state, objective
from cellplan.cellcore.search.cells.placements import place_copies, with_shared_cell
from cellplan.cellcore.search.cells.units import cell_sizes, scatter
from cellplan.cellcore.search.methods import grouping as shared_moves
from cellplan.cellcore.search.rng import new_rng
from cellplan.cellcore.search.stopping.budget import Budget
from tests.cellcore.annealing import run_at
from tests.cellcore.models.exact.checks import check_proof, hasty_plan
from tests.cellcore.models.published.support import planned, random_plants, with_settings


def placements(plant, most_copies):
    """Every way to put each type in one of two cells, or with `most_copies` in both."""
    shared, names = plant.machines.shared, ("1", "2", SHARED_CELL)
    choices = [
        [(0, 0, n)] if s else [(1, 0, 0), (0, 1, 0), (1, 1, 0)][: 1 + most_copies]
        for s, n in zip(shared, plant.copies_needed[0] if most_copies > 1 else [1] * len(shared), strict=True)
    ]
    for copies in product(*choices):
        placement, _ = place_copies(plant, names, np.array([copies]))
        yield Placement(
            names, placement.machine, placement.number, placement.cell.repeat(len(plant.periods), axis=0)
        )


def routes(plant):
    usable = [
        np.flatnonzero(plant.routes.holds[0] & (plant.routes.part == part))
        for part in range(len(plant.parts))
    ]
    return (np.array([route]) for route in product(*(each if len(each) else [NONE] for each in usable)))


def every_plan(plant):
    model, parts = plant.settings.model, len(plant.parts)
    for placement in placements(plant, 2 if model == "balanced" else 1):
        if model == "routing":
            yield from (make_plan(plant, placement, route=route) for route in routes(plant))
        elif model == "balanced":
            plan, copies = make_plan(plant, placement), placement.copies_in_cells(0, len(plant.machines))
            steps = np.flatnonzero(plan.step_cell[0] != NONE)
            for cells in product(
                *(np.flatnonzero(copies[machine]) for machine in plant.steps.machine[steps])
            ):
                plan.step_cell[0, steps] = cells
                yield plan
        else:
            for route, family in product(routes(plant), product((0, 1), repeat=parts)):
                yield make_plan(plant, placement, route=route, family=np.array([family]))


def optimum(plant, plans):
    model, values = model_named(plant.settings.model), []
    for plan in plans:
        views = period_views(plant, plan)
        if not any(next(iter(rule(view)), None) for rule in model.rules(plant) for view in views):
            values.append(model.score(views).objective)
    return (max if model.maximises else min)(values)


@cache
def plants_and_optima(name, from_erp):
    plants = random_plants(name, 4, periods=1, small_enough_to_enumerate=True, from_erp=from_erp)
    plants = plants if name == "balanced" else map(first_copies, plants)
    return [(plant, optimum(plant, every_plan(plant))) for plant in plants]


@pytest.mark.parametrize("name", ["efficacy", "routing", "balanced"])
@pytest.mark.parametrize(("method", "from_erp"), [("auto", False), ("auto", True), ("exact", True)])
def test_the_search_finds_the_optimum(name, method, from_erp):
    for plant, best in plants_and_optima(name, from_erp):
        if method == "exact":
            start = planned(plant).plan if name == "balanced" else hasty_plan(plant)
            check_proof(plant, start, best, seed=0)
        elif not (name == "routing" and len(coupled_components(plant, 0))):
            assert planned(plant).objective == pytest.approx(best)


def test_stable_finds_the_optimum():
    model = model_named("stable")
    for plant in map(first_copies, random_plants("stable", 2, periods=2, small_enough_to_enumerate=True)):
        plans = (
            model.complete(plant, placement, None, np.array([family] * 2), None)
            for placement in placements(plant, 1)
            for family in product((0, 1), repeat=len(plant.parts))
        )
        assert planned(plant).objective == pytest.approx(optimum(plant, plans))


def a_start(search, counts):
    cells = counts[min(1, len(counts) - 1)]
    cell = search.packing.fit(np.zeros(len(search.packing.holds), np.int64), cells)
    return (cell, cells) if cell is not None else a_start(search, counts[:1])


def test_the_block_annealers_running_objective_is_the_stable_models():
    for plant in map(first_copies, random_plants("stable", 6, periods=2)):
        search = BlockSearch(with_settings(plant, {"cells.allow_residual": True}))
        (cell, cells), units = a_start(search, search.counts), search.packing.units
        best = Assignment(cell.copy(), np.zeros(search.parts, np.int64), np.zeros(1))
        state = new_state(search.matrix, units, best, cells, False, True)
        annealer = block_kernel.Annealer(search.matrix, units, state, best, new_rng(1), (2.0, 2.0))
        run_at(2.0, 2000, block_kernel.run_epoch, annealer)
        placement, family = search.placed(state.cell, state.family)
        route, numbers = np.full(plant.demand.shape, NONE), np.flatnonzero(plant.usable.any(axis=0))
        route[np.ix_(plant.demand.any(axis=1), plant.demand.any(axis=0))] = numbers[state.route.T]
        plan = make_plan(plant, placement, route=route, family=family[None])
        assert objective(state, NOW) == pytest.approx(model_named("stable").objective(plant, plan))


def assert_move_costs_are_whole_costs(grouping, cell):
    scatter(grouping.units, cell, cell_sizes(grouping.units, cell, grouping.cells), 0.5, new_rng(2))
    costs = grouping.move_costs(cell, Budget.of(1000))
    for unit, target in np.argwhere(np.isfinite(costs)):
        assert costs[unit, target] == pytest.approx(
            grouping.cost(np.where(np.arange(len(cell)) == unit, target, cell))
        )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shared_moves, "OPERATIONS_A_BATCH", 0)
        assert grouping.move_costs(cell, Budget.of(1000)) == pytest.approx(costs)
        assert np.isinf(grouping.move_costs(cell, Budget.of(0))[1:]).all()
    return np.isfinite(costs).sum()


def test_an_insertions_efficacy_is_that_of_the_moved_cells():
    moves = 0
    for plant in random_plants("efficacy", 6, periods=2):
        search = BlockSearch(first_copies(plant).one_period(0))
        cell, cells = a_start(search, search.counts)
        moves += assert_move_costs_are_whole_costs(
            MachineCells(search.packing.units, cells, 1, search.matrix, False), cell
        )
    assert moves > 10


def test_the_routing_kernels_costs_are_the_models():
    moves = 0
    for plant in (
        *random_plants("routing", 6, periods=2),
        *random_plants("routing", 12, periods=2, from_erp=True),
    ):
        plant = first_copies(plant).one_period(0)
        if len(coupled_components(plant, 0)):
            continue
        search = RoutingSearch(plant)
        cell, cells = a_start(search, search.packing.counts())
        grouping, packing = search.grouping(cells), search.packing
        moves += assert_move_costs_are_whole_costs(grouping, cell)
        least = np.array([1e12])
        annealer = traffic.Annealer(
            search.traffic, packing.units, grouping.state(cell), cell, least, new_rng(3)
        )
        run_at(50.0, 500, traffic.run_epoch, annealer)
        placement, _ = place_copies(
            plant, *with_shared_cell(plant, packing.names(cells), packing.copies(cell, cells)[None])
        )
        plan = make_plan(plant, placement, route=best_routes(plant, placement))
        assert least[0] == pytest.approx(model_named("routing").objective(plant, plan))
    assert moves > 10


def test_the_balanced_annealers_running_objective_is_the_models():
    for plant in (
        *random_plants("balanced", 6, periods=2),
        *random_plants("balanced", 3, periods=2, from_erp=True),
    ):
        starts = Starts(plant := plant.one_period(0))
        count = starts.counts[0]
        best = starts.assignment(count)
        state = balanced_state.new_state(starts.workload, starts.cells(count), best)
        annealer = balanced_annealing.Annealer(
            starts.workload, starts.groups(count), state, best, np.array([np.inf]), new_rng(4)
        )
        run_at(0.3, 3000, balanced_annealing.run_epoch, annealer)
        placement, index = place_copies(
            plant, (*starts.packing.names(count), SHARED_CELL), state.copies[None]
        )
        step_cell = np.full((1, len(plant.steps)), NONE)
        step_cell[0, starts.steps] = index[state.cell]
        view = PeriodView(plant, make_plan(plant, placement, step_cell=step_cell), 0)
        state.totals[balanced_state.PENALTY] = 0
        assert balanced_state.objective(starts.workload, state) == pytest.approx(weighted_sum(view))
        assert (state.totals[balanced_state.OVERLOAD] > 0.01) == view.overload_hours.any()
