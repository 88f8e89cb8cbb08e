"""A choice of plans, from doing nothing to the best."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from cellplan.api.result import Result
from cellplan.api.sources import Location, Source, is_store, plant_name, read_source
from cellplan.cellcore import solve as solving
from cellplan.cellcore.advice.options import Variant, check_for_options, trace_options
from cellplan.cellcore.base.errors import input_error
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.settings import Overrides
from cellplan.cellcore.search.solution import Outcome
from cellplan.cellcore.search.stopping.budget import Progress, ignore_progress
from cellplan.cellcore.tables.options import Choice, choice_of
from cellplan.cellcore.tables.run import RunRecord
from cellplan.cellreport import html_report
from cellplan.cellreport.options import options_page
from cellplan.storage import exporting
from cellplan.storage.plan_folder import check_destination, remove_plan, write_tables
from cellplan.storage.store import Store
from cellplan.tasks.run_spec import spec_for_newest

PAGE = "options.html"


@dataclass(frozen=True, eq=False)
class Options:
    """`options` are by rising investment, and `balance` by falling imbalance. `plans` has each by name."""

    options: pd.DataFrame
    balance: pd.DataFrame
    plans: dict[str, Result]
    path: Path | None  # of the page


def options(
    plant: Source | None = None,
    *,
    store: Location | None = None,
    settings: Overrides = None,
    out: Location | None = None,
    progress: Callable[[str], None] | None = None,
) -> Options:
    """Find the best plan for each level of spending, and write each to a folder in `out` if that is given.

    On a `store`, the options are for its newest inputs, and run as a Prefect flow. They are not stored.
    """
    if plant is not None and is_store(plant):
        plant, store = None, plant
    if (plant is None) == (store is None):
        raise input_error("give either a plant or a store.")
    folder, tell = None if out is None else Path(out), progress or ignore_progress
    for place in [folder / "option-0", *_earlier_plans(folder)] if folder else []:
        check_destination(place)
    if plant is not None:
        choice = _of_plant(solving.prepare(read_source(plant, settings)), plant_name(plant), tell)
    elif store is not None:
        from cellplan.flows.launch import launch_options

        opened = Store.open(Path(store), tell)
        with opened.planning():
            spec = spec_for_newest(opened, settings)
            check_for_options(spec.plant)
            choice = launch_options(opened, spec)
    return _written(choice, folder)


def _of_plant(plant: Plant, name: str | None, progress: Progress) -> Choice:
    def search(variants: Sequence[Variant]) -> Iterator[Outcome | None]:
        for number, variant in enumerate(variants, start=1):
            progress(f"Searching option {number} of {len(variants)}")
            yield variant.search()

    check_for_options(plant)
    curves = trace_options(plant, None, solving.solve(plant, progress), search)
    progress("Working out each option's moves and load")
    return choice_of(plant, *curves, RunRecord("options", plant=name))


def _earlier_plans(folder: Path) -> list[Path]:
    return [each for each in folder.glob("*-*") if re.fullmatch(r"(option|balance)-\d+", each.name)]


def _written(choice: Choice, folder: Path | None) -> Options:
    plans = {name: Result(tables, folder and folder / name) for name, tables in choice.plans.items()}
    if folder:
        for name, tables in choice.plans.items():
            write_tables(tables, folder / name, html_report(tables))
        for stale in _earlier_plans(folder):
            if stale.name not in plans:
                remove_plan(stale)
        exporting.write_file(folder / PAGE, options_page(choice).encode())
    paths = {name: plan.path and str(plan.path.resolve()) for name, plan in plans.items()}
    spending, balance = (t.assign(path=t["name"].map(paths)) for t in (choice.by_spending, choice.by_balance))
    return Options(spending, balance, plans, folder and folder / PAGE)
