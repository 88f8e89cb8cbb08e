"""The integrated model's search, from the formations to a plan for the horizon.

It finds the best plan that moves nothing and, for a large plant, the best single layout (`layouts`). From
these and the formations, rounds of annealing improve the whole horizon (`rounds`), and the best periods of
different runs are joined (`splicing`). Of the cheapest plans, it returns the one with the fewest actions.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.models.integrated.arrangement import clustered_arrangement, first_arrangement
from cellplan.cellcore.models.integrated.candidates import Candidate, best_of, route_through
from cellplan.cellcore.models.integrated.encoding import Encoding
from cellplan.cellcore.models.integrated.equipment import (
    without_moves,
)
from cellplan.cellcore.models.integrated.layouts import best_layouts
from cellplan.cellcore.models.integrated.problem import Problem
from cellplan.cellcore.models.integrated.rounds import Phase, improve
from cellplan.cellcore.models.integrated.runs import LONGEST_POLISH, annealed, polished
from cellplan.cellcore.models.integrated.spares import with_spares_set_aside
from cellplan.cellcore.models.integrated.splicing import by_period, splice
from cellplan.cellcore.models.integrated.starts import aligned, filled_in, renamed
from cellplan.cellcore.plan.plan import NONE, Placement, Plan
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.rng import new_rng
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.threads import on_all_cores

ROUTING = Phase(0, "Routing the parts", confirmations=4, patience=2e7)
STAYING = Phase(1, "The best plan that moves nothing", confirmations=6, patience=4e7)
MOVING = Phase(2, "The best plan so far", confirmations=12, patience=1.5e8, last=True)
STAYING_LAYOUT = Phase(3, "Choosing a layout that moves nothing", confirmations=6, patience=5e7)
LAYOUT = Phase(4, "Choosing one layout for all periods", confirmations=12, patience=5e8)

FORMATION_ITERATIONS_A_COPY = 15_000
ABOUT_THE_SAME = 2e-4
"""A plan with fewer moves and purchases is preferred to one that is cheaper by at most this share."""


def form_cells(plant: Plant, budget: Budget) -> Plan:
    """Form one period's cells with one annealing run. Limits on moves and spending are for the horizon."""
    unlimited = plant.settings.overridden({"replan.max_moves": None, "costs.budget": None})
    encoding = Encoding.of(replace(plant, settings=unlimited))
    problem, equipment = encoding.problem, encoding.problem.equipment
    first = first_arrangement(plant, equipment, budget)
    cells = (first, clustered_arrangement(plant, equipment, first, budget))
    start = best_of(
        _routed(problem, [encoding.throughout(each) for each in cells if each is not None], budget)
    )
    iterations = FORMATION_ITERATIONS_A_COPY * int(equipment.copy["owned"].sum() + 1)
    level = 1.0 if problem.is_large else 0.83
    return encoding.plan(
        best_of([start, annealed(problem, start, level, iterations, new_rng(budget.seed), budget)])
    )


def search_horizon(
    plant: Plant, formations: Sequence[Plan | None], budget: Budget, baseline: Placement | None
) -> Solution:
    encoding = Encoding.of(plant, baseline)
    problem, equipment = encoding.problem, encoding.problem.equipment
    arrangement = first_arrangement(plant, equipment, budget)
    needed, figures, as_today = arrangement != NONE, {}, None
    today = filled_in(equipment, encoding.throughout(equipment.copy["today"]), equipment.copy["owned"])
    candidates = [encoding.throughout(cell) for cell in (arrangement, *_formed(encoding, formations))]
    starts = _routed(problem, candidates, budget.share(0.25))
    if len(plant.today):
        if as_today := route_through(problem, today, budget):
            as_today = best_routes(problem, as_today, budget.share(0.05))
            if (equipment.copy["today"] != NONE)[equipment.copy["owned"] & ~equipment.copy["shared"]].all():
                figures["today_cost"] = as_today.cost
        starts += [as_today] if as_today else _routed(problem, [filled_in(equipment, today, needed)], budget)

    staying = None
    if len(plant.today):
        staying = _best_staying(problem, starts[-1], STAYING_LAYOUT, budget.share(0.2))
        starts += best_layouts(problem, best_of(starts).cell[0], LAYOUT, budget.share(0.6))
    elif len(plant.periods) > 1:
        share = 0.6 if problem.suits_stretches else 0.15
        staying = _best_staying(problem, best_of(starts), LAYOUT, budget.share(share))
    else:
        starts += best_layouts(problem, best_of(starts).cell[0], LAYOUT, budget.share(0.6))
    starts += [staying] if staying else []
    if baseline is not None:
        problem, starts = _from_baseline(encoding, baseline, starts, needed, budget)
    trivial = [as_today, staying] if baseline is None else starts[:1]
    best = _simplest(problem, [*improve(problem, starts, MOVING, budget).members, *starts], trivial)

    if not best.violations and not _moves(problem, best):
        staying = best_of([best, staying or best])
    if staying is not None:
        figures["no_move_cost"] = staying.cost
    if baseline is not None:
        plan = encoding.plan(best)
    else:
        plan = with_spares_set_aside(plant, encoding.plan(_numbered_in_order(encoding, best)))
    kept = encoding.plan(as_today) if as_today and "today_cost" in figures else None
    unmoved = plan if staying is best else encoding.plan(staying) if staying else None
    return Solution(plan, figures=figures, today=kept, unmoved=unmoved)


