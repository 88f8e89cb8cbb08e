"""The calendar table: a row for each machine and period or day, or a column for each period."""

import numpy as np
import pandas as pd

from cellplan.reading.bucketing import Bucketing
from cellplan.reading.demand import periods_of_rows, without_subtotals
from cellplan.reading.table import Table, categorical
from cellplan.reading.values.names import names
from cellplan.reading.values.numbers import numbers
from cellplan.reading.values.times import times


def calendar_rows(table: Table, bucketing: Bucketing) -> pd.DataFrame:
    """Days stay days, as the plan's periods may change. An empty cell says nothing: it is not 0 hours."""
    machines = {"machine": names(table, "machine")} if "machine" in table else {}
    if not table.across:
        if machines and table.empty("machine").any():
            advice = "If they are for the machine above, set input.fill_down = true."
            table.warn(f"the rows with no machine hold for all machines. {advice}")
        if not machines and table.cells.drop(columns="hours").duplicated().any():
            advice = 'If it has another header, name that in the settings: [columns] machine = "its header".'
            table.fault(None, None, f"its periods repeat, but there is no column 'machine'. {advice}")
        hours = pd.Series(times(table, "hours"), table.cells.index)
        return pd.DataFrame({**machines, "period": periods_of_rows(table, bucketing), "hours": hours})
    table.require("machine")
    columns = {column: numbers(table, column) for column in table.across}
    across = without_subtotals(table, columns)
    labels = bucketing.labels(table, "period", pd.Series(list(across.values()), dtype="str"))
    grid = np.column_stack([columns[column] for column in across])
    rows, places = np.nonzero(~np.isnan(grid))
    machine = machines["machine"].iloc[rows]
    return pd.DataFrame(
        {
            "machine": machine,
            "period": categorical(places, labels, machine.index),
            "hours": grid[rows, places],
        }
    )
