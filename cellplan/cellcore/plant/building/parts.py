"""Parts, their routes and their demand."""

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Bools, Floats, offsets
from cellplan.cellcore.base.periods import in_time_order
from cellplan.cellcore.base.text import counted, in_natural_order, listed
from cellplan.cellcore.plant.building.defaults import Defaults
from cellplan.cellcore.plant.building.horizon import first_period_from
from cellplan.cellcore.plant.building.machines import own_else_period
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.plant import Parts, Routes, Steps

UNNAMED_ROUTE = "1"


def has_routing(inputs: Inputs, parts: pd.Series) -> Bools:
    return np.asarray(pd.Index(inputs.table("routings")["part"].unique()).get_indexer(pd.Index(parts)) >= 0)


def routed_demand(inputs: Inputs, notices: list[str]) -> pd.DataFrame:
    """The demand rows of the parts that have a routing."""
    demand, listed_parts = inputs.table("demand"), inputs.table("parts")["part"]
    if len(strangers := listed_parts[~has_routing(inputs, listed_parts)]):
        notices.append(f"The parts table lists {listed(strangers)}, which no routing names.")
    if (routed := has_routing(inputs, demand["part"])).all():
        return demand
    left_out = demand[~routed].groupby("part")["quantity"].sum()
    shares = (left_out[left_out > 0] / demand["quantity"].sum()).sort_values(ascending=False, kind="stable")
    if len(shares):
        parts = listed((f"{part} ({share:.1%})" for part, share in shares.items()), most=50)
        size = f"{counted(len(shares), 'part')} with no routing, {shares.sum():.1%} of demand"
        notices.append(f"Planned without {size}: {parts}.")
    return demand[routed]


def build_routes(
    inputs: Inputs, periods: pd.DataFrame, machines: pd.Index, notices: list[str]
) -> tuple[pd.DataFrame, Routes, Steps]:
    """The plant's parts (by name, with their shares of demand by period), its routes and its steps."""
    rows = inputs.table("routings").fillna({"route": UNNAMED_ROUTE}).reset_index(drop=True)
    rows["route_id"] = rows.groupby(["part", "period", "route"], sort=False, dropna=False).ngroup()
    routes = rows.groupby("route_id")[["part", "period", "route", "share"]].first()
    holds = _holds(routes, list(periods.index))
    _notice_dropped_routes(routes, holds, notices)
    variants, routes["variant"] = _variants(routes, holds)
    order = np.argsort(routes["variant"].to_numpy(), kind="stable")

    rows = rows.dropna(subset="machine")
    _notice_untimed_steps(rows, notices)
    rows["route_id"] = np.argsort(order)[rows["route_id"]]
    by_route = rows.groupby("route_id")
    # A step with no number stays behind the row above it.
    rows["rank"] = by_route["step"].ffill().fillna(-np.inf)
    rows = rows.iloc[np.lexsort((rows["rank"], rows["route_id"]))]
    by_route = rows.groupby("route_id")
    numbered = by_route["step"].transform("count") == by_route["step"].transform("size")
    return (
        variants,
        Routes(
            names=routes["route"].to_numpy(object)[order],
            part=routes["variant"].to_numpy()[order],
            holds=holds[:, order],
            first_step=offsets(np.bincount(rows["route_id"], minlength=len(routes))),
        ),
        Steps(
            number=rows["step"].where(numbered, by_route.cumcount() + 1).to_numpy(float),
            machine=machines.get_indexer(pd.Index(rows["machine"])),
            run_minutes=rows["run_minutes"].fillna(0).to_numpy(float),
            setup_minutes=rows["setup_minutes"].fillna(0).to_numpy(float),
            labour_minutes=np.zeros(len(rows)),
            pieces_per_cycle=np.ones(len(rows)),
            started=np.ones(len(rows)),
            carried=(by_route.cumcount() > 0).to_numpy(float),
            lot_size=np.full(len(rows), np.inf),
        ),
    )


