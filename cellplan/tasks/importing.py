"""Taking a plan that was made elsewhere into a store."""

from cellplan.cellcore.advice.evaluation import evaluate
from cellplan.cellcore.base.errors import input_error
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.tables import plan_tables
from cellplan.cellcore.tables.run import RunRecord
from cellplan.cellcore.tables.schema import Tables, run_id_of
from cellplan.cellreport import html_report
from cellplan.cellreport.facts import RunFacts
from cellplan.reading.given_plan import read_given_plan
from cellplan.storage.store import Store
from cellplan.tasks.run_spec import spec_for_newest


def store_plan(store: Store, tables: Tables) -> str:
    """Score the plan on the store's newest inputs, store it as a run, and return that run's id."""
    if (run_id := run_id_of(tables)) in store.run_ids():
        return run_id
    with store.planning():
        spec = spec_for_newest(store, None)
        plant = spec.plant
        given = read_given_plan({"cells": tables["cells"]}, store.inputs(spec.input_version))
        record = RunRecord(
            "evaluate", plant=store.name, input_version=spec.input_version, baseline_run_id=spec.accepted_run
        )
        scored = plan_tables(plant, evaluate(plant, given, {}), record)
        if broken := RunFacts(scored).listed("broken_rules"):
            raise input_error(f"on the store's newest inputs the plan breaks rules: {listed(broken, 3)}.")
        store.publish(scored, html_report(scored))
    return record.run_id
