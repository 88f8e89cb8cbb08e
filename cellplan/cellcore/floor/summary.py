"""The horizon as one long period. Its best layout is about the best that never changes, and quick to find."""

from dataclasses import replace

import numpy as np

from cellplan.cellcore.arrays import Floats
from cellplan.cellcore.floor.site import Site
from cellplan.cellcore.measures.changes import places
from cellplan.cellcore.plan import NONE
from cellplan.cellcore.plant import Layout, Plant


def summary_site(site: Site) -> Site:
    """Of the periods that are not frozen. The last frozen one is its today."""
    plant = as_one_period(site.plant.during(slice(site.frozen_periods, None)))
    if site.frozen_periods and (accepted := site.baseline):
        period = min(site.frozen_periods, len(accepted.cell)) - 1
        there = (accepted.cell[period] != NONE) & (accepted.number <= site.copies[accepted.machine])
        columns = (accepted.machine, accepted.number, *places(accepted, period))
        plant = replace(plant, today=Layout(*(column[there] for column in columns)))
    standing = site.required[-1].copy()
    np.maximum.at(standing, plant.today.machine, plant.today.copy)
    return Site(plant, site.copies, standing, standing[None], site.cell_names)


def as_one_period(plant: Plant) -> Plant:
    """Trips, loads and hours add up. A part keeps the routes of its busiest period."""
    parts, machines, routes, costs = plant.parts, plant.machines, plant.routes, plant.settings.costs
    demand, trips, made = plant.demand.sum(axis=0), plant.trips.sum(axis=0), (plant.demand > 0).sum(axis=0)

    def mean_rate(rates: Floats) -> Floats:
        return np.asarray((rates * plant.trips).sum(axis=0, keepdims=True) / np.maximum(trips, 1))

    busiest = plant.trips.argmax(axis=0)[routes.part]
    imbalance = costs.model_copy(update={"imbalance": costs.imbalance * len(plant.periods)})
    return replace(
        plant,
        periods=plant.periods[:1],
        machines=replace(
            machines, hours=machines.hours.sum(axis=0, keepdims=True), move_cost=machines.move_cost[:1]
        ),
        parts=replace(
            parts,
            batch_size=np.where(made > 0, demand / np.maximum(trips, 1), 1),
            intercell_cost=mean_rate(parts.intercell_cost),
            intracell_cost=mean_rate(parts.intracell_cost),
            exception_cost=parts.exception_cost * made,
        ),
        routes=replace(routes, holds=routes.holds[busiest, np.arange(len(routes))][None]),
        steps=replace(
            plant.steps, setup_minutes=plant.steps.setup_minutes * made[routes.part[plant.step_route]]
        ),
        demand=demand[None],
        settings=plant.settings.model_copy(update={"costs": imbalance}),
    )