def _holds(routes: pd.DataFrame, periods: list[str]) -> np.ndarray:
    """[period, route]. The routes that a part has from one period replace all that it had before."""
    dates = in_time_order(routes["period"].dropna().unique())
    dates.sort(key=lambda date: first_period_from(date, periods) or 0)
    revision = routes["period"].map({date: rank + 1 for rank, date in enumerate(dates)}).fillna(0)
    since = np.array([0, *(first_period_from(date, periods) for date in dates)])[revision.to_numpy(int)]
    part, _ = pd.factorize(routes["part"])
    holds = np.zeros((len(periods), len(routes)), bool)
    for period in range(len(periods)):
        begun = np.where(since <= period, revision, -1)
        latest = np.zeros(len(routes))
        np.maximum.at(latest, part, begun)
        holds[period] = begun == latest[part]
    return holds


def _notice_untimed_steps(rows: pd.DataFrame, notices: list[str]) -> None:
    untimed = rows["part"][rows["run_minutes"].isna()]
    if 0 < len(untimed) < len(rows):
        steps = f"{counted(len(untimed), 'step')} of {listed(untimed.unique())}"
        notices.append(f"The routings give no time, and so no load, for {steps}.")


def _notice_dropped_routes(routes: pd.DataFrame, holds: np.ndarray, notices: list[str]) -> None:
    ended = routes[holds.any(axis=0) & ~holds[-1]]
    if not len(ended):
        return
    lasting = pd.MultiIndex.from_frame(routes.loc[holds[-1], ["part", "route"]])
    dropped = ended[~pd.MultiIndex.from_frame(ended[["part", "route"]]).isin(lasting)]
    if len(dropped):
        names = listed(
            f"{route} of {part}" for part, route in zip(dropped["part"], dropped["route"], strict=True)
        )
        notices.append(f"A later routing replaces all of a part's routes, which ends {names}.")


def _variants(routes: pd.DataFrame, holds: np.ndarray) -> tuple[pd.DataFrame, np.ndarray]:
    """A route with a share of the demand is planned as a part of its own; the others are alternatives."""
    names = in_natural_order(routes["part"].unique())
    part = pd.Index(names).get_indexer(pd.Index(routes["part"]))
    has_share = routes["share"].notna().to_numpy()
    own = np.where(has_share, np.arange(len(routes)) + 1, 0)
    _, first, variant = np.unique(part * (len(routes) + 1) + own, return_index=True, return_inverse=True)
    shares = np.zeros((len(first), len(holds)))
    for period, holding in enumerate(holds):
        shares[variant[holding], period] = routes["share"].fillna(1).to_numpy()[holding]
        totals = np.bincount(part[first], weights=shares[:, period])[part[first]]
        np.divide(shares[:, period], totals, out=shares[:, period], where=totals > 0)
    return pd.DataFrame(shares, index=pd.Index(routes["part"].iloc[first])), variant


def build_demand(rows: pd.DataFrame, variants: pd.DataFrame, periods: pd.DataFrame) -> Floats:
    part, names = pd.factorize(variants.index)
    where = (periods.index.get_indexer(pd.Index(rows["period"])), names.get_indexer(pd.Index(rows["part"])))
    totals = np.zeros((len(periods), len(names)))
    np.add.at(totals, where, rows["quantity"].to_numpy())
    return np.ascontiguousarray(totals[:, part] * variants.to_numpy().T)


def build_parts(inputs: Inputs, variants: pd.DataFrame, periods: pd.DataFrame, defaults: Defaults) -> Parts:
    table = inputs.table("parts").set_index("part").reindex(variants.index)
    if (unbatched := table["batch_size"].isna()).any():
        whose = "" if unbatched.all() else f" of {listed(table.index[unbatched].unique())}"
        defaults.note("parts.batch_size", f"Each piece{whose} travels on its own")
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
