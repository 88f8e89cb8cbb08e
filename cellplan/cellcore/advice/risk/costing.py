"""Costing a trial's cases in batches: all rerouted, or on held routes with a rerouted sample."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellplan.cellcore.advice.risk.batches import Batch, Costs, Rerouted, Runner, joined
from cellplan.cellcore.advice.risk.cases import Case
from cellplan.cellcore.advice.risk.held_routes import Held
from cellplan.cellcore.advice.risk.sizing import FEWEST_FUTURES, MOST_FOR_ACTIONS, TrialSize
from cellplan.cellcore.advice.savings.worth import Worth
from cellplan.cellcore.base.arrays import GOLDEN_RATIO, Floats, Ints
from cellplan.cellcore.plan.plan import Placement, Plan
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.compiled import search_clock
from cellplan.cellcore.search.stopping.budget import interrupt

OPERATIONS_A_BATCH, DISTANCES_A_BATCH, MOST_FUTURES_A_BATCH = 60_000, 4_000_000, 20


@dataclass(frozen=True, eq=False)
class Costing:
    plant: Plant
    plans: tuple[Plan, Plan]
    worths: Sequence[Worth]
    trial_size: TrialSize
    runner: Runner
    deadline: float

    @property
    def layouts(self) -> list[Placement]:
        return [plan.placement for plan in self.plans]

    def rerouted(self, cases: Sequence[Case], first_future: int) -> Costs:
        plant, futures, batches = self.plant, len(cases) - first_future, list[Batch]()
        is_whole = self.trial_size.is_whole
        size = 1 if is_whole and futures < FEWEST_FUTURES else self._batch_size()
        undone = [worth.undone for worth in self.worths]
        if first_future:
            others = cases[:first_future]
            batches.append(
                Rerouted("assumed costs", plant, others, self.layouts, undone, self.trial_size.length)
            )
        for first in range(0, futures, size):
            name = f"{first + 1} to {min(first + size, futures)}" if size > 1 else str(first + 1)
            edits = undone if is_whole or first < MOST_FOR_ACTIONS else []
            some = cases[first_future + first :][:size]
            batches.append(Rerouted(name, plant, some, self.layouts, edits, self.trial_size.length))
        least = len(batches) if is_whole else bool(first_future) - (-FEWEST_FUTURES // size)
        return joined([self._with_all_actions(costs) for costs in self._in_time(batches, least)])

    def held(self, cases: Sequence[Case], first_future: int) -> Costs:
        """Cost all cases on held routes, and correct them by what rerouting does to a sample."""
        plant, groups, cases = self.plant, [worth.group.copies for worth in self.worths], [*cases, Case()]
        spans = [slice(period, period + 1) for period in range(len(plant.periods))]
        batches = [
            Held(
                f"period {name}",
                plant.during(span),
                [case.during(span) for case in cases],
                [plan.during(span) for plan in self.plans],
                groups,
            )
            for name, span in zip(plant.periods, spans, strict=True)
        ]
        held = joined(self._in_time(batches, len(batches)), axis=2)
        count = np.arange(self.trial_size.sampled_periods)
        case = first_future + count % (len(cases) - 1 - first_future)
        period = ((count * GOLDEN_RATIO + 0.5) % 1 * len(spans)).astype(int)
        samples = [
            Rerouted(
                f"{number - first_future + 1} in period {plant.periods[when]}",
                batches[when].plant,
                [batches[when].cases[number]],
                [layout.during(spans[when]) for layout in self.layouts],
                [],
                self.trial_size.length,
            )
            for number, when in zip(case, period, strict=True)
        ]
        rerouted = joined(self._in_time(samples, 1))
        sampled = case[: len(rerouted.running)], slice(None), period[: len(rerouted.running)]
        running, overload = self._corrected(held, sampled, rerouted, cases)
        return Costs(running[:-1], overload[:-1], self._by_traffic(held.actions, running, cases)[:-1])

    def _corrected(
        self, held: Costs, sampled: tuple[Ints, slice, Ints], rerouted: Costs, cases: Sequence[Case]
    ) -> tuple[Floats, Floats]:
        """Scale each layout's overload, and the rest of its cost, as rerouting does in the sample."""
        rate = np.array([case.overload_hour_cost(self.plant) for case in cases])[:, None, None]
        hours, new_hours = held.overload_hours.sum(axis=3), rerouted.overload_hours.sum(axis=3)[..., 0]
        rest = held.running - rate * hours
        new_rest = rerouted.running[..., 0] - self.plant.overload_hour_cost * new_hours
        of_hours, of_rest = (
            _ratio(new.sum(axis=0), old[sampled].sum(axis=0))[:, None]
            for new, old in ((new_hours, hours), (new_rest, rest))
        )
        # Where rerouting adds overload to save trips, the two are one trade, and cannot be scaled apart.
        whole = _ratio(rerouted.running.sum(axis=(0, 2)), held.running[sampled].sum(axis=0))[:, None]
        running = np.where(of_hours < 1, rest * of_rest + rate * hours * of_hours, held.running * whole)
        return running, held.overload_hours * np.minimum(of_hours, 1)[..., None]

    def _by_traffic(self, traffic: Floats, running: Floats, cases: Sequence[Case]) -> Floats:
        """An action's saving follows its machines' trips, and at other costs the saving of the whole plan."""
        savings = np.array([np.nan if worth.saving is None else worth.saving for worth in self.worths])
        first = np.array([worth.group.period for worth in self.worths], dtype=np.int64)
        trips = traffic.sum(axis=2, where=np.arange(traffic.shape[2]) >= first[:, None])
        whole = (running[:, 1] - running[:, 0]).sum(axis=1)
        repriced = np.array([case.repricing is not None for case in cases])[:, None]
        factor = np.where(repriced, _ratio(whole, whole[-1:])[:, None], _ratio(trips, trips[-1]))
        return np.asarray((savings * factor)[:, :, None])

    def _with_all_actions(self, costs: Costs) -> Costs:
        unknown = np.full((len(costs.running), len(self.worths), len(self.plant.periods)), np.nan)
        return costs if costs.actions.shape[1] else costs._replace(actions=unknown)

    def _batch_size(self) -> int:
        plant, layout = self.plant, self.layouts[0]
        size = min(OPERATIONS_A_BATCH // max(1, plant.operations), MOST_FUTURES_A_BATCH)
        return max(1, min(size, DISTANCES_A_BATCH // (len(layout.cell) * len(layout.machine) ** 2)))

    def _in_time(self, batches: Sequence[Batch], least: int) -> list[Costs]:
        """The costs of that many batches, and of the others while there is time."""
        done = list(self.runner.run(batches[:least]))
        while len(done) < len(batches) and search_clock() < self.deadline and not interrupt.is_set():
            done += self.runner.run(batches[len(done) :][: 2 * self.runner.at_once])
        return done


def _ratio(new: Floats, old: Floats) -> Floats:
    return np.divide(new, old, out=np.ones(np.broadcast(new, old).shape), where=old > 0)
