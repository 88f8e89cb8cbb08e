"""How many futures a trial can afford within its time, and how thoroughly each is routed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellplan.cellcore.models.integrated.layout_costs import EDIT_SHARE
from cellplan.cellcore.plan.plan import Placement
from cellplan.cellcore.plant.futures import is_uncertain
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.stopping import reserve

FEWEST_FUTURES, MOST_FOR_ACTIONS, MOST_HELD_FUTURES, MOST_SAMPLES = 20, 40, 50, 60
BATCH_WORK = 4e5
SHORTEST_LENGTH, LONGEST_LENGTH = 100, 3200
EDIT_WORK, EDIT_REACH = 8, 3
"""Iterations for each operation to set an edit up, and how many types' choices one type's move opens."""
HELD_WORK, HELD_SETTING_UP = 0.6, 12
"""Iterations for each operation: for a case on held routes, and once."""


@dataclass(frozen=True)
class CaseWork:
    """The work of one case over the whole horizon, in iterations."""

    operations: int
    choices: int  # in all the layouts together
    layouts: int
    edits: float  # the work of all the actions

    @classmethod
    def of(cls, plant: Plant, layouts: Sequence[Placement], actions: int) -> "CaseWork":
        operations, choices = plant.operations, [_choices(plant, layout) for layout in layouts]
        opened = min(1.0, 2 * EDIT_REACH / len(plant.machines)) * choices[0]
        edits = actions * (EDIT_WORK * operations + opened * reserve.USUAL_LENGTH * EDIT_SHARE)
        return cls(operations, sum(choices), len(layouts), edits)

    def rerouted(self, length: int) -> float:
        return self.layouts * reserve.SETTING_UP * self.operations + length * self.choices

    def held(self, cases: int) -> float:
        return self.layouts * self.operations * (HELD_SETTING_UP + HELD_WORK * cases)


def _choices(plant: Plant, layout: Placement) -> int:
    pools = [layout.copies_in_cells(period, len(plant.machines)) for period in {0, len(layout.cell) - 1}]
    return reserve.choices(plant, np.count_nonzero(pools, axis=2).max(axis=0) > 1)


@dataclass(frozen=True)
class TrialSize:
    futures: int
    is_whole: bool  # the futures are the plant's scenarios, so none may be left out
    length: int = reserve.USUAL_LENGTH
    sampled_periods: int = 0  # above 0, routes are held, and only this many of all cases' periods rerouted


def trial_size(plant: Plant, work: CaseWork, scenarios: int | None, other_cases: int) -> TrialSize | None:
    """`scenarios` is their number if they are the only futures.

    None if the time is too short for any trial, and the plant states no uncertainty that calls for one.
    """
    left = reserve.trial_seconds(plant) * reserve.SPEED
    fewest, most = scenarios or FEWEST_FUTURES, scenarios or reserve.most_futures(plant)

    def needed(futures: int, length: int) -> float:
        edited = (scenarios or min(futures, MOST_FOR_ACTIONS)) + other_cases
        return (futures + other_cases) * work.rerouted(length) + edited * work.edits

    if scenarios:
        for length in (LONGEST_LENGTH, LONGEST_LENGTH // 4, reserve.USUAL_LENGTH, SHORTEST_LENGTH):
            if needed(scenarios, length) * max(1, length / reserve.USUAL_LENGTH / 4) <= left:
                return TrialSize(scenarios, True, length)
    else:
        for length, least in ((reserve.USUAL_LENGTH, 2 * fewest), (SHORTEST_LENGTH, fewest)):
            for futures in range(most, least - 1, -10):
                if needed(futures, length) <= left:
                    return TrialSize(futures, False, length)
    roomy = work.held(MOST_HELD_FUTURES + other_cases) <= left / 2
    futures = scenarios or (min(most, MOST_HELD_FUTURES) if roomy else FEWEST_FUTURES)
    left -= work.held(futures + other_cases)
    if left < 0 and not is_uncertain(plant):
        return None
    a_sample = BATCH_WORK + work.rerouted(reserve.USUAL_LENGTH) / len(plant.periods)
    samples = np.clip(0.7 * left // a_sample, 1, min(MOST_SAMPLES, futures * len(plant.periods)))
    return TrialSize(futures, bool(scenarios), sampled_periods=int(samples))
