"""What was read of a plant, and what would be assumed."""

import json

import pandas as pd

from cellplan.api.what_if import Checked
from cellplan.cellcore.base.text import counted, listed
from cellplan.cellcore.plant.remarks import READ
from cellplan.cellreport.facts import WARNINGS_TITLE, rows_of
from cellplan.cellreport.words import amount, percent
from cellplan.cli.terminal import bullets, heading, say, table


def show_checked(checked: Checked, as_json: bool) -> None:
    if as_json:
        tables = {
            name: {"file": checked.files.get(name), "rows": len(frame), "columns": list(frame.columns)}
            for name, frame in checked.tables.items()
        }
        facts = {key: value for key, value in vars(checked).items() if key != "files"}
        frames = {key: rows_of(getattr(checked, key)) for key in ("reconciliation", "hours")}
        print(json.dumps(facts | frames | {"tables": tables}))
        return
    periods = checked.periods
    span = listed(periods) if len(periods) <= 2 else f"{periods[0]} to {periods[-1]}"
    sizes = [
        counted(checked.parts, "part"),
        f"{counted(checked.copies, 'machine')} of {counted(checked.machine_types, 'type')}",
        f"{counted(len(periods), 'period')} ({span})",
    ]
    say(f"The plant {'can be planned' if checked.warnings else 'is sound'}: {listed(sizes)}.", "bold")
    say(f"It would be planned by the {checked.model} model.")
    bullets(WARNINGS_TITLE, checked.warnings)
    heading("Read")
    rows = [
        (name, f"{len(frame):,}", ", ".join(frame.columns), checked.files.get(name, ""))
        for name, frame in checked.tables.items()
    ]
    table(["Table", "Rows", "Columns", "From"], rows, [1])
    _reconciliation(checked.reconciliation)
    _hours(checked.hours)
    bullets("Assumed", checked.assumptions)
    bullets("Worth knowing", checked.notices[len(checked.warnings) :])
    bullets("Advice", checked.advice)


def _reconciliation(tallies: pd.DataFrame) -> None:
    """A table whose lines were all used is left out, as it is listed under 'Read'."""
    rows = [
        (row["table"], row["what"], amount(row["lines"]), amount(row["pieces"]))
        for row in rows_of(tallies[tallies["table"].duplicated(keep=False) | (tallies["what"] != READ)])
    ]
    heading("From the lines read to the pieces to make")
    table(["Table", "What", "Lines", "Pieces"], rows, [2, 3])


def _hours(hours: pd.DataFrame) -> None:
    if not hours["load_hours"].any():
        return
    by_machine = hours.groupby("machine", sort=False)
    totals = by_machine[["load_hours", "capacity_hours"]].sum(skipna=False)
    peaks = hours.loc[by_machine["load_hours"].idxmax()]
    rows = [
        (
            peak["machine"],
            amount(total["load_hours"]),
            amount(total["capacity_hours"]),
            percent(total["load_hours"] / total["capacity_hours"] if total["capacity_hours"] else None),
            peak["period"] if peak["load_hours"] else "",
            amount(peak["load_hours"] or None),
        )
        for total, peak in zip(rows_of(totals), rows_of(peaks), strict=True)
    ]
    heading("Hours on each machine over all periods, with each part on its first route")
    table(["Machine", "Load", "Capacity", "Used", "Busiest period", "Its load"], rows, [1, 2, 3, 5])
