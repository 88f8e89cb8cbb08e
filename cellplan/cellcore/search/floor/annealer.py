"""One stage of the search: some starts within a floor's rules, and a run of fitting heat and length."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice
from typing import Generic

import numpy as np
from numpy.random import Generator

from cellplan.cellcore.base.arrays import owners, total_by
from cellplan.cellcore.plan.plan import NONE, Placement
from cellplan.cellcore.search.annealing import Cooling, anneal, in_python
from cellplan.cellcore.search.floor.population import Candidate, ModelCosts, Population, best_of
from cellplan.cellcore.search.floor.problem import FloorProblem
from cellplan.cellcore.search.floor.run_plan import Run
from cellplan.cellcore.search.floor.starts import repaired, start_from
from cellplan.cellcore.search.floor.state import TICKS, Floor, Positions, Prices, Scratch
from cellplan.cellcore.search.floor.sweeps import NOISE, Sweep, total_violation
from cellplan.cellcore.search.rng import new_rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.threads import on_all_cores

QUICK_REPAIR, LONG_REPAIR = 2, 6
"""In rounds."""
FEWEST_SWEEPS, LONGEST_SWEEP = 40, 200_000
HOT, COLD = 0.7, 0.04
LOOSE_SHARE = 0.6
WIDEST_COOLING = 1000
"""The most that a run's first temperature exceeds its last by, as a factor."""
MOST_PRICES = 2e6
"""For pairs of copies, in all periods and layouts of a run. A large plant cools fewer layouts at once."""


@dataclass(frozen=True, eq=False)
class FloorAnnealer(Generic[ModelCosts]):
    problem: FloorProblem
    floor: Floor
    new_costs: Callable[[], ModelCosts]
    rng: Generator

    def candidate(self, positions: Positions) -> Candidate[ModelCosts]:
        costs = self.new_costs()
        cost = costs.follow(self.floor, positions, new_rng(0), Sweep(0, 0.0))
        return Candidate(positions, costs, cost, self.violation(positions))

    def violation(self, positions: Positions) -> float:
        return total_violation(self.floor, positions, Scratch.of(self.floor))

    def starts(self, placements: Sequence[Placement | None], budget: Budget) -> list[Candidate[ModelCosts]]:
        """A candidate of the first, and of the others as time allows. They may break rules."""
        rngs = self.rng.spawn(len(placements))

        def start(number: int) -> Candidate[ModelCosts] | None:
            if number and budget.expired():
                return None
            positions = start_from(self.problem, self.floor, placements[number], rngs[number])
            return self.candidate(repaired(self.floor, positions, QUICK_REPAIR, rngs[number], budget))

        return list(filter(None, on_all_cores(start, range(len(placements)))))

    def feasible_starts(
        self, placements: Sequence[Placement | None], budget: Budget
    ) -> list[Candidate[ModelCosts]]:
        """If none keeps the rules, the nearest is repaired for longer: briefly even if no time is left."""
        found = self.starts(placements, budget)
        for rounds, limit in ((QUICK_REPAIR, None), (LONG_REPAIR, budget)):
            if (nearest := best_of(found)).violation > 0:
                found.append(self.candidate(repaired(self.floor, nearest.positions, rounds, self.rng, limit)))
        return found

    def anneal(
        self, starts: Sequence[Candidate[ModelCosts]], run: Run, budget: Budget
    ) -> Candidate[ModelCosts]:
        """Return the best layout of one run of population annealing, the starts included."""
        best, seed = best_of(starts), int(self.rng.integers(2**62))
        if budget.expired():
            return best
        hot, cold = _temperatures(self.problem, best.costs.prices)
        hot = max(hot * run.temperature, 3 * cold)
        cold = max(cold, hot / WIDEST_COOLING)
        pools_hold_below = hot * (cold / hot) ** LOOSE_SHARE if run.temperature >= 1 else np.inf
        size = min(run.layouts, max(2, int(MOST_PRICES / self.floor.periods / self.floor.copies**2)))
        sweeps = max(FEWEST_SWEEPS, int(run.iterations) // (size * LONGEST_SWEEP))
        starts = [start for start in starts if start.rank[0] == best.rank[0]]
        layouts = [start.copy() for start in islice(cycle(starts), size)]
        length = int(run.iterations) // (size * sweeps)
        population = Population(self.floor, layouts, best, length, pools_hold_below, seed, budget)
        anneal(in_python(Population.sweep), population, Cooling(hot, cold, sweeps, quench=1), budget)
        return population.best

    def restart(
        self, placements: Iterator[Placement | None], runs: Sequence[Run], budget: Budget
    ) -> Candidate[ModelCosts]:
        """The best of the runs, each from the next few of the givens. Time that runs short cuts the last."""
        found: list[Candidate[ModelCosts]] = []
        for run in runs:
            if found and budget.expired():
                break
            starts = self.feasible_starts(list(islice(placements, run.layouts)), budget.share(0.5))
            found.append(self.anneal(starts, run, budget))
        return best_of(found)

    def refine(
        self, starts: Sequence[Candidate[ModelCosts]], runs: Sequence[Run], budget: Budget
    ) -> Candidate[ModelCosts]:
        """Each run goes on from the one before."""
        for done, run in enumerate(runs):
            starts = [self.anneal(starts, run, budget.share(1 / (len(runs) - done)))]
        return best_of(starts)

    def without_idle_changes(self, candidate: Candidate[ModelCosts], budget: Budget) -> Candidate[ModelCosts]:
        """Without changes of layout, or of cells alone, that gain nothing."""
        today = self.problem.positions(self.problem.today)
        for period in range(self.problem.frozen_periods, self.floor.periods):
            if budget.expired():
                break
            for columns in (slice(None), slice(2, None)):
                trial, (before, row) = (
                    candidate.copy(),
                    (candidate.positions, period - 1) if period else (today, 0),
                )
                placed = (before.cell[row] != NONE) & (candidate.positions.cell[period] != NONE)
                for now, earlier in zip(trial.positions[columns], before[columns], strict=True):
                    now[period] = np.where(placed & ~np.isnan(earlier[row]), earlier[row], now[period])
                if all(map(np.array_equal, *([a[period] for a in d.positions] for d in (trial, candidate)))):
                    break
                if self.violation(trial.positions) == 0:
                    cost = trial.costs.follow(self.floor, trial.positions, new_rng(0), Sweep(0, 0.0))
                    if cost <= candidate.cost * (1 + NOISE / 1000):
                        candidate = replace(trial, cost=cost)
                        break
        return replace(candidate, positions=self.problem.with_stable_names(candidate.positions))


def _temperatures(problem: FloorProblem, prices: Prices) -> tuple[float, float]:
    """Hot enough to shift the busier machines, and cold enough to settle the quieter ones in their cells."""
    floor, needs, pitch = problem.floor, prices.needs, problem.floor.pitch / TICKS
    near = pitch * np.linalg.norm(prices.intracell, axis=2).mean(axis=0)
    stake = near
    if not problem.has_one_cell:
        far = pitch * np.linalg.norm(prices.intercell, axis=2).mean(axis=0)
        exceptions = total_by(
            owners(needs.first_set), needs.cost.mean(axis=0)[needs.set_of] ** 2, floor.copies
        )
        stake = np.maximum(near, far) + np.sqrt(exceptions) + prices.imbalance / floor.copies
    if not stake.any():
        stake = prices.move.mean(axis=0) + 1
    quiet = np.quantile(near[near > 0] if near.any() else stake[stake > 0], 0.25)
    return HOT * float(np.sqrt(np.mean(stake**2))), COLD * float(quiet)
