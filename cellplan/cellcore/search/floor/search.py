"""The search for a floor plan, whatever the model.

It lays out the horizon as one long period, finds the best plan that moves nothing, then the moves that pay.

The first stage starts from today's floor, from each period's cells and from random layouts. With several
cells it takes the best of several runs, because cells cannot pass one another. In a hall, it keeps some
capacity free for the busy periods, as it sees only their sum.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle
from operator import itemgetter
from typing import NamedTuple, Protocol

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.base.errors import Fault, InputError
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plan.floor_rules import sides
from cellplan.cellcore.plan.measures.changes import places
from cellplan.cellcore.plan.plan import NONE, Placement, Plan
from cellplan.cellcore.plant.floor import floor_size
from cellplan.cellcore.plant.plant import Layout, Plant
from cellplan.cellcore.plant.simplified import as_one_period
from cellplan.cellcore.search.floor.annealer import FloorAnnealer
from cellplan.cellcore.search.floor.idle_changes import without_idle_changes
from cellplan.cellcore.search.floor.population import Candidate, Costs, best_of
from cellplan.cellcore.search.floor.problem import FloorProblem
from cellplan.cellcore.search.floor.run_plan import RunPlan
from cellplan.cellcore.search.floor.state import LEAST_VIOLATION, Positions
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import better


class FloorModel(Protocol):
    """The methods of `Model` that the search uses."""

    def objective(self, plant: Plant, plan: Plan) -> float: ...

    def broken_rules(self, plant: Plant, plan: Plan) -> list[str]: ...

    def rank(self, plant: Plant, solution: Solution) -> tuple[bool, bool, float]: ...

    def complete(
        self, plant: Plant, placement: Placement, route: Ints | None, family: Ints | None, budget: Budget
    ) -> Plan: ...


class Scored(NamedTuple):
    plan: Plan
    cost: float
    keeps_rules: bool


class GivenPlans(NamedTuple):
    """The plans that take no search. They are scored first, so that the search has the time that is left."""

    today: Scored | None  # today's floor in all periods
    accepted: Scored | None


@dataclass(frozen=True, eq=False)
class FloorSearch:
    model: FloorModel
    problem: FloorProblem
    pricing: Callable[[FloorProblem], Costs]

    def sketch(self, budget: Budget) -> Plan:
        """Return a quick plan, which may break rules."""
        annealer = self.annealer(self.problem, budget)
        starts = annealer.starts([self.problem.today], budget)
        return annealer.anneal(starts, self._run_plan.sketch, budget).plan()

    def solve(self, groupings: Sequence[Placement], budget: Budget) -> Solution:
        """`groupings` are cells for one period, with or without positions, to start from."""
        problem, horizon = self.problem, self.annealer(self.problem, budget)
        given, run_plan = self.given_plans(budget.share(0.1)), self._run_plan
        placements = [problem.baseline] if problem.baseline else []
        if problem.free_periods:
            budget.progress("Laying out the floor")
            placements.append(self.steady(groupings, budget.share(run_plan.steady_share)))

        starts = [start for each in placements for start in horizon.feasible_starts([each], budget)]

        budget.progress("Finding the best plan that moves nothing")
        unmoved = self._unmoved(horizon, starts, budget.share(run_plan.unmoved_share))

        budget.progress("Finding the moves that pay")
        starts += [unmoved] if unmoved and unmoved.violation == 0 else []
        best = without_idle_changes(horizon, horizon.refine(starts, run_plan.moving, budget), budget)
        return self.solution(horizon, best, given, unmoved)

    def annealer(self, problem: FloorProblem, budget: Budget) -> FloorAnnealer:
        rng = np.random.default_rng(budget.seed)
        measure = partial(self._measured, problem.plant) if problem.plant.settings.floor.aisle_width else None
        return FloorAnnealer(problem, problem.floor, self.pricing(problem), rng, measure)

    def _measured(self, plant: Plant, candidate: Candidate) -> Candidate:
        if candidate.violation > 0:
            return candidate
        plan = candidate.plan()
        broken = self.model.broken_rules(plant, plan)
        return replace(
            candidate, cost=self.model.objective(plant, plan), violation=LEAST_VIOLATION * len(broken)
        )

    def steady(self, groupings: Sequence[Placement], budget: Budget) -> Placement:
        """Return one layout for the periods that are not frozen."""
        problem = aggregated_problem(self.problem)
        placements: list[Placement | None] = [problem.today] if len(problem.today.machine) else []
        if not problem.floor.limits_moves or not problem.placed_today:
            placements += [*groupings, None]
        best = self.annealer(problem, budget).restart(cycle(placements), self._run_plan.steady, budget)
        return problem.placement(problem.with_stable_names(best.positions))

    def _unmoved(self, horizon: FloorAnnealer, starts: list[Candidate], budget: Budget) -> Candidate | None:
        problem, fixed = self.problem, replace(horizon, floor=self.problem.floor_without_moves)
        if not problem.placed_today:
            starts = [replace(start, violation=fixed.violation(start.positions)) for start in starts]
        elif best_of(starts).violation == 0 and budget.less(starts[0].seconds).expired():
            return None
        else:
            starts = fixed.starts([problem.today, *self._steady_unmoved(budget.share(0.7))], budget)
        return fixed.anneal(starts, self._run_plan.unmoved, budget)

    def _steady_unmoved(self, budget: Budget) -> list[Placement]:
        if not (run := self._run_plan.steady_unmoved) or not self.problem.free_periods:
            return []
        problem = replace(aggregated_problem(self.problem), merged=None)  # cells are redrawn for the peaks
        fixed = replace(self.annealer(problem, budget), floor=problem.floor_without_moves)
        best = fixed.anneal(fixed.starts([problem.today], budget), run, budget)
        return [problem.placement(problem.with_stable_names(best.positions))]

    def solution(
        self,
        annealer: FloorAnnealer,
        best: Candidate,
        given: GivenPlans,
        unmoved: Candidate | None = None,
    ) -> Solution:
        """Return the best plan, or a given one that costs no more. Raise `InputError` if it breaks a rule."""
        problem, plant, model = self.problem, self.problem.plant, self.model
        plan = best.plan()
        if best.violation > 0 and (broken := model.broken_rules(plant, plan)):
            message = (
                f"no layout was found that keeps every rule on the {sides(floor_size(plant))} floor. In the "
                f"nearest, {listed(broken, most=4)}. Enlarge the floor, loosen a rule, or allow more time."
            )
            raise InputError([Fault(message)])
        cost, figures, staying = best.cost, {}, list[tuple[float, Plan]]()
        if replace(annealer, floor=problem.floor_without_moves).violation(best.positions) == 0:
            staying.append((cost, plan))
        elif unmoved and unmoved.violation == 0 and not self._breaks_work_rules(unmoved):
            staying.append((unmoved.cost, unmoved.plan()))
        today, accepted = given
        if accepted and accepted.keeps_rules and not better(cost, accepted.cost):
            plan, cost = accepted.plan, accepted.cost
        if today:
            figures["today_cost"] = today.cost
            if today.keeps_rules and not problem.frozen_periods:
                staying.append((today.cost, today.plan))
                plan = plan if better(cost, today.cost) else today.plan
        stays = None
        if staying:
            figures["no_move_cost"], stays = min(staying, key=itemgetter(0))
        return Solution(plan, figures=figures, today=today.plan if today else None, unmoved=stays)

    def _breaks_work_rules(self, candidate: Candidate) -> bool:
        """These count in a layout's cost, and not in its violation."""
        plant = self.problem.plant
        has_rules = plant.settings.cells.pinned_parts or plant.settings.cells.min_work_share
        return bool(has_rules and self.model.broken_rules(plant, candidate.plan()))

    def given_plans(self, budget: Budget) -> GivenPlans:
        problem, baseline = self.problem, self.problem.baseline
        today = problem.positions(problem.today)
        for array in today:
            array[:] = array[-1]
        accepted = self._routed(problem.positions(baseline), budget.share(0.5)) if baseline else None
        return GivenPlans(self._routed(today, budget), accepted)

    def _routed(self, positions: Positions, budget: Budget) -> Scored | None:
        """Return the plan of those positions, if they place every copy that is needed."""
        problem = self.problem
        x, _, _, cell = (array[:-1, : len(problem.machine)] for array in positions)
        needed = (problem.number <= problem.required[:, problem.machine]) | (cell != NONE)
        if np.isnan(x[needed]).any():
            return None
        plan = self.model.complete(problem.plant, problem.placement(positions), None, None, budget)
        broken, _, cost = self.model.rank(problem.plant, Solution(plan))
        return Scored(plan, cost, not broken)

    @property
    def _run_plan(self) -> RunPlan:
        return RunPlan.of(self.problem, self.problem.free_periods)


def aggregated_problem(problem: FloorProblem) -> FloorProblem:
    """Merge the periods that are not frozen into one. The last frozen one becomes its today."""
    free = problem.plant.during(slice(problem.frozen_periods, None))
    plant = as_one_period(free)
    if problem.frozen_periods and (accepted := problem.baseline):
        period = min(problem.frozen_periods, len(accepted.cell)) - 1
        there = (accepted.cell[period] != NONE) & (accepted.number <= problem.copies[accepted.machine])
        columns = (accepted.machine, accepted.number, *places(accepted, period))
        plant = replace(plant, today=Layout(*(column[there] for column in columns)))
    present = problem.required[-1].copy()
    np.maximum.at(present, plant.today.machine, plant.today.copy)
    # In a hall the runs on the whole horizon are too short to regroup machines for the peaks.
    merged = None if problem.floor.hall.is_plain else free
    return FloorProblem(plant, problem.copies, present, present[None], problem.cell_names, merged=merged)
