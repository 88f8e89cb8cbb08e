"""Raising the bound by subgradient steps on the prices."""

import numpy as np

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.models.integrated.bound.relaxation import Prices, Relaxation
from cellplan.cellcore.search.compiled import search_clock
from cellplan.cellcore.search.solvers.proof import is_tight
from cellplan.cellcore.search.stopping.budget import Budget

FIRST_STEP, LAST_STEP = 0.22, 0.003  # as shares of a price's scale
DRIFT_RATE, SPREAD_RATE = 0.2, 0.02
AVERAGED = 1 / 30
"""The last proof uses the mean prices over about this share of the ascent, which evens out their zigzag."""

PROOFS_AT = (0.4, 0.7, 1.0)
"""Shares of the ascent. A proof also teaches the local search the cells that it had missed."""

CLOCK_LAG = 0.1  # with time to spare, the clock never sets a step, and so the bound repeats
EARLY_PROOF_SHARE, LAST_PROOF_SHARE = 0.5, 0.85  # of the time left

NEARLY = 0.95  # of the plan's cost: from here, a bound may be able to meet it
PATIENCE, OVERSHOOT = 20, 1.5


class Adam:
    """One kind of price, moved by the rule of Kingma & Ba (2015), so that its units do not matter."""

    def __init__(self, start: Floats, scale: Floats, lowest: Floats, highest: Floats) -> None:
        self.price, self.mean = start.copy(), start.copy()
        self._scale, self._lowest, self._highest = scale, lowest, highest
        self._drift, self._spread, self._rounds = np.zeros(start.shape), np.zeros(start.shape), 0

    def move(self, slope: Floats, step: float, weight_in_mean: float) -> None:
        self._rounds += 1
        self._drift += DRIFT_RATE * (slope - self._drift)
        self._spread += max(SPREAD_RATE, 1 / self._rounds) * (slope * slope - self._spread)
        # A price that has outgrown its scale takes longer steps.
        stride = step * (self._scale + np.abs(self.price) / 2)
        self.price = self.clipped(self.price + stride * self._drift / np.sqrt(self._spread + 1e-18))
        self.mean += weight_in_mean * (self.price - self.mean)

    def clipped(self, price: Floats) -> Floats:
        return np.minimum(np.maximum(price, self._lowest), self._highest)

    def way_up(self, price: Floats, slope: Floats) -> Floats:
        is_free = np.where(slope > 0, price < self._highest, price > self._lowest)
        usual_slope = np.maximum(np.sqrt(self._spread), np.abs(slope) / 3 + 1e-9)
        return np.asarray(is_free * self._scale * slope / usual_slope)


def ascend(relaxation: Relaxation, rounds: int, known: float, plan_cost: float, budget: Budget) -> float:
    """Return the best bound, or the `known` one. Steps shrink by rounds, or by the clock if time is short."""
    kinds = [*map(Adam, relaxation.start, relaxation.scale, relaxation.lowest, relaxation.highest)]
    best, proofs, seconds = known, list(PROOFS_AT), budget.seconds_left
    progress = round_seconds = proof_seconds = 0.0
    for done in range(rounds + 1):
        started, before = search_clock(), progress
        spent, usable = seconds - budget.seconds_left, seconds - 1.5 * (round_seconds + proof_seconds)
        by_clock = 1.0 if spent >= usable else (spent / usable - CLOCK_LAG) / (1 - CLOCK_LAG)
        progress = max(before, done / rounds, by_clock)
        is_last, proves = progress == 1, progress >= proofs[0]
        proof = budget.share(LAST_PROOF_SHARE if is_last else EARLY_PROOF_SHARE)
        prices = Prices(*(each.mean if is_last else each.price for each in kinds))
        bound, is_unfinished, slope = relaxation.at(prices, proof if proves or relaxation.is_exact else None)
        best = max(best, bound)
        is_hopeless = proves and is_unfinished and bound < known
        if is_last or is_hopeless or is_tight(best, plan_cost):
            break
        step = FIRST_STEP * (LAST_STEP / FIRST_STEP) ** progress
        for each, its_slope in zip(kinds, slope, strict=True):
            each.move(its_slope, step, min(1.0, (progress - before) / AVERAGED))
        if proves:
            proofs, proof_seconds = proofs[1:], search_clock() - started
        else:
            round_seconds = search_clock() - started
    if relaxation.is_exact and best > NEARLY * plan_cost and not is_tight(best, plan_cost):
        return max(best, _close(relaxation, kinds, plan_cost, budget))
    return best


def _close(relaxation: Relaxation, kinds: list[Adam], plan_cost: float, budget: Budget) -> float:
    """Aim each step at the plan's cost (Polyak 1969). If the bound can meet it, the gap keeps halving."""
    prices, best, mark, idle = Prices(*(each.mean for each in kinds)), -np.inf, np.inf, 0
    while idle < PATIENCE and budget.seconds_left and not is_tight(best, plan_cost):
        bound, _, slope = relaxation.at(prices, budget)
        best, gap, idle = max(best, bound), plan_cost - bound, idle + 1
        if gap < mark / 2:
            mark, idle = gap, 0
        ways = [*map(Adam.way_up, kinds, prices, slope)]
        if not (rise := sum((way * its_slope).sum() for way, its_slope in zip(ways, slope, strict=True))):
            break
        moved = (price + OVERSHOOT * gap / rise * way for price, way in zip(prices, ways, strict=True))
        prices = Prices._make(map(Adam.clipped, kinds, moved))
    return best
