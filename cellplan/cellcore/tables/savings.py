"""The columns about savings, which need the whole horizon."""

import numpy as np
import pandas as pd

from cellplan.cellcore.plan import Plan
from cellplan.cellcore.plant import Plant
from cellplan.cellcore.savings.extra_copy import extra_copy_savings
from cellplan.cellcore.savings.pricing import Pricing
from cellplan.cellcore.savings.worth import worth_of_actions
from cellplan.cellcore.tables.crossing import crossings, main_causes
from cellplan.cellcore.tables.schema import Tables, plan_table

CELLS_TRIED_FOR_A_COPY = 2


def with_savings(plant: Plant, plan: Plan, tables: Tables) -> Tables:
    pricing = Pricing(plant, plan)
    saved = {"reconfiguration": _filled(tables["reconfiguration"], _action_columns(pricing))}
    if pricing.model.cost_terms:
        saved["machine_load"] = _filled(tables["machine_load"], _extra_copy_columns(pricing, tables))
    return tables | {name: plan_table(name, frame) for name, frame in saved.items()}


def _filled(table: pd.DataFrame, rows: list[dict[str, object]]) -> pd.DataFrame:
    """Each of `rows` holds columns that find a row of the table, and values for columns still empty."""
    if not rows:
        return table
    new = pd.DataFrame(rows)
    return table.drop(columns=[name for name in new if table[name].isna().all()]).merge(new, how="left")


def _action_columns(pricing: Pricing) -> list[dict[str, object]]:
    plant, placement = pricing.plant, pricing.plan.placement
    return [
        {
            "period_number": worth.group.period + 1,
            "machine": plant.machines.names[placement.machine[copy]],
            "copy": placement.number[copy],
            "action_group": number,
            "saving": None if worth.saving is None else worth.saving / len(worth.group.copies),
            "net_saving": None if worth.net_saving is None else worth.net_saving / len(worth.group.copies),
            "payback_period": None if worth.payback_period is None else plant.periods[worth.payback_period],
            "broken_without": worth.broken_without,
        }
        for number, worth in enumerate(worth_of_actions(pricing), start=1)
        for copy in worth.group.copies
    ]


def _extra_copy_columns(pricing: Pricing, tables: Tables) -> list[dict[str, object]]:
    """A period's figures stand in the machine's first row, so that they can be summed."""
    machines, cells = pricing.plant.machines, pricing.plan.placement.cell_names
    crossed, loads = crossings(tables), tables["machine_load"]
    rows: list[dict[str, object]] = []
    for name in main_causes(crossed, "machine").index:
        machine = int(np.flatnonzero(machines.names == name)[0])
        homes = main_causes(crossed[crossed["machine"] == name], "home", CELLS_TRIED_FOR_A_COPY).index
        tried = {home: extra_copy_savings(pricing, machine, cells.index(home)) for home in homes}
        if not (costed := {home: savings for home, savings in tried.items() if savings is not None}):
            continue
        best = max(costed, key=lambda home: costed[home].sum())
        firsts = loads[loads["machine"] == name].drop_duplicates("period_number")
        rows += (
            {
                "period_number": number,
                "cell": cell,
                "machine": name,
                "extra_copy_cell": best,
                "extra_copy_saving": costed[best][number - 1],
                "extra_copy_price": machines.purchase_cost[machine],
            }
            for number, cell in zip(firsts["period_number"], firsts["cell"], strict=True)
        )
    return rows
