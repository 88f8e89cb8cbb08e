"""What differs between two plans."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from cellplan.api.result import Result
from cellplan.api.sources import Location, read_plan_folder
from cellplan.cellcore.plant.input_changes import input_changes
from cellplan.cellcore.tables.differences import (
    action_changes,
    cell_changes,
    figure_changes,
    recorded_input_changes,
)
from cellplan.cellcore.tables.schema import Tables, run_id_of
from cellplan.cellreport.comparison import comparison_headline, comparison_page
from cellplan.storage import exporting
from cellplan.storage.plan_folder import read_tables
from cellplan.storage.store import Store
from cellplan.tasks.run_spec import inputs_of_run

PAGE = "comparison.html"


@dataclass(frozen=True, eq=False)
class Difference:
    """Between two runs: the `inputs` in sentences, the `actions` of only one, and the `figures` of both."""

    before: str
    after: str
    inputs: list[str]
    actions: pd.DataFrame
    figures: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Comparison(Difference):
    """With the `cells` of both, and the `path` of the page if one was written."""

    cells: pd.DataFrame
    headline: str
    path: Path | None


def compare(
    before: Result | Location,
    after: Result | Location,
    *,
    store: Location | None = None,
    out: Location | None = None,
) -> Comparison:
    """Compare two plans: results, folders, or runs in `store`. `out` names the page, or a folder for it."""
    opened = None if store is None else Store.open(Path(store))
    old, new = (_tables(plan, opened) for plan in (before, after))
    run_ids = run_id_of(old), run_id_of(new)
    if opened and set(run_ids) <= set(opened.run_ids()):
        inputs = input_changes(*(inputs_of_run(opened, run_id) for run_id in run_ids))
    else:
        inputs = recorded_input_changes(old, new)
    page = None
    if out is not None:
        page = Path(out) if Path(out).suffix.lower() == ".html" else Path(out) / PAGE
        one, other = (
            plan.run_id if isinstance(plan, Result) else Path(plan).name for plan in (before, after)
        )
        exporting.check_targets([page], overwrite=True)
        exporting.write_file(page, comparison_page(old, new, (one, other), inputs).encode())
    changes = action_changes(old, new), figure_changes(old, new), cell_changes(old, new)
    return Comparison(*run_ids, inputs, *changes, comparison_headline(old, new), page)


def diff(before: str | Result, after: str | Result, *, store: Location) -> Difference:
    """What changed between two stored runs."""
    opened = Store.open(Path(store))
    names = (run.run_id if isinstance(run, Result) else run for run in (before, after))
    old, new = (opened.plan_folder(opened.find_run(name)) for name in names)
    both = compare(old, new, store=store)
    return Difference(both.before, both.after, both.inputs, both.actions, both.figures)


def _tables(plan: Result | Location, store: Store | None) -> Tables:
    if isinstance(plan, Result):
        return plan.tables
    if store is None or Path(plan).is_dir():
        return read_plan_folder(plan)
    return read_tables(store.plan_folder(store.find_run(str(plan))))
