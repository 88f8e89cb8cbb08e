"""The integrated model in the kernels' terms, with the scales of cost and time that its search uses."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.models.integrated import sweeps
from cellplan.cellcore.models.integrated.equipment import NO_LIMIT, Equipment
from cellplan.cellcore.models.integrated.workload import Workload

LARGE = 2000
"""From this many operations, a pool's load is the sum of many small parts, and overload is best softened."""


@dataclass(frozen=True)
class Tuning:
    """How to anneal one kind of problem. Temperatures are in units of `Problem.scale`."""

    hottest: float
    coldest: float
    iterations_a_place: int  # for each copy and period
    order_moves: float  # the weight of moves that only reroute; those of machines add up to about 1
    rerouting_share: float  # as in `MoveMix`
    softening: float = 0.0
    most_softness: float = 0.0
    order_temperature: float = 1.0  # as a share of the usual


SMALL = Tuning(0.6, 0.01, 4_000, order_moves=0.35, rerouting_share=0.4)
COARSE = Tuning(0.15, 0.01, 50_000, order_moves=0.1, rerouting_share=0.8, order_temperature=0.05)
FINE = Tuning(0.25, 0.02, 12_000, order_moves=0.2, rerouting_share=0.55, softening=200, most_softness=0.15)
ROUTES = Tuning(0.3, 0.02, 0, order_moves=1, rerouting_share=0, softening=100, most_softness=np.inf)
"""For a large problem whose cells are settled. Too soft an overload would mislead moves of machines."""
POOLED = Tuning(1.0, 0.035, 1_000_000, 0.25, 0.04, softening=36, most_softness=5)
"""For types with many copies, in the runs that do not go by stretches.

Overload stays very soft for long, so that whole stretches of a route can change cells ahead of their copies.
"""
COPIES_OF_A_POOLED_TYPE = 5
STRETCH_ITERATIONS_A_STEP = 20_000
HURRIED = Tuning(0.05, 0.012, 0, order_moves=0.12, rerouting_share=0.05)
"""For a run that could not afford to reroute, or to move each copy this many times:"""
FEWEST_MOVES_A_COPY = 300
USUAL_RUN, SHORTEST_RUN, TRIES_A_PLAN = 100_000, 5000, 3  # iterations


