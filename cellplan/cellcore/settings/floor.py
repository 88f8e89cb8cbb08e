"""Settings for the shop floor."""

from pydantic import PositiveInt

from cellplan.cellcore.settings.section import Section


class FloorSettings(Section):
    width: PositiveInt | None = None
    """The floor's extent along x. With `floor.depth`, it gives every machine a position."""
    depth: PositiveInt | None = None
    """The floor's extent along y."""

    @property
    def given(self) -> bool:
        return self.width is not None and self.depth is not None
