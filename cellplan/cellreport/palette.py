"""The cells' colours: those of Okabe & Ito (2008), which colour-blind readers can tell apart."""

from collections.abc import Sequence
from typing import NamedTuple

from cellplan.cellcore.plant.plant import SHARED_CELL


class Colour(NamedTuple):
    name: str  # its class in the page
    solid: str
    text: str  # on the solid

    @property
    def tint(self) -> str:
        """A pale version, on which dark text is readable."""
        channels = bytes.fromhex(self.solid[1:])
        return "#" + bytes(round(255 - 0.2 * (255 - channel)) for channel in channels).hex()


_BLACK, _WHITE = "#000000", "#ffffff"
SHARED_COLOUR = Colour("grey", "#a9b0b8", _BLACK)
CELL_COLOURS = (
    Colour("blue", "#0072b2", _WHITE),
    Colour("orange", "#e69f00", _BLACK),
    Colour("green", "#009e73", _BLACK),
    Colour("purple", "#cc79a7", _BLACK),
    Colour("sky", "#56b4e9", _BLACK),
    Colour("vermilion", "#d55e00", _BLACK),
    Colour("yellow", "#f0e442", _BLACK),
)

Colours = dict[str, Colour]
"""By cell, in the cells' order."""


def cell_colours(cells: Sequence[str]) -> Colours:
    """Colours repeat in a large plant, so a cell's name always stands with its colour."""
    return {
        cell: SHARED_COLOUR if cell == SHARED_CELL else CELL_COLOURS[index % len(CELL_COLOURS)]
        for index, cell in enumerate(cells)
    }
