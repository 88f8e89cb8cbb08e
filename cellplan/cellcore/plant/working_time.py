"""The shop's clock and how much its jobs vary, with what is assumed where the plant does not say."""

from collections.abc import Iterator

import numpy as np

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.base.text import figure
from cellplan.cellcore.plant.plant import Plant

HOURS_A_DAY = 8.0


def shop_hours(plant: Plant) -> Floats:
    """[period]: the median of the machine types' hours. NaN if no machine ever has any.

    A period in which none has hours counts as a usual one.
    """

    def median(hours: Floats, otherwise: float) -> float:
        known = np.sort(hours[np.isfinite(hours) & (hours > 0)])
        return float(known[len(known) // 2]) if len(known) else otherwise

    usual = median(plant.machines.hours, np.nan)
    return np.array([median(hours, usual) for hours in plant.machines.hours])


def has_queues(plant: Plant) -> bool:
    """Whether it has the times and hours that an estimate of flow time needs."""
    hours = plant.machines.hours
    return plant.steps.take_time and bool((np.isfinite(hours) & (hours > 0)).any())


def variability(plant: Plant, name: str) -> float:
    """Return `arrival_variability` or `process_variability`: as set, or else 1."""
    given: float | None = getattr(plant.settings.flow, name)
    return 1.0 if given is None else given


def outside_hours(plant: Plant) -> Floats:
    """[route]: the working hours that a job spends at subcontractors."""
    return plant.routes.outside_days * (plant.settings.flow.hours_a_day or HOURS_A_DAY)


def person_hours(plant: Plant) -> Floats:
    """[period]. NaN if it is not set, and no machine has hours."""
    given = plant.settings.labour.hours
    return shop_hours(plant) if given is None else np.full(len(plant.periods), given)


def time_assumptions(plant: Plant) -> Iterator[str]:
    flow = plant.settings.flow
    hours = person_hours(plant)[0]
    if plant.steps.labour_minutes.any() and plant.settings.labour.hours is None and np.isfinite(hours):
        yield f"A person works a typical machine’s hours, {figure(hours)} at the start (labour.hours)."
    if has_queues(plant):
        for name, what in (("arrival", "The times between jobs"), ("process", "A step’s times")):
            if getattr(flow, key := f"{name}_variability") is None:
                yield f"{what} have a variability of {figure(variability(plant, key))} (flow.{key})."
        if flow.hours_a_day is None and plant.routes.outside_days.any():
            yield f"A day at a subcontractor is {figure(HOURS_A_DAY)} working hours (flow.hours_a_day)."
