"""The 35 classic matrices: `auto` over the seeds, and how soon it and its rivals reach the best efficacy.

The time to reach it is found from outside, alike for all: a search that gets there is run again with the same
seed under a rising time limit, and the first run that gets there counts. A search that does not get there is
charged the time until it stops by itself or at the cap, so its total is a lower bound. No search knows the
target. Reading the file, imports and compilation are left out.
"""

import statistics
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from ortools.sat.python import cp_model
from sklearn.cluster import SpectralCoclustering

from benchmarks.support import prepared, print_table, shared, shared_rows
from cellplan.cellcore.models import model_named
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.blocks.matrix import incidence
from cellplan.cellcore.search.threads import cores
from cellplan.cellcore.solve import form_period

CAP_SECONDS = 4.0
SPECTRAL_PASSES = 3
FIRST_LIMIT, LIMIT_STEP = 0.001, 1.5
ROUNDING = 0.00005  # the best known values have four decimals


@dataclass(frozen=True)
class Instance:
    name: str
    best: float
    plant: Plant

    @cached_property
    def ones(self) -> np.ndarray:
        """[machine, part]."""
        return incidence(self.plant).toarray().T

    def reached(self, efficacy: float) -> bool:
        return efficacy >= self.best - ROUNDING


@dataclass(frozen=True)
class Run:
    efficacy: float
    seconds: float


@dataclass(frozen=True)
class Race:
    whole: Run
    seconds_to_best: float  # the whole run's, if it never got there


def instances() -> Iterator[Instance]:
    for row in shared_rows("matrices/best-known.csv"):
        plant = prepared(shared(f"matrices/{row['file']}")).one_period(0)
        yield Instance(row["file"].removesuffix(".txt"), float(row["best"]), plant)


def ours(method: str, instance: Instance, seed: int, limit: float) -> Run:
    settings = instance.plant.settings.overridden({"search.method": method, "search.seed": seed})
    plant = replace(instance.plant, settings=settings)
    began = time.perf_counter()
    plan = form_period(plant, limit).plan
    seconds, model = time.perf_counter() - began, model_named("efficacy")
    assert plan and not model.broken_rules(plant, plan)
    return Run(model.objective(plant, plan), seconds)


def race_ours(method: str, instance: Instance, seed: int, cap: float = CAP_SECONDS) -> Race:
    whole, limit = ours(method, instance, seed, cap), FIRST_LIMIT
    while instance.reached(whole.efficacy) and limit < whole.seconds:
        if instance.reached((run := ours(method, instance, seed, limit)).efficacy):
            return Race(whole, min(run.seconds, whole.seconds))
        limit = max(limit * LIMIT_STEP, run.seconds)
    return Race(whole, whole.seconds)


def race_by_trace(search: Callable[[Instance, int], list[Run]], instance: Instance, seed: int) -> Race:
    """For a search that tells when it found each solution, and ends with its best and its whole time."""
    trace = search(instance, seed)
    return Race(trace[-1], next((run for run in trace if instance.reached(run.efficacy)), trace[-1]).seconds)


def efficacy_of(ones: np.ndarray, cell: np.ndarray, family: np.ndarray) -> float:
    """0 if there is a residual cell."""
    blocks = cell[:, None] == family
    inside = ones[blocks].sum()
    return float(inside / (ones.sum() + blocks.sum() - inside)) if set(cell) == set(family) else 0.0


def spectral(instance: Instance, seed: int) -> list[Run]:
    """Every number of cells, several times over. Residual cells are merged away."""
    ones, began, trace = instance.ones, time.perf_counter(), [Run(0.0, 0.0)]
    counts, rng = range(2, min(ones.shape) + 1), np.random.RandomState(seed)
    for count in (count for _ in range(SPECTRAL_PASSES) for count in counts):
        with warnings.catch_warnings(action="ignore"):  # of fewer distinct points than clusters
            found = SpectralCoclustering(count, random_state=rng).fit(ones + 1e-9)
        cell, family = found.row_labels_, found.column_labels_
        if len(whole := np.intersect1d(cell, family)):
            cell = np.where(
                np.isin(cell, whole), cell, whole[(ones @ (family[:, None] == whole)).argmax(axis=1)]
            )
            family = np.where(
                np.isin(family, whole), family, whole[(ones.T @ (cell[:, None] == whole)).argmax(axis=1)]
            )
        trace.append(
            Run(max(trace[-1].efficacy, efficacy_of(ones, cell, family)), time.perf_counter() - began)
        )
        if trace[-1].seconds > CAP_SECONDS:
            break
    return trace


