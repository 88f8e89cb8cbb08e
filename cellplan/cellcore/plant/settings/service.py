"""Settings for replanning and for the service."""

import re
from typing import Annotated

from pydantic import Field, NonNegativeFloat, NonNegativeInt, field_validator

from cellplan.cellcore.base.errors import input_error
from cellplan.cellcore.plant.settings.section import OPERATOR_ONLY, Section


class ReplanSettings(Section):
    current_period: str | None = None
    """The period under way, where a replan starts. Dated periods follow the calendar when it is not set."""
    frozen_periods: NonNegativeInt = 0
    """For this many periods from the current one, machines stand where the accepted plan has them."""
    max_moves: NonNegativeInt | None = None
    """The most machines that may move in one period."""
    min_saving: NonNegativeFloat | None = None
    """The least saving that is worth a change of plan. When set, it replaces `replan.min_saving_share`."""
    min_saving_share: Annotated[NonNegativeFloat, Field(le=1)] = 0.02
    """The least saving that is worth a change of plan, as a share of the accepted plan's cost."""


class DaskSettings(Section):
    address: str | None = None
    """A Dask scheduler, as in `tcp://host:8786`, whose workers run the tasks of `plan` and `serve`."""

    @field_validator("address")
    @classmethod
    def _holds_no_secret(cls, address: str | None) -> str | None:
        if address and "@" in address:
            raise ValueError("it is stored with every plan, so it may hold no user name or password")
        return address


class NotifySettings(Section):
    variable: str = "CELLPLAN_NOTIFY"
    """The service's environment variable that holds the Apprise URLs to which notifications go."""

    @field_validator("variable")
    @classmethod
    def _is_no_url(cls, variable: str) -> str:
        if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", variable):
            # Not a ValueError, whose fault would show the value.
            message = "it should be a variable's name. A URL is a secret, so put it in that variable."
            raise input_error(message, "notify.variable")
        return variable


class ServiceSections(Section):
    replan: ReplanSettings = ReplanSettings()
    dask: Annotated[DaskSettings, OPERATOR_ONLY] = DaskSettings()
    notify: Annotated[NotifySettings, OPERATOR_ONLY] = NotifySettings()
