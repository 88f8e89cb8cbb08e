"""The search for a floor plan, whatever the model.

It lays out the horizon as one long period, finds the best plan that moves nothing, then the moves that pay.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Generic

import numpy as np

from cellplan.cellcore.errors import Fault, InputError
from cellplan.cellcore.floor.geometry import floor_size
from cellplan.cellcore.floor.population import Candidate, ModelCosts
from cellplan.cellcore.floor.rules import sides
from cellplan.cellcore.floor.schedule import Schedule
from cellplan.cellcore.floor.site import Site
from cellplan.cellcore.floor.stage import Stage
from cellplan.cellcore.floor.summary import summary_site
from cellplan.cellcore.models import model_named
from cellplan.cellcore.models.model import Model, Solution
from cellplan.cellcore.plan import NONE, Placement, Plan
from cellplan.cellcore.search.budget import Budget
from cellplan.cellcore.wording import listed


@dataclass(frozen=True, eq=False)
class FloorSearch(Generic[ModelCosts]):
    site: Site
    pricing: Callable[[Site], Callable[[], ModelCosts]]
    """For a site, the way to make the costs of each of its layouts."""
    plan_of: Callable[[Site, Candidate[ModelCosts]], Plan]

    def sketch(self, budget: Budget) -> Plan:
        """A quick plan, which may break rules."""
        stage = self.stage(self.site, budget)
        starts = stage.starts([self.site.today], budget)
        return self.plan_of(self.site, stage.anneal(starts, self._schedule.sketch, budget))

    def solve(self, groupings: Sequence[Placement], budget: Budget) -> Solution:
        """`groupings` are cells for one period, with or without positions, to start from."""
        site, horizon = self.site, self.stage(self.site, budget)
        as_today, schedule = self.as_today(budget.share(0.1)), self._schedule
        givens = [site.baseline] if site.baseline else []
        if site.free_periods:
            budget.progress("Laying out the floor")
            steady = sum(run.effort for run in schedule.steady)
            share = steady / (steady + sum(run.effort for run in schedule.moving))
            givens.append(self._steady(groupings, budget.share(float(np.clip(share, 0.3, 0.9)))))

        budget.progress("Finding the best plan that moves nothing")
        standing, brief = replace(horizon, floor=site.floor_without_moves), budget.share(0.2)
        starts = standing.starts([site.today] if site.placed_today else givens, brief)
        unmoved = standing.anneal(starts, schedule.unmoved, brief)

        budget.progress("Finding the moves that pay")
        starts = [start for given in givens for start in horizon.sound_starts([given], budget)]
        starts += [unmoved] * (unmoved.strain == 0)
        best = horizon.calmed(horizon.refine(starts, schedule.moving, budget), budget)
        return self.solution(horizon, best, as_today, unmoved)

    def stage(self, site: Site, budget: Budget) -> Stage[ModelCosts]:
        return Stage(site, site.floor, self.pricing(site), np.random.default_rng(budget.seed))

    def _steady(self, groupings: Sequence[Placement], budget: Budget) -> Placement:
        site = summary_site(self.site)
        givens: list[Placement | None] = [site.today] if len(site.today.machine) else []
        if site.floor.max_moves == site.floor.copies or not site.placed_today:
            givens += [*groupings, None]
        best = self.stage(site, budget).restart(cycle(givens), self._schedule.steady, budget)
        return site.placement(site.named_steadily(best.spots))

    def solution(
        self,
        stage: Stage[ModelCosts],
        best: Candidate[ModelCosts],
        as_today: Plan | None,
        unmoved: Candidate[ModelCosts] | None = None,
    ) -> Solution:
        """No dearer than staying as today, if that keeps the rules. Raises `InputError` if no plan does."""
        site, plant, model = self.site, self.site.plant, self._model
        plan = self.plan_of(site, best)
        if best.strain > 0 and (broken := model.broken_rules(plant, plan)):
            message = (
                f"no layout was found that keeps every rule on the {sides(floor_size(plant))} floor. In the "
                f"nearest, {listed(broken, most=4)}. Enlarge the floor, loosen a rule, or allow more time."
            )
            raise InputError([Fault(message)])
        cost, figures, staying = model.objective(plant, plan), {}, []
        if replace(stage, floor=site.floor_without_moves).strain(best.spots) == 0:
            staying.append(cost)
        elif unmoved and unmoved.strain == 0:
            staying.append(model.objective(plant, self.plan_of(site, unmoved)))
        if as_today:
            figures["today_cost"] = model.objective(plant, as_today)
            if not site.frozen_periods and not model.broken_rules(plant, as_today):
                staying.append(figures["today_cost"])
                plan = as_today if figures["today_cost"] <= cost else plan
        return Solution(plan, figures=figures | ({"no_move_cost": min(staying)} if staying else {}))

    def as_today(self, budget: Budget) -> Plan | None:
        """Today's floor in all periods, if it has a position for every copy that is needed."""
        site = self.site
        spots = site.spots(site.today)
        placed = spots.cell[-1, : len(site.machine)] != NONE
        if not placed[site.number <= site.required[-1, site.machine]].all():
            return None
        spots.x[:], spots.y[:], spots.cell[:] = spots.x[-1], spots.y[-1], spots.cell[-1]
        return self._model.complete(site.plant, site.placement(spots), None, None, budget)

    @property
    def _schedule(self) -> Schedule:
        return Schedule.of(self.site, self.site.free_periods)

    @property
    def _model(self) -> Model:
        return model_named(self.site.plant.settings.model)
