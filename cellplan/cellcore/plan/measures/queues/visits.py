"""The work of some steps as jobs, and what those add up to at each pool."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, total_by
from cellplan.cellcore.plant.plant import Plant, batches
from cellplan.cellcore.plant.working_time import shop_hours, variability


@dataclass(frozen=True, eq=False)
class Visits:
    """A row for each step. A turn is what a machine serves at once: a job, or a cycle's load of jobs."""

    jobs: Floats
    turns: Floats
    setup_hours: Floats  # of a turn
    run_hours: Floats
    transfer_batches: Floats  # in which a job leaves, one after another

    @classmethod
    def of(cls, plant: Plant, period: int, steps: Ints, setup_share: Floats | float = 1.0) -> Self:
        """A job is a production lot, or else a trip's batch. `setup_share` is what is left of a set-up."""
        part, lots = plant.step_part[steps], plant.setups(period, steps)
        pieces, trip = plant.step_quantity(period, steps), plant.parts.batch_size[part]
        has_lot = np.isfinite(plant.steps.lot_size[steps])
        jobs = np.where(has_lot, lots, batches(plant.demand[period], plant.parts.batch_size)[part])
        size = plant.steps.pieces_per_cycle[steps]
        turns = np.where(size > 1, np.minimum(jobs, batches(pieces, size)), jobs)
        hours_a_minute = _elapsed_hours(plant, period)[plant.steps.machine[steps]] / 60 / turns
        return cls(
            jobs=jobs,
            turns=turns,
            setup_hours=lots * plant.steps.setup_minutes[steps] * setup_share * hours_a_minute,
            run_hours=plant.running_minutes(period, steps) * hours_a_minute,
            transfer_batches=np.where(has_lot, batches(pieces / jobs, np.maximum(trip, size)), 1),
        )

    @cached_property
    def hours(self) -> Floats:
        return self.setup_hours + self.run_hours


@dataclass(frozen=True, eq=False)
class PoolWork:
    """A row for each pool."""

    jobs: Floats
    hours: Floats
    turn_hours: Floats  # the mean
    process_variability: Floats  # of a step's own time, and from the mix of long and short turns
    smoothing: Floats  # the variability of the turns' arrivals over that of the jobs'

    @classmethod
    def of(cls, plant: Plant, visits: Visits, pool: Ints, pools: int) -> Self:
        turns = np.maximum(total_by(pool, visits.turns, pools), 1)
        hours, squares = (total_by(pool, visits.turns * visits.hours**power, pools) for power in (1, 2))
        mix = np.divide(squares * turns, hours**2, out=np.ones(pools), where=hours > 0)
        return cls(
            jobs=total_by(pool, visits.jobs, pools),
            hours=hours,
            turn_hours=hours / turns,
            process_variability=np.maximum((1 + variability(plant, "process_variability")) * mix - 1, 0),
            smoothing=total_by(pool, visits.turns**2 / visits.jobs, pools) / turns,
        )


def _elapsed_hours(plant: Plant, period: int) -> Floats:
    """[machine]: the shop's hours that pass during an hour of its work."""
    capacity = plant.machines.capacity_hours[period]
    known = np.isfinite(capacity) & (capacity > 0)
    availability = plant.machines.availability
    otherwise = 1 / np.where(availability > 0, availability, 1)
    return np.asarray(np.divide(shop_hours(plant)[period], capacity, out=otherwise, where=known))
