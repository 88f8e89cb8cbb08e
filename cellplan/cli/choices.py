"""Options and comparisons on the terminal."""

import json

from cellplan.api.choosing import Options
from cellplan.api.comparing import Comparison
from cellplan.cellreport.facts import Row, rows_of
from cellplan.cellreport.options import options_headline
from cellplan.cellreport.words import amount, percent
from cellplan.cli.history import show_difference
from cellplan.cli.json_output import full_path, records
from cellplan.cli.terminal import heading, narrow, paragraph, say, table

_COLUMNS = {
    "moves": "Moves",
    "purchases": "Buys",
    "investment": "Spent",
    "objective": "Total cost",
    "saving": "Net saving",
    "payback_periods": "Payback",
    "flow_hours": "Flow h",
    "imbalance": "Imbalance",
}


def show_options(found: Options, as_json: bool) -> None:
    if as_json:
        curves = {"options": records(found.options), "balance": records(found.balance)}
        print(json.dumps(curves | {"page": full_path(found.path)}))
        return
    with narrow():
        paragraph(options_headline(rows_of(found.options)), style="bold")
        _show_curve("By spending", rows_of(found.options))
        if len(found.balance) > 1:
            _show_curve("By load balance", rows_of(found.balance))
        say("\nPayback is in periods.")
        say(f"The curves are in {found.path}" if found.path else "Add --out DIR to keep the plans.")


def _show_curve(title: str, options: list[Row]) -> None:
    heading(title)
    rows = ([row["name"], *(amount(row[name]) for name in _COLUMNS)] for row in options)
    table(["Plan", *_COLUMNS.values()], rows, range(1, len(_COLUMNS) + 1))


def show_comparison(both: Comparison, as_json: bool) -> None:
    if as_json:
        frames = {name: records(getattr(both, name)) for name in ("actions", "figures", "cells")}
        print(json.dumps(vars(both) | frames | {"path": full_path(both.path)}))
        return
    with narrow():
        paragraph(both.headline, style="bold")
        show_difference(both, as_json=False)
        heading("The cells in the last period, and their mean load")
        rows = (
            [row["cell"], *(text for side in ("before", "after") for text in _side(row, side))]
            for row in rows_of(both.cells)
        )
        table(["Cell", "In A", "Load", "In B", "Load"], rows, [2, 4])
        say(f"\nThe page is {both.path}" if both.path else "\nAdd --out FILE.html for a page.")


def _side(row: Row, side: str) -> tuple[str, str]:
    return row[f"machines_{side}"] or "", percent(row[f"utilisation_{side}"])
