"""Rounds of annealing runs on all cores, until they stop finding better plans.

The number of runs in a round, their lengths and their seeds depend on neither the cores nor the clock. Only
when the time left is too short for a round does the search change to one run a core, paced by the clock.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cellplan.cellcore.base.text import figure
from cellplan.cellcore.models.integrated.candidates import Candidate, annealed
from cellplan.cellcore.models.integrated.problem import Problem
from cellplan.cellcore.models.integrated.splicing import splice
from cellplan.cellcore.search.annealing import UNTIL_DEADLINE, Cooling
from cellplan.cellcore.search.compiled import search_clock
from cellplan.cellcore.search.rng import new_rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import Incumbent, StoppingRule
from cellplan.cellcore.search.threads import cores, on_all_cores

TEMPERATURES = (0.6, 0.4, 0.3, 0.2, 0.2, 0.12, 0.06, 0.03)
"""The initial temperatures of a round's runs."""
RESTARTS = 5
"""The first runs of a round are hot enough to be independent of their start, so they count as restarts."""
COLD = 0.01
NOTABLE_GAIN = 1e-4
GROWTH = 1.25
"""After a round with no gain, the next round's runs are longer by this factor."""
ASSUMED_SPEED = 4e7  # iterations a second on one core, until a round has been timed
PATIENCE_UNLESS_RUGGED = 0.08


@dataclass(frozen=True)
class Phase:
    """One use of `improve`. It ends after that many confirmations, or that many iterations with no gain."""

    number: int  # seeds its runs
    title: str
    confirmations: int
    patience: float
    last: bool = False

    def stopping_rule(self, problem: Problem) -> StoppingRule:
        iterations = self.patience * (1 if problem.is_rugged else PATIENCE_UNLESS_RUGGED)
        first_round = len(TEMPERATURES) * problem.run_length
        rounds = math.log(1 + (GROWTH - 1) * iterations / first_round, GROWTH)
        return StoppingRule(patience=max(2, rounds), confirmations=self.confirmations)


def improve(problem: Problem, starts: Sequence[Candidate], phase: Phase, budget: Budget) -> Candidate:
    best = splice(problem, starts)
    if not problem.move_mix.shares.any():
        return best
    incumbent, speed = Incumbent(best, _feasible_cost(best)), ASSUMED_SPEED
    batches = -(-len(TEMPERATURES) // cores())
    for number in phase.stopping_rule(problem).run(incumbent, budget):
        length = int(problem.run_length * GROWTH ** (incumbent.idle_rounds - 1))
        # A search that was hurried earlier may not repeat, and using up the time limit makes that plain.
        if batches * length / speed > budget.seconds_left / 2 or (phase.last and budget.was_cut_short):
            return _improve_until_deadline(problem, best, phase, budget)
        budget.progress(f"{phase.title}: {figure(best.cost)}")
        began = search_clock()
        runs = _run_all(problem, best, TEMPERATURES, length, (phase.number, number), budget)
        speed = batches * length / (search_clock() - began)
        best = splice(problem, [best, *runs])
        incumbent.offer(best, _feasible_cost(best), NOTABLE_GAIN)
        incumbent.confirmations += sum(run.cost <= best.cost * (1 + 1e-9) for run in runs[:RESTARTS])
    return best


def _feasible_cost(candidate: Candidate) -> float:
    return math.inf if candidate.violations else candidate.cost


def _improve_until_deadline(problem: Problem, best: Candidate, phase: Phase, budget: Budget) -> Candidate:
    budget.cut_short()
    for turn, (temperature, share) in enumerate(((0.12, 0.55), (0.05, 1.0))):
        if budget.expired():
            break
        budget.progress(f"{phase.title}: {figure(best.cost)}")
        temperatures = [temperature * 0.7 ** (core % 3) for core in range(cores())]
        seeds = (phase.number, 0, turn)
        runs = _run_all(problem, best, temperatures, UNTIL_DEADLINE, seeds, budget.share(share))
        best = splice(problem, [best, *runs])
    return best


def _run_all(
    problem: Problem,
    start: Candidate,
    temperatures: Sequence[float],
    length: int,
    seeds: tuple[int, ...],
    budget: Budget,
) -> list[Candidate]:
    def run(number: int) -> Candidate:
        cooling = Cooling(temperatures[number] * problem.temperature_factor, COLD, length)
        rng = new_rng(budget.seed, *seeds, number)
        return start if budget.expired() else annealed(problem, start, cooling, rng, budget)

    return on_all_cores(run, range(len(temperatures)))
