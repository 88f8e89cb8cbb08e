"""A plant's futures: those that a search plans for, others to test the plan on, and the plant in each.

Samples depend on the plant alone, and not on the search's seed, so that all seeds solve the same problem.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.plant.futures.sampling import sample
from cellplan.cellcore.plant.outlook import Futures, Outlook, by_period_and_item
from cellplan.cellcore.plant.plant import Assemblies, Plant

MOST_FUTURES, FEWEST_FUTURES, OPERATIONS_IN_ALL = 10, 2, 150_000
"""A search plans for as many futures as have about that many operations between them."""
ON_A_FLOOR = 4  # an operation takes this many times as long to search
_FOR_SEARCH, _HELD_OUT = range(2)


def is_uncertain(plant: Plant) -> bool:
    """Whether the plant has history, scenarios or a stated forecast error."""
    return plant.outlook is not None and plant.outlook.is_uncertain


def search_futures(plant: Plant) -> Futures:
    """The futures to plan for. With one forecast and nothing else, that is the only one."""
    operations = max(1, plant.operations) * (ON_A_FLOOR if plant.settings.floor.given else 1)
    count = int(np.clip(OPERATIONS_IN_ALL // operations, FEWEST_FUTURES, MOST_FUTURES))
    # A search multiplies hours by weights, and 0 times unlimited hours is no number.
    return sample(outlook_of(plant), count, _FOR_SEARCH).with_weight()


def held_out_futures(plant: Plant, count: int, assumed_error: float = 0.0) -> Futures:
    """About `count` futures that no search sees. Scenarios with no error are returned as they are.

    `assumed_error` stands in for `uncertainty.forecast_error` in a plant that is not uncertain.
    """
    outlook = outlook_of(plant)
    return sample(
        outlook if outlook.is_uncertain else replace(outlook, error=assumed_error), count, _HELD_OUT
    )


def demand_of(plant: Plant, rows: pd.DataFrame) -> Floats:
    """[period, item], from the rows of a demand or history table that fall in the plant's periods."""
    return by_period_and_item(rows, plant.periods, pd.Index(outlook_of(plant).items))


def in_future(plant: Plant, demand: Floats) -> Plant:
    """The plant with that demand, [period, item], for certain. Machines, costs and rules stay as they are."""
    outlook = outlook_of(plant)
    made = outlook.explosion.part_demand(outlook.explosion.totals(demand))
    assemblies = Assemblies.of(outlook.explosion.flows, made, plant.parts.batch_size)
    return replace(plant, demand=made, assemblies=assemblies, outlook=outlook.certain_of(demand))


def outlook_of(plant: Plant) -> Outlook:
    assert plant.outlook is not None, "a plant that is cut down for one search has no futures"
    return plant.outlook
