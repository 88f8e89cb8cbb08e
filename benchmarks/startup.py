"""How long commands take, with and without compiled kernels, and the gain from a second core."""

import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median

from benchmarks.support import EXAMPLES, make_plant, print_table, scratch, timed
from cellplan.cellcore.models.integrated.chain import Cooling, route_through, run_chain
from cellplan.cellcore.models.integrated.feasibility import first_arrangement
from cellplan.cellcore.models.integrated.horizon import Horizon
from cellplan.cellcore.search.budget import Budget
from cellplan.cellcore.search.chance import new_stream
from cellplan.cellcore.solve import prepare
from cellplan.storage.reading import read_plant

DEMO = EXAMPLES / "padayachee-bright-2016"
RUNS, EFFORT = 4, 20_000_000


def commands(repeats: int) -> list[tuple[str, str]]:
    with scratch() as folder:
        cache = {"NUMBA_CACHE_DIR": str(folder / "kernels")}
        first, *warm = (
            timed("-m", "cellplan", "solve", DEMO, "--out", folder / str(run), env=cache).seconds
            for run in range(repeats + 1)
        )
    helps = [timed("-m", "cellplan", "--help").seconds for _ in range(repeats)]
    return [
        ("`--help`", f"{median(helps):.2f}"),
        ("`solve` on the demo", f"{median(warm):.2f}"),
        ("The same, when it has to compile", f"{first:.0f}"),
    ]


def speed_up(cells: int, parts: int) -> float:
    """The same annealing runs, step for step, on one thread and on two."""
    with scratch() as folder:
        plant = prepare(read_plant(make_plant(folder, cells, parts, 12), None))
    horizon = Horizon.of(plant)
    problem = horizon.problem
    start = route_through(problem, horizon.throughout(first_arrangement(plant, problem.fleet)))
    assert start is not None

    def seconds(threads: int, effort: int) -> float:
        began, cooling = time.perf_counter(), Cooling(0.3, 0.01, effort)
        with ThreadPoolExecutor(threads) as pool:
            list(
                pool.map(
                    lambda n: run_chain(problem, start, cooling, new_stream(n), Budget.of(1e6)), range(RUNS)
                )
            )
        return time.perf_counter() - began

    seconds(1, 1000)  # loads the kernels
    return median(seconds(1, EFFORT) / seconds(2, EFFORT) for _ in range(3))


def main(seeds: int) -> None:
    print_table(["Command", "Seconds"], commands(seeds))
    sizes = ((6, 400), (25, 5000))
    print_table(
        ["Machines", "Steps a second, 2 threads over 1"], ((8 * c, f"{speed_up(c, p):.2f}") for c, p in sizes)
    )
