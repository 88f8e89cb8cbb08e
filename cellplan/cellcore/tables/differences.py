"""What differs between two plans."""

import numpy as np
import pandas as pd

from cellplan.cellcore.tables.schema import Tables, horizon_metrics

_ACTION = ["period", "action", "machine", "copy", "from_cell", "to_cell", "to_x", "to_y"]


def action_changes(before: Tables, after: Tables) -> pd.DataFrame:
    """What only one plan does, from their first common period on; `only_in` is its run."""
    periods = list(dict.fromkeys([*before["cells"]["period"], *after["cells"]["period"]]))
    shared = set(before["cells"]["period"]) & set(after["cells"]["period"])
    periods = periods[min((periods.index(period) for period in shared), default=0) :]
    old, new = (
        plan["reconfiguration"][[*_ACTION, "cost", "run_id", "to_rotation"]] for plan in (before, after)
    )
    both = pd.concat([old, new], ignore_index=True).rename(columns={"run_id": "only_in"})
    # Installs are comparable only if both plans have them: a plan that starts from a layout has none.
    if not all((plan["action"] == "install").any() for plan in (old, new)):
        both = both[both["action"] != "install"]
    both = both[both["period"].isin(periods)].fillna({"to_rotation": 0})
    both = both.drop_duplicates([*_ACTION, "to_rotation"], keep=False).drop(columns="to_rotation")
    order = np.argsort(pd.Index(periods).get_indexer(pd.Index(both["period"])), kind="stable")
    return both.iloc[order].reset_index(drop=True)


def figure_changes(before: Tables, after: Tables) -> pd.DataFrame:
    """The objective and each figure of the whole horizon: `name`, `before`, `after` and `change`."""
    old, new = _figures(before), _figures(after)
    both = pd.DataFrame({"before": old, "after": new}).reindex(list(dict.fromkeys([*old.index, *new.index])))
    return both.assign(change=both["after"] - both["before"]).rename_axis("name").reset_index()


def _figures(tables: Tables) -> pd.Series:
    return pd.Series({"objective": tables["run"]["objective"].iloc[0], **horizon_metrics(tables)})
