"""What a run leaves in Prefect's UI, and the event that says it is done."""

import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.events import emit_event

from cellplan.cellcore.base.text import counted, figure
from cellplan.cellcore.tables.schema import Tables, horizon_metrics, moves_and_purchases
from cellplan.cellreport.words import closeness
from cellplan.flows.events import OUT_OF_RANGE, PLAN_PUBLISHED, store_resource
from cellplan.storage.plan_folder import TABLE_FILES
from cellplan.storage.store import Store
from cellplan.tasks.realised import out_of_range

MOST_ROWS = 2000
MOST_ACTIONS = 50
VERDICTS = {"keep": "Keep the accepted plan.", "change": "Change the plan."}


def announce_plan(store: Store, tables: Tables, folder: Path) -> None:
    create_markdown_artifact(
        summary(tables, folder), key=f"cellplan-summary-{store.key}", description="The plan in short"
    )
    rows, description = load_rows(tables, folder)
    create_table_artifact(rows, key=f"cellplan-load-{store.key}", description=description)
    facts = tables["run"][["run_id", "input_version", "objective", "status", "verdict"]]
    payload = json.loads(facts.to_json(orient="records"))[0] | {"path": str(folder.resolve())}
    emit_event(PLAN_PUBLISHED, store_resource(store), payload=payload)
    if missed := out_of_range(store):
        emit_event(OUT_OF_RANGE, store_resource(store), payload=asdict(missed))


def load_rows(tables: Tables, folder: Path) -> tuple[list[dict[str, Any]], str]:
    """The rows of the load artifact, and a description that says if any are left out."""
    load = tables["cell_load"].drop(columns=["run_id", "period_number"])
    description = "The load on each cell"
    if len(load) > MOST_ROWS:
        file = _text(folder.resolve() / TABLE_FILES["cell_load"])
        description += f": only the first {MOST_ROWS:,} of {len(load):,} rows. All are in {file}"
    # By way of JSON, as Prefect takes neither NumPy's numbers nor NaN.
    return json.loads(load.head(MOST_ROWS).to_json(orient="records", double_precision=4)), description


def summary(tables: Tables, folder: Path) -> str:
    run = tables["run"].iloc[0]
    actions = moves_and_purchases(tables["reconfiguration"])
    changes = counted(len(actions), "move or purchase", "moves or purchases")
    lines = [f"# Plan {run['run_id']}", ""]
    if run["verdict"] in VERDICTS:
        lines += [f"**{VERDICTS[run['verdict']]}**", ""]
    lines += [
        f"The {run['model']} model's objective is **{figure(run['objective'])}** ({run['status']}), on input "
        f"version {run['input_version']}, with {changes}.",
        closeness(run["objective"], run["bound"], run["status"]),
        "",
    ]
    for action in actions.head(MOST_ACTIONS).to_dict("records"):
        what = f"{action['action']} {action['machine']} #{action['copy']} to cell {action['to_cell']}"
        lines.append(f"- Period {_text(action['period'])}: {_text(what)}")
    if len(actions) > MOST_ACTIONS:
        lines.append(f"- and {len(actions) - MOST_ACTIONS:,} more, which the report lists")
    lines += ["", "| Figure | Value |", "|---|---:|"]
    lines += [f"| {_text(name)} | {figure(value)} |" for name, value in horizon_metrics(tables).items()]
    return "\n".join([*lines, "", f"The tables and the report are in {_text(folder.resolve())}"])


def _text(value: object) -> str:
    """Users' names must not act as Markdown or HTML."""
    return re.sub(r"([!#&()*:<>@\[\\\]_`|~])", r"\\\1", " ".join(str(value).split()))
