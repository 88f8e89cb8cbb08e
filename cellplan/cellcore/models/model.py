"""What a model is: an objective and rules over the one `Plant` and `Plan`, and ways to search for a plan."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.base.errors import Fault
from cellplan.cellcore.plan.measures.changes import Changes, changes
from cellplan.cellcore.plan.measures.costs import COST_TERMS
from cellplan.cellcore.plan.measures.metrics import Metric
from cellplan.cellcore.plan.measures.period import PeriodView, period_views
from cellplan.cellcore.plan.plan import Placement, Plan, make_plan
from cellplan.cellcore.plan.rules import Rule, broken_rules
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.solution import Solution
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.threads import on_all_cores


@dataclass(frozen=True)
class Score:
    objective: float
    metrics: Sequence[Metric] = ()  # the model's own; one with a common measure's name replaces it


Repricer = Callable[[int, Placement], float]
"""How much more one period of a plan would cost to run, moves and purchases aside, with another placement."""


class Model(ABC):
    objective_name: ClassVar[str] = "cost"
    cost_terms: ClassVar[tuple[str, ...]] = COST_TERMS
    """The metrics of each period that add up to the objective; none if it is no cost."""
    reports_deficits: ClassVar[bool] = False
    """Whether `machine_load` shows the hours that a family needs beyond its own cell's machines."""
    chooses_copies: ClassVar[bool] = False
    """Whether it decides how many copies each period has, whatever the plant owns or has bought by then."""
    plans_for_futures: ClassVar[bool] = False
    """Whether it weighs all futures of an uncertain demand, and not the central forecast alone."""
    scores_periods_apart: ClassVar[bool] = False
    """Whether its objective is a sum over the periods, so that their large views need not be held at once."""
    maximises: ClassVar[bool] = False
    methods: ClassVar[tuple[str, ...]] = ("auto",)
    assumable: ClassVar[frozenset[str]] = frozenset()
    """The settings and columns that it uses. Only these get a default that is shown; other costs are 0."""
    formation_share: ClassVar[float] = 0.0
    """The most of the time limit that the periods' formations may take between them; 0 if it has none."""
    needs_all_formations: ClassVar[bool] = True
    """False if they are only starts, so that those for which no time is left can be skipped."""

    def check(self, plant: Plant) -> Iterable[Fault]:
        """Data that it lacks, and rules that cannot all hold."""
        return ()

    def notices(self, plant: Plant) -> Iterable[str]:
        """What it leaves out of this plant's data."""
        return ()

    def forms_periods(self, plant: Plant) -> bool:
        """Whether `solve` has a use for formations of this plant."""
        return self.formation_share > 0

    def form(self, plant: Plant, budget: Budget) -> Plan | None:
        """Form cells and families for a `Plant.one_period` that has demand. They are cached by content."""
        return None

    @abstractmethod
    def solve(
        self, plant: Plant, formations: Sequence[Plan | None], budget: Budget, baseline: Placement | None
    ) -> Solution:
        """The plan for the horizon, by the method in the settings; a valid one even if no time is left.

        There is a formation for each period: None where it has no demand, or was skipped. A replan has a
        `baseline`, where the accepted plan puts the machines, to start from and to keep in frozen periods.
        """

    @abstractmethod
    def score(self, views: Sequence[PeriodView]) -> Score:
        """The objective of any plan, from the measures."""

    @abstractmethod
    def rules(self, plant: Plant) -> Sequence[Rule]:
        """The hard rules."""

    def complete(
        self, plant: Plant, placement: Placement, route: Ints | None, family: Ints | None, budget: Budget
    ) -> Plan:
        """The best plan for machines that someone else has placed. Any routes and families given hold."""
        return make_plan(plant, placement, route=route, family=family)

    def changes(self, plant: Plant, placement: Placement, period: int) -> Changes:
        """What is installed, bought and moved at the start of a period, at the model's own prices."""
        return changes(plant, placement, period)

    def repricer(self, plant: Plant, plan: Plan) -> Repricer | None:
        """A quicker way to cost edits of the plan than `complete` and `score`, if it has one."""
        return None

    def objective(self, plant: Plant, plan: Plan) -> float:
        return self.score(period_views(plant, plan)).objective

    def rank(self, plant: Plant, solution: Solution) -> tuple[bool, bool, float]:
        """A sort key: feasible solutions come first, then proved ones, then those with a better objective."""
        broken, objective = self.judge(plant, solution.plan)
        return any(broken), not solution.optimal, -objective if self.maximises else objective

    def judge(self, plant: Plant, plan: Plan) -> tuple[Sequence[bool], float]:
        """Whether a rule is broken, by period if it `scores_periods_apart`; and the objective."""

        def judged(periods: Sequence[int]) -> tuple[bool, float]:
            views = [PeriodView(plant, plan, period) for period in periods]
            return bool(broken_rules(views, self.rules(plant))), self.score(views).objective

        periods = range(len(plant.periods))
        groups = [[period] for period in periods] if self.scores_periods_apart else [list(periods)]
        broken, objectives = zip(*on_all_cores(judged, groups), strict=True)
        return broken, sum(objectives)

    def broken_rules(self, plant: Plant, plan: Plan) -> list[str]:
        return broken_rules(period_views(plant, plan), self.rules(plant))
