"""A solution in the kernels' terms: costing one, routing one, and annealing one."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.models.integrated.assignment import empty_assignment
from cellplan.cellcore.models.integrated.entry import run_epoch, start
from cellplan.cellcore.models.integrated.problem import FINE, Problem
from cellplan.cellcore.models.integrated.rerouting import new_router
from cellplan.cellcore.models.integrated.routing import empty_routing
from cellplan.cellcore.models.integrated.sweeps import KINDS, Annealer
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.annealing import UNTIL_DEADLINE, Cooling, anneal
from cellplan.cellcore.search.rng import Rng, new_rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.threads import unshared_zeros

QUENCH_SHARE = 0.07
"""In this last share of a run, only improvements are accepted."""
ASSUMED_SPEED = 4e7  # iterations a second on one core
ITERATIONS_A_PASS, SHORTEST_POLISH, LONGEST_POLISH = 40, 400, 1500  # for each operation that has a choice
POLISH_SHARE = 0.12
"""A long run on a large problem is followed by one on the routes alone, of this share of its length."""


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
        anneal(run_epoch, annealer, Cooling(1.0, 1.0, 0, quench=ITERATIONS_A_PASS * flexible), budget)
    return Candidate.of(annealer)


def annealed(
    problem: Problem, origin: Candidate, heat: float, iterations: int, rng: Rng, budget: Budget
) -> Candidate:
    """Return the end of one run. A `heat` of 1 starts it at the hottest temperature, and 0 at the coldest."""
    flexible, expected = len(problem.workload.flexible), min(iterations, ASSUMED_SPEED * budget.seconds_left)
    problem = problem.with_only(expected)
    polish = float(np.clip(POLISH_SHARE * expected / max(1, flexible), SHORTEST_POLISH, LONGEST_POLISH))
    if problem.tuning is not FINE or not 0 < polish * flexible < expected / 2:
        return _cooled(problem, origin, heat, iterations, rng, budget)
    share = 1 - polish * flexible / expected if iterations == UNTIL_DEADLINE else 1.0
    return polished(
        problem, _cooled(problem, origin, heat, iterations, rng, budget.share(share)), polish, rng, budget
    )


def polished(problem: Problem, origin: Candidate, length: float, rng: Rng, budget: Budget) -> Candidate:
    """Anneal the routes alone, for that many iterations for each operation that has a choice."""
    frozen, flexible = problem.frozen_for(problem.periods), len(problem.workload.flexible)
    if not flexible:
        return origin
    if SHORTEST_POLISH * flexible > 3 * ASSUMED_SPEED * budget.seconds_left:
        budget.cut_short()
        return origin
    result = _cooled(frozen, origin, 1.0, int(length * flexible), rng, budget)
    return result if result.beats(origin) else origin


def _cooled(
    problem: Problem, origin: Candidate, heat: float, iterations: int, rng: Rng, budget: Budget
) -> Candidate:
    annealer, tuning = start_annealer(problem, origin.cell, rng, origin.option, origin.copy), problem.tuning
    assert annealer is not None
    initial = tuning.hottest**heat * tuning.coldest ** (1 - heat) * problem.temperature_factor
    quench = int(QUENCH_SHARE * iterations)
    cooling = iterations - quench * (iterations < UNTIL_DEADLINE)
    if problem.move_mix.shares.any():
        schedule = Cooling(problem.scale * initial, problem.scale * tuning.coldest, cooling, quench)
        anneal(run_epoch, annealer, schedule, budget)
    if problem.move_mix.softening:  # the running cost is not the true one
        return evaluated(problem, annealer.routing.cell, annealer.routing.option, annealer.routing.copy)
    return Candidate.of(annealer)
