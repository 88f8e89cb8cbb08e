"""Settings of the published models."""

from pydantic import NonNegativeFloat

from cellplan.cellcore.settings.section import Section


class BalancedSettings(Section):
    weights: tuple[NonNegativeFloat, NonNegativeFloat, NonNegativeFloat] = (1, 1, 1)
    """The weights of cost, imbalance within cells and imbalance between cells."""


class PublishedModelSections(Section):
    balanced: BalancedSettings = BalancedSettings()
