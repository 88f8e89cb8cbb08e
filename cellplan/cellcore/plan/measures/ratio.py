"""A share that can be added up over periods."""

from typing import NamedTuple


class Ratio(NamedTuple):
    part: float
    whole: float
