"""What proves or bounds a model's plans."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np

from cellplan.cellcore.base.arrays import members
from cellplan.cellcore.models import model_named
from cellplan.cellcore.plan.plan import Plan
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.solvers.proof import Answer
from cellplan.cellcore.search.stopping.budget import Budget


class Prover(ABC):
    def inexact_terms(self, plant: Plant) -> Iterable[str]:
        """What the plant uses that cannot be modelled exactly, each in a few words."""
        return ()

    def notices(self, plant: Plant) -> Iterable[str]:
        """What the proof leaves out, that a user might take it to cover."""
        return ()

    @abstractmethod
    def prove(self, plant: Plant, start: Plan, objective: float, frozen: int, budget: Budget) -> Answer[Plan]:
        """A valid bound even if no time is left. Machines stay as in `start` for `frozen` periods."""


class PeriodicProver(Prover):
    """The periods' bounds add up.

    A fixed machine with no place today is left free in each period. That can only loosen the bound.
    """

    @abstractmethod
    def prove_period(self, alone: Plant, start: Plan, objective: float, budget: Budget) -> Answer[Plan]:
        """For a `Plant.one_period` that has demand."""

    def prove(self, plant: Plant, start: Plan, objective: float, frozen: int, budget: Budget) -> Answer[Plan]:
        model, periods = model_named(plant.settings.model), plant.periods_with_demand
        formations: list[Plan | None] = [None] * len(plant.periods)
        bound, improved = 0.0, False
        for done, period in enumerate(periods):
            alone, formed = plant.one_period(period), period_of(plant, start, period)
            share = budget.share(1 / (len(periods) - done))
            answer = self.prove_period(alone, formed, model.objective(alone, formed), share)
            formations[period] = answer.found or formed
            bound += answer.bound
            improved |= answer.found is not None
        return Answer(bound, model.solve(plant, formations, budget, None).plan if improved else None)


def period_of(plant: Plant, plan: Plan, period: int) -> Plan:
    """The plan's part that belongs to `plant.one_period(period)`."""
    when = slice(period, period + 1)
    parts, routes = np.flatnonzero(plant.demand[period] > 0), plant.usable_routes(period)
    route = np.searchsorted(routes, plan.route[when, parts])
    steps, _ = members(plant.routes.first_step, routes)
    return Plan(plan.placement.during(when), route, plan.family[when, parts], plan.step_cell[when, steps])
