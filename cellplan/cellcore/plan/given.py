"""The tables of a plan that was made elsewhere, as they were read."""

from collections.abc import Mapping

import pandas as pd

from cellplan.cellcore.plant.columns import NUMBER, TEXT
from cellplan.cellcore.plant.inputs import ReadTables

GIVEN_COLUMNS: dict[str, dict[str, str]] = {
    "cells": {
        "period": TEXT,
        "machine": TEXT,
        "copy": NUMBER,
        "cell": TEXT,
        "position": NUMBER,
        "x": NUMBER,
        "y": NUMBER,
        "rotation": NUMBER,
        "exported_as": TEXT,
    },
    "families": {"period": TEXT, "part": TEXT, "cell": TEXT, "route": TEXT, "membership": NUMBER},
    "operations": {
        "period": TEXT,
        "part": TEXT,
        "route": TEXT,
        "step": NUMBER,
        "machine": TEXT,
        "cell": TEXT,
    },
}
GIVEN_REQUIRED = {
    "cells": ("machine", "cell"),
    "families": ("part",),
    "operations": ("part", "machine", "cell"),
}


class GivenPlan(ReadTables):
    """A plan's tables, each indexed by its rows' numbers in the file that `sources` names.

    Only `cells` is needed. A table with no periods at all holds in every period.
    """

    owner = "the plan's"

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
