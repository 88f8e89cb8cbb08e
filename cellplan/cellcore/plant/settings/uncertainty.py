"""Settings for planning when demand is uncertain."""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveInt

from cellplan.cellcore.plant.settings.section import Section


class ForecastSettings(Section):
    periods: Annotated[PositiveInt, Field(le=1000)] | None = None
    """How many periods to plan after the history, where there is no demand table. When not set: those of
    the periods table, or else a year, but at most 12."""


class UncertaintySettings(Section):
    forecast_error: Annotated[NonNegativeFloat, Field(le=2)] = 0
    """How far a part's demand in a period typically is from its forecast, as a share: 0.2 for 20 %."""
    risk: Annotated[NonNegativeFloat, Field(le=1)] = 0
    """The weight of the worst tenth of the futures: 0 plans for the expected cost, and 1 for the worst."""
