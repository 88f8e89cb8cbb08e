"""A solution in the kernels' terms: costing one, routing one, and annealing one."""

from dataclasses import dataclass
from typing import Self

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.models.integrated.assignment import new_assignment
from cellplan.cellcore.models.integrated.problem import Problem
from cellplan.cellcore.models.integrated.rerouting import improve_routes, new_router, route_all
from cellplan.cellcore.models.integrated.routing import empty_routing
from cellplan.cellcore.models.integrated.sweeps import KINDS, Annealer, run_epoch
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.annealing import UNTIL_DEADLINE, Cooling, anneal
from cellplan.cellcore.search.rng import Rng, new_rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.threads import unshared_zeros

QUENCH_SHARE = 0.07
"""In this last share of a run, only improvements are accepted."""


@dataclass(frozen=True, eq=False)
class Candidate:
    cell: Ints  # [period, copy]
    option: Ints  # [order]
    copy: Ints  # [operation]
    running_cost: Floats  # [period]
    cost: float
    tie_break: float
    violations: int

    @classmethod
    def of(cls, annealer: Annealer) -> Self:
        tally, routing = annealer.assignment.tally[0], annealer.routing
        cost = float(tally["cost"] + routing.tally[0]["cost"])
        decisions = routing.cell, routing.option, routing.copy
        return cls(
            *decisions, routing.running_cost, cost, float(tally["tie_break"]), int(tally["violations"])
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
    routing, router = empty_routing(workload, cell), new_router(workload, rng)
    routing.option[:], routing.copy[:] = option, copy
    if not route_all(workload, routing, router):
        return None
    assignment, (spent, expected_gain) = new_assignment(equipment, cell), unshared_zeros((2, len(KINDS)))
    expected_gain += 0.02
    return Annealer(workload, equipment, problem.move_mix, assignment, routing, router, spent, expected_gain)


def evaluated(problem: Problem, cell: Ints, option: Ints, copy: Ints) -> Candidate:
    """Cost a complete solution from scratch."""
    annealer = start_annealer(problem, cell, new_rng(), option, copy)
    assert annealer is not None
    return Candidate.of(annealer)


def route_through(problem: Problem, cell: Ints) -> Candidate | None:
    """Send every order on its cheapest path through those cells. Return None if one has no path."""
    annealer = start_annealer(problem, cell, new_rng())
    if annealer is None:
        return None
    improve_routes(problem.workload, annealer.routing, annealer.router)
    return Candidate.of(annealer)


def annealed(problem: Problem, start: Candidate, cooling: Cooling, rng: Rng, budget: Budget) -> Candidate:
    """Return the end of one annealing run. The cooling's temperatures are in units of `Problem.scale`."""
    annealer = start_annealer(problem, start.cell, rng, start.option, start.copy)
    assert annealer is not None
    quench = int(QUENCH_SHARE * cooling.iterations)
    iterations = cooling.iterations - quench * (cooling.iterations < UNTIL_DEADLINE)
    scaled = Cooling(problem.scale * cooling.initial, problem.scale * cooling.final, iterations, quench)
    if problem.move_mix.shares.any():
        anneal(run_epoch, annealer, scaled, budget)
    improve_routes(problem.workload, annealer.routing, annealer.router)
    return Candidate.of(annealer)
