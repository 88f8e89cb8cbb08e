"""A solution in the kernels' terms: costing one, routing one, and ranking several."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.models.integrated.assignment import empty_assignment
from cellplan.cellcore.models.integrated.entry import run_epoch, start
from cellplan.cellcore.models.integrated.problem import Problem
from cellplan.cellcore.models.integrated.rerouting import new_router
from cellplan.cellcore.models.integrated.routing import empty_routing
from cellplan.cellcore.models.integrated.sweeps import KINDS, Annealer
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.annealing import Cooling, anneal
from cellplan.cellcore.search.rng import Rng, new_rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.threads import unshared_zeros

ITERATIONS_A_PASS = 40  # for each operation that has a choice


@dataclass(frozen=True, eq=False)
class Candidate:
    cell: Ints  # [period, copy]
    option: Ints  # [order]
    copy: Ints  # [operation]
    running_cost: Floats  # [period]
    cost: float
    tie_break: float
    violations: int
    penalty: Floats | float = 0.0  # [period], within the running cost

    @classmethod
    def of(cls, annealer: Annealer) -> Self:
        tally, routing = annealer.assignment.tally[0], annealer.routing
        penalty = routing.penalty.sum()
        cost = float(tally["cost"] + routing.tally[0]["cost"] - penalty)
        violations = int(tally["violations"]) + math.ceil(
            penalty and 10 * penalty / annealer.workload.penalty
        )
        decisions = routing.cell, routing.option, routing.copy
        return cls(
            *decisions, routing.running_cost, cost, float(tally["tie_break"]), violations, routing.penalty
        )

    def beats(self, other: "Candidate") -> bool:
        if self.violations != other.violations:
            return self.violations < other.violations
        if abs(self.cost - other.cost) > 1e-10 * abs(other.cost) + 1e-9:
            return self.cost < other.cost
        return self.tie_break < other.tie_break - 1e-6


def start_annealer(
    problem: Problem, cell: Ints, rng: Rng, option: Ints | int = NONE, copy: Ints | int = NONE
) -> Annealer | None:
    """Orders with no option given take their cheapest path. Return None if one of them has no path."""
    workload, equipment = problem.workload, problem.equipment
    routing, router = empty_routing(workload, cell, problem.span), new_router(workload, rng)
    routing.option[:], routing.copy[:] = option, copy
    assignment, (spent, expected_gain) = empty_assignment(equipment), unshared_zeros((2, len(KINDS)))
    expected_gain += 0.02
    annealer = Annealer(
        workload, equipment, problem.move_mix, assignment, routing, router, spent, expected_gain
    )
    return annealer if start(annealer) else None


def evaluated(problem: Problem, cell: Ints, option: Ints, copy: Ints) -> Candidate:
    """Cost a complete solution from scratch."""
    annealer = start_annealer(problem, cell, new_rng(), option, copy)
    assert annealer is not None
    return Candidate.of(annealer)


def route_through(problem: Problem, cell: Ints, budget: Budget) -> Candidate | None:
    """Send every order on its cheapest path through those cells. Return None if one has no path."""
    annealer = start_annealer(problem.frozen_for(problem.periods), cell, new_rng())
    if annealer is None:
        return None
    if flexible := len(problem.workload.flexible):
        anneal(run_epoch, annealer, Cooling.descent(ITERATIONS_A_PASS * flexible), budget)
    return Candidate.of(annealer)


def best_of(candidates: Sequence[Candidate]) -> Candidate:
    """Return the best candidate, and the first one if several are equal."""
    best = candidates[0]
    for candidate in candidates[1:]:
        best = candidate if candidate.beats(best) else best
    return best


def in_order(candidates: Iterable[Candidate]) -> list[Candidate]:
    return sorted(candidates, key=lambda each: (each.violations, each.cost))


def feasible_cost(candidate: Candidate) -> float:
    return math.inf if candidate.violations else candidate.cost
