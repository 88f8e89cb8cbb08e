"""One annealing run on a solution: of everything, or of the routes alone."""

import numpy as np

from cellplan.cellcore.models.integrated.candidates import (
    ITERATIONS_A_PASS,
    Candidate,
    evaluated,
    start_annealer,
)
from cellplan.cellcore.models.integrated.entry import run_epoch
from cellplan.cellcore.models.integrated.problem import FINE, Problem
from cellplan.cellcore.models.integrated.stretches import by_stretches
from cellplan.cellcore.search.annealing import UNTIL_DEADLINE, Cooling, anneal, temperature_at
from cellplan.cellcore.search.rng import Rng, randint
from cellplan.cellcore.search.stopping.budget import Budget

QUENCH_SHARE = 0.07
"""In this last share of a run, only improvements are accepted."""
ASSUMED_SPEED = 4e7  # iterations a second on one core
SHORTEST_POLISH, LONGEST_POLISH = 400, 1500  # for each operation that has a choice
POLISH_SHARE = 0.12
"""A long run on a large problem is followed by one on the routes alone, of this share of its length."""
SETTLED_LEVEL = 0.62
"""Up to this level of temperature, the stretch search keeps the outline of its start."""
MENDING_ITERATIONS_A_PLACE = 800


def annealed(
    problem: Problem, origin: Candidate, level: float, iterations: int, rng: Rng, budget: Budget
) -> Candidate:
    """Return the end of one run, which starts at that `level` of temperature."""
    if problem.suits_stretches:
        return _laid_out(problem, origin, level, iterations, rng, budget)
    flexible, expected = len(problem.workload.flexible), min(iterations, ASSUMED_SPEED * budget.seconds_left)
    problem = problem.with_only(expected)
    polish = float(np.clip(POLISH_SHARE * expected / max(1, flexible), SHORTEST_POLISH, LONGEST_POLISH))
    if problem.tuning is not FINE or not 0 < polish * flexible < expected / 2:
        return _cooled(problem, origin, level, iterations, rng, budget)
    share = 1 - polish * flexible / expected if iterations == UNTIL_DEADLINE else 1.0
    return polished(
        problem, _cooled(problem, origin, level, iterations, rng, budget.share(share)), polish, rng, budget
    )


def polished(problem: Problem, origin: Candidate, length: float, rng: Rng, budget: Budget) -> Candidate:
    """Anneal the routes alone, for that many iterations for each operation that has a choice."""
    frozen, flexible = problem.frozen_for(problem.periods), len(problem.workload.flexible)
    if not flexible:
        return origin
    if SHORTEST_POLISH * flexible > 3 * ASSUMED_SPEED * budget.seconds_left:
        budget.cut_short()
        return origin
    result, iterations = origin, int(length * flexible)
    if frozen.has_options or not frozen.suits_stretches:
        result = _cooled(frozen, result, 1.0, iterations, rng, budget)
    if frozen.suits_stretches:
        result = _stretched(frozen, result, SETTLED_LEVEL, iterations, rng, budget)
    return result if result.beats(origin) else origin


def _laid_out(
    problem: Problem, origin: Candidate, level: float, iterations: int, rng: Rng, budget: Budget
) -> Candidate:
    """Find one layout by stretches. A cool run may keep the first periods, so that later ones can differ."""
    if problem.periods == 1:
        return _stretched(problem, origin, level, iterations, rng, budget)
    equipment, polish = problem.equipment, LONGEST_POLISH * len(problem.workload.flexible)
    if level < SETTLED_LEVEL and not equipment.copy["fixed"].all():
        openings = np.unique(np.maximum(equipment.stage[:, 0], equipment.frozen_periods))
        problem = problem.frozen_for(int(openings[randint(rng, len(openings))]))
    layout = _stretched(problem, origin, level, iterations, rng, _before(polish, budget))
    return polished(problem, layout, LONGEST_POLISH, rng, budget)


def _stretched(
    problem: Problem, origin: Candidate, level: float, iterations: int, rng: Rng, budget: Budget
) -> Candidate:
    """The quench at the end mends any rule that the stretch search has left broken."""
    places = origin.cell[problem.equipment.frozen_periods :].size
    quench = ITERATIONS_A_PASS * len(problem.workload.flexible) + MENDING_ITERATIONS_A_PLACE * places
    cell, copy = by_stretches(
        problem, origin.cell, origin.copy, level, iterations, rng, _before(quench, budget)
    )
    annealer = start_annealer(problem, cell, rng, origin.option, copy)
    assert annealer is not None
    if problem.move_mix.shares.any():
        anneal(run_epoch, annealer, Cooling.descent(quench), budget)
    return Candidate.of(annealer)


def _before(iterations: int, budget: Budget) -> Budget:
    """Return the budget that leaves time for that many iterations, or else half of it."""
    return budget.less(min(1.5 * iterations / ASSUMED_SPEED, budget.seconds_left / 2))


def _cooled(
    problem: Problem, origin: Candidate, level: float, iterations: int, rng: Rng, budget: Budget
) -> Candidate:
    annealer, tuning = start_annealer(problem, origin.cell, rng, origin.option, origin.copy), problem.tuning
    assert annealer is not None
    initial = temperature_at(level, tuning.coldest, tuning.hottest) * problem.temperature_factor
    quench = int(QUENCH_SHARE * iterations)
    cooling = iterations - quench * (iterations < UNTIL_DEADLINE)
    if problem.move_mix.shares.any():
        schedule = Cooling(problem.scale * initial, problem.scale * tuning.coldest, cooling, quench)
        anneal(run_epoch, annealer, schedule, budget)
    if problem.move_mix.softening:  # the running cost is not the true one
        return evaluated(problem, annealer.routing.cell, annealer.routing.option, annealer.routing.copy)
    return Candidate.of(annealer)
