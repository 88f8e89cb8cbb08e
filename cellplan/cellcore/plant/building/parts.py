"""The parts' batches and rates."""

import pandas as pd

from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.building.defaults import Defaults
from cellplan.cellcore.plant.building.machines import own_else_period
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.plant import Parts

UNBATCHED = "Each piece{} travels on its own"


def build_parts(
    inputs: Inputs, names: pd.Index, periods: pd.DataFrame, defaults: Defaults, notices: list[str]
) -> Parts:
    table = inputs.table("parts").set_index("part")
    if len(strangers := table.index[~inputs.is_routed_or_billed(table.index)]):
        notices.append(f"The parts table lists {listed(strangers)}, which no routing names.")
    table = table.reindex(names)
    if (unbatched := table["batch_size"].isna()).any():
        whose = "" if unbatched.all() else f" of {listed(table.index[unbatched].unique())}"
        defaults.note("parts.batch_size", UNBATCHED.format(whose))
    intercell, intracell = (
        defaults.trip_cost(kind, own_else_period(table[f"{kind}_cost"], periods[f"{kind}_cost"]))
        for kind in ("intercell", "intracell")
    )
    return Parts(
        names=table.index.to_numpy(object),
        batch_size=table["batch_size"].fillna(1).to_numpy(float),
        intercell_cost=intercell,
        intracell_cost=intracell,
        exception_cost=table["exception_cost"].fillna(0).to_numpy(float),
    )
