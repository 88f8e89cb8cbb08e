"""The aisles that cellplan leaves. They follow from where the cells stand, and from nothing else.

An aisle runs along each side of a cell that faces another. The shortest clear ways then join these aisles to
one another and to the docks, and cut long detours short. Where there is no clear way, an aisle is drawn all
the same, and the rules say which cell stands on it.
"""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from cellplan.cellcore.base.arrays import Bools, Floats, Ints
from cellplan.cellcore.plant.aisles import Aisles
from cellplan.cellcore.plant.floor import boxes, grown
from cellplan.cellcore.plant.hall import Hall
from cellplan.cellcore.plant.settings.floor import TOUCHING

NEW, ALONGSIDE, THROUGH_A_CELL, THROUGH_A_WALL = 2.0, 6.0, 1e4, 1e7
"""What a length of aisle weighs when ways are compared. One that is there already weighs 1."""
MOST_OBSTACLES = 60
"""How many obstacles an aisle may hug. It keeps clear of the others too."""
MOST_SHORT_CUTS = 24
SHORT_CUT = 2.0
"""How many times as much a new aisle weighs if it only shortens a way. Else the floor would be all aisles."""


def left_aisles(hall: Hall, blocks: Floats) -> Aisles | None:
    """`blocks` are the rectangles of the cells and the shared machines. One alone needs no aisle."""
    if len(blocks) == 0 or len(blocks) + len(hall.docks) < 2:
        return None
    return _left_aisles(hall, np.unique(np.round(blocks, 6), axis=0).tobytes())


@lru_cache(maxsize=64)
def _left_aisles(hall: Hall, blocks: bytes) -> Aisles:
    grid = _Grid(hall, np.frombuffer(blocks).reshape(-1, 4), hall.settings.aisle_width or 0.0)
    laid = np.zeros(len(grid.ends), bool)
    stops = [*_lay_fronts(grid, laid), *grid.dock_nodes]
    _join(grid, laid, stops)
    lines = np.vstack([grid.nodes[grid.ends[laid]].reshape(-1, 4), grid.dock_lines])
    if not len(lines):  # everything meets at one point
        lines = grid.nodes[grid.ends[grid.first_edge_at(stops[0])]].reshape(1, 4)
    return replace(Aisles.of(Aisles.of(lines, 0).straight_lines, 0), width=grid.width)


class _Front(NamedTuple):
    """The clear part of the aisle that could run along one side of a block."""

    block: int
    edges: Ints
    faces_another: bool
    line: tuple[int, float]  # the axis across it, and its place on that axis


