"""The integrated model's search, from the formations to a plan for the horizon."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cellplan.cellcore.arrays import Ints
from cellplan.cellcore.measures.distance import cell_distances
from cellplan.cellcore.models.integrated.arrangement import first_arrangement
from cellplan.cellcore.models.integrated.chain import (
    Cooling,
    Draft,
    Problem,
    draft_from,
    route_through,
    run_chain,
)
from cellplan.cellcore.models.integrated.fleet import (
    build_fleet,
    cells_of,
    placement_of,
    possible_cells,
    possible_copies,
    without_moves,
)
from cellplan.cellcore.models.integrated.jobs import build_jobs, decode_work
from cellplan.cellcore.models.integrated.rounds import Goal, Patience, improve
from cellplan.cellcore.models.integrated.splicing import best_of
from cellplan.cellcore.models.integrated.starts import aligned, filled_in, renamed
from cellplan.cellcore.models.model import Solution
from cellplan.cellcore.plan import NONE, Placement, Plan, make_plan
from cellplan.cellcore.plant import Plant
from cellplan.cellcore.search.budget import Budget
from cellplan.cellcore.search.chance import new_stream
from cellplan.cellcore.search.threads import on_all_cores

ROUTING = Goal(0, "Routing the parts", Patience(confirmations=4, effort=2e7))
STAYING = Goal(1, "The best plan that moves nothing", Patience(confirmations=6, effort=4e7))
MOVING = Goal(2, "The best plan so far", Patience(confirmations=12, effort=1.5e8), last=True)

FORMATION_EFFORT_A_COPY = 30_000


@dataclass(frozen=True, eq=False)
class Horizon:
    """A plant in the kernels' terms, and the way back."""

    plant: Plant
    cell_names: tuple[str, ...]
    problem: Problem

    @classmethod
    def of(cls, plant: Plant, baseline: Placement | None = None) -> Self:
        copies = possible_copies(plant)
        if baseline is not None:
            np.maximum.at(copies, baseline.machine, baseline.number)
        names = possible_cells(plant, copies, baseline.cell_names if baseline else ())
        jobs = build_jobs(plant, copies, cell_distances(names, plant.rules.rows))
        return cls(plant, names, Problem(jobs, build_fleet(plant, copies, names)))

    def throughout(self, cell: Ints) -> Ints:
        return np.tile(cell, (len(self.plant.periods), 1))

    def plan(self, draft: Draft) -> Plan:
        route, step_cell = decode_work(self.plant, self.problem.jobs, draft.cell, draft.option, draft.copy)
        placement = placement_of(self.problem.fleet, self.cell_names, draft.cell)
        return make_plan(self.plant, placement, route=route, step_cell=step_cell)


def form_cells(plant: Plant, budget: Budget) -> Plan:
    """One run of the annealer on one period. The limit on moves is the horizon's affair."""
    horizon = Horizon.of(replace(plant, settings=plant.settings.overridden({"replan.max_moves": None})))
    problem, fleet = horizon.problem, horizon.problem.fleet
    start = route_through(problem, horizon.throughout(first_arrangement(plant, fleet)))
    assert start is not None
    cooling = Cooling(0.3, 0.01, FORMATION_EFFORT_A_COPY * int(fleet.copy["owned"].sum() + 1))
    return horizon.plan(best_of([start, run_chain(problem, start, cooling, new_stream(budget.seed), budget)]))


