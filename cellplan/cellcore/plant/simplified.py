"""Simpler versions of a plant, for searches and models that leave some of its detail out."""

from dataclasses import replace

import numpy as np

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.plant.plant import Plant, Steps, select_rows
from cellplan.cellcore.plant.settings import make_settings


def as_one_period(plant: Plant) -> Plant:
    """Merge the periods. Trips, loads and hours add up, and a part keeps its busiest period's routes."""
    parts, machines, routes, costs = plant.parts, plant.machines, plant.routes, plant.settings.costs
    weights = plant.weights
    demand, trips, made = weights @ plant.demand, weights @ plant.trips, weights @ (plant.demand > 0)

    def mean_rate(rates: Floats) -> Floats:
        return np.asarray(weights @ (rates * plant.trips) / np.where(made > 0, trips, 1))[None]

    busiest = plant.trips.argmax(axis=0)[routes.part]
    batch_size = np.where(made > 0, demand / np.maximum(trips, 1e-12), 1)
    costs = costs.model_copy(update={"imbalance": costs.imbalance * float(weights.sum())})
    return replace(
        plant,
        periods=plant.periods[:1],
        machines=replace(machines, hours=(weights @ machines.hours)[None], move_cost=machines.move_cost[:1]),
        parts=replace(
            parts,
            batch_size=batch_size,
            intercell_cost=mean_rate(parts.intercell_cost),
            intracell_cost=mean_rate(parts.intracell_cost),
            exception_cost=parts.exception_cost * made,
        ),
        routes=replace(routes, holds=routes.holds[busiest, np.arange(len(routes))][None]),
        steps=_summed_steps(plant, demand, batch_size),
        demand=demand[None],
        outlook=None,
        stacking=None,
        assemblies=replace(plant.assemblies, trips=(weights @ plant.assemblies.trips)[None]),
        settings=plant.settings.model_copy(update={"costs": costs}),
    )


def _summed_steps(plant: Plant, demand: Floats, batch_size: Floats) -> Steps:
    """Return steps that take, for the whole `demand`, the hours and trips of all periods together."""
    steps, part = plant.steps, plant.step_part
    running, setups, trips = np.zeros((3, len(steps)))
    for period, (weight, quantities) in enumerate(zip(plant.weights, plant.demand, strict=True)):
        made = np.flatnonzero(quantities[part] > 0)
        running[made] += weight * plant.running_minutes(period, made)
        setups[made] += weight * plant.setups(period, made)
        trips[made] += weight * plant.step_trips(period, made)
    pieces = np.where(demand > 0, demand, 1)[part]
    return replace(
        steps,
        run_minutes=running / (pieces * steps.started),
        setup_minutes=setups * steps.setup_minutes,
        pieces_per_cycle=np.ones(len(steps)),
        # Half a trip short, so that rounding up gives the sum whatever the floating-point error.
        carried=np.maximum(trips - 0.5, 0) * batch_size[part] / pieces,
        lot_size=np.full(len(steps), np.inf),
    )


def mean_period(plant: Plant, periods: list[int]) -> Plant:
    """Return the first of those periods, with the mean demand and hours of all.

    It is far quicker than `as_one_period`, but counts the set-ups of every part that any of them makes.
    """
    first = plant.during(np.array(periods[:1]))
    if len(periods) == 1:
        return first
    demand, hours, trips = (
        each[periods].mean(axis=0)[None]
        for each in (plant.demand, plant.machines.hours, plant.assemblies.trips)
    )
    machines, assemblies = replace(first.machines, hours=hours), replace(first.assemblies, trips=trips)
    return replace(first, demand=demand, machines=machines, assemblies=assemblies, outlook=None)


def first_copies(plant: Plant) -> Plant:
    """Return the plant with only each type's first copy on today's floor."""
    return replace(plant, today=select_rows(plant.today, np.flatnonzero(plant.today.copy == 1)))


def on_first_routes(plant: Plant) -> Plant:
    first = plant.first_routes[:, plant.routes.part] == np.arange(len(plant.routes))
    return replace(plant, routes=replace(plant.routes, holds=first))


def without_floor(plant: Plant) -> Plant:
    """Return the plant for forming cells. Today's layout is dropped, as on a floor any cell may change."""
    nowhere = select_rows(plant.today, np.arange(0))
    settings = make_settings({key: value for key, value in plant.settings.given().items() if key != "floor"})
    return replace(plant, today=nowhere, rules=replace(plant.rules, rows=None), settings=settings)


def sampled(plant: Plant, every: int) -> Plant:
    """Return the plant with one part in `every`, which makes up for the others' demand."""
    factor = np.where(np.arange(len(plant.parts)) % every, 0, every)
    links = plant.assemblies
    trips = links.trips * np.minimum(factor[links.component], factor[links.parent])
    return replace(plant, demand=plant.demand * factor, assemblies=replace(links, trips=trips), outlook=None)