@dataclass(frozen=True, eq=False)
class _Grid:
    """Every line on which an aisle would touch a block, a wall or an obstacle, or meet a dock."""

    hall: Hall
    blocks: Floats
    width: float

    @cached_property
    def nodes(self) -> Floats:
        hall, half = self.hall, self.width / 2
        obstacles = shapely.bounds(sorted(hall.obstacles, key=lambda each: -each.area)[:MOST_OBSTACLES])
        corners = shapely.get_coordinates(hall.outline.simplify(half))
        rings = grown(np.vstack([self.blocks, obstacles.reshape(-1, 4)]), half).reshape(-1, 2)
        points = np.vstack([rings, corners - half, corners + half, hall.docks])
        middle = np.array(hall.settings.size) / 2
        points = np.round(np.clip(points, np.minimum(half, middle), 2 * middle - np.minimum(half, middle)), 7)
        xs, ys = (np.union1d(axis, [axis.min() + half]) for axis in points.T)
        return np.stack(np.meshgrid(xs, ys, indexing="ij"), axis=2).reshape(-1, 2)

    @cached_property
    def ends(self) -> Ints:
        """[edge, 2]: nodes, the lower first."""
        node = np.arange(len(self.nodes)).reshape(-1, np.count_nonzero(self.nodes[:, 0] == self.nodes[0, 0]))
        pairs = ((node[:-1], node[1:]), (node[:, :-1], node[:, 1:]))
        return np.vstack([np.column_stack([low.ravel(), high.ravel()]) for low, high in pairs])

    @cached_property
    def lines(self) -> Floats:
        return self.nodes[self.ends].reshape(-1, 4)

    @cached_property
    def lengths(self) -> Floats:
        return np.asarray((self.lines[:, 2:] - self.lines[:, :2]).sum(axis=1))

    @cached_property
    def across(self) -> Ints:
        """[edge]: the axis on which its ends are level."""
        return np.asarray(self.lines[:, 1] == self.lines[:, 3], np.int64)

    @cached_property
    def within_walls(self) -> Bools:
        usable = copy(self.hall.usable)  # threads may not share a prepared shape
        shapely.prepare(usable)
        return np.asarray(shapely.contains(usable, boxes(grown(self.lines, self.width / 2))))

    @cached_property
    def weights(self) -> Floats:
        """[edge]: what a unit of new aisle weighs there."""
        weights = np.full(len(self.ends), NEW)
        for block in self.blocks:
            weights[self.inside(grown(block, self.width / 2))] = THROUGH_A_CELL
        return np.where(self.within_walls, weights, THROUGH_A_WALL)

    def inside(self, rectangle: Floats) -> Bools:
        """[edge]: it reaches into the rectangle, beyond its rim."""
        left, front, right, back = grown(rectangle, -TOUCHING)
        x1, y1, x2, y2 = self.lines.T
        return np.asarray((x2 > left) & (x1 < right) & (y2 > front) & (y1 < back))

    def alongside(self, edges: Ints, reach: float) -> Bools:
        """[edge]: it runs beside a straight run of edges, within reach of them."""
        across, lines = self.across[edges[0]], self.lines[edges]
        margin = np.tile(np.eye(2)[across], 2) * [-reach, -reach, reach, reach]
        band = np.concatenate([lines[:, :2].min(axis=0), lines[:, 2:].max(axis=0)]) + margin
        return np.asarray(self.inside(band) & (self.across == across))

    def components(self, edges: Bools) -> Ints:
        """[node]: a number that it shares with the nodes to which those edges join it."""
        ends = self.ends[edges]
        graph = csr_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(len(self.nodes),) * 2)
        return np.asarray(connected_components(graph, directed=False)[1])

    def first_edge_at(self, node: int) -> int:
        edges = np.flatnonzero((self.ends == node).any(axis=1))
        return int(edges[self.weights[edges].argmin()])

    @cached_property
    def dock_nodes(self) -> list[int]:
        inside = np.isin(np.arange(len(self.nodes)), self.ends[self.within_walls])
        away = np.abs(self.nodes - self.hall.docks[:, None]).sum(axis=2) + THROUGH_A_WALL * ~inside
        return [int(node) for node in away.argmin(axis=1)]

    @property
    def dock_lines(self) -> Floats:
        """The last half width of aisle, up to a dock in a wall."""
        lines = np.hstack([self.nodes[self.dock_nodes], self.hall.docks])
        step = np.abs(lines[:, 2:] - lines[:, :2])
        is_short = (step.max(axis=1) > TOUCHING) & (step.max(axis=1) < self.width / 2 + TOUCHING)
        return np.asarray(lines[is_short & (step.min(axis=1) < TOUCHING)])


def _fronts(grid: _Grid) -> list[_Front]:
    blocks, fronts = grid.blocks, []
    others = np.vstack([blocks, np.tile(grid.hall.docks, 2)])
    for number, block in enumerate(blocks):
        ring, sides = grown(block, grid.width / 2), []
        for across, far in product((0, 1), (False, True)):
            along, place = 1 - across, ring[across + 2 * far]
            is_level = (others[:, along] < block[along + 2]) & (others[:, along + 2] > block[along])
            is_beyond = others[:, across] >= place if far else others[:, across + 2] <= place
            on_line = (grid.across == across) & (np.abs(grid.lines[:, across] - place) < TOUCHING)
            low, high = grid.lines[:, along], grid.lines[:, along + 2]
            edges = np.flatnonzero(on_line & (high > block[along]) & (low < block[along + 2]))
            sides.append(_Front(number, edges, bool((is_level & is_beyond).any()), (across, round(place, 6))))
        clear = [side._replace(edges=side.edges[grid.weights[side.edges] == NEW]) for side in sides]
        fronts += [side for side in clear if len(side.edges)]
    return fronts


