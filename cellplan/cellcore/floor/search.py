"""The search for a floor plan, whatever the model.

It lays out the horizon as one long period, finds the best plan that moves nothing, then the moves that pay.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice
from typing import Generic

import numpy as np

from cellplan.cellcore.errors import Fault, InputError
from cellplan.cellcore.floor.geometry import floor_size
from cellplan.cellcore.floor.population import Draft, ModelCosts
from cellplan.cellcore.floor.rules import sides
from cellplan.cellcore.floor.site import Site
from cellplan.cellcore.floor.stage import QUICK_REPAIR, Run, Stage
from cellplan.cellcore.floor.summary import summary_site
from cellplan.cellcore.models import model_named
from cellplan.cellcore.models.model import Solution
from cellplan.cellcore.plan import Placement, Plan
from cellplan.cellcore.search.budget import Budget
from cellplan.cellcore.wording import listed

HEAT, STEADY = 1.0, 0.25


@dataclass(frozen=True, eq=False)
class FloorSearch(Generic[ModelCosts]):
    site: Site
    pricing: Callable[[Site], Callable[[], ModelCosts]]
    """For a site, the way to make the costs of each of its layouts."""
    plan_of: Callable[[Site, Draft[ModelCosts]], Plan]

    def sketch(self, budget: Budget) -> Plan:
        """A quick plan, which may break rules."""
        stage = self.stage(self.site, budget)
        starts = stage.starts([self.site.today], budget, QUICK_REPAIR)
        return self.plan_of(self.site, stage.anneal(starts, Run(0.003, layouts=1), budget))

    def solve(self, groupings: Sequence[Placement], budget: Budget) -> Solution:
        """`groupings` are cells for one period, with or without positions, to start from."""
        site, horizon = self.site, self.stage(self.site, budget)
        free_periods = len(site.plant.periods) - site.frozen_periods
        givens = [site.baseline] if site.baseline else []
        if free_periods:
            budget.progress("Laying out the floor")
            givens.append(self._steady(groupings, budget.share(0.9 if free_periods == 1 else 0.4)))

        budget.progress("Finding the best plan that moves nothing")
        standing, share = replace(horizon, floor=site.floor_without_moves), budget.share(0.15)
        starts = standing.starts([site.today] if site.placed_today else givens, share, QUICK_REPAIR)
        unmoved = standing.anneal(starts, Run(0.03, 1 if site.placed_today else 0.2, layouts=4), share)

        budget.progress("Finding the moves that pay")
        starts = [*horizon.starts(givens, budget), *[unmoved] * (unmoved.strain == 0)]
        run = Run(1, HEAT) if free_periods > 1 else Run(0.03, 0.1, layouts=4)
        return self.solution(horizon, horizon.anneal(starts, run, budget), unmoved)

    def stage(self, site: Site, budget: Budget) -> Stage[ModelCosts]:
        return Stage(site, site.floor, self.pricing(site), np.random.default_rng(budget.seed))

    def _steady(self, groupings: Sequence[Placement], budget: Budget) -> Placement:
        site = summary_site(self.site)
        stage, run = self.stage(site, budget), Run(1 if len(self.site.plant.periods) == 1 else STEADY)
        givens: list[Placement | None] = [site.today] if len(site.today.machine) else []
        if site.floor.max_moves == site.floor.copies or not site.placed_today:
            givens += islice(cycle([*groupings, None]), run.layouts)
        best = stage.anneal(stage.starts(givens, budget.share(0.5)), run, budget)
        return site.placement(site.named_steadily(best.spots))

    def solution(
        self, stage: Stage[ModelCosts], best: Draft[ModelCosts], unmoved: Draft[ModelCosts] | None = None
    ) -> Solution:
        """Raises `InputError` if the best layout breaks a rule."""
        plant, model = self.site.plant, model_named(self.site.plant.settings.model)
        plan = self.plan_of(self.site, stage.calmed(best))
        if best.strain > 0 and (broken := model.broken_rules(plant, plan)):
            message = (
                f"no layout was found that keeps every rule on the {sides(floor_size(plant))} floor. In the "
                f"nearest, {listed(broken, most=4)}. Enlarge the floor, loosen a rule, or allow more time."
            )
            raise InputError([Fault(message)])
        if replace(stage, floor=self.site.floor_without_moves).strain(best.spots) == 0:
            unmoved = best
        if unmoved is None or unmoved.strain > 0:
            return Solution(plan)
        unmoved_plan = plan if unmoved is best else self.plan_of(self.site, unmoved)
        return Solution(plan, figures={"no_move_cost": model.objective(plant, unmoved_plan)})
