"""The ways in which a caller may give a plant and its settings."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TypeGuard

import pandas as pd

from cellplan.cellcore.base.errors import Fault, InputError
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.settings import Overrides
from cellplan.reading import read_frames, read_plant
from cellplan.storage.store import Store

Location = str | PathLike[str]
Source = Location | Mapping[str, pd.DataFrame]
"""A path, or frames by table name."""


def read_source(plant: Source, settings: Overrides) -> Inputs:
    if isinstance(plant, Mapping):
        return read_frames(plant, settings)
    try:
        return read_plant(Path(plant), settings)
    except InputError as error:
        if not is_store(plant):
            raise
        hint = (
            "this is a store. To plan from its data, use `cellplan plan --store`, with --set for a what-if."
        )
        raise InputError([Fault(hint, str(plant)), *error.faults]) from None


def is_store(plant: Source) -> TypeGuard[Location]:
    return not isinstance(plant, Mapping) and Store(Path(plant)).exists


def plant_name(plant: Source) -> str | None:
    return None if isinstance(plant, Mapping) else Path(plant).resolve().name
