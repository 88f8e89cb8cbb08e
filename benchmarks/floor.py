"""Floor layouts: the cases with known answers, and planning cells and positions together or in turn."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import repeat
from pathlib import Path
from statistics import fmean
from typing import Any

from benchmarks.support import (
    Case,
    cases,
    check_objective,
    gap_columns,
    make_plant,
    prepared,
    print_table,
    scratch,
    set_flags,
    shared,
    timed_solve,
)
from cellplan.cellcore.models.integrated.floor.search import floor_search
from cellplan.cellcore.plant.simplified import as_one_period
from cellplan.cellcore.search.floor.annealer import LONG_REPAIR
from cellplan.cellcore.search.floor.run_plan import RunPlan
from cellplan.cellcore.search.floor.starts import repaired
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.solve import solve

TIME_LIMITS = {
    "golmohammadi-2014": 10,
    "nugent-12": 10,
    "nugent-20": 10,
    "nugent-30": 10,
    "rosenblatt-1986": 10,
    "conway-1994": 10,
    "dynamic-layout-15": 30,
    "dynamic-layout-30": 30,
}
INTEGRATED_TIME_LIMIT = 60


def main(seeds: int) -> None:
    known = [case for case in cases() if case.name in TIME_LIMITS]
    with scratch() as folder:
        print(f"The layout model, over {seeds} seeds; `genetic` has the first seed only.\n")
        header = ("Case", "Best known", "Reached", "Mean gap", "Worst gap", "Mean seconds", "Most seconds")
        print_table((*header, "Gap of `genetic`"), (_known_case(case, seeds, folder) for case in known))
        print("The integrated model on a floor, with the first seed.\n")
        header = ("Plant", "Floor", "Together", "Seconds", "Cells first", "Saving")
        print_table(header, _together_and_in_turn(folder))


def _solved(plant: Path, out: Path, seconds: int, *options: object, overrides: tuple[str, ...] = ()) -> Any:
    """What the command reports, once the independent checker has agreed with it."""
    run = timed_solve(plant, out, seconds, *options, *set_flags(overrides)).json
    check_objective(plant, out, run["objective"], overrides)
    return run


def _known_case(case: Case, seeds: int, folder: Path) -> tuple[object, ...]:
    limit, out = TIME_LIMITS[case.name], folder / case.name
    runs = [_solved(case.folder, out / str(seed), limit, "--seed", seed) for seed in range(seeds)]
    genetic = _solved(case.folder, out / "genetic", limit, "--method", "genetic")
    gaps, seconds = [run["objective"] / case.objective - 1 for run in runs], [run["seconds"] for run in runs]
    return (
        case,
        f"{case.objective:,.0f}" + " (proved)" * case.proved,
        *gap_columns(gaps),
        f"{fmean(seconds):.1f}",
        f"{max(seconds):.1f}",
        f"{genetic['objective'] / case.objective - 1:z.2%}",
    )


def _together_and_in_turn(folder: Path) -> Iterator[tuple[object, ...]]:
    for name, plant, width, depth in (
        ("levy-machine-shop", shared("cases/levy-machine-shop"), 9, 6),
        ("48 machines, 400 parts, 12 periods", make_plant(folder / "plant", 6, 400, 12), 12, 8),
    ):
        floor = (f"floor.width={width}", f"floor.depth={depth}")
        run = _solved(plant, folder / f"{plant.name}-plan", INTEGRATED_TIME_LIMIT, overrides=floor)
        in_turn = min(cells_first(plant, width, depth, most_moves) for most_moves in (None, 0))
        costs = f"{run['objective']:,.0f}", f"{run['seconds']:.1f}", f"{in_turn:,.0f}"
        yield name, f"{width} × {depth}", *costs, f"{1 - run['objective'] / in_turn:z.1%}"


def cells_first(source: Path, width: int, depth: int, most_moves: int | None) -> float:
    """Plans the cells with no floor, then places them by the same runs as a whole search, which may reroute.

    Infinite if it finds no way to place cells that change from period to period.
    """
    settings = {"search.time_limit": INTEGRATED_TIME_LIMIT / 4, "replan.max_moves": most_moves}
    cells = solve(prepared(source, settings)).solution.plan.placement
    # A frozen plan that has no positions holds every machine to its cell, and leaves it free to move.
    periods = len(cells.cell)
    settings = {"floor.width": width, "floor.depth": depth, "replan.frozen_periods": periods}
    plant, budget = prepared(source, settings), Budget.of(INTEGRATED_TIME_LIMIT)
    search = floor_search(plant, [], cells)
    run_plan, annealer = RunPlan.of(search.problem, periods), search.annealer(search.problem, budget)

    midway = replace(cells, cell=cells.cell[[periods // 2]])
    summary = search.annealer(floor_search(as_one_period(plant), [], midway).problem, budget)
    steady = summary.restart(repeat(midway), run_plan.steady, budget.share(0.7)).positions
    positions = search.problem.positions(cells)
    positions.x[:-1], positions.y[:-1] = steady.x[0], steady.y[0]
    start = annealer.candidate(repaired(annealer.floor, positions, LONG_REPAIR, annealer.rng, budget))
    best = annealer.refine([start], run_plan.moving, budget)
    return math.inf if best.violation else best.cost
