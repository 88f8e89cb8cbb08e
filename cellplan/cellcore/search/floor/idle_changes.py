"""Taking the changes that save next to nothing out of a floor plan, as nobody would want to make them."""

from dataclasses import replace

import numpy as np

from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.floor.annealer import FloorAnnealer
from cellplan.cellcore.search.floor.population import Candidate
from cellplan.cellcore.search.floor.state import Positions, Scratch
from cellplan.cellcore.search.floor.sweeps import NOISE, Sweep, improve
from cellplan.cellcore.search.rng import drawn_rng
from cellplan.cellcore.search.stopping.budget import Budget

LEAST_SAVING = 1e-6
"""The share of the plan's cost that a move or a purchase has to save."""

DESCENT_ITERATIONS = 20_000


def without_idle_changes(annealer: FloorAnnealer, candidate: Candidate, budget: Budget) -> Candidate:
    budget = budget.less(2 * candidate.seconds)
    for step in (_without_idle_purchases, _without_idle_moves, _without_idle_periods):
        candidate = step(annealer, candidate, budget) if candidate.violation == 0 else candidate
    return replace(candidate, positions=annealer.problem.with_stable_names(candidate.positions))


def _without_idle_purchases(annealer: FloorAnnealer, candidate: Candidate, budget: Budget) -> Candidate:
    problem = annealer.problem
    for copy in np.flatnonzero(problem.number > problem.owned[problem.machine])[::-1]:
        bought = candidate.positions.cell[-2, copy] != NONE and not annealer.floor.held[:, copy].any()
        if bought and not budget.expired():
            positions = candidate.positions.copy()
            positions.cell[:-1, copy] = NONE
            candidate = _if_as_cheap(annealer, positions, candidate, LEAST_SAVING) or candidate
    return candidate


def _without_idle_moves(annealer: FloorAnnealer, candidate: Candidate, budget: Budget) -> Candidate:
    """Descend, with a small extra cost on each move."""
    floor, (x, y, turn, cell) = annealer.floor, candidate.positions
    before = np.arange(-1, floor.periods - 1)
    differs = (x[:-1] != x[before]) | (y[:-1] != y[before]) | (turn[:-1] != turn[before])
    moves = int((differs & (cell[before] != NONE)).sum())
    if not moves or budget.expired():
        return candidate
    prices, positions = candidate.costs.prices, candidate.positions.copy()
    prices = prices._replace(move=prices.move + LEAST_SAVING * candidate.cost)
    rng, sweep = drawn_rng(annealer.rng), Sweep(DESCENT_ITERATIONS, 0.0)
    for _ in range(2 + moves // 4):
        if not budget.expired():
            improve(floor, prices, positions, positions.copy(), Scratch.of(floor), rng, sweep)
    return _if_as_cheap(annealer, positions, candidate, moves * LEAST_SAVING) or candidate


def _without_idle_periods(annealer: FloorAnnealer, candidate: Candidate, budget: Budget) -> Candidate:
    """Let each period keep the layout of the one before, or else its cells, if that costs no more."""
    today = annealer.problem.positions(annealer.problem.today)
    for period in range(annealer.problem.frozen_periods, annealer.floor.periods):
        if budget.expired():
            break
        before, row = (candidate.positions, period - 1) if period else (today, 0)
        placed = (before.cell[row] != NONE) & (candidate.positions.cell[period] != NONE)
        for columns in (slice(None), slice(3, None)):
            positions = candidate.positions.copy()
            for now, earlier in zip(positions[columns], before[columns], strict=True):
                now[period] = np.where(placed & ~np.isnan(earlier[row]), earlier[row], now[period])
            if np.array_equal(positions, candidate.positions, equal_nan=True):
                break
            if trial := _if_as_cheap(annealer, positions, candidate, NOISE / 1000):
                candidate = trial
                break
    return candidate


def _if_as_cheap(
    annealer: FloorAnnealer, positions: Positions, other: Candidate, share: float
) -> Candidate | None:
    """Return the positions' candidate if it keeps the rules and costs at most that share more."""
    trial = None if annealer.violation(positions) else annealer.candidate(positions, other.costs)
    trial = annealer.measure(trial) if trial and annealer.measure else trial
    return trial if trial and trial.violation == 0 and trial.cost <= other.cost * (1 + share) else None
