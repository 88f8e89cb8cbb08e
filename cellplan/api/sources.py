"""The ways in which a caller may give a plant or a plan."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TypeGuard

import pandas as pd

from cellplan.cellcore.base.errors import Fault, InputError, input_error
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.settings import Overrides
from cellplan.cellcore.tables.schema import Tables
from cellplan.reading import read_frames, read_plant
from cellplan.storage.plan_folder import read_tables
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


def read_plan_folder(plan: Location) -> Tables:
    """For a caller who gave no store, so that the name cannot be that of a stored run."""
    if not Path(plan).is_dir():
        raise input_error(f"'{plan}' is not a plan's folder. For a stored run, give --store too.")
    return read_tables(Path(plan))


def is_store(plant: Source) -> TypeGuard[Location]:
    return not isinstance(plant, Mapping) and Store(Path(plant)).exists


def plant_name(plant: Source) -> str | None:
    return None if isinstance(plant, Mapping) else Path(plant).resolve().name
