"""The integrated model's costs, as the floor's search takes them."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from cellplan.cellcore.arrays import Ints
from cellplan.cellcore.floor.annealing import Sweep, total_strain
from cellplan.cellcore.floor.site import Site
from cellplan.cellcore.floor.state import NO_CELL, Floor, NeededSets, Prices, Scratch, Spots
from cellplan.cellcore.models.integrated.jobs import build_jobs
from cellplan.cellcore.models.integrated.on_floor_work import (
    Routing,
    Workload,
    follow_floor,
    move_and_reroute,
)
from cellplan.cellcore.models.integrated.rerouting import new_router
from cellplan.cellcore.models.integrated.work import empty_work
from cellplan.cellcore.plan import NONE
from cellplan.cellcore.search.chance import Stream, new_stream

MOVING_EFFORT, ROUTING_EFFORT = 3.0, 1.0
"""In the router's units, which take about a fifth of the time, for each unit of the floor's effort."""
JOB_COOLNESS = 0.2
"""A job's temperature over a copy's, as a job's costs are smaller."""
HOPE = 0.05
"""The share of a copy's costs that rerouting may well win back when it moves."""


@dataclass(frozen=True, eq=False)
class RoutedCosts:
    workload: Workload
    routing: Routing
    prices: Prices

    @classmethod
    def unrouted(cls, site: Site, workload: Workload) -> Self:
        periods, copies, blocks = site.floor.periods, site.floor.copies, len(site.floor.half_width)
        work = empty_work(
            workload.jobs, np.full((periods, copies), NONE), np.zeros((periods, copies, copies))
        )
        leader, size = np.zeros((2, copies), np.int64)
        prices = Prices(
            intracell=np.zeros((periods, copies, blocks)),
            intercell=np.zeros((periods, copies, blocks)),
            move=np.ascontiguousarray(site.plant.machines.move_cost[:, site.machine], float),
            needs=NeededSets.none(periods, copies),
            imbalance=workload.jobs.imbalance_cost,
            utilisation=np.zeros((periods, copies)),
        )
        return cls(
            workload,
            Routing(work, new_router(workload.jobs, new_stream(0)), leader, size, np.zeros(periods)),
            prices,
        )

    def follow(self, floor: Floor, spots: Spots, stream: Stream, sweep: Sweep) -> float:
        routing, rerouting = self._drawing_from(stream), Sweep(0, 0.0)
        if sweep.effort and (len(self.workload.jobs.choosy) or len(self.workload.spare)):
            cost = follow_floor(floor, self.workload, routing, self.prices, spots, rerouting)
            scratch, moving = Scratch.of(floor), sweep._replace(effort=int(MOVING_EFFORT * sweep.effort))
            total_strain(floor, spots, scratch)
            hope = HOPE * cost / (spots.cell[:-1, : floor.copies] != NONE).sum()
            if np.isfinite(cost):
                move_and_reroute(floor, self.workload, routing, self.prices, spots, scratch, moving, hope)
            rerouting = Sweep(int(ROUTING_EFFORT * sweep.effort), JOB_COOLNESS * sweep.temperature)
        return self.reroute(floor, spots, stream, rerouting)

    def reroute(self, floor: Floor, spots: Spots, stream: Stream, sweep: Sweep) -> float:
        """Changes nothing on the floor. Infinite if some job has no way through it."""
        return follow_floor(floor, self.workload, self._drawing_from(stream), self.prices, spots, sweep)

    def _drawing_from(self, stream: Stream) -> Routing:
        return self.routing._replace(router=self.routing.router._replace(stream=stream))

    def copy(self) -> Self:
        return replace(self, routing=deepcopy(self.routing), prices=deepcopy(self.prices))


def pricing(site: Site, route: Ints | None = None) -> Callable[[], RoutedCosts]:
    """A `route` given is a part's only one."""
    machines = site.plant.machines
    jobs = build_jobs(site.plant, site.copies, np.ones((len(site.cell_names),) * 2), route)
    workload = Workload(
        jobs=jobs,
        first_job=np.searchsorted(jobs.job["period"], np.arange(len(site.plant.periods) + 1)),
        spare=np.flatnonzero(site.spare & machines.for_sale[site.machine]),
        purchase_cost=np.where(site.spare, np.nan_to_num(machines.purchase_cost[site.machine]), 0.0),
        home=NO_CELL * machines.shared[site.machine].astype(np.int64),
        frozen_periods=site.frozen_periods,
    )
    return partial(RoutedCosts.unrouted, site, workload)
