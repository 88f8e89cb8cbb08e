"""The ways in which a caller may give a plant and its settings."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import pandas as pd

from cellplan.cellcore.inputs import Inputs
from cellplan.cellcore.settings import Overrides
from cellplan.storage.reading import read_frames, read_plant

Location = str | PathLike[str]
Source = Location | Mapping[str, pd.DataFrame]
"""A path, or frames by table name."""


def read_source(plant: Source, settings: Overrides) -> Inputs:
    return read_frames(plant, settings) if isinstance(plant, Mapping) else read_plant(Path(plant), settings)
