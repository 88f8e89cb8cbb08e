"""Work that changes no store, and needs no Prefect."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from cellplan.api.result import Result
from cellplan.api.sources import Location, Source, is_store, plant_name, read_source
from cellplan.cellcore import solve as solving
from cellplan.cellcore.advice import evaluation
from cellplan.cellcore.advice.hints import advice_on
from cellplan.cellcore.advice.reconciliation import first_route_hours, reconciliation
from cellplan.cellcore.plan.plan import Placement
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.settings import Overrides
from cellplan.cellcore.search.stopping.budget import ignore_progress
from cellplan.cellcore.tables import plan_tables
from cellplan.cellcore.tables.export_stamp import edit_of, exported_run
from cellplan.cellcore.tables.run import RunRecord
from cellplan.cellcore.tables.schema import Tables
from cellplan.cellreport import html_report
from cellplan.reading.given_plan import read_given_plan
from cellplan.storage.plan_folder import check_destination, read_tables, write_tables
from cellplan.storage.store import Store
from cellplan.tasks.run_spec import inputs_of_run, spec_to_repeat


@dataclass(frozen=True, eq=False)
class Checked:
    """A valid plant: its tables as they were read, and what planning it would assume."""

    tables: dict[str, pd.DataFrame]
    files: dict[str, str]
    model: str
    parts: int
    machine_types: int
    copies: int
    periods: list[str]
    assumptions: list[str]
    notices: list[str]
    advice: list[str]
    warnings: list[str] = field(default_factory=list)
    reconciliation: pd.DataFrame = field(default_factory=pd.DataFrame)
    hours: pd.DataFrame = field(default_factory=pd.DataFrame)


def check(plant: Source, *, settings: Overrides = None) -> Checked:
    """Read and validate a plant, or raise `InputError` with all its faults."""
    inputs = read_source(plant, settings)
    built = solving.prepare(inputs)
    tables = {
        name: frame.dropna(axis=1, how="all").reset_index(drop=True) for name, frame in inputs.tables.items()
    }
    return Checked(
        tables=tables,
        files=dict(inputs.sources),
        model=built.settings.model,
        parts=len(set(built.parts.names)),
        machine_types=len(built.machines),
        copies=int(built.machines.owned.sum()),
        periods=list(built.periods),
        assumptions=list(built.assumptions),
        notices=[*built.warnings, *built.notices],
        advice=advice_on(built),
        warnings=list(built.warnings),
        reconciliation=reconciliation(built),
        hours=first_route_hours(built),
    )


def solve(
    plant: Source,
    *,
    settings: Overrides = None,
    out: Location | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Plan a plant, and write the plan to the folder `out` if one is given."""
    return solve_inputs(read_source(plant, settings), plant, out, progress)[-1]


def solve_inputs(
    inputs: Inputs, source: Source, out: Location | None, progress: Callable[[str], None] | None
) -> tuple[Plant, Placement, Result]:
    built = solving.prepare(inputs)
    if out is not None:
        check_destination(Path(out))
    outcome = solving.solve(built, progress or ignore_progress)
    result = _result(plan_tables(built, outcome, RunRecord("solve", plant=plant_name(source))), out)
    return built, outcome.solution.plan.placement, result


def evaluate(
    plant: Source, plan: Source | Result, *, settings: Overrides = None, out: Location | None = None
) -> Result:
    """Score a plan made elsewhere. What it leaves open, beyond its `cells`, is filled in at least cost.

    `plant` may be a store. It then stands for the plant of the run that was exported, or else of the latest.
    """
    tables = plan.tables if isinstance(plan, Result) else plan if isinstance(plan, Mapping) else Path(plan)
    if is_store(plant):
        inputs, built = _stored_plant(Store.open(Path(plant)), tables, settings)
    else:
        inputs = read_source(plant, settings)
        built = solving.prepare(inputs, only_to_score=True)
    if out is not None:
        check_destination(Path(out))
    edit = edit_of(read_given_plan(tables, inputs), built)
    built = replace(built, notices=(*built.notices, *edit.notices))
    record = RunRecord("evaluate", plant=plant_name(plant), baseline_run_id=edit.run_id)
    return _result(plan_tables(built, evaluation.evaluate(built, edit.plan, edit.figures), record), out)


def load(folder: Location) -> Result:
    """A plan that was written earlier."""
    return Result(read_tables(Path(folder)), Path(folder))


def _stored_plant(
    store: Store, plan: Path | Mapping[str, pd.DataFrame], settings: Overrides
) -> tuple[Inputs, Plant]:
    """The plant as the exported run saw it. For a replan, it starts at that run's current period."""
    latest = inputs_of_run(store, store.find_run("latest"))
    run_id = store.find_run(exported_run(read_given_plan(plan, latest)) or "latest")
    plant = spec_to_repeat(store, run_id, settings, fresh=False).plant
    notices = (*plant.notices, f"The plant is that of run {run_id}.")
    return inputs_of_run(store, run_id), replace(plant, notices=notices)


def _result(tables: Tables, out: Location | None) -> Result:
    if out is None:
        return Result(tables)
    write_tables(tables, Path(out), html_report(tables))
    return Result(tables, Path(out))
