"""Options and comparisons on the terminal."""

import json

from cellplan.api.choosing import Options
from cellplan.api.comparing import Comparison
from cellplan.cellreport.facts import Row, rows_of
from cellplan.cellreport.options import options_headline
from cellplan.cellreport.words import amount, percent
from cellplan.cli.history import records, show_difference
from cellplan.cli.summary import SUMMARY_COLUMNS
from cellplan.cli.terminal import at_most, heading, paragraph, say, table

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
        page = found.path and str(found.path.resolve())
        print(
            json.dumps({"options": records(found.options), "balance": records(found.balance), "page": page})
        )
        return
    with at_most(SUMMARY_COLUMNS):
        paragraph(options_headline(rows_of(found.options)), style="bold")
        curves = {"By spending": found.options} | (
            {"By load balance": found.balance} if len(found.balance) > 1 else {}
        )
        for title, curve in curves.items():
            heading(title)
            rows = ([row["name"], *(amount(row[name]) for name in _COLUMNS)] for row in rows_of(curve))
            table(["Plan", *_COLUMNS.values()], rows, range(1, len(_COLUMNS) + 1))
        say("\nPayback is in periods.")
        say(f"The curves are in {found.path}" if found.path else "Add --out DIR to keep the plans.")


def show_comparison(both: Comparison, as_json: bool) -> None:
    if as_json:
        frames = {name: records(getattr(both, name)) for name in ("actions", "figures", "cells")}
        print(json.dumps(vars(both) | frames | {"path": both.path and str(both.path.resolve())}))
        return
    with at_most(SUMMARY_COLUMNS):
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
