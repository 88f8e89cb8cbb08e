"""Work on a store. Only `plan` runs Prefect."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path

import pandas as pd

from cellplan.api.result import Result
from cellplan.api.sources import Location, Source, read_source
from cellplan.cellcore.base.errors import CellplanError, InputError, input_error
from cellplan.cellcore.plant.input_changes import input_changes
from cellplan.cellcore.plant.settings import Overrides
from cellplan.cellcore.plant.settings.reading import ReadingSections
from cellplan.cellcore.search.stopping.budget import ignore_progress
from cellplan.storage.plan_folder import TABLE_FILES, read_tables
from cellplan.storage.store import Store
from cellplan.tasks.backlog import REPEAT
from cellplan.tasks.importing import store_plan
from cellplan.tasks.ingest import Delivery, Ingested, ingest_files
from cellplan.tasks.realised import with_realised
from cellplan.tasks.run_spec import inputs_of_run, spec_for_newest, spec_for_plant, spec_to_repeat


def plan(
    plant: Source | None = None,
    *,
    store: Location,
    settings: Overrides = None,
    fresh: bool = False,
    repeat: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Store the plant, or take the stored one, and plan it as Prefect flows.

    `settings` hold for this run only, unless the plant is given as frames: then they are stored with it.
    Once a run is accepted this is a replan, unless it is `fresh`. `repeat` names a stored run to run again.
    """
    from cellplan.flows.launch import launch

    if plant is None:
        opened = Store.open(Path(store), progress or ignore_progress)
        with opened.planning():
            if repeat is None:
                return Result(*launch(opened, spec_for_newest(opened, settings, fresh), "manual"))
            spec = spec_to_repeat(opened, opened.find_run(repeat), settings, fresh)
            return Result(*launch(opened, spec, REPEAT))
    if repeat is not None:
        raise input_error("a repeat takes its plant from the store. Give a plant or a run, not both.")
    opened, delivery = Store.at(Path(store), progress or ignore_progress), _read_delivery(plant, settings)
    spec = spec_for_plant(opened, delivery.inputs, settings, fresh)
    notices = (*spec.plant.notices, *_replacement_notices(opened, delivery))
    spec = replace(spec, plant=replace(spec.plant, notices=notices))
    opened.create()
    with opened.planning():
        return Result(*launch(opened, spec, "manual", delivery))


def ingest(
    files: Location | Iterable[Location],
    *,
    store: Location,
    merge: bool = False,
    settings: Overrides = None,
    progress: Callable[[str], None] | None = None,
) -> Ingested:
    """Store new data, and `settings`, as one input version, and wake the service.

    Demand replaces the periods that it names, or with `merge` only its rows; routings replace their parts.
    With no files and no settings, the store's sources are read again.
    """
    from cellplan.flows.address import running_server
    from cellplan.flows.events import announce_change

    paths = [Path(files)] if isinstance(files, str | PathLike) else [Path(file) for file in files]
    opened = Store.at(Path(store), progress or ignore_progress)
    if not paths and not settings and not opened.settings().sources.queries:
        raise input_error("there is nothing to ingest. Name a file, or give a setting.")
    ingested = ingest_files(opened, paths, merge, settings)
    if ingested.changed and not ingested.missing:
        try:
            if server := running_server(opened):
                announce_change(server, opened, ingested.input_version)
        except CellplanError as error:
            notice = f"No event was sent; the service finds the change in the store. {error}"
            return replace(ingested, notices=(*ingested.notices, notice))
    return ingested


def accept(run: str | Result, *, store: Location) -> str:
    """Make a plan the baseline of all later plans, and return its id.

    A plan from elsewhere, such as an option or an edit, is first scored on the newest inputs and stored.
    """
    opened = Store.open(Path(store))
    if isinstance(run, Result):
        run = store_plan(opened, run.tables)
    elif (Path(run) / TABLE_FILES["run"]).exists():
        run = store_plan(opened, read_tables(Path(run)))
    with opened.changing_inputs():  # so that it is not pruned meanwhile
        run_id = opened.find_run(run)
        inputs_of_run(opened, run_id)  # every replan will need them
        opened.accept(run_id)
    return run_id


def runs(*, store: Location) -> pd.DataFrame:
    """The run table of every stored plan, oldest first, with a flag for the `accepted` one."""
    opened = Store.open(Path(store))
    table = opened.runs()
    return table.assign(accepted=table["run_id"].isin([opened.accepted_run()]))


def show(run: str = "latest", *, store: Location) -> Result:
    """A stored run: `latest`, `accepted`, or its id."""
    opened = Store.open(Path(store))
    folder = opened.plan_folder(opened.find_run(run))
    return Result(with_realised(read_tables(folder), opened), folder)


def _replacement_notices(store: Store, delivery: Delivery) -> list[str]:
    """A notice if planning this plant undoes changes that were ingested from elsewhere."""
    if store.newest_source() in (None, delivery.source):
        return []
    if not (changes := input_changes(store.inputs(), delivery.inputs)):
        return []
    return [
        f"This plant replaces input version {store.newest_version()}, which came from elsewhere. "
        f"{changes[0]} To change one file or setting and keep the rest, use `cellplan ingest`."
    ]


def _read_delivery(plant: Source, settings: Overrides) -> Delivery:
    """Read the plant to store. Of the caller's settings it keeps only those that say how to read files."""
    source = "data frames" if isinstance(plant, Mapping) else str(Path(plant).absolute())
    given = settings or {}
    lasting = {key: v for key, v in given.items() if key.split(".")[0] in ReadingSections.model_fields}
    if len(lasting) < len(given) and not isinstance(plant, Mapping):  # frames have no settings of their own
        with suppress(InputError):  # read again, to list the faults of all settings with the plant's
            return Delivery(read_source(plant, lasting), source)
    return Delivery(read_source(plant, given), source)
