"""What a plan would cost to run with its machines placed slightly differently."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.models import model_named
from cellplan.cellcore.models.model import Repricer
from cellplan.cellcore.plan.measures.costs import RECONFIGURATION_TERMS, cost_terms
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.plan import Placement, Plan
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.stopping.budget import Budget

LEAST_SECONDS = 30


class Pricing:
    """Costs changes to a plan, under its own time limit so that the savings never hold up the plan."""

    def __init__(self, plant: Plant, plan: Plan) -> None:
        self.plant, self.plan = plant, plan
        self.model = model_named(plant.settings.model)
        search = plant.settings.search
        self.budget = Budget.of(max(search.time_limit, LEAST_SECONDS), search.seed)
        self.changes = [self.model.changes(plant, plan.placement, each) for each in range(len(plant.periods))]
        self._planned_costs: dict[int, float] = {}

    @cached_property
    def _repricer(self) -> Repricer | None:
        return self.model.repricer(self.plant, self.plan)

    def drop_repricer(self) -> None:
        """Free its arrays, which are as large as a search's. It is made again if it is needed."""
        vars(self).pop("_repricer", None)

    def extra_costs(self, placement: Placement, periods: Iterable[int]) -> Floats | None:
        """[period]: how much more it costs to run, with the parts re-routed. None if that cannot be told."""
        costs, reprice = np.zeros(len(self.plant.periods)), self._repricer or self._by_completing
        for period in periods:
            costs[period] = np.nan if self.budget.expired() else reprice(period, placement)
        return costs if np.isfinite(costs).all() and not self.budget.was_cut_short else None

    def _by_completing(self, period: int, placement: Placement) -> float:
        # Both placements are routed in the same way, so that the difference is due to the placement.
        if period not in self._planned_costs:
            self._planned_costs[period] = self._completed_cost(period, self.plan.placement)
        return self._completed_cost(period, placement) - self._planned_costs[period]

    def _completed_cost(self, period: int, placement: Placement) -> float:
        span = slice(period, period + 1)
        # The order along a line costs nothing, and with none given a model would search for one.
        placed = replace(placement.during(span), position=np.zeros_like(placement.cell[span]))
        plant = self.plant.during(span)
        # A deficit is that of a family which was formed before the machines were placed, so it stays.
        family = self.plan.family[span] if self.model.reports_deficits else None
        return self.running_cost(
            PeriodView(plant, self.model.complete(plant, placed, None, family, self.budget), 0)
        )

    def running_cost(self, view: PeriodView) -> float:
        """As the model counts it."""
        own = {name: value for when, name, value in self.model.score([view]).metrics if when is not None}
        terms = cost_terms(view) | own
        return sum(terms[term] for term in self.model.cost_terms if term not in RECONFIGURATION_TERMS)
