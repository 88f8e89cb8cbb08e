"""Settings for the shop floor."""

from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from cellplan.cellcore.plant.settings.section import Section, in_a_list

# Positions are worked out in millionths, which a float holds exactly up to about 9e9.
LONGEST_SIDE = 10**9

Side = Annotated[float, Field(gt=0, le=LONGEST_SIDE)]


def _whole_area(area: tuple[float, ...]) -> tuple[float, ...]:
    if len(area) != 4 or min(area[:2]) < 0 or min(area[2:]) <= 0:
        raise ValueError("an area is [x, y, width, depth], with x and y from 0 and its sides above 0")
    return area


Area = Annotated[tuple[float, ...], AfterValidator(_whole_area)]


class FloorSettings(Section):
    width: Side | None = None
    """The floor's extent along x. With `floor.depth`, it gives every machine a position."""
    depth: Side | None = None
    """The floor's extent along y."""
    blocked: Annotated[tuple[Area, ...], BeforeValidator(in_a_list)] = ()
    """Columns, aisles and offices, where no machine may stand: a list of `[x, y, width, depth]`."""

    @property
    def given(self) -> bool:
        return self.width is not None and self.depth is not None

    @model_validator(mode="after")
    def _has_both_sides(self) -> Self:
        if not self.given and (self.width or self.depth or self.blocked):
            raise ValueError("a floor needs both floor.width and floor.depth")
        return self
