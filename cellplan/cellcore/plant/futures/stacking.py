"""A plant with each period repeated once for each future, so that one search weighs them all.

The repeats of a period share a stage. The layout may change only where a stage opens.
"""

from dataclasses import replace

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats
from cellplan.cellcore.plant.futures import in_future, outlook_of
from cellplan.cellcore.plant.outlook import Futures
from cellplan.cellcore.plant.plant import Assemblies, Plant, Stacking

NOTABLE_SHIFT = 0.5
"""A stage ends where the expected trips have shifted by this share of their usual error."""
NOTABLE_LOAD = 1.0
"""Or where a machine's expected utilisation has changed by this many standard deviations."""


def stacked(plant: Plant, futures: Futures, opens: Bools) -> Plant:
    """`opens` is by period. Period t of future k becomes period t * len(futures) + k."""
    count, explosion = len(futures), outlook_of(plant).explosion
    period = np.repeat(np.arange(len(plant.periods)), count)
    made = np.stack([in_future(plant, demand).demand for demand in futures.demand], axis=1)
    made = made.reshape(len(period), -1)
    frozen = {"replan.frozen_periods": plant.settings.replan.frozen_periods * count}
    return replace(
        replace(plant, outlook=None).during(period),
        demand=made,
        assemblies=Assemblies.of(explosion.during(period).flows, made, plant.parts.batch_size),
        settings=plant.settings.overridden(frozen),
        stacking=Stacking(np.tile(futures.weights, len(plant.periods)), opens.cumsum()[period]),
    )


def stage_openings(plant: Plant, futures: Futures) -> Bools:
    """[period]: whether the layout may change at its start.

    In sampled futures, a change where the outlook has not changed would only suit the sample.
    """
    outlook, periods = outlook_of(plant), len(plant.periods)
    if not outlook.is_sampled or plant.settings.replan.max_moves is not None:
        return np.ones(periods, bool)
    expected = _trip_costs_and_utilisation(in_future(plant, outlook.scenarios.mean))
    drawn = zip(
        *(_trip_costs_and_utilisation(in_future(plant, demand)) for demand in futures.demand), strict=True
    )
    handling_error, load_error = (np.std(each, axis=0).mean(axis=0) for each in drawn)
    opens: Bools = np.arange(periods) == 0
    first = 0
    for period in range(1, periods):
        handling, load = (np.abs(each[period] - each[first]) for each in expected)
        if (
            handling.sum() > NOTABLE_SHIFT * handling_error.sum()
            or (load > NOTABLE_LOAD * load_error + 1e-9).any()
            or (plant.machines.move_cost[period] < plant.machines.move_cost[first]).any()
            or (plant.routes.holds[period] != plant.routes.holds[first]).any()
        ):
            opens[period], first = True, period
    return opens


def _trip_costs_and_utilisation(plant: Plant) -> tuple[Floats, Floats]:
    """Return [period, part] and [period, machine], on first routes."""
    handling = plant.first_route_trips * plant.parts.intercell_cost
    return handling, plant.first_route_hours / plant.machines.utilisation_hours
