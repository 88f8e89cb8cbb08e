"""The calendar table: a row for each machine and period or day, or a column for each period."""

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Floats
from cellplan.reading.bucketing import Bucketing
from cellplan.reading.periods import periods_of_cells, periods_of_rows, without_subtotals
from cellplan.reading.table import Table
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
    columns = {column: _period_hours(table, column) for column in table.across}
    across = without_subtotals(table, columns)
    grid = np.column_stack([columns[column] for column in across])
    rows, places = np.nonzero(~np.isnan(grid))
    periods = periods_of_cells(table, bucketing, across, rows, places)
    return pd.DataFrame(
        {"machine": machines["machine"].iloc[rows], "period": periods, "hours": grid[rows, places]}
    )


def _period_hours(table: Table, column: str) -> Floats:
    """A period's header may name a unit, as in 'Jan 2027 (min)'. Outside brackets, all is the label."""
    header, values = table.headers[column], numbers(table, column)
    minutes = header.unit.minutes if header.unbracketed != header.whole else None
    return values / (60 / minutes) if minutes else values