def search_horizon(
    plant: Plant, formations: Sequence[Plan | None], budget: Budget, baseline: Placement | None
) -> Solution:
    horizon = Horizon.of(plant, baseline)
    problem, fleet = horizon.problem, horizon.problem.fleet
    arrangement = first_arrangement(plant, fleet)
    needed, figures = arrangement != NONE, {}
    today = filled_in(fleet, horizon.throughout(fleet.copy["today"]), fleet.copy["owned"])
    candidates = [horizon.throughout(cell) for cell in (arrangement, *_formed(horizon, formations))]
    starts = _routed(problem, candidates, budget.share(0.25))
    if len(plant.today):
        if as_today := route_through(problem, today):
            routing_only = problem.with_fleet(fleet._replace(frozen_periods=len(today)))
            as_today = improve(routing_only, [as_today], ROUTING, budget.share(0.05))
            if (fleet.copy["today"] != NONE)[fleet.copy["owned"] & ~fleet.copy["shared"]].all():
                figures["today_cost"] = as_today.cost
        starts += [as_today] if as_today else _routed(problem, [filled_in(fleet, today, needed)], budget)

    staying = None
    if len(plant.periods) > 1 or len(plant.today):
        staying = _best_staying(problem, starts[-1:] if len(plant.today) else starts, budget.share(0.15))
        starts += [staying] if staying else []
    if baseline is not None:
        problem, starts = _from_baseline(horizon, baseline, starts, needed)
    best = improve(problem, starts, MOVING, budget)

    if not best.breaches and not _moves(horizon, best):
        staying = best_of([best, staying or best])
    if staying is not None:
        figures["no_move_cost"] = staying.cost
    return Solution(horizon.plan(best if baseline else _numbered_in_order(horizon, best)), figures=figures)


def _formed(horizon: Horizon, formations: Sequence[Plan | None]) -> list[Ints]:
    """The distinct formations, each named to match the one before it."""
    fleet, rows = horizon.problem.fleet, {}
    before = fleet.copy["today"]
    for period, formation in enumerate(formations):
        if formation is None:
            continue
        cell = cells_of(fleet, horizon.cell_names, formation.placement)[0]
        if horizon.problem.cells_are_alike:
            cell = renamed(fleet, cell, before, period)
        before = aligned(fleet, cell, before)
        rows[tuple(before)] = before
    return list(rows.values())


def _routed(problem: Problem, candidates: Sequence[Ints], budget: Budget) -> list[Draft]:
    """The first and the last always; the others while there is time."""

    def route(number: int) -> Draft | None:
        always = number in (0, len(candidates) - 1)
        return route_through(problem, candidates[number]) if always or not budget.expired() else None

    return list(filter(None, on_all_cores(route, range(len(candidates)))))


def _best_staying(problem: Problem, starts: Sequence[Draft], budget: Budget) -> Draft | None:
    """None if the rules cannot be kept without a move."""
    best = improve(problem.with_fleet(without_moves(problem.fleet)), [best_of(starts)], STAYING, budget)
    return None if best.breaches else best


def _from_baseline(
    horizon: Horizon, baseline: Placement, starts: list[Draft], needed: np.ndarray
) -> tuple[Problem, list[Draft]]:
    """The problem with its first periods frozen, and starts that agree with the baseline in those."""
    fleet, frozen = horizon.problem.fleet, horizon.plant.settings.replan.frozen_periods
    problem = horizon.problem.with_fleet(fleet._replace(frozen_periods=min(frozen, len(baseline.cell))))
    accepted = cells_of(fleet, horizon.cell_names, baseline)
    kept = route_through(problem, filled_in(fleet, accepted, fleet.copy["owned"]))
    kept = kept or route_through(problem, filled_in(fleet, accepted, needed))
    assert kept is not None
    if frozen:
        early = problem.jobs.job["period"] < frozen
        starts = [
            draft_from(
                problem,
                np.concatenate([kept.cell[:frozen], start.cell[frozen:]]),
                np.where(early, kept.option, start.option),
                np.where(early[problem.jobs.operation["job"]], kept.copy, start.copy),
            )
            for start in starts
        ]
    return problem, [kept, *starts]


def _moves(horizon: Horizon, draft: Draft) -> bool:
    before = np.vstack([horizon.problem.fleet.copy["today"], draft.cell[:-1]])
    return bool(((before != draft.cell) & (before != NONE)).any())


def _numbered_in_order(horizon: Horizon, draft: Draft) -> Draft:
    """New cells take the lowest free numbers, in order of their first machines, unless numbers are places."""
    plant, names = horizon.plant, horizon.cell_names
    if plant.rules.rows is not None:
        return draft
    today = set(plant.today.cell)
    new = [cell for cell, name in enumerate(names[:-1]) if name not in today]
    appearing = [cell for cell in dict.fromkeys([*draft.cell.ravel().tolist(), *new]) if cell in new]
    number = np.append(np.arange(len(names)), NONE)
    number[appearing] = new
    return replace(draft, cell=number[draft.cell])
