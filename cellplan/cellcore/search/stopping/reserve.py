"""The part of a run's time limit that is kept back, to try the plan on other demand."""

import numpy as np

from cellplan.cellcore.base.arrays import Bools
from cellplan.cellcore.plant.futures import is_uncertain
from cellplan.cellcore.plant.plant import Plant

TRIAL_SHARE, LEAST_TRIAL_SECONDS = 0.1, 1.0
SPEED = 3.5e7
"""Iterations a second on two cores. Sizes follow from this and not from the clock, so that runs repeat."""
SETTING_UP = 30
"""What it takes to prepare and cost one operation, in iterations."""
USUAL_LENGTH = 200
"""Iterations for each choice of route. With these a job shop's saving is within about 1% of the best."""
MOST_FUTURES, MOST_ASSUMED_FUTURES = 200, 40


def search_seconds(plant: Plant) -> float:
    """The time limit, less what the trial is expected to take."""
    limit, machines = plant.settings.search.time_limit, plant.machines
    if plant.settings.model != "integrated" or not (len(plant.today) or len(plant.periods) > 1):
        return limit
    several = ((machines.owned > 1) | machines.for_sale) & ~machines.shared
    a_layout = SETTING_UP * plant.operations + USUAL_LENGTH * choices(plant, several)
    return limit - min(TRIAL_SHARE * limit, 3 * most_futures(plant) * a_layout / SPEED)


def trial_seconds(plant: Plant) -> float:
    return max(TRIAL_SHARE * plant.settings.search.time_limit, LEAST_TRIAL_SECONDS)


def most_futures(plant: Plant) -> int:
    return MOST_FUTURES if is_uncertain(plant) else MOST_ASSUMED_FUTURES


def choices(plant: Plant, in_several_cells: Bools) -> int:
    """About how many of the operations have a choice of cell or of route. The flags are by machine."""
    uses = plant.usable.sum(axis=0)
    further_routes = uses.sum() - np.count_nonzero(plant.demand)
    return int(uses[plant.step_route] @ in_several_cells[plant.steps.machine] + 2 * further_routes)
