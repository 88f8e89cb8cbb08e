"""The outer loop: rounds of annealing runs on all cores, until they stop finding better plans.

How many runs a round has, and their efforts and seeds, depend on neither the cores nor the clock. Only when
the time left is too short for that does the search change to one run a core, paced by the clock.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

from cellplan.cellcore.models.integrated.chain import Cooling, Draft, Problem, run_chain
from cellplan.cellcore.models.integrated.splicing import splice
from cellplan.cellcore.search.budget import Budget
from cellplan.cellcore.search.chance import new_stream
from cellplan.cellcore.search.compiled import search_clock
from cellplan.cellcore.search.threads import cores, on_all_cores
from cellplan.cellcore.wording import figure

HEATS = (0.6, 0.4, 0.3, 0.2, 0.2, 0.12, 0.06, 0.03)
"""The starting temperatures of a round's runs."""

FORGETTING_HEAT = 0.2
"""A run this hot loses its start, so that finding the best plan again confirms it."""

COLD = 0.01
NOTABLE_GAIN = 1e-4
FIRST_GUESS_OF_SPEED = 4e7  # effort a second, on one core

PATIENCE_UNLESS_RUGGED = 0.08


@dataclass(frozen=True)
class Patience:
    """The search ends after that many confirmations, or two rounds and that much effort, with no gain."""

    confirmations: int
    effort: float


@dataclass(frozen=True)
class Goal:
    number: int  # seeds its runs
    title: str
    patience: Patience
    last: bool = False


def improve(problem: Problem, starts: Sequence[Draft], goal: Goal, budget: Budget) -> Draft:
    best = splice(problem, starts)
    if not problem.tuning.shares.any():
        return best
    effort, seconds_an_effort = problem.first_effort, 1 / FIRST_GUESS_OF_SPEED
    batches = -(-len(HEATS) // cores())
    mark, confirmations, idle_rounds, idle_effort = best, 0, 0, 0.0
    most_idle_effort = goal.patience.effort * (1 if problem.is_rugged else PATIENCE_UNLESS_RUGGED)
    for round_ in count():
        # A search that was hurried earlier may not repeat; using up the time limit makes that plain.
        if batches * effort * seconds_an_effort > budget.seconds_left / 2 or (
            goal.last and budget.was_cut_short
        ):
            return _improve_until_deadline(problem, best, goal, budget)
        budget.progress(f"{goal.title}: {figure(best.cost)}")
        began = search_clock()
        coolings = [Cooling(heat * problem.warmth, COLD, effort) for heat in HEATS]
        drafts = _run_all(problem, best, coolings, (goal.number, round_), budget)
        seconds_an_effort = (search_clock() - began) / batches / effort
        best = splice(problem, [best, *drafts])
        if best.breaches < mark.breaches or best.cost < mark.cost * (1 - NOTABLE_GAIN):
            mark, confirmations, idle_rounds, idle_effort = best, 0, 0, 0.0
        else:
            idle_rounds, idle_effort = idle_rounds + 1, idle_effort + effort * len(HEATS)
            effort = int(effort * 1.25)
        fresh = (draft for draft, heat in zip(drafts, HEATS, strict=True) if heat >= FORGETTING_HEAT)
        confirmations += sum(draft.cost <= best.cost * (1 + 1e-9) for draft in fresh)
        confirmed = idle_rounds >= 1 and confirmations >= goal.patience.confirmations
        if confirmed or (idle_rounds >= 2 and idle_effort >= most_idle_effort):
            break
    return best


def _improve_until_deadline(problem: Problem, best: Draft, goal: Goal, budget: Budget) -> Draft:
    budget.cut_short()
    for turn, (heat, share) in enumerate(((0.12, 0.55), (0.05, 1.0))):
        if budget.expired():
            break
        budget.progress(f"{goal.title}: {figure(best.cost)}")
        coolings = [Cooling(heat * problem.warmth * 0.7 ** (core % 3), COLD) for core in range(cores())]
        drafts = _run_all(problem, best, coolings, (goal.number, 0, turn), budget.share(share))
        best = splice(problem, [best, *drafts])
    return best


def _run_all(
    problem: Problem, start: Draft, coolings: Sequence[Cooling], seeds: tuple[int, ...], budget: Budget
) -> list[Draft]:
    def run(number: int) -> Draft:
        if budget.expired():
            return start
        return run_chain(problem, start, coolings[number], new_stream(budget.seed, *seeds, number), budget)

    return on_all_cores(run, range(len(coolings)))