def cp_sat(instance: Instance, seed: int) -> list[Run]:
    """Dinkelbach's method over the pairwise model of Bychkov & Batsyn (2018), from the one-cell solution."""
    ones, began = instance.ones, time.perf_counter()
    ones = ones.T if len(ones) > ones.shape[1] else ones  # the model is smaller with fewer rows
    model = cp_model.CpModel()
    block = np.array([[model.new_bool_var("") for _ in row] for row in ones])
    for one in range(len(ones)):
        for other in range(one):
            together = model.new_bool_var("")
            for first, second in zip(block[one], block[other], strict=True):
                model.add_bool_or(together, ~first, ~second)
                model.add_bool_or(~together, first, ~second)
                model.add_bool_or(~together, ~first, second)
    for line in (*block, *block.T):
        model.add_bool_or(list(line))
    inside, voids, total = sum(block[ones > 0]), sum(block[ones == 0]), int(ones.sum())
    best, trace = np.ones(ones.shape, bool), [Run(total / ones.size, 0.0)]

    class Watcher(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            nonlocal best
            if (efficacy := self.value(inside) / (total + self.value(voids))) > trace[-1].efficacy:
                trace.append(Run(efficacy, time.perf_counter() - began))
                best = np.vectorize(self.boolean_value)(block)

    share = 0.25  # of the cap, for a round that still improves: the ratio then moves on
    while (left := CAP_SECONDS - (time.perf_counter() - began)) > 0:
        before = trace[-1].efficacy
        model.maximize((total + int((best & (ones == 0)).sum())) * inside - int(ones[best].sum()) * voids)
        model.clear_hints()
        for variable, value in zip(block.ravel(), best.ravel(), strict=True):
            model.add_hint(variable, bool(value))
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = min(left, share * CAP_SECONDS)
        solver.parameters.num_workers, solver.parameters.random_seed = cores(), seed
        solver.parameters.cp_model_presolve = False  # on the larger matrices it would take the whole cap
        status = solver.solve(model, Watcher())
        if trace[-1].efficacy == before:
            share = 1.0
            if status == cp_model.OPTIMAL:
                break
    return [*trace, Run(trace[-1].efficacy, time.perf_counter() - began)]


RIVALS: dict[str, Callable[[Instance, int], Race]] = {
    **{method: partial(race_ours, method) for method in ("annealing", "tabu", "waterflow")},
    "SpectralCoclustering": partial(race_by_trace, spectral),
    "CP-SAT": partial(race_by_trace, cp_sat),
}


def main(seeds: int) -> None:
    matrices = list(instances())
    for method in ("auto", "tabu"):
        ours(method, matrices[0], 0, CAP_SECONDS)
    by_seed = [[race_ours("auto", matrix, seed, cap=60) for matrix in matrices] for seed in range(seeds)]
    print(f"`auto`, stopping by itself, over {seeds} seeds. Seconds are means.\n")
    print_table(
        ("Matrix", "Best known", "Worst seed", "Seeds at best", "Seconds to best", "Seconds in all"),
        (
            _matrix_row(matrix, races)
            for matrix, races in zip(matrices, zip(*by_seed, strict=True), strict=True)
        ),
    )
    complete = sum(
        all(m.reached(race.whole.efficacy) for m, race in zip(matrices, races, strict=True))
        for races in by_seed
    )
    print(f"{complete} of {seeds} seeds reach the best on all {len(matrices)}.\n")
    print(f"The whole set. A rival has seed 0 and {CAP_SECONDS:g} s a matrix; `auto` is its seeds' mean.\n")
    soonest = sum(race.seconds_to_best for races in by_seed for race in races) / seeds
    rivals = ((name, [[race(matrix, 0) for matrix in matrices]]) for name, race in RIVALS.items())
    print_table(
        ("Method", "Matrices at best", "Mean gap", "Seconds in all", "Seconds to best", "Against `auto`"),
        (
            _method_row(name, matrices, runs, soonest)
            for group in ([("auto", by_seed)], rivals)
            for name, runs in group
        ),
    )


def _matrix_row(matrix: Instance, races: tuple[Race, ...]) -> tuple[object, ...]:
    return (
        matrix.name,
        f"{matrix.best:.4f}",
        f"{min(race.whole.efficacy for race in races):.4f}",
        sum(matrix.reached(race.whole.efficacy) for race in races),
        f"{statistics.fmean(race.seconds_to_best for race in races):.3f}",
        f"{statistics.fmean(race.whole.seconds for race in races):.2f}",
    )


def _method_row(
    name: str, matrices: list[Instance], by_seed: list[list[Race]], soonest: float
) -> tuple[object, ...]:
    pairs = [pair for races in by_seed for pair in zip(matrices, races, strict=True)]
    reached = sum(matrix.reached(race.whole.efficacy) for matrix, race in pairs)
    gap = statistics.fmean(1 - round(race.whole.efficacy, 4) / matrix.best for matrix, race in pairs)
    to_best = sum(race.seconds_to_best for _, race in pairs) / len(by_seed)
    over = "over " * (reached < len(pairs))
    return (
        name,
        f"{reached / len(by_seed):g}",
        f"{gap:.2%}",
        f"{sum(race.whole.seconds for _, race in pairs) / len(by_seed):.1f}",
        f"{over}{to_best:.2f}",
        "" if name == "auto" else f"{over}{to_best / soonest:.1f} ×",
    )
