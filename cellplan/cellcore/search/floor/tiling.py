"""A floor for many cells at once: each cell is a tile, and tiles with many trips between them stand close.

Moves of single machines cannot carry one cell past another, and moves of whole cells are slow to price.
Exchanges of equal tiles are a small quadratic assignment problem.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_array

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.annealing import Cooling, anneal, in_python
from cellplan.cellcore.search.floor.exchanges import exchange
from cellplan.cellcore.search.floor.state import NO_CELL, TICKS, Floor, PeriodFlows, Positions, Prices
from cellplan.cellcore.search.floor.sweeps import Sweep
from cellplan.cellcore.search.rng import drawn_rng
from cellplan.cellcore.search.stopping.budget import Budget

FEWEST_TILES = 10
SWEEPS, ITERATIONS_A_PAIR = 24, 1.5
HOT, COLD = 0.6, 0.05
"""Temperatures, as shares of what a tile's trips change by when it moves its own length."""
WIDENING = 1.05


class Tiling(NamedTuple):
    inside: Floats  # [copy, axis]: its centre, from its tile's corner
    size: Floats  # [tile, axis]
    corner: Floats  # [tile, axis]


def suits_tiling(floor: Floor) -> bool:
    """Whether the floor is plain, with many cells and no copy that must stay where it is."""
    cells = max(floor.fewest_cells, floor.copies // floor.max_machines)
    return cells >= FEWEST_TILES and floor.hall.is_plain and not floor.pinned[-1, : floor.copies].any()


def tiled(
    floor: Floor, prices: Prices, positions: Positions, rng: Generator, budget: Budget
) -> Positions | None:
    """Lay the cells of a single period out anew. Return None if their tiles do not fit on the floor."""
    cell = positions.cell[0, : floor.copies]
    copies = np.flatnonzero(cell != NONE)
    tile = np.unique(
        np.where(cell == NO_CELL, floor.cells + np.arange(len(cell)), cell)[copies], return_inverse=True
    )[1]
    sizes = 2 * np.column_stack([floor.half_width, floor.half_depth])
    blocked = slice(floor.copies, floor.blocks)
    centres = np.column_stack([positions.x[0, blocked], positions.y[0, blocked]])
    obstacles = np.hstack([centres - sizes[blocked] / 2, centres + sizes[blocked] / 2])
    members = csr_array((np.ones(len(copies)), (tile, copies)), (tile.max() + 1, floor.copies))
    rates = (prices.intercell[0, :, : floor.copies], prices.intracell[0, :, : floor.copies])
    between, within = (np.asarray(members @ (members @ rate).T) for rate in rates)
    np.fill_diagonal(between, 0)

    def estimate(tiling: Tiling) -> float:
        """The mean distance between two random points of a rectangle is a third of its sides."""
        patch = (tiling.corner + tiling.size).max(axis=0)
        return float(between.sum() * patch.sum() + within.diagonal() @ tiling.size.sum(axis=1))

    rows = range(1, math.isqrt(np.bincount(tile).max()) + 2)
    depths = [count * sizes[copies, 1].max() for count in rows]
    fitting = [each for depth in depths if (each := _tiling(floor, sizes[copies], tile, depth, obstacles))]
    if not fitting:
        return None
    tiling = min(fitting, key=estimate)
    corner = _ordered(floor, prices, tiling, np.ascontiguousarray(between), rng, budget)
    positions = positions.copy()
    positions.x[0, copies], positions.y[0, copies] = (corner[tile] + tiling.inside).T
    return positions


def _tiling(floor: Floor, sizes: Floats, tile: Ints, depth: float, obstacles: Floats) -> Tiling | None:
    """Stack each cell's machines in columns of that depth, and pack the tiles into a squarish patch."""
    inside, tiles = np.zeros_like(sizes), tile.max() + 1
    left, front, width = np.zeros((3, tiles))
    for copy in np.argsort(-sizes[:, 0], kind="stable"):
        own = tile[copy]
        if front[own] + sizes[copy, 1] > depth:
            left[own], front[own] = width[own], 0
        inside[copy] = (left[own], front[own]) + sizes[copy] / 2
        front[own], width[own] = front[own] + sizes[copy, 1], max(width[own], left[own] + sizes[copy, 0])
    # Tiles can trade places only if they are equal, so widths are rounded up where there is room.
    step = np.median(sizes[:, 0]) // 1
    for widths in (np.ceil(width / step) * step, width):
        patch = max(math.sqrt(widths.sum() * depth), widths.sum() / max(1, floor.depth // depth))
        while True:
            corner = _on_shelves(widths, depth, min(patch, floor.width), floor.depth, obstacles)
            if corner is not None:
                return Tiling(inside, np.column_stack([widths, np.full(tiles, depth)]), corner)
            if patch >= floor.width:
                break
            patch *= WIDENING
    return None


def _on_shelves(widths: Floats, depth: float, right: float, back: float, obstacles: Floats) -> Floats | None:
    """Return the tiles' corners. Each place takes a tile that fits, by turns so that all widths mix."""
    corner, waiting, x, y = np.zeros((len(widths), 2)), np.arange(len(widths)), 0.0, 0.0
    while len(waiting) and y + depth <= back:
        ahead = obstacles[(obstacles[:, 1] < y + depth) & (obstacles[:, 3] > y) & (obstacles[:, 2] > x)]
        room = min(ahead[:, 0].min(initial=right), right) - x
        fits = np.flatnonzero(widths[waiting] <= room)
        if len(fits):
            # Near the end of a shelf, the widest tile leaves the least room unused.
            chosen = fits[widths[waiting[fits]].argmax()] if room < 2 * widths.max() else fits[0]
            corner[waiting[chosen]] = x, y
            x, waiting = x + widths[waiting[chosen]], np.delete(waiting, chosen)
        else:
            x, y = (ahead[:, 2].min(), y) if len(ahead) else (0.0, y + depth)
    return None if len(waiting) else corner


def _ordered(
    floor: Floor, prices: Prices, tiling: Tiling, rate: Floats, rng: Generator, budget: Budget
) -> Floats:
    """Return the tiles' corners after annealing."""
    tiles, half = len(rate), tiling.size / 2
    pitch = float(np.sqrt(tiling.size.prod(axis=1).mean()))
    coarse = floor._replace(
        copies=tiles, pitch=pitch, half_width=half[:, 0].copy(), half_depth=half[:, 1].copy()
    )
    x, y = (tiling.corner + half).T[:, None].copy()
    positions = Positions(x, y, np.zeros_like(x), np.zeros((1, tiles), np.int64))
    flows = PeriodFlows(0, rate, np.ones(tiles, bool), pays_for_moves=False)

    kernel_rng, iterations = drawn_rng(rng), int(ITERATIONS_A_PAIR * tiles**2)

    def sweep(_: None, temperature: float) -> int:
        exchange(coarse, prices, positions, flows, kernel_rng, Sweep(iterations, temperature))
        return 1

    if scale := pitch / TICKS * math.sqrt((rate**2).sum() / tiles):
        anneal(in_python(sweep), None, Cooling(HOT * scale, COLD * scale, SWEEPS, quench=1), budget)
    return np.asarray(np.column_stack([x[0], y[0]]) - half)
