"""The length and temperature of each annealing run. They follow from the plant's size, never the clock."""

from dataclasses import dataclass, replace
from typing import Self

from cellplan.cellcore.search.floor.neighbourhoods import Neighbourhood
from cellplan.cellcore.search.floor.problem import FloorProblem
from cellplan.cellcore.search.floor.tiling import suits_tiling

LEAST_ITERATIONS, MOST_ITERATIONS = 1e6, 3e8
ITERATIONS_A_PAIR = 2e4
"""Of machines. A floor with a handful of them needs less than the least."""
MOST_RESTARTS = 12
TILED_TEMPERATURE = 0.2
MOST_HALL_ITERATIONS = 4.5e7


@dataclass(frozen=True)
class Run:
    iterations: float
    temperature: float = 1.0  # relative: at 1 a run is independent of its start
    layouts: int = 16
    cooling: float = 1000  # the most that its first temperature exceeds its last by, as a factor


@dataclass(frozen=True)
class RunPlan:
    sketch: Run
    steady: list[Run]  # on the horizon as one period, each from fresh starts
    unmoved: Run
    moving: list[Run]  # on the horizon, each from the best so far
    steady_unmoved: Run | None = None  # on the horizon as one period, to give `unmoved` a start

    @property
    def steady_share(self) -> float:
        """Of the time."""
        steady, moving = (sum(run.iterations for run in runs) for runs in (self.steady, self.moving))
        return 0.75 if self.steady_unmoved else min(max(steady / (steady + moving), 0.3), 0.9)

    @property
    def unmoved_share(self) -> float:
        """Of the time that is then left."""
        return 0.6 if self.steady_unmoved else 0.2

    @classmethod
    def of(cls, problem: FloorProblem, periods: int) -> Self:
        """The runs for a horizon with that many periods that are free to change."""
        copies = int(problem.required[-1].sum())
        least = min(LEAST_ITERATIONS, ITERATIONS_A_PAIR * copies**2)
        one, all_periods = (min(MOST_ITERATIONS, least + 4000 * copies**3 * n) for n in (1, periods))
        steady = [Run(one / 4 if periods > 1 else one)]
        if Neighbourhood(problem.floor).is_permutation:
            # A population soon descends from one layout, so several small ones are surer than a large one.
            one = min(MOST_ITERATIONS, least + min(1000 * copies**3, 1e6 * copies))
            all_periods, total = (all_periods, one / 4) if periods > 1 else (one, one)
            restarts = max(1, min(MOST_RESTARTS, int(total / (2 * LEAST_ITERATIONS + 8 * copies**3))))
            steady = [Run(total / restarts, layouts=8)] * restarts
        sketch = Run(0.003 * one, layouts=1)
        unmoved = Run(0.02 * all_periods, 1 if problem.placed_today else 0.2, layouts=4)
        if not problem.floor.hall.is_plain:
            # Machines push one another aside, so cells keep changing while the floor is far hotter. That
            # is where the time is best spent, by a large population.
            each = min(MOST_HALL_ITERATIONS, least + 400 * copies**3)
            restarts = max(1, min(MOST_RESTARTS, copies // 3, int(MOST_HALL_ITERATIONS / 2 / each)))
            hot = Run(each, 7, layouts=32, cooling=15)
            horizon = min(all_periods, MOST_HALL_ITERATIONS / 10)
            layouts = 16 if horizon == all_periods else 2
            moving = [Run(horizon, temperature, layouts) for temperature in (7, 1)]
            unmoved = Run(horizon / 2, layouts=layouts)
            return cls(sketch, [hot] * restarts, unmoved, moving, replace(hot, iterations=each / 4))
        if problem.floor.has_one_cell:
            last = Run(all_periods) if periods > 1 else Run(0.03 * one, 0.1, layouts=4)
            return cls(sketch, steady, unmoved, [last])
        # Cells cannot pass one another, so a run keeps the arrangement that it finds early on.
        # Many short runs then beat one long one, and the periods need only vary the best of them.
        each = min(MOST_ITERATIONS / 2, least + 100 * copies**3)
        restarts = max(1, min(MOST_RESTARTS, copies // 3, int(MOST_ITERATIONS / 2 / each)))
        moving = [
            Run(min(all_periods, MOST_ITERATIONS / 10), temperature, layouts=8) for temperature in (1, 0.35)
        ]
        steady = [Run(each, 2, layouts=8)] * restarts
        if suits_tiling(problem.floor):  # a hot run would undo the order of the tiles
            steady = [Run(each, TILED_TEMPERATURE, layouts=8)] * restarts
        return cls(sketch, steady, unmoved, moving)
