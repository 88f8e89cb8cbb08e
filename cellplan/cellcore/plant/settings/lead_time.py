"""Settings for the estimate of flow time, and for the people that the cells need."""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveFloat

from cellplan.cellcore.plant.settings.section import Section

Variability = Annotated[float, Field(ge=0, le=1000)]
Minutes = Annotated[NonNegativeFloat, Field(le=1e9)]


class FlowSettings(Section):
    arrival_variability: Variability | None = None
    """The squared coefficient of variation of the time between the starts of jobs. It comes from the shop
    log, or else is 1."""
    process_variability: Variability | None = None
    """The squared coefficient of variation of the time that a job's step takes. It comes from the shop log,
    or else is 1."""
    intracell_minutes: Minutes = 0
    """The time that a job takes from one machine to the next within a cell."""
    intercell_minutes: Minutes = 0
    """The time that a job takes from one cell to another, with its wait for transport."""
    family_setup_saving: Annotated[float, Field(ge=0, le=1)] = 0
    """The share of set-up time that a part saves in its family's cell. It shortens flow times only."""
    hours_a_day: Annotated[PositiveFloat, Field(le=24)] | None = None
    """The working hours that pass in one of a subcontractor's `lead_days`. 8 when not set."""


class LabourSettings(Section):
    hours: PositiveFloat | None = None
    """The hours that one person works in a period. When not set, those of a typical machine."""
