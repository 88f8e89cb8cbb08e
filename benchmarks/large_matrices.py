"""Noisy matrices beyond the classic sizes: where `auto` stops, and whether its seeds agree."""

import statistics
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.random import Generator

import cellplan
from benchmarks.support import print_table, scratch, search_seconds

MOST_SEEDS = 3
MATRIX_SEED = 1


def uniform(machines: int, parts: int, rng: Generator) -> np.ndarray:
    return np.full((machines, parts), 4.5 / machines)


def dense(machines: int, parts: int, rng: Generator) -> np.ndarray:
    return np.full((machines, parts), 10 / machines)


def skewed(machines: int, parts: int, rng: Generator) -> np.ndarray:
    """A few machines serve many parts."""
    weight = (np.arange(machines) + 2.0) ** -0.8
    return np.tile(6 * weight[:, None] / weight.sum(), parts)


def blocks(machines: int, parts: int, rng: Generator) -> np.ndarray:
    """Hidden cells of about six machines, with more ones outside them than inside."""
    cell, family = (rng.integers(machines // 6, size=size) for size in ((machines, 1), parts))
    return np.where(cell == family, 0.45, 3 / machines)


def band(machines: int, parts: int, rng: Generator) -> np.ndarray:
    """Each part uses machines near its own place on a line, so there is no natural border."""
    distance = np.abs(np.arange(machines)[:, None] - rng.uniform(0, machines, parts))
    return 0.45 * np.exp(-distance / 5) + 1 / machines


Kind = Callable[[int, int, Generator], np.ndarray]
"""Gives the probability of a 1, by machine and part."""
MATRICES: list[tuple[Kind, int, int]] = [
    *((kind, 50, 150) for kind in (uniform, dense, skewed, blocks, band)),
    (blocks, 100, 300),
    (uniform, 100, 300),
]


def write_matrix(file: Path, kind: Kind, machines: int, parts: int) -> Path:
    rng = np.random.default_rng([MATRIX_SEED, machines, parts])
    ones = kind(machines, parts, rng) > rng.random((machines, parts))
    ones[rng.integers(machines, size=parts), np.arange(parts)] |= ~ones.any(axis=0)
    rows = [(machines, parts), *((number, *np.flatnonzero(row) + 1) for number, row in enumerate(ones, 1))]
    file.write_text("".join(" ".join(map(str, row)) + "\n" for row in rows), "utf-8")
    return file


def main(seeds: int) -> None:
    def row(kind: Kind, machines: int, parts: int) -> tuple[str, ...]:
        file = write_matrix(folder / "matrix.txt", kind, machines, parts)
        results = [cellplan.solve(file, settings={"search.seed": n}) for n in range(min(seeds, MOST_SEEDS))]
        efficacies = [result.objective for result in results]
        seconds = statistics.fmean(map(search_seconds, results))
        name = f"{kind.__name__}, {machines} × {parts}"
        return name, f"{max(efficacies):.5f}", f"{min(efficacies):.5f}", f"{seconds:.1f}"

    with scratch() as folder:
        print_table(("Matrix", "Best seed", "Worst seed", "Mean seconds"), (row(*each) for each in MATRICES))