def _lay_fronts(grid: _Grid, laid: Bools) -> list[int]:
    """Lay the aisles along the blocks, the longest lines first. Return the nodes that have to be joined."""
    fronts, frontage = _fronts(grid), dict[tuple[int, float], float]()
    for front in fronts:
        length = grid.lengths[front.edges].sum() * front.faces_another
        frontage[front.line] = frontage.get(front.line, 0.0) + length
    middle = (grid.blocks[:, :2] + grid.blocks[:, 2:]).mean(axis=0) / 2
    reached, shadowed, stops = _reachable(grid), np.zeros_like(laid), []
    served = np.zeros(len(grid.blocks), bool)

    def rank(front: _Front) -> tuple[bool, float, float]:
        across, place = front.line
        return not front.faces_another, -round(frontage[front.line], 4), abs(place - middle[across])

    for front in sorted(fronts, key=rank):
        edges = front.edges[reached[grid.ends[front.edges, 0]]]
        if served[front.block]:
            edges = edges[(laid | ~shadowed)[edges] & front.faces_another]
        for run in _straight_runs(grid, edges):
            if not (served[front.block] and grid.lengths[run].sum() < grid.width):
                laid[run] = served[front.block] = True
                shadowed |= grid.alongside(run, 2 * grid.width)
                stops += [int(grid.ends[run[0], 0]), int(grid.ends[run[-1], 1])]
    for block in grid.blocks[~served]:
        rim = grown(block, grid.width / 2)
        beside = np.flatnonzero(grid.inside(grown(rim, 2 * TOUCHING)))
        stops += grid.ends[beside[np.argsort(grid.weights[beside], kind="stable")[:1]], 0].tolist()
    return list(dict.fromkeys(stops)) or [0]


def _reachable(grid: _Grid) -> Bools:
    """[node]: a clear way leads to it from a dock, or else it is in the clear space by the most blocks."""
    space = grid.components(grid.weights == NEW)
    rims = (grid.inside(grown(block, grid.width / 2 + 2 * TOUCHING)) for block in grid.blocks)
    bordering = [np.unique(space[grid.ends[rim & (grid.weights == NEW), 0]]) for rim in rims]
    votes = np.bincount(np.concatenate([*bordering, space[grid.dock_nodes]]), minlength=1)
    return np.asarray(space == votes.argmax())


def _join(grid: _Grid, laid: Bools, stops: list[int]) -> None:
    """Join the stops, nearest first, and then add the ways that are much shorter than the aisles there."""
    count = len(grid.nodes)
    edge_between = {(low, high): edge for edge, (low, high) in enumerate(grid.ends.tolist())}
    # A node has a state for each direction, so that a bend can have a weight.
    states = np.vstack([grid.ends + count * grid.across[:, None], np.arange(2 * count).reshape(2, -1).T])
    weights = grid.weights.copy()

    def discourage_twins(edges: Ints) -> None:
        for run in _straight_runs(grid, edges):
            near, across = grid.alongside(run, grid.width), grid.across[run[0]]
            near &= grid.lines[:, across] != grid.lines[run[0], across]
            weights[near] = np.maximum(weights[near], ALONGSIDE)

    def ways(sources: list[int]) -> tuple[Floats, Ints]:
        costs = np.append(grid.lengths * np.where(laid, 1, weights), np.full(count, grid.width))
        graph = csr_array((costs, (states[:, 0], states[:, 1])), shape=(2 * count,) * 2)
        both = [*sources, *(source + count for source in sources)]
        cost, before, _ = dijkstra(graph, False, both, return_predecessors=True, min_only=True)
        return cost.reshape(2, -1), before

    def lay(stop: int, cost: Floats, before: Ints) -> list[int]:
        state, path = stop + count * int(cost[:, stop].argmin()), [stop]
        while (state := before[state]) >= 0:
            path += [state % count] if state % count != path[-1] else []
        edges = np.array([edge_between[min(pair), max(pair)] for pair in pairwise(path)], np.int64)
        discourage_twins(edges[~laid[edges]])
        laid[edges] = True
        return path

    discourage_twins(np.flatnonzero(laid))
    while len(waiting := np.setdiff1d(stops, joined := _joined_to(grid, laid, stops[0]))):
        cost, before = ways(joined.tolist())
        lay(int(waiting[cost.min(axis=0)[waiting].argmin()]), cost, before)
    weights *= SHORT_CUT
    for number, origin in enumerate(stops[:MOST_SHORT_CUTS]):
        cost, before = ways([origin])
        for stop in stops[number + 1 :]:
            lay(stop, cost, before)


def _straight_runs(grid: _Grid, edges: Ints) -> list[Ints]:
    across = grid.across[edges]
    edges = edges[np.lexsort((grid.ends[edges, 0], grid.lines[edges, across], across))]
    breaks = (grid.ends[edges[1:], 0] != grid.ends[edges[:-1], 1]) | (np.diff(grid.across[edges]) != 0)
    return np.split(edges, np.flatnonzero(breaks) + 1) if len(edges) else []


def _joined_to(grid: _Grid, laid: Bools, node: int) -> Ints:
    network = grid.components(laid)
    return np.flatnonzero(network == network[node])
