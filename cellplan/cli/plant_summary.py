"""What was read of a plant, and what would be assumed."""

import json

from cellplan.api.what_if import Checked
from cellplan.cellcore.base.text import counted, listed
from cellplan.cli.terminal import bullets, heading, say, table


def show_checked(checked: Checked, as_json: bool) -> None:
    if as_json:
        tables = {
            name: {"file": checked.files.get(name), "rows": len(frame), "columns": list(frame.columns)}
            for name, frame in checked.tables.items()
        }
        facts = {key: value for key, value in vars(checked).items() if key != "files"}
        print(json.dumps(facts | {"tables": tables}))
        return
    periods = checked.periods
    span = listed(periods) if len(periods) <= 2 else f"{periods[0]} to {periods[-1]}"
    sizes = [
        counted(checked.parts, "part"),
        f"{counted(checked.copies, 'machine')} of {counted(checked.machine_types, 'type')}",
        f"{counted(len(periods), 'period')} ({span})",
    ]
    say(f"The plant is sound: {listed(sizes)}.", "bold")
    say(f"It would be planned by the {checked.model} model.")
    heading("Read")
    rows = [
        (name, f"{len(frame):,}", ", ".join(frame.columns), checked.files.get(name, ""))
        for name, frame in checked.tables.items()
    ]
    table(["Table", "Rows", "Columns", "From"], rows, [1])
    bullets("Assumed", checked.assumptions)
    bullets("Worth knowing", checked.notices)
    bullets("Advice", checked.advice)
