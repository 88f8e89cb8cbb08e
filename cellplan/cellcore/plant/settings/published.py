"""Settings of the published models and measures."""

from typing import Annotated

from pydantic import AfterValidator, Field, NonNegativeFloat

from cellplan.cellcore.plant.settings.section import Section


def _not_all_zero(weights: tuple[float, ...]) -> tuple[float, ...]:
    if not any(weights):
        raise ValueError("at least one weight must be above 0")
    return weights


Weights = Annotated[
    tuple[NonNegativeFloat, NonNegativeFloat, NonNegativeFloat], AfterValidator(_not_all_zero)
]


class BalancedSettings(Section):
    weights: Weights = (1, 1, 1)
    """The weights of cost, imbalance within cells and imbalance between cells."""


class FuzzySettings(Section):
    fuzziness: Annotated[float, Field(ge=1.05, le=10)] = 2
    """The exponent m of fuzzy C-means, from 1.05 to 10. The higher, the more even the memberships."""
    border_band: Annotated[float, Field(ge=0, le=1)] = 0.1
    """The width of the band about 50:50 within which a part may join another family: 0.1 is 45–55 %."""
    prototypes: tuple[Annotated[tuple[str, ...], Field(min_length=1)], ...] = ()
    """For each family, the machines of its typical part. Found by the search when not set."""


class MeasureSettings(Section):
    weight: Annotated[float, Field(gt=0, lt=1)] = 0.5
    """The weight q in the grouping measures that have one. It changes no plan."""


class PublishedModelSections(Section):
    balanced: BalancedSettings = BalancedSettings()
    fuzzy: FuzzySettings = FuzzySettings()
    measures: MeasureSettings = MeasureSettings()
