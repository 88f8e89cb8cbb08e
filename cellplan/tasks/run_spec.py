"""What a run is to plan: which inputs and settings, and from which accepted plan. Nothing is written."""

import json
from dataclasses import dataclass, replace
from datetime import date
from importlib.util import find_spec

import pandas as pd

from cellplan.cellcore.advice.replanning.start import Accepted, start_replan
from cellplan.cellcore.advice.replanning.verdict import decide
from cellplan.cellcore.advice.risk.batches import Runner
from cellplan.cellcore.base.errors import input_error
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plan.plan import Placement
from cellplan.cellcore.plant.input_changes import input_changes
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.settings import Overrides, make_settings
from cellplan.cellcore.search.solution import Outcome
from cellplan.cellcore.solve import prepare
from cellplan.cellcore.tables.run import RunRecord
from cellplan.storage.plan_folder import read_table
from cellplan.storage.store import Store
from cellplan.tasks.backlog import missing_tables

NO_BASELINE = (
    "This run starts from no accepted plan, so replan.current_period and replan.frozen_periods do not apply."
)


@dataclass(frozen=True, eq=False)
class RunSpec:
    plant: Plant
    input_version: int | None  # None until its inputs are stored
    accepted_run: str | None = None  # this and the rest: in a replan
    baseline: Placement | None = None
    input_changes: tuple[str, ...] = ()

    def conclude(
        self, found: Outcome, record: RunRecord, runner: Runner | None = None
    ) -> tuple[Outcome, RunRecord]:
        """The plan to publish, given the best that was found, and its record."""
        if self.accepted_run is None:
            return found, record
        verdict = decide(self.plant, self.baseline, found, runner)
        changes = [*self.input_changes, *verdict.reasons]
        return verdict.outcome, replace(
            record, baseline_run_id=self.accepted_run, verdict=verdict.word, changes=changes
        )


def spec_for_plant(store: Store, inputs: Inputs, overrides: Overrides, fresh: bool) -> RunSpec:
    accepted = store.accepted_run()
    inputs = replace(inputs, has_accepted_plan=accepted is not None)
    return _spec(store, inputs, None, overrides, None if fresh else accepted, date.today())


def spec_for_newest(store: Store, overrides: Overrides, fresh: bool = False) -> RunSpec:
    with store.one_reading():
        version, accepted = store.newest_version(), store.accepted_run()
        inputs = store.inputs(version)
    if missing := missing_tables(inputs):
        message = f"it holds no {listed(missing)} yet. Name a plant, or add files with `cellplan ingest`."
        raise input_error(message, store.path)
    return _spec(store, inputs, version, overrides, None if fresh else accepted, date.today())


def spec_to_repeat(store: Store, run_id: str, overrides: Overrides, fresh: bool) -> RunSpec:
    """Repeat a stored run. Its settings name the period that was current then; today's date is not used."""
    run = store.runs([run_id]).iloc[0]
    inputs = inputs_of_run(store, run_id)
    # Its cluster may be long gone, and the plan is the same without one.
    inputs = replace(inputs, settings=inputs.settings.overridden({"dask.address": None}))
    accepted = None if fresh or pd.isna(run["baseline_run_id"]) else str(run["baseline_run_id"])
    if accepted and has_lost_baseline(store, run_id):
        message = f"run {run_id} started from this plan, which has been pruned or deleted."
        raise input_error(f"{message} Restore it, or use a later run.", store.plan_folder(accepted))
    return _spec(store, inputs, int(run["input_version"]), overrides, accepted, None)


def has_lost_baseline(store: Store, run_id: str) -> bool:
    """Whether the run is a replan whose baseline is gone, so that its plant cannot be built again."""
    baseline = store.runs([run_id])["baseline_run_id"].iloc[0]
    return pd.notna(baseline) and not store.plan_folder(baseline).is_dir()


def inputs_of_run(store: Store, run_id: str) -> Inputs:
    """The input version that the run planned, under the run's own settings."""
    run = store.runs([run_id]).iloc[0]
    version = run["input_version"]
    with store.one_reading():
        if pd.isna(version) or version > (store.newest_version() or 0):
            raise input_error(f"run {run_id} was not planned from this store's inputs.", store.path)
        return replace(store.inputs(int(version)), settings=make_settings(json.loads(run["settings"])))


def _spec(
    store: Store,
    inputs: Inputs,
    version: int | None,
    overrides: Overrides,
    accepted_run: str | None,
    today: date | None,
) -> RunSpec:
    inputs = replace(inputs, settings=inputs.settings.overridden(overrides))
    plant = prepare(inputs)
    if inputs.settings.dask.address and find_spec("prefect_dask") is None:
        raise input_error('dask.address needs the dask extra: pip install "cellplan[dask]"')
    if accepted_run is None:
        replan = inputs.settings.replan
        if replan.current_period is not None or replan.frozen_periods:
            plant = replace(plant, notices=(*plant.notices, NO_BASELINE))
        return RunSpec(plant, version)
    folder = store.plan_folder(accepted_run)
    if not folder.is_dir():
        message = "the accepted plan's folder is gone. Restore it, accept another run, or plan with --fresh."
        raise input_error(message, folder)
    cells, actions = read_table(folder, "cells"), read_table(folder, "reconfiguration")
    accepted = Accepted(cells, actions, inputs_of_run(store, accepted_run))
    plant, baseline = start_replan(inputs, accepted, today)
    changes = input_changes(accepted.inputs, replace(inputs, settings=plant.settings))
    assumed = json.loads(read_table(folder, "run")["assumptions"].item())
    # Costs that are not given are scaled to the demand, and so can change with no change of a setting.
    costs = [now for now in plant.assumptions if "(costs." in now and now not in assumed]
    changes += [f"An assumption is new: {now}" for now in costs]
    return RunSpec(plant, version, accepted_run, baseline, tuple(changes))
