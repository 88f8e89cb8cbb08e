"""Settings for replanning and for the service."""

from pydantic import NonNegativeInt

from cellplan.cellcore.settings.section import Section


class ReplanSettings(Section):
    frozen_periods: NonNegativeInt = 0
    """For this many periods, machines stand where the accepted plan has them."""
    max_moves: NonNegativeInt | None = None
    """The most machines that may move in one period."""


class ServiceSections(Section):
    replan: ReplanSettings = ReplanSettings()
