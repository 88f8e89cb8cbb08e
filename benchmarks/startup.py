"""How long commands take, with and without compiled kernels, and the gain from a second core."""

import time
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from statistics import median

from benchmarks.support import (
    DEMO,
    make_plant,
    prepared,
    print_table,
    scratch,
    timed_command,
)
from cellplan.cellcore.models.integrated.arrangement import first_arrangement
from cellplan.cellcore.models.integrated.candidates import Candidate, route_through
from cellplan.cellcore.models.integrated.encoding import Encoding
from cellplan.cellcore.models.integrated.problem import Problem
from cellplan.cellcore.models.integrated.runs import annealed
from cellplan.cellcore.search.rng import new_rng
from cellplan.cellcore.search.stopping.budget import Budget

RUNS, ITERATIONS = 4, 20_000_000


def commands(repeats: int) -> list[tuple[str, str]]:
    with scratch() as folder:
        kernels = {"NUMBA_CACHE_DIR": str(folder / "kernels")}
        first, *warm = (
            timed_command("solve", DEMO, "--out", folder / str(run), env=kernels).seconds
            for run in range(repeats + 1)
        )
    helps = [timed_command("--help").seconds for _ in range(repeats)]
    return [
        ("`--help`", f"{median(helps):.2f}"),
        ("`solve` on the demo", f"{median(warm):.2f}"),
        ("The same, when it has to compile", f"{first:.0f}"),
    ]


@cache
def _loaded(folder: Path) -> tuple[Problem, Candidate]:
    plant = prepared(folder)
    encoding = Encoding.of(plant)
    problem = encoding.problem
    start = route_through(
        problem, encoding.throughout(first_arrangement(plant, problem.equipment)), Budget.of(1e6)
    )
    assert start is not None
    return problem, start


def _anneal(folder: Path, seed: int) -> None:
    annealed(*_loaded(folder), 1.0, ITERATIONS, new_rng(seed), Budget.of(1e6))


def speed_ups(cells: int, parts: int, repeats: int) -> Iterator[str]:
    """The same annealing runs, step for step, on one thread, on two, and in two processes.

    Processes share nothing, so they show what this computer's second core can give at most.
    """
    with (
        scratch() as folder,
        ThreadPoolExecutor(1) as one,
        ThreadPoolExecutor(2) as two,
        ProcessPoolExecutor(2, get_context("spawn")) as apart,
    ):
        make_plant(folder, cells, parts, 12)

        def seconds(pool: Executor) -> float:
            began = time.perf_counter()
            list(pool.map(partial(_anneal, folder), range(RUNS)))
            return time.perf_counter() - began

        _warming, *rounds = ([seconds(pool) for pool in (one, two, apart)] for _ in range(repeats + 1))
    for pool in (1, 2):
        gains = [times[0] / times[pool] for times in rounds]
        yield f"{median(gains):.2f} ({min(gains):.2f} to {max(gains):.2f})"


def main(seeds: int) -> None:
    print_table(["Command", "Seconds"], commands(seeds))
    print_table(
        ["Machines", "Steps a second, 2 threads over 1", "2 processes over 1"],
        ((8 * cells, *speed_ups(cells, parts, seeds)) for cells, parts in ((6, 400), (25, 5000))),
    )
