"""What savings to come are worth today."""

import numpy as np

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.base.periods import dates_of, place_in_year
from cellplan.cellcore.plant.plant import Plant

DAYS_A_YEAR = 365.25
ASSUMED_PERIODS_PER_YEAR = 12


def present_value(plant: Plant, gains: Floats, investments: Floats, rate: float) -> float:
    """Both are by period. An investment is paid at the period's start, and a gain comes at its end."""
    starts, ends = _years(plant)
    return float(gains @ (1 + rate) ** -ends - investments @ (1 + rate) ** -starts)


def assumed_period_length(plant: Plant) -> str | None:
    """The assumption to show, if the labels and the settings do not say how long a period is."""
    if plant.settings.costs.periods_per_year or _dated(plant) or _periods_per_year(plant):
        return None
    return "For the present value, a period is a month (costs.periods_per_year)."


def _years(plant: Plant) -> tuple[Floats, Floats]:
    """When each period starts and ends, in years from the start of the first."""
    given = plant.settings.costs.periods_per_year
    if not given and _dated(plant):
        days = np.array([[day.toordinal() for day in dates_of(period) or ()] for period in plant.periods])
        starts, ends = (days + np.array([0, 1]) - days[0, 0]).T / DAYS_A_YEAR
        return starts, ends
    years = np.arange(len(plant.periods) + 1) / (
        given or _periods_per_year(plant) or ASSUMED_PERIODS_PER_YEAR
    )
    return years[:-1], years[1:]


def _dated(plant: Plant) -> bool:
    """A label such as 2027-01-04 names one day of its period, and so does not give its length."""
    days = [dates_of(period) for period in plant.periods]
    return all(span and span[0] < span[1] for span in days)


def _periods_per_year(plant: Plant) -> float | None:
    days = [span[0] for period in plant.periods if (span := dates_of(period))]
    if len(days) == len(plant.periods) > 1 and days[-1] > days[0]:
        return DAYS_A_YEAR * (len(days) - 1) / (days[-1] - days[0]).days
    counts = {place and place[1] for place in map(place_in_year, plant.periods)}
    return counts.pop() if len(counts) == 1 else None
