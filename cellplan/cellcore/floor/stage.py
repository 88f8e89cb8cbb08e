"""One stage of the search: some starts within a floor's rules, and a run of fitting heat and length."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np
from numpy.random import Generator

from cellplan.cellcore.arrays import owners, total_by
from cellplan.cellcore.floor.annealing import NOISE, Sweep, total_strain
from cellplan.cellcore.floor.population import Cooling, Draft, ModelCosts, cool
from cellplan.cellcore.floor.site import Site
from cellplan.cellcore.floor.starts import repaired, start_from
from cellplan.cellcore.floor.state import TICKS, Floor, Prices, Scratch, Spots
from cellplan.cellcore.plan import NONE, Placement
from cellplan.cellcore.search.budget import Budget
from cellplan.cellcore.search.chance import new_stream

QUICK_REPAIR, LONG_REPAIR = 2, 6
"""In rounds."""
EFFORT, MOST_EFFORT = 4000, 3e8
HOT, COLD = 0.7, 0.04
LOOSE_SHARE = 0.6
LAYOUTS = 16
GRACE_SECONDS = 0.5
"""For one layout within the rules, however little time is left."""


@dataclass(frozen=True)
class Run:
    length: float  # 1 is a thorough run for the floor's size
    heat: float = 1.0  # 1 melts a layout; less keeps its outline
    layouts: int = 16


@dataclass(frozen=True, eq=False)
class Stage(Generic[ModelCosts]):
    site: Site
    floor: Floor
    new_costs: Callable[[], ModelCosts]
    rng: Generator

    def draft(self, spots: Spots) -> Draft[ModelCosts]:
        costs = self.new_costs()
        cost = costs.follow(self.floor, spots, new_stream(0), Sweep(0, 0.0))
        return Draft(spots, costs, cost, self.strain(spots))

    def strain(self, spots: Spots) -> float:
        return total_strain(self.floor, spots, Scratch.of(self.floor))

    def starts(
        self, givens: Sequence[Placement | None], budget: Budget, rounds: int = LONG_REPAIR
    ) -> list[Draft[ModelCosts]]:
        """A draft of each, as time allows. If none keeps the rules, the nearest is repaired for longer."""
        patient = Budget.of(max(budget.seconds_left, GRACE_SECONDS), budget.seed)
        found: list[tuple[Spots, float]] = []
        for given in givens:
            if found and budget.expired():
                break
            spots = start_from(self.site, self.floor, given, self.rng)
            found.append(repaired(self.floor, spots, QUICK_REPAIR, self.rng, patient))
        nearest, strain = min(found, key=lambda start: start[1])
        if strain > 0:
            found.append(repaired(self.floor, nearest, rounds, self.rng, patient))
        if patient.was_cut_short:
            budget.cut_short()
        return [self.draft(spots) for spots, _ in found]

    def anneal(self, starts: Sequence[Draft[ModelCosts]], run: Run, budget: Budget) -> Draft[ModelCosts]:
        hot, cold = _temperatures(self.floor, min(starts, key=lambda draft: draft.rank).costs.prices)
        hot = max(hot * run.heat, 3 * cold)
        thorough = min(
            MOST_EFFORT, 1e6 + EFFORT * int(self.site.required[-1].sum()) ** 3 * self.floor.periods
        )
        cooling = Cooling(hot, cold, int(run.length * thorough), run.layouts, LOOSE_SHARE * (run.heat >= 1))
        return cool(self.floor, starts, cooling, int(self.rng.integers(2**62)), budget)

    def calmed(self, draft: Draft[ModelCosts]) -> Draft[ModelCosts]:
        """Without changes of layout, or of cells alone, that gain nothing."""
        today = self.site.spots(self.site.today)
        for period in range(self.site.frozen_periods, self.floor.periods):
            for columns in (slice(None), slice(2, None)):
                trial, (before, row) = draft.copy(), (draft.spots, period - 1) if period else (today, 0)
                placed = (before.cell[row] != NONE) & (draft.spots.cell[period] != NONE)
                for now, earlier in zip(trial.spots[columns], before[columns], strict=True):
                    now[period] = np.where(placed & ~np.isnan(earlier[row]), earlier[row], now[period])
                if all(map(np.array_equal, *([a[period] for a in d.spots] for d in (trial, draft)))):
                    break
                if self.strain(trial.spots) == 0:
                    cost = trial.costs.follow(self.floor, trial.spots, new_stream(0), Sweep(0, 0.0))
                    if cost <= draft.cost * (1 + NOISE / 1000):
                        draft = replace(trial, cost=cost)
                        break
        return replace(draft, spots=self.site.named_steadily(draft.spots))


def _temperatures(floor: Floor, prices: Prices) -> tuple[float, float]:
    """Hot enough to shift the busier machines, and cold enough to settle the quieter ones in their cells."""
    needs, pitch = prices.needs, floor.pitch / TICKS
    near = pitch * np.linalg.norm(prices.intracell, axis=2).mean(axis=0)
    stake = near
    if min(floor.cells, floor.most_cells) > 1:
        far = pitch * np.linalg.norm(prices.intercell, axis=2).mean(axis=0)
        exceptions = total_by(
            owners(needs.first_set), needs.cost.mean(axis=0)[needs.set_of] ** 2, floor.copies
        )
        stake = np.maximum(near, far) + np.sqrt(exceptions) + prices.imbalance / floor.copies
    if not stake.any():
        stake = prices.move.mean(axis=0) + 1
    quiet = np.quantile(near[near > 0] if near.any() else stake[stake > 0], 0.25)
    return HOT * float(np.sqrt(np.mean(stake**2))), COLD * float(quiet)
