"""A network of aisles, and the way from one point to another along it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from shapely.geometry.base import BaseGeometry

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.plant.settings.floor import TOUCHING


class _Entries(NamedTuple):
    """Where points join the aisles, in order of point. A point has several if they are equally near."""

    aisles: "Aisles"  # cut at the entries
    point: Ints
    node: Ints
    approach: Floats  # [point], the rectilinear way to any of its entries


@dataclass(frozen=True, eq=False)
class Aisles:
    """Straight stretches of centre line, which meet only at their ends."""

    nodes: Floats  # [node, axis]
    ends: Ints  # [stretch, 2]: nodes
    width: float

    @classmethod
    def of(cls, lines: Floats, width: float) -> Self:
        """`lines` are rows of x1, y1, x2, y2. They join where they cross, or where one ends on the other."""
        lines = np.vstack([lines, _links(lines, width / 2)])
        shapes = _as_shapes(lines)
        one, other = shapely.STRtree(shapes).query(shapes, "crosses")
        crossings = shapely.get_coordinates(shapely.intersection(shapes[one], shapes[other]))
        nodes, _ = _distinct(np.vstack([lines.reshape(-1, 2), crossings]))
        return cls(nodes, _cut(lines, nodes), width)

    @cached_property
    def lines(self) -> Floats:
        """[stretch, 4]."""
        return self.nodes[self.ends].reshape(-1, 4)

    @cached_property
    def lengths(self) -> Floats:
        return np.asarray(np.hypot(*(self.lines[:, 2:] - self.lines[:, :2]).T))

    @cached_property
    def runs(self) -> list[shapely.LineString]:
        return joined_runs(self.lines)

    @property
    def straight_lines(self) -> Floats:
        """[line, (x1, y1, x2, y2)]: the runs, cut at their bends."""
        runs = map(shapely.get_coordinates, self.runs)
        return np.vstack([np.hstack([corners[:-1], corners[1:]]) for corners in runs])

    @cached_property
    def area(self) -> BaseGeometry:
        return area_of_runs(self.runs, self.width)

    def unjoined(self) -> Floats:
        """Return the lines that cannot be reached from the longest network."""
        network = connected_components(self._graph, directed=False)[1][self.ends[:, 0]]
        return np.asarray(self.lines[network != np.bincount(network, self.lengths).argmax()])

    def node_distances(self) -> Floats:
        """[node, node]."""
        return np.asarray(dijkstra(self._graph, directed=False))

    def distances(self, points: Floats) -> Floats:
        """[point, point]: rectilinearly to the nearest aisle, the shortest way along them, and off again."""
        cut, point, node, approach = self._entries(points)
        first = np.searchsorted(point, np.arange(len(points)))
        along = dijkstra(cut._graph, directed=False, indices=node)[:, node]
        along = np.minimum.reduceat(np.minimum.reduceat(along, first, axis=0), first, axis=1)
        return np.asarray(approach[:, None] + along + approach)

    def traffic(self, points: Floats, trips: Floats) -> tuple[Floats, Floats]:
        """Return lines, cut where traffic joins, and the trips on each. `trips` is [point, point]."""
        cut, point, node, _ = self._entries(points)
        stretch = {(one, other): row for row, (one, other) in enumerate(cut.ends.tolist())}
        carried = np.zeros(len(stretch))
        for origin in np.flatnonzero(trips.any(axis=1)):
            along, before, _ = dijkstra(
                cut._graph, False, node[point == origin], return_predecessors=True, min_only=True
            )
            order = np.lexsort((along[node], point))
            exits = node[order][np.searchsorted(point, np.arange(len(points)))]
            passing = np.bincount(exits, trips[origin], len(along))
            for here in np.argsort(-along).tolist():
                if (there := int(before[here])) >= 0:
                    passing[there] += passing[here]
                    carried[stretch[min(here, there), max(here, there)]] += passing[here]
        return cut.lines, carried

    @cached_property
    def _graph(self) -> csr_array:
        return csr_array((self.lengths, (self.ends[:, 0], self.ends[:, 1])), shape=(len(self.nodes),) * 2)

    def _entries(self, points: Floats) -> _Entries:
        """A line's rectilinearly nearest point is level with the point in x or y, or an end."""
        start, run = self.lines[:, :2], self.lines[:, 2:] - self.lines[:, :2]
        level = np.abs(run) < TOUCHING / 10
        share = np.clip((points[:, None] - start) / np.where(level, np.inf, run), 0, 1)
        spots = start[:, None] + share[..., None] * run[:, None]
        approach = np.abs(spots - points[:, None, None]).sum(axis=3)
        least = approach.min(axis=(1, 2))
        nearest = np.nonzero(approach <= least[:, None, None] + TOUCHING / 10)
        nodes, node = _distinct(np.vstack([self.nodes, spots[nearest]]))
        point, node = np.unique([nearest[0], node[len(self.nodes) :]], axis=1)
        return _Entries(Aisles(nodes, _cut(self.lines, nodes), self.width), point, node, least)


def joined_runs(lines: Floats, tolerance: float = 0.0) -> list[shapely.LineString]:
    """The centre lines, each from a junction or a dead end to the next."""
    merged = shapely.line_merge(shapely.MultiLineString(lines.reshape(-1, 2, 2).tolist()))
    return list(shapely.get_parts(shapely.simplify(merged, tolerance)))


def area_of_runs(runs: list[shapely.LineString], width: float) -> BaseGeometry:
    """The floor that aisles take. A dead end stops where its centre line does."""
    return shapely.union_all(shapely.buffer(runs, width / 2, cap_style="flat", join_style="mitre"))


def _as_shapes(lines: Floats) -> NDArray[np.object_]:
    return np.asarray(shapely.linestrings(lines.reshape(-1, 2, 2)))


def _distinct(points: Floats) -> tuple[Floats, Ints]:
    return np.unique(np.round(points, 7) + 0.0, axis=0, return_inverse=True)


def _cut(lines: Floats, nodes: Floats) -> Ints:
    """Return [stretch, 2]: the lines, cut at each node that lies on them."""
    points = np.asarray(shapely.points(nodes))
    line, node = shapely.STRtree(points).query(_as_shapes(lines), "dwithin", TOUCHING)
    along = ((nodes[node] - lines[line, :2]) * (lines[line, 2:] - lines[line, :2])).sum(axis=1)
    order = np.lexsort((along, line))
    pairs = np.column_stack([node[order][:-1], node[order][1:]])[np.diff(line[order]) == 0]
    return np.unique(np.sort(pairs, axis=1), axis=0)


def _links(lines: Floats, reach: float) -> Floats:
    """Return a line from each loose end to the centre of any other aisle on which it lies."""
    shapes, ends = _as_shapes(lines), np.asarray(shapely.points(lines.reshape(-1, 2)))
    end, other = shapely.STRtree(shapes).query(ends, "dwithin", reach + TOUCHING)
    touched = np.bincount(end, shapely.dwithin(ends[end], shapes[other], TOUCHING))
    wanted = (touched[end] == 1) & ~shapely.dwithin(shapes[end // 2], shapes[other], TOUCHING)
    links = shapely.shortest_line(ends[end[wanted]], shapes[other[wanted]])
    return np.asarray(shapely.get_coordinates(links).reshape(-1, 4))
