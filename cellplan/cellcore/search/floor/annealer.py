"""Annealing on one floor: feasible starts, temperatures that fit its costs, and series of runs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np
from numpy.random import Generator

from cellplan.cellcore.base.arrays import owners, total_by
from cellplan.cellcore.plan.plan import Placement
from cellplan.cellcore.search.annealing import Cooling, anneal, in_python
from cellplan.cellcore.search.compiled import search_clock
from cellplan.cellcore.search.floor.neighbourhoods import Neighbourhood
from cellplan.cellcore.search.floor.population import Candidate, Costs, Population, best_of
from cellplan.cellcore.search.floor.problem import FloorProblem
from cellplan.cellcore.search.floor.run_plan import Run
from cellplan.cellcore.search.floor.starts import repaired, start_from
from cellplan.cellcore.search.floor.state import Floor, Positions, Prices, Scratch
from cellplan.cellcore.search.floor.sweeps import Sweep, total_violation
from cellplan.cellcore.search.floor.tiling import suits_tiling, tiled
from cellplan.cellcore.search.rng import new_rng
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.threads import on_all_cores

QUICK_REPAIR, LONG_REPAIR = 2, 6  # rounds
LEAST_REPAIR_SECONDS = 0.5
FEWEST_SWEEPS, LONGEST_SWEEP = 40, 200_000
PRICINGS_A_SWEEP = 3
"""How long a sweep may take, in pricings of its layout. A run keeps that time back."""
HOT, COLD = 0.7, 0.04
LOOSE_SHARE = 0.6  # of a run, in which pools of copies may change
MOST_PRICES = 2e6
"""The most pairs of copies in all periods and layouts of a run. A large plant cools fewer layouts."""
MEASURING_SHARE = 0.2  # of a run, at most


@dataclass(frozen=True, eq=False)
class FloorAnnealer:
    problem: FloorProblem
    floor: Floor
    costs: Costs  # before they have followed any layout
    rng: Generator
    measure: Callable[[Candidate], Candidate] | None = None
    """Gives a layout its true cost and violation, where the kernels only estimate them."""

    def candidate(self, positions: Positions, costs: Costs | None = None) -> Candidate:
        began, costs = search_clock(), (costs or self.costs).copy()
        cost = costs.follow(self.floor, positions, new_rng(0), Sweep(0, 0.0))
        return Candidate(positions, costs, cost, self.violation(positions), search_clock() - began)

    def violation(self, positions: Positions) -> float:
        return total_violation(self.floor, positions, Scratch.of(self.floor))

    def starts(self, placements: Sequence[Placement | None], budget: Budget) -> list[Candidate]:
        """Return a start for the first placement, and for others as time allows. They may break rules."""
        rngs = self.rng.spawn(len(placements))

        def start(number: int) -> Candidate | None:
            if number and budget.expired():
                return None
            given, rng = placements[number], rngs[number]
            positions = start_from(self.problem, self.floor, given, rng)
            is_drawn = not given or given.x is None or np.isnan(given.x).all()
            if is_drawn and self.floor.periods == 1 and suits_tiling(self.floor):
                prices = self.candidate(positions).costs.prices
                positions = tiled(self.floor, prices, positions, rng, budget) or positions
            return self.candidate(repaired(self.floor, positions, QUICK_REPAIR, rng, budget))

        return list(filter(None, on_all_cores(start, range(len(placements)))))

    def feasible_starts(self, placements: Sequence[Placement | None], budget: Budget) -> list[Candidate]:
        """Like `starts`, but if none is feasible, repair the best further: briefly if no time is left."""
        found = self.starts(placements, budget)
        if best_of(found).violation > 0:  # one that there was no time for may need no repair
            found += self.starts(placements[len(found) :][:1], budget)
        for rounds in (QUICK_REPAIR, LONG_REPAIR):
            if (nearest := best_of(found)).violation > 0:
                limit = budget.at_least(LEAST_REPAIR_SECONDS)
                found.append(self.candidate(repaired(self.floor, nearest.positions, rounds, self.rng, limit)))
        return found

    def anneal(self, starts: Sequence[Candidate], run: Run, budget: Budget) -> Candidate:
        """Return the best layout of one run of population annealing, the starts included."""
        if not self.measure:
            return self._cooled(starts, run, budget)[0]
        began, best = search_clock(), self.measure(best_of(starts))
        reserve = min(run.layouts * (search_clock() - began), MEASURING_SHARE * budget.seconds_left)
        estimates = [self.candidate(start.positions, start.costs) for start in starts]
        for place, found in enumerate(self._cooled(estimates, run, budget.less(reserve))):
            if place == 0 or best.violation > 0 or not budget.expired():
                best = best_of([best, self.measure(found)])
        return best

    def _cooled(self, starts: Sequence[Candidate], run: Run, budget: Budget) -> list[Candidate]:
        """Return the best layout of the run, and then its last ones."""
        best, seed = best_of(starts), int(self.rng.integers(2**62))
        budget = budget.less(PRICINGS_A_SWEEP * best.seconds)
        if budget.less(best.seconds).expired():
            return [best]
        neighbourhood = Neighbourhood(self.floor)
        hot, cold = _temperatures(self.floor, best.costs.prices, neighbourhood.stride)
        hot = max(hot * run.temperature, 3 * cold)
        cold = max(cold, hot / run.cooling)
        pools_hold_below = hot * (cold / hot) ** LOOSE_SHARE if run.temperature >= 1 else np.inf
        size = self._layouts(run)
        sweeps = max(FEWEST_SWEEPS, int(run.iterations) // (size * LONGEST_SWEEP))
        starts = [start for start in starts if start.rank[0] == best.rank[0]]
        layouts = [start.copy() for start in islice(cycle(starts), size)]
        length = int(run.iterations) // (size * sweeps)
        population = Population(neighbourhood, layouts, best, length, pools_hold_below, seed, budget)
        anneal(in_python(Population.sweep), population, Cooling(hot, cold, sweeps, quench=1), budget)
        return [population.best, *sorted(population.candidates, key=lambda each: each.rank)]

    def _layouts(self, run: Run) -> int:
        pairs = self.floor.copies**2
        return min(run.layouts, max(2, min(2 * pairs, int(MOST_PRICES / self.floor.periods / pairs))))

    def restart(
        self, placements: Iterator[Placement | None], runs: Sequence[Run], budget: Budget
    ) -> Candidate:
        """Return the best of independent runs, each of which starts from the next few placements."""
        found: list[Candidate] = []
        for run in runs:
            if found and budget.expired():
                break
            starts = self.feasible_starts(list(islice(placements, run.layouts)), budget.share(0.5))
            found.append(self.anneal(starts, run, budget))
        return best_of(found)

    def refine(self, starts: Sequence[Candidate], runs: Sequence[Run], budget: Budget) -> Candidate:
        """Return the result of a series of runs, each of which starts from the one before."""
        for done, run in enumerate(runs):
            starts = [self.anneal(starts, run, budget.share(1 / (len(runs) - done)))]
        return best_of(starts)


def _temperatures(floor: Floor, prices: Prices, stride: float) -> tuple[float, float]:
    """Return temperatures at which the busier machines still move, and the quieter ones have settled."""
    needs = prices.needs
    near = stride * np.linalg.norm(prices.intracell, axis=2).mean(axis=0)
    sensitivity = near
    if not floor.has_one_cell:
        far = stride * np.linalg.norm(prices.intercell, axis=2).mean(axis=0)
        squares = needs.cost[:, needs.set_of].sum(axis=0) ** 2 / floor.periods**2
        exceptions = total_by(owners(needs.first_set), squares, floor.copies)
        sensitivity = np.maximum(near, far) + np.sqrt(exceptions) + prices.imbalance / floor.copies
    if not sensitivity.any():
        sensitivity = prices.move.mean(axis=0) + 1
    quiet = np.quantile(near[near > 0] if near.any() else sensitivity[sensitivity > 0], 0.25)
    return HOT * float(np.sqrt(np.mean(sensitivity**2))), COLD * float(quiet)
