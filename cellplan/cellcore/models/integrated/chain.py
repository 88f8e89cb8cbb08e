"""One run of the annealer, from a draft plan to a better one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cellplan.cellcore.arrays import Floats, Ints, total_by
from cellplan.cellcore.models.integrated import annealing
from cellplan.cellcore.models.integrated.annealing import Annealer, Tuning, anneal, new_annealer
from cellplan.cellcore.models.integrated.jobs import Jobs
from cellplan.cellcore.models.integrated.rerouting import improve_routes, new_router, route_all
from cellplan.cellcore.models.integrated.stands import Fleet, new_stands
from cellplan.cellcore.models.integrated.work import empty_work
from cellplan.cellcore.plan import NONE
from cellplan.cellcore.search.budget import Budget
from cellplan.cellcore.search.chance import Stream, new_stream

EFFORT_BETWEEN_LOOKS = 1_000_000
"""At the clock: about 25 ms."""

QUENCH = 0.93
"""From this point of a run on, only improvements are accepted."""


@dataclass(frozen=True, eq=False)
class Draft:
    """A plan in the kernels' terms."""

    cell: Ints  # [period, copy]
    option: Ints  # [job]
    copy: Ints  # [operation]
    running_cost: Floats  # [period]
    cost: float
    fuss: float
    breaches: int

    def beats(self, other: "Draft") -> bool:
        if self.breaches != other.breaches:
            return self.breaches < other.breaches
        if abs(self.cost - other.cost) > 1e-10 * abs(other.cost) + 1e-9:
            return self.cost < other.cost
        return self.fuss < other.fuss - 1e-6


@dataclass(frozen=True, eq=False)
class Problem:
    jobs: Jobs
    fleet: Fleet

    def with_fleet(self, fleet: Fleet) -> "Problem":
        return replace(self, fleet=fleet)

    @cached_property
    def _stakes(self) -> np.ndarray:
        """[operation]: the cost that hangs on where it is done."""
        jobs, operation = self.jobs, self.jobs.operation
        handling = 2 * np.maximum(jobs.job["intercell"], jobs.job["intracell"])[operation["job"]]
        capacity = jobs.machine["capacity"][jobs.job["period"][operation["job"]], operation["machine"]]
        overload = 0.1 * jobs.overload_cost * operation["hours"] * np.isfinite(capacity)
        return np.asarray(handling + overload + jobs.imbalance_cost * operation["hours"] / capacity / 4)

    @cached_property
    def scale(self) -> float:
        """The cost that hangs on where one copy stands in one period: the unit of temperature."""
        options = len(self.jobs.option) / max(1, len(self.jobs.job))
        stake = self._stakes.sum() / options / len(self.jobs.machine) / max(1, self.fleet.copy["owned"].sum())
        return float(stake) or float(self.fleet.move_cost.max(initial=0)) or 1.0

    @property
    def first_effort(self) -> int:
        """For one run in the first round: enough for a fair look at every copy and job."""
        fleet, periods = self.fleet, len(self.jobs.machine) - self.fleet.frozen_periods
        places = (len(fleet.movable) + len(fleet.spare)) * periods
        return int(100_000 + 4000 * places + 100 * len(self.jobs.choosy))

    @property
    def is_rugged(self) -> bool:
        """With second routes, purchases or imbalance, a gain often needs several changes at once."""
        jobs = self.jobs
        return len(jobs.option) > len(jobs.job) or len(self.fleet.spare) > 0 or jobs.imbalance_cost > 0

    @property
    def cells_are_alike(self) -> bool:
        """Whether cells can trade names at no cost in handling, as they cannot in rows."""
        return bool((self.jobs.distance == 1).all())

    @property
    def warmth(self) -> float:
        """Where nothing may move, each change spans the horizon, and has that much more at stake."""
        return float(len(self.jobs.machine) ** 0.5) if self.fleet.copy["fixed"].all() else 1.0

    @cached_property
    def tuning(self) -> Tuning:
        jobs, fleet = self.jobs, self.fleet
        free = fleet.frozen_periods < len(jobs.machine)
        shares = np.zeros(len(annealing.KINDS))
        shares[annealing.SHIFT] = 0.6 * (free and len(fleet.movable) > 0)
        shares[annealing.REGROUPING] = 0.1 * (free and len(fleet.movable) > 0)
        shares[annealing.STAND_IN] = 0.04 * (free and len(fleet.twins) > 0)
        shares[annealing.PURCHASE] = 0.15 * (free and len(fleet.spare) > 0)
        shares[annealing.REROUTING] = 0.35 * (len(jobs.choosy) > 0)
        visit = jobs.job["period"][jobs.operation["job"]] * jobs.machine.shape[1] + jobs.operation["machine"]
        stake = total_by(visit, self._stakes, jobs.machine.size).reshape(jobs.machine.shape)
        return Tuning(
            shares=shares,
            stake=stake + 0.1 * self.scale,
            job_coolness=min(1.0, float(0.6 * self._stakes.mean() / self.scale))
            if len(self._stakes)
            else 1.0,
            fuss_cost=1e-7 * self.scale,
            has_rows=not self.cells_are_alike,
        )