@dataclass(frozen=True, eq=False)
class Problem:
    workload: Workload
    equipment: Equipment
    is_hurried: bool = False
    may_add_up_periods: bool = True  # as the stretch search does when it changes cells
    span: Floats | None = None  # as in `Routing`, for routing through a floor that is settled

    def frozen_for(self, periods: int) -> "Problem":
        """Return the problem in which no copy changes its cell in that many first periods."""
        return replace(self, equipment=self.equipment._replace(frozen_periods=min(periods, self.periods)))

    def with_only(self, iterations: float) -> "Problem":
        """Return the problem as a run of that length should anneal it."""
        a_move = len(self.workload.operation) / self.workload.machine.shape[1]
        too_few = iterations < FEWEST_MOVES_A_COPY * len(self.equipment.movable) * a_move
        return replace(self, is_hurried=too_few and self.is_large and self.tuning in (COARSE, FINE))

    def for_run(self, number: int) -> "Problem":
        """Periods that differ widely need changes of their own, so every other run does not add them up."""
        takes_turns = self.periods > 1 and self.suits_stretches
        return replace(self, may_add_up_periods=False) if takes_turns and number % 2 else self

    @property
    def periods(self) -> int:
        return len(self.workload.machine)

    @property
    def stages(self) -> int:
        return len(np.unique(self.equipment.stage[:, 0]))

    @property
    def is_large(self) -> bool:
        return len(self.workload.operation) >= LARGE

    @property
    def is_coarse(self) -> bool:
        return self.workload.softness > 0

    @property
    def cells_can_change(self) -> bool:
        equipment = self.equipment
        return equipment.frozen_periods < self.periods and len(equipment.movable) + len(equipment.spare) > 0

    @property
    def tuning(self) -> Tuning:
        if self.is_hurried:
            return HURRIED
        if self.is_coarse:
            return COARSE
        if not self.is_large:
            return SMALL
        if not self.cells_can_change:
            return ROUTES
        return POOLED if self.is_pooled else FINE

    @property
    def is_pooled(self) -> bool:
        owned, types = self.equipment.copy["owned"].sum(), self.workload.machine.shape[1]
        return self.is_large and bool(owned >= COPIES_OF_A_POOLED_TYPE * types)

    @property
    def suits_stretches(self) -> bool:
        """Whether the plant is of the kind that `stretches` is for, and has nothing that it leaves out."""
        workload, equipment = self.workload, self.equipment
        other_costs = workload.penalty or workload.imbalance_cost or workload.machine["queue_cost"].any()
        if not self.is_pooled or other_costs or self.span is not None:
            return False
        is_limited = equipment.max_moves < NO_LIMIT or np.isfinite(equipment.most_spending)
        must_close_cells = 0 < equipment.cell_count < equipment.cells
        only_buys = not equipment.copy["owned"][equipment.movable].any()
        return not self.cells_can_change or (
            self.may_add_up_periods and not (is_limited or must_close_cells or only_buys)
        )

    @cached_property
    def operation_period(self) -> Ints:
        return np.asarray(self.workload.order["period"][self.workload.operation["order"]])

    @property
    def scale(self) -> float:
        """The unit of temperature: about how much cost depends on the cell of one copy in one stage."""
        options = len(self.workload.option) / max(1, len(self.workload.order))
        copies = max(1, self.equipment.copy["owned"].sum())
        sensitivity = float(self.workload.machine["sensitivity"].sum() / options / self.stages / copies)
        return sensitivity or float(self.equipment.move_cost.max(initial=0)) or 1.0

    @property
    def run_length(self) -> int:
        """The iterations that give every copy and operation a fair number of tries."""
        equipment = self.equipment
        if self.suits_stretches:
            return STRETCH_ITERATIONS_A_STEP * len(self.workload.operation) // self.periods
        places = (len(equipment.movable) + len(equipment.spare)) * (self.periods - equipment.frozen_periods)
        flexible = len(self.workload.flexible)
        usual = USUAL_RUN + self.tuning.iterations_a_place * places + 100 * flexible
        # A tiny plant has fewer plans than that.
        plans = max(2, equipment.cells + bool(len(equipment.spare))) ** min(places + flexible, 20)
        return int(min(usual, SHORTEST_RUN + TRIES_A_PLAN * plans))

    @property
    def has_options(self) -> bool:
        return len(self.workload.option) > len(self.workload.order)

    @property
    def is_rugged(self) -> bool:
        """With second routes, purchases, imbalance or tight rules, a gain often needs several changes."""
        is_limited = self.workload.penalty > 0 or np.isfinite(self.equipment.most_spending)
        return (
            self.has_options
            or len(self.equipment.spare) > 0
            or self.workload.imbalance_cost > 0
            or is_limited
        )

    @property
    def cells_are_alike(self) -> bool:
        """Whether cells can exchange names at no cost in handling. Cells in rows cannot."""
        return bool((self.workload.distance == 1).all())

    @property
    def names_are_free(self) -> bool:
        """Whether cells can exchange names with no effect on handling or on a pin."""
        return self.cells_are_alike and not (len(self.equipment.pin) or len(self.workload.pinned))

    @property
    def temperature_factor(self) -> float:
        """If nothing may move, every change spans the whole horizon, and so needs a higher temperature."""
        return (
            float(self.stages**0.5) if self.cells_can_change and self.equipment.copy["fixed"].all() else 1.0
        )

    @cached_property
    def move_mix(self) -> sweeps.MoveMix:
        workload, equipment, tuning, scale = self.workload, self.equipment, self.tuning, self.scale
        free = equipment.frozen_periods < self.periods
        shares = np.zeros(len(sweeps.KINDS))
        shares[sweeps.SHIFT] = 0.6 * (free and len(equipment.movable) > 0)
        shares[sweeps.REGROUPING] = 0.1 * (free and len(equipment.movable) > 0)
        shares[sweeps.COPY_SWAP] = 0.04 * (free and len(equipment.duplicates) > 0)
        shares[sweeps.PURCHASE] = (0.06 if self.is_coarse else 0.15) * (free and len(equipment.spare) > 0)
        shares[sweeps.REROUTING] = tuning.order_moves * (len(workload.flexible) > 0)
        an_operation = workload.machine["sensitivity"].sum() / max(1, len(workload.operation))
        return sweeps.MoveMix(
            shares=shares,
            least_sensitivity=0.1 * scale,
            order_temperature_ratio=tuning.order_temperature * min(1.0, float(0.6 * an_operation / scale)),
            tie_break_cost=1e-7 * scale,
            has_rows=not self.cells_are_alike,
            rerouting_share=float(tuning.rerouting_share),
            softening=tuning.softening / scale**2 * (len(workload.flexible) > 0),
            most_softness=float(tuning.most_softness),
        )
