"""The tables of a plan that was made elsewhere, as they were read."""

from collections.abc import Iterator, Mapping

import pandas as pd

from cellplan.cellcore.base.errors import MOST_FAULTS_OF_A_KIND, Fault

GIVEN_COLUMNS: dict[str, dict[str, str]] = {
    "cells": {
        "period": "str",
        "machine": "str",
        "copy": "float64",
        "cell": "str",
        "position": "float64",
        "x": "float64",
        "y": "float64",
        "exported_as": "str",
    },
    "families": {"period": "str", "part": "str", "cell": "str", "route": "str", "membership": "float64"},
    "operations": {
        "period": "str",
        "part": "str",
        "route": "str",
        "step": "float64",
        "machine": "str",
        "cell": "str",
    },
}
GIVEN_REQUIRED = {
    "cells": ("machine", "cell"),
    "families": ("part",),
    "operations": ("part", "machine", "cell"),
}


class GivenPlan:
    """A plan's tables, each indexed by its rows' numbers in the file that `sources` names.

    Only `cells` is needed. A table with no periods at all holds in every period.
    """

    def __init__(
        self,
        tables: Mapping[str, pd.DataFrame],
        sources: Mapping[str, str] | None = None,
        notices: tuple[str, ...] = (),
    ) -> None:
        self.sources, self.notices = sources or {}, notices
        self.tables = {
            name: tables[name].reindex(columns=list(columns)).astype(columns)
            for name, columns in GIVEN_COLUMNS.items()
            if name in tables and len(tables[name])
        }

    def fault(self, table: str, row: int | None, column: str | None, message: str) -> Fault:
        if table in self.sources:
            return Fault(message, self.sources[table], row, column)
        return Fault(message, f"the plan's {table} table", None, column)

    def faults(self, table: str, rows: pd.DataFrame, column: str, message: str) -> Iterator[Fault]:
        """`message` may name a row's values, as in '{machine}'."""
        shown = rows.head(MOST_FAULTS_OF_A_KIND)
        for row, values in zip(shown.index, shown.to_dict("records"), strict=True):
            yield self.fault(table, row, column, message.format_map(values))
