"""A plant's futures: those that a search plans for, others to test the plan on, and the plant in each.

Samples depend on the plant alone, and not on the search's seed, so that all seeds solve the same problem.
"""

from dataclasses import replace

import numpy as np

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.plant.futures.errors import error_factors
from cellplan.cellcore.plant.outlook import Futures, Outlook
from cellplan.cellcore.plant.plant import Assemblies, Plant

_FOR_SEARCH, _HELD_OUT = range(2)


def is_uncertain(plant: Plant) -> bool:
    """Whether the plant gives more than one forecast."""
    return len(_outlook(plant).scenarios) > 1


def search_futures(plant: Plant) -> Futures:
    """The futures to plan for. With one forecast and nothing else, that is the only one."""
    return _outlook(plant).scenarios


def held_out_futures(plant: Plant, count: int, assumed_error: float = 0.0) -> Futures:
    """About `count` futures that no search sees. Scenarios with no doubt of their own are returned whole.

    `assumed_error` stands in for `uncertainty.forecast_error` in a plant that is not uncertain.
    """
    scenarios = _outlook(plant).scenarios
    if is_uncertain(plant) or not assumed_error:
        return scenarios
    factors = error_factors(
        assumed_error, count, scenarios.demand.shape[1:], np.random.default_rng(_HELD_OUT)
    )
    names = tuple(str(number + 1) for number in range(count))
    return Futures(names, np.full(count, 1 / count), scenarios.demand * factors)


def in_future(plant: Plant, demand: Floats) -> Plant:
    """The plant with that demand, [period, item], for certain. Machines, costs and rules stay as they are."""
    explosion = _outlook(plant).explosion
    made = explosion.part_demand(explosion.totals(demand))
    assemblies = Assemblies.of(explosion.flows, made, plant.parts.batch_size)
    return replace(plant, demand=made, assemblies=assemblies, outlook=Outlook.certain(explosion, demand))


def _outlook(plant: Plant) -> Outlook:
    assert plant.outlook is not None, "a plant that is cut down for one search has no futures"
    return plant.outlook
