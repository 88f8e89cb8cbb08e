"""A plant's tables as they were read: typed, but with no default filled in."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cellplan.cellcore.base.arrays import Bools
from cellplan.cellcore.base.errors import MOST_FAULTS_OF_A_KIND, Fault
from cellplan.cellcore.base.frames import conformed, empty_frame
from cellplan.cellcore.base.text import counted
from cellplan.cellcore.plant.columns import (
    INPUT_COLUMNS,
)
from cellplan.cellcore.plant.remarks import Tally
from cellplan.cellcore.plant.settings import Settings

RowMessage = str | Callable[[dict[Any, Any]], str]
"""A template that may name a row's values, as in '{machine}', or a function of the row."""


class ReadTables:
    """Tables whose faults can be traced to a file and a row."""

    sources: Mapping[str, str]
    owner = "the"

    def fault(self, table: str, row: int | None, column: str | None, message: str) -> Fault:
        if table in self.sources:
            return Fault(message, self.sources[table], row, column)
        return Fault(message, f"{self.owner} {table} table", None, column)

    def faults(
        self,
        table: str,
        rows: pd.DataFrame,
        column: str,
        message: RowMessage,
        where: ArrayLike | None = None,
        once_for: str | None = None,
    ) -> Iterator[Fault]:
        """Yield a fault for each of the first rows `where` it holds, and one that counts the rest.

        Of the rows that agree in the column `once_for`, only the first counts.
        """
        if not len(rows) or (where is not None and not np.any(where)):
            return
        rows = rows if where is None else rows[np.asarray(where)]
        rows = rows.drop_duplicates(once_for) if once_for else rows
        shown = rows.head(MOST_FAULTS_OF_A_KIND)
        explain = message if callable(message) else message.format_map
        for row, values in zip(shown.index.tolist(), shown.to_dict("records"), strict=True):
            yield self.fault(table, row, column, explain(values))
        if more := len(rows) - len(shown):
            yield self.fault(table, None, column, f"the same in {counted(more, 'more row')}.")


@dataclass(frozen=True, eq=False)
class Inputs(ReadTables):
    """The tables and settings of one plant.

    A table has exactly its `INPUT_COLUMNS`, null where the user gave nothing, in the file's row order.
    Its index is the row's number in the file that `sources` names. Without a source it means nothing.
    """

    tables: Mapping[str, pd.DataFrame]
    settings: Settings = field(default_factory=Settings)
    sources: Mapping[str, str] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    warnings: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by table; kept as long as it is
    tallies: tuple[Tally, ...] = ()
    has_accepted_plan: bool = False  # history may then cover planned periods, as their actual demand

    def all_warnings(self) -> list[str]:
        return [warning for of_table in self.warnings.values() for warning in of_table]

    def machine_names(self) -> list[str]:
        """Return each machine that the machines, routings or layout table names."""
        tables = map(self.table, ("machines", "routings", "layout"))
        return list(dict.fromkeys(name for table in tables for name in table["machine"].dropna().unique()))

    def is_routed_or_billed(self, parts: pd.Series | pd.Index) -> Bools:
        return np.asarray(self._routed_or_billed.get_indexer(pd.Index(parts)) >= 0)

    @cached_property
    def _routed_or_billed(self) -> pd.Index:
        named = self.table("routings")["part"]
        if "bom" in self.tables:
            named = pd.concat([named, self.tables["bom"]["parent"], self.tables["bom"]["component"]])
        names: pd.Index = pd.Index(named.unique())
        return names

    def table(self, name: str) -> pd.DataFrame:
        """The table, with no rows if the plant lacks it."""
        return self.tables[name] if name in self.tables else empty_frame(INPUT_COLUMNS[name])


def typed_table(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """`frame`, whose values are already converted, with exactly the columns and types of input `name`."""
    return conformed(frame, INPUT_COLUMNS[name])
