"""Stored runs, and the difference between two, on the terminal."""

import json
from typing import Any

import pandas as pd

from cellplan.api.comparing import Difference
from cellplan.cellcore.base.text import figure
from cellplan.cellreport.comparison import main_figures
from cellplan.cli.json_output import records
from cellplan.cli.terminal import bullets, heading, say, table

MOST_ACTIONS = 60


def show_runs(runs: pd.DataFrame, as_json: bool) -> None:
    if as_json:
        print(json.dumps(records(runs)))
    elif not len(runs):
        say("The store holds no plan yet. `cellplan plan --store DIR` makes one.")
    else:
        header = ["Run (UTC)", "Trigger", "Input", "Model", "Objective", "Status", "Verdict"]
        table(header, map(_run_row, records(runs)), right=(2, 4))


def show_difference(difference: Difference, as_json: bool) -> None:
    actions, figures = records(difference.actions), records(difference.figures)
    if as_json:
        print(json.dumps(vars(difference) | {"actions": actions, "figures": figures}))
        return
    say(f"From A, run {difference.before}, to B, run {difference.after}")
    bullets("Inputs", difference.inputs or ["The tables and the settings are the same."])
    heading("Moves and purchases")
    if actions:
        rows = (_action_row(action, difference.before) for action in actions[:MOST_ACTIONS])
        table(["Only in", "Period", "Action", "Machine", "No.", "From", "To", "Cost"], rows, right=(4, 7))
        if len(actions) > MOST_ACTIONS:
            say(f"  and {len(actions) - MOST_ACTIONS:,} more, which --json lists")
    else:
        say("  Both plans make the same.")
    heading("The main figures, each plan on its own inputs")
    shown = main_figures(difference.figures)
    table(["", "A", "B", "Change"], map(_figure_row, shown), right=(1, 2, 3))
    of_b = {row["name"]: row["after"] for row in figures}
    if (accepted := of_b.get("baseline_cost")) is not None and not of_b.get("baseline_inputs_differ"):
        say()
        say(
            f"On B’s inputs, the plan that B started from comes to {figure(accepted)}, "
            f"and B to {figure(of_b['objective'])}."
        )


def _run_row(run: dict[str, Any]) -> list[object]:
    verdict = ", ".join(filter(None, [run["verdict"], "accepted" * run["accepted"]]))
    facts = [run[column] for column in ("run_id", "trigger", "input_version", "model")]
    return [*facts, _number(run["objective"]), run["status"], verdict]


def _action_row(action: dict[str, Any], before: str) -> list[object]:
    position = "" if action["to_x"] is None else f" at ({action['to_x']:g}, {action['to_y']:g})"
    what = [action[column] for column in ("period", "action", "machine", "copy")]
    places = [action["from_cell"] or "", action["to_cell"] + position]
    return ["A" if action["only_in"] == before else "B", *what, *places, _number(action["cost"])]


def _figure_row(row: dict[str, Any]) -> list[object]:
    change = "+" * (row["change"] > 0) + figure(row["change"]) if row["change"] else ""
    return [row["name"], _number(row["before"]), _number(row["after"]), change]


def _number(value: float | None) -> str:
    return "" if value is None else figure(value)
