"""One stage of the search: some starts within a floor's rules, and a run of fitting heat and length."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Generic

import numpy as np
from numpy.random import Generator

from cellplan.cellcore.arrays import owners, total_by
from cellplan.cellcore.floor.annealing import NOISE, Sweep, total_strain
from cellplan.cellcore.floor.population import Candidate, ModelCosts, PopulationCooling, best_of, cool
from cellplan.cellcore.floor.schedule import Run
from cellplan.cellcore.floor.site import Site
from cellplan.cellcore.floor.starts import repaired, start_from
from cellplan.cellcore.floor.state import TICKS, Floor, Prices, Scratch, Spots
from cellplan.cellcore.plan import NONE, Placement
from cellplan.cellcore.search.budget import Budget
from cellplan.cellcore.search.chance import new_stream
from cellplan.cellcore.search.threads import on_all_cores

QUICK_REPAIR, LONG_REPAIR = 2, 6
"""In rounds."""
HOT, COLD = 0.7, 0.04
LOOSE_SHARE = 0.6
WIDEST_COOLING = 1000
"""The most that a run's first temperature exceeds its last by, as a factor."""
MOST_PRICES = 2e6
"""For pairs of copies, in all periods and layouts of a run. A large plant cools fewer layouts at once."""


@dataclass(frozen=True, eq=False)
class Stage(Generic[ModelCosts]):
    site: Site
    floor: Floor
    new_costs: Callable[[], ModelCosts]
    rng: Generator

    def candidate(self, spots: Spots) -> Candidate[ModelCosts]:
        costs = self.new_costs()
        cost = costs.follow(self.floor, spots, new_stream(0), Sweep(0, 0.0))
        return Candidate(spots, costs, cost, self.strain(spots))

    def strain(self, spots: Spots) -> float:
        return total_strain(self.floor, spots, Scratch.of(self.floor))

    def starts(self, givens: Sequence[Placement | None], budget: Budget) -> list[Candidate[ModelCosts]]:
        """A candidate of the first, and of the others as time allows. They may break rules."""
        rngs = self.rng.spawn(len(givens))

        def start(number: int) -> Candidate[ModelCosts] | None:
            if number and budget.expired():
                return None
            spots = start_from(self.site, self.floor, givens[number], rngs[number])
            return self.candidate(repaired(self.floor, spots, QUICK_REPAIR, rngs[number], budget))

        return list(filter(None, on_all_cores(start, range(len(givens)))))

    def sound_starts(self, givens: Sequence[Placement | None], budget: Budget) -> list[Candidate[ModelCosts]]:
        """If none keeps the rules, the nearest is repaired for longer: briefly even if no time is left."""
        found = self.starts(givens, budget)
        for rounds, limit in ((QUICK_REPAIR, None), (LONG_REPAIR, budget)):
            if (nearest := best_of(found)).strain > 0:
                found.append(self.candidate(repaired(self.floor, nearest.spots, rounds, self.rng, limit)))
        return found

    def anneal(
        self, starts: Sequence[Candidate[ModelCosts]], run: Run, budget: Budget
    ) -> Candidate[ModelCosts]:
        hot, cold = _temperatures(self.site, best_of(starts).costs.prices)
        hot = max(hot * run.heat, 3 * cold)
        layouts = min(run.layouts, max(2, int(MOST_PRICES / self.floor.periods / self.floor.copies**2)))
        loose_share = LOOSE_SHARE * (run.heat >= 1)
        cooling = PopulationCooling(
            hot, max(cold, hot / WIDEST_COOLING), int(run.effort), layouts, loose_share
        )
        return cool(self.floor, starts, cooling, int(self.rng.integers(2**62)), budget)

    def restart(
        self, givens: Iterator[Placement | None], runs: Sequence[Run], budget: Budget
    ) -> Candidate[ModelCosts]:
        """The best of the runs, each from the next few of the givens. Time that runs short cuts the last."""
        found: list[Candidate[ModelCosts]] = []
        for run in runs:
            if found and budget.expired():
                break
            starts = self.sound_starts(list(islice(givens, run.layouts)), budget.share(0.5))
            found.append(self.anneal(starts, run, budget))
        return best_of(found)

    def refine(
        self, starts: Sequence[Candidate[ModelCosts]], runs: Sequence[Run], budget: Budget
    ) -> Candidate[ModelCosts]:
        """Each run goes on from the one before."""
        for done, run in enumerate(runs):
            starts = [self.anneal(starts, run, budget.share(1 / (len(runs) - done)))]
        return best_of(starts)

    def calmed(self, candidate: Candidate[ModelCosts], budget: Budget) -> Candidate[ModelCosts]:
        """Without changes of layout, or of cells alone, that gain nothing."""
        today = self.site.spots(self.site.today)
        for period in range(self.site.frozen_periods, self.floor.periods):
            if budget.expired():
                break
            for columns in (slice(None), slice(2, None)):
                trial, (before, row) = (
                    candidate.copy(),
                    (candidate.spots, period - 1) if period else (today, 0),
                )
                placed = (before.cell[row] != NONE) & (candidate.spots.cell[period] != NONE)
                for now, earlier in zip(trial.spots[columns], before[columns], strict=True):
                    now[period] = np.where(placed & ~np.isnan(earlier[row]), earlier[row], now[period])
                if all(map(np.array_equal, *([a[period] for a in d.spots] for d in (trial, candidate)))):
                    break
                if self.strain(trial.spots) == 0:
                    cost = trial.costs.follow(self.floor, trial.spots, new_stream(0), Sweep(0, 0.0))
                    if cost <= candidate.cost * (1 + NOISE / 1000):
                        candidate = replace(trial, cost=cost)
                        break
        return replace(candidate, spots=self.site.named_steadily(candidate.spots))


def _temperatures(site: Site, prices: Prices) -> tuple[float, float]:
    """Hot enough to shift the busier machines, and cold enough to settle the quieter ones in their cells."""
    floor, needs, pitch = site.floor, prices.needs, site.floor.pitch / TICKS
    near = pitch * np.linalg.norm(prices.intracell, axis=2).mean(axis=0)
    stake = near
    if not site.has_one_cell:
        far = pitch * np.linalg.norm(prices.intercell, axis=2).mean(axis=0)
        exceptions = total_by(
            owners(needs.first_set), needs.cost.mean(axis=0)[needs.set_of] ** 2, floor.copies
        )
        stake = np.maximum(near, far) + np.sqrt(exceptions) + prices.imbalance / floor.copies
    if not stake.any():
        stake = prices.move.mean(axis=0) + 1
    quiet = np.quantile(near[near > 0] if near.any() else stake[stake > 0], 0.25)
    return HOT * float(np.sqrt(np.mean(stake**2))), COLD * float(quiet)