def best_routes(problem: Problem, candidate: Candidate, budget: Budget) -> Candidate:
    """Return the best routes found through the candidate's cells."""
    if not problem.is_large:
        return improve(problem.frozen_for(problem.periods), [candidate], ROUTING, budget).best

    def run(number: int) -> Candidate:
        return polished(problem, candidate, LONGEST_POLISH, new_rng(budget.seed, number), budget)

    return splice(problem.frozen_for(problem.periods), on_all_cores(run, range(2)))


def _formed(encoding: Encoding, formations: Sequence[Plan | None]) -> list[Ints]:
    """Return the cells of the distinct formations, each named to match the one before it."""
    equipment, rows = encoding.problem.equipment, {}
    before = equipment.copy["today"]
    for period, formation in enumerate(formations):
        if formation is None:
            continue
        cell = encoding.cells(formation.placement)[0]
        if encoding.problem.names_are_free:
            cell = renamed(equipment, cell, before, period)
        before = aligned(equipment, cell, before)
        rows[tuple(before)] = before
    return list(rows.values())


def _routed(problem: Problem, candidates: Sequence[Ints], budget: Budget) -> list[Candidate]:
    """Route the first two of those cells, and the others while there is time."""
    improving = budget.share(0.2 if problem.is_large else 1)

    def route(number: int) -> Candidate | None:
        is_late = number >= 2 and budget.expired()
        return None if is_late else route_through(problem, candidates[number], improving)

    return list(filter(None, on_all_cores(route, range(len(candidates)))))


def _best_staying(problem: Problem, start: Candidate, phase: Phase, budget: Budget) -> Candidate | None:
    """Return the best plan that moves nothing, or None if the rules demand a move."""
    problem = replace(problem, equipment=without_moves(problem.equipment))
    starts = [start, *best_layouts(problem, start.cell[0], phase, budget.share(0.7))]
    best = (
        improve(problem, starts, STAYING, budget).best
        if problem.cells_can_change or not problem.is_large
        else start
    )
    return None if best.violations else best


def _simplest(
    problem: Problem, candidates: Sequence[Candidate], trivial: Sequence[Candidate | None]
) -> Candidate:
    """Of the candidates that cost about as little as the best, return the one with the fewest actions.

    It costs no more than any of the trivial plans that keep the rules.
    """
    best = best_of(candidates)
    limits = [each.cost for each in trivial if each and not each.violations]
    most = min([best.cost * (1 + ABOUT_THE_SAME * problem.is_large), *limits])
    near = [each for each in candidates if each.violations == best.violations and each.cost <= most]
    return min([best, *near], key=lambda each: (_moves(problem, each) + _purchases(problem, each), each.cost))


def _from_baseline(
    encoding: Encoding, baseline: Placement, starts: list[Candidate], needed: np.ndarray, budget: Budget
) -> tuple[Problem, list[Candidate]]:
    """Return the problem with its first periods frozen, and starts that agree with the baseline in those."""
    equipment, frozen = encoding.problem.equipment, encoding.plant.settings.replan.frozen_periods
    problem = encoding.problem.frozen_for(frozen)
    accepted = encoding.cells(baseline)
    kept = route_through(problem, filled_in(equipment, accepted, equipment.copy["owned"]), budget)
    kept = kept or route_through(problem, filled_in(equipment, accepted, needed), budget)
    assert kept is not None
    kept = best_routes(problem, kept, budget.share(0.1)) if problem.is_large else kept
    if frozen:
        source = (np.arange(problem.periods) >= frozen).astype(int).tolist()
        starts = [by_period(problem, [kept, start], source) for start in starts]
    return problem, [kept, *starts]


def _moves(problem: Problem, candidate: Candidate) -> int:
    before = np.vstack([problem.equipment.copy["today"], candidate.cell[:-1]])
    return int(((before != candidate.cell) & (before != NONE)).sum())


def _purchases(problem: Problem, candidate: Candidate) -> int:
    return int((candidate.cell[-1, problem.equipment.spare] != NONE).sum())


def _numbered_in_order(encoding: Encoding, candidate: Candidate) -> Candidate:
    """Number the new cells in order of their first machines, idle ones last, unless they are in rows."""
    plant, names = encoding.plant, encoding.cell_names
    if plant.rules.rows is not None:
        return candidate
    named = {*plant.today.cell, *plant.settings.cells.pinned_cells}
    new = [cell for cell, name in enumerate(names[:-1]) if name not in named]
    does_work = np.zeros(candidate.cell.shape, bool)
    done = candidate.copy != NONE
    does_work[encoding.problem.operation_period[done], candidate.copy[done]] = True
    working = set(candidate.cell[does_work].tolist())
    appearing = [cell for cell in dict.fromkeys([*candidate.cell.ravel().tolist(), *new]) if cell in new]
    appearing.sort(key=lambda cell: cell not in working)
    number = np.append(np.arange(len(names)), NONE)
    number[appearing] = new
    return replace(candidate, cell=number[candidate.cell])
