"""The columns about savings, which need the whole horizon."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import pandas as pd

from cellplan.cellcore.advice.savings.extra_copy import extra_copy_savings, may_hold_a_copy
from cellplan.cellcore.advice.savings.pricing import Pricing
from cellplan.cellcore.advice.savings.worth import Worth
from cellplan.cellcore.tables.crossing import contributors, crossings, main_causes
from cellplan.cellcore.tables.schema import Tables

CELLS_TRIED_FOR_A_COPY = 2

Filling = tuple[tuple[object, ...], dict[str, object]]
"""A row's key, and values for some of its columns."""


def with_savings(pricing: Pricing, worths: Sequence[Worth], tables: Tables) -> Tables:
    key = ["period_number", "machine"]
    saved = {
        "reconfiguration": _filled(tables["reconfiguration"], [*key, "copy"], _of_actions(pricing, worths))
    }
    if pricing.model.cost_terms:
        # A period's figures stand in the machine's first row alone, so that they can be summed.
        saved["machine_load"] = _filled(tables["machine_load"], key, _of_extra_copies(pricing, tables))
    return tables | saved


def _filled(table: pd.DataFrame, key: list[str], fillings: Iterator[Filling]) -> pd.DataFrame:
    """Each filling goes to the first row with its key, if there is one."""
    waiting = dict(fillings)
    columns = next(iter(waiting.values()), {})
    rows = [waiting.pop(row, {}) for row in zip(*(table[column].tolist() for column in key), strict=True)]
    filled = {
        column: pd.Series([row.get(column) for row in rows], table.index, table[column].dtype)
        for column in columns
    }
    return table.assign(**filled)


def _of_actions(pricing: Pricing, worths: Sequence[Worth]) -> Iterator[Filling]:
    plant, placement = pricing.plant, pricing.plan.placement
    for number, worth in enumerate(worths, start=1):
        sharing = len(worth.group.copies)
        values: dict[str, object] = {
            "action_group": number,
            "saving": None if worth.saving is None else worth.saving / sharing,
            "net_saving": None if worth.net_saving is None else worth.net_saving / sharing,
            "payback_period": None if worth.payback_period is None else plant.periods[worth.payback_period],
            "broken_without": worth.broken_without,
        }
        for copy in worth.group.copies:
            machine = plant.machines.names[placement.machine[copy]]
            yield (worth.group.period + 1, machine, placement.number[copy]), values


def _of_extra_copies(pricing: Pricing, tables: Tables) -> Iterator[Filling]:
    machines, cells = pricing.plant.machines, pricing.plan.placement.cell_names
    crossed = crossings(tables)
    for name, homes in contributors(crossed, main_causes(crossed, "machine"), "home").items():
        machine = int(np.flatnonzero(machines.names == name)[0])
        allowed = (home for home in homes if may_hold_a_copy(pricing, machine, cells.index(home)))
        tried = {
            home: extra_copy_savings(pricing, machine, cells.index(home))
            for home in islice(allowed, CELLS_TRIED_FOR_A_COPY)
        }
        if not (costed := {home: savings for home, savings in tried.items() if savings is not None}):
            continue
        best = max(costed, key=lambda home: costed[home].sum())
        offer = {"extra_copy_cell": best, "extra_copy_price": machines.purchase_cost[machine]}
        for period_number, saving in enumerate(costed[best], start=1):
            yield (period_number, name), offer | {"extra_copy_saving": saving}
