"""Rounds of annealing runs on all cores, until they stop finding better plans.

The number of runs in a round, their lengths and their seeds depend on neither the cores nor the clock. Only
when the time left is too short for a round does the search change to one run a core, paced by the clock.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cellplan.cellcore.base.text import figure
from cellplan.cellcore.models.integrated.candidates import Candidate
from cellplan.cellcore.models.integrated.elite import Elite
from cellplan.cellcore.models.integrated.problem import POOLED, USUAL_RUN, Problem
from cellplan.cellcore.models.integrated.runs import ASSUMED_SPEED, annealed
from cellplan.cellcore.search.annealing import UNTIL_DEADLINE
from cellplan.cellcore.search.compiled import search_clock
from cellplan.cellcore.search.rng import new_rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.stopping.rules import StoppingRule
from cellplan.cellcore.search.threads import cores, on_all_cores

LEVELS = (1.0, 0.9, 0.83, 0.73, 0.73, 0.6, 0.44, 0.27)
"""The levels of temperature at which a round's runs start."""
RESTARTS = 5
"""The first runs of a round are hot enough to leave their start far behind, so they count as restarts."""
GROWTH = 1.25
"""After a round with no gain, the next round's runs are longer by this factor."""
PATIENCE_UNLESS_RUGGED = 0.08
BRIEF_RUN = 30_000  # iterations


@dataclass(frozen=True)
class Phase:
    """One step of the search. It ends after that many confirmations, or that many iterations with no gain."""

    number: int  # seeds its runs
    title: str
    confirmations: int
    patience: float
    last: bool = False

    def stopping_rule(self, problem: Problem) -> StoppingRule:
        iterations = self.patience * (1 if problem.is_rugged else PATIENCE_UNLESS_RUGGED)
        first_round = len(LEVELS) * max(USUAL_RUN, problem.run_length)  # a shorter one earns no more rounds
        rounds = math.log(1 + (GROWTH - 1) * iterations / first_round, GROWTH)
        return StoppingRule(patience=max(2, rounds), confirmations=self.confirmations)

    def report(self, problem: Problem, best: Candidate, budget: Budget) -> None:
        budget.progress(self.title if problem.is_coarse else f"{self.title}: {figure(best.cost)}")


def improve(problem: Problem, starts: Sequence[Candidate], phase: Phase, budget: Budget) -> Elite:
    elite = Elite(problem, starts)
    if not problem.move_mix.shares.any():
        return elite
    incumbent, speed, batches = elite.incumbent, ASSUMED_SPEED, -(-len(LEVELS) // cores())
    for number in phase.stopping_rule(problem).run(incumbent, budget):
        length = int(problem.run_length * GROWTH ** (incumbent.idle_rounds - 1))
        # A search that was hurried earlier may not repeat, and using up the time limit makes that plain.
        if batches * length / speed > budget.seconds_left / 1.5 or (phase.last and budget.was_cut_short):
            _improve_until_deadline(elite, phase, budget)
            break
        phase.report(problem, elite.best, budget)
        origins = [elite.ranked(run if run < RESTARTS else 0) for run in range(len(LEVELS))]
        began = search_clock()
        runs = _run_all(problem, origins, LEVELS, length, (phase.number, number), budget)
        speed = batches * length / (search_clock() - began)
        elite.add(runs)
        incumbent.confirmations += sum(map(elite.confirms, runs[:RESTARTS]))
    return elite


def _improve_until_deadline(elite: Elite, phase: Phase, budget: Budget) -> None:
    budget.cut_short()
    problem = elite.problem
    for turn, (level, share) in enumerate(((1.0 if problem.tuning is POOLED else 0.75, 0.55), (0.5, 1.0))):
        if budget.expired():
            break
        phase.report(problem, elite.best, budget)
        levels = [level - 0.1 * (core % 3) for core in range(cores())]
        seeds = (phase.number, 0, turn)
        elite.add(
            _run_all(problem, [elite.best] * cores(), levels, UNTIL_DEADLINE, seeds, budget.share(share))
        )


def _run_all(
    problem: Problem,
    origins: Sequence[Candidate],
    levels: Sequence[float],
    length: int,
    seeds: tuple[int, ...],
    budget: Budget,
) -> list[Candidate]:
    def run(number: int) -> Candidate:
        origin, rng = origins[number], new_rng(budget.seed, *seeds, number)
        if budget.expired():
            return origin
        return annealed(problem.for_run(number + seeds[-1]), origin, levels[number], length, rng, budget)

    return on_all_cores(run, range(len(levels)), are_brief=length < BRIEF_RUN)