def start_annealer(
    problem: Problem, cell: Ints, stream: Stream, option: Ints | int = NONE, copy: Ints | int = NONE
) -> Annealer | None:
    """Jobs with no option given take their cheapest way. None if one of them has no way at all."""
    work, router = empty_work(problem.jobs, cell), new_router(problem.jobs, stream)
    work.option[:], work.copy[:] = option, copy
    if not route_all(problem.jobs, work, router):
        return None
    return new_annealer(new_stands(problem.fleet, cell), work, router)


def _draft_of(annealer: Annealer) -> Draft:
    stands, work = annealer.stands.tally[0], annealer.work
    cost, fuss = float(stands["cost"] + work.tally[0]["cost"]), float(stands["fuss"])
    return Draft(work.cell, work.option, work.copy, work.running_cost, cost, fuss, int(stands["breaches"]))


def draft_from(problem: Problem, cell: Ints, option: Ints, copy: Ints) -> Draft:
    """Costs a whole plan afresh."""
    annealer = start_annealer(problem, cell, new_stream(), option, copy)
    assert annealer is not None
    return _draft_of(annealer)


def route_through(problem: Problem, cell: Ints) -> Draft | None:
    """Those cells, with every job sent its cheapest way; None if some job has none."""
    annealer = start_annealer(problem, cell, new_stream())
    if annealer is None:
        return None
    improve_routes(problem.jobs, annealer.work, annealer.router)
    return _draft_of(annealer)


@dataclass(frozen=True)
class Cooling:
    """Temperatures are in units of `Problem.scale`. With no `effort`, the run takes its whole budget."""

    hot: float
    cold: float
    effort: int | None = None


def run_chain(problem: Problem, start: Draft, cooling: Cooling, stream: Stream, budget: Budget) -> Draft:
    annealer = start_annealer(problem, start.cell, stream, start.option, start.copy)
    assert annealer is not None

    def temperature(progress: float) -> float:
        return float(problem.scale * cooling.hot * (cooling.cold / cooling.hot) ** (progress / QUENCH))

    for progress, reached, effort in _slices(cooling, budget) if problem.tuning.shares.any() else ():
        heat = (temperature(progress), temperature(reached)) if progress < QUENCH else (0.0, 0.0)
        anneal(problem.jobs, problem.fleet, problem.tuning, annealer, heat, effort)
    improve_routes(problem.jobs, annealer.work, annealer.router)
    return _draft_of(annealer)


def _slices(cooling: Cooling, budget: Budget) -> Iterator[tuple[float, float, int]]:
    """Each slice's progress at its start and its end, from 0 to 1, and its effort."""
    seconds, progress = budget.seconds_left, 0.0
    while progress < 1 and not budget.expired():
        time_used = 1 - budget.seconds_left / seconds
        if cooling.effort is None:
            yield time_used, time_used, EFFORT_BETWEEN_LOOKS
            continue
        if 2 * time_used - 1 > progress:  # better to cool in a hurry than to be stopped while hot
            budget.cut_short()
            progress = 2 * time_used - 1
        reached = min(QUENCH if progress < QUENCH else 1.0, progress + EFFORT_BETWEEN_LOOKS / cooling.effort)
        yield progress, reached, int((reached - progress) * cooling.effort)
        progress = reached
