"""What each part has to deliver: its own demand and, through the bill, that of its parents."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Bools, Floats, Ints, distinct, members, offsets, total_by
from cellplan.cellcore.base.errors import Fault, InputError, refuse
from cellplan.cellcore.base.text import counted, listed
from cellplan.cellcore.plant.building.bill import Bill, lines_in_force
from cellplan.cellcore.plant.building.near_names import near_name_warnings
from cellplan.cellcore.plant.building.outlook import build_outlook
from cellplan.cellcore.plant.building.routes import Production
from cellplan.cellcore.plant.columns import LARGEST_NUMBER
from cellplan.cellcore.plant.explosion import Explosion, Links
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.limits import within_line_periods
from cellplan.cellcore.plant.outlook import Outlook
from cellplan.cellcore.plant.remarks import Remarks, Tally


def build_demand(
    inputs: Inputs, production: Production, periods: list[str], remarks: Remarks
) -> tuple[Floats, Outlook]:
    """Return the demand, [period, part], and the outlook whose central forecast it is."""
    orders, (lines, force) = inputs.table("demand"), lines_in_force(inputs, periods, remarks)
    named = [pd.Series(production.names), lines["parent"], lines["component"], orders["part"]]
    codes, items = pd.factorize(pd.concat(named, ignore_index=True))
    within_line_periods(len(items), len(periods), "items")
    item, parent, component, _ = np.split(codes, np.cumsum([len(names) for names in named[:-1]]))
    made = np.array([total_by(item, shares, len(items)) > 0 for shares in production.shares])
    nothing = Links(np.arange(0), np.arange(0), np.zeros((len(periods), 0)))
    explosion = Explosion(
        item, production.shares, ((),) * len(periods), np.broadcast_to(1.0, made.shape), nothing
    )
    if len(lines):
        quantity = (lines["quantity"] / (1 - lines["scrap"].fillna(0))).to_numpy()
        bills = _bills(Links(parent, component, quantity), force, lines.index.to_numpy(), items, inputs)
        explosion = _with_bills(explosion, made, list(bills), production, remarks)
    in_bill = np.bincount(np.append(parent, component), minlength=len(items)) > 0
    outlook, own = build_outlook(inputs, periods, items, explosion, made | in_bill, remarks)
    total = explosion.totals(own)
    if len(lines) and len(huge := np.flatnonzero(~(total <= LARGEST_NUMBER).all(axis=0))):
        message = f"the bill needs more than {LARGEST_NUMBER:g} pieces of {listed(items[huge])}."
        raise InputError([inputs.fault("bom", None, "quantity", message)])
    _account(inputs, pd.Series(in_bill, items), own, total, made, periods, remarks)
    has_lines = np.bincount(np.append(item, parent), minlength=len(items)) > 0
    needed = np.asarray(total.any(axis=0))
    remarks.warnings += near_name_warnings(idle := items[has_lines & ~needed], items[needed], inputs)
    if len(lines) and len(idle):
        remarks.notices.append(f"Neither the demand nor the bill needs {listed(idle)}.")
    demand = explosion.part_demand(total)
    routes = production.routes
    if not (routes.holds & (demand[:, routes.part] > 0) & (np.diff(routes.first_step) > 0)).any():
        message = "no part with demand has a step on a machine in the shop, so there is nothing to plan."
        raise InputError([inputs.fault("routings", None, "machine", message)])
    return demand, outlook


def _bills(lines: Links, force: Bools, rows: Ints, items: pd.Index, inputs: Inputs) -> Iterator[Bill]:
    """Yield each period's bill: the same one again, while nothing changes."""
    for period, holding in enumerate(force):
        if period == 0 or (holding != force[period - 1]).any():
            bill = Bill.of(lines.take(holding), rows[holding], items, inputs)
        yield bill


def _with_bills(
    plain: Explosion, made: Bools, bills: list[Bill], production: Production, remarks: Remarks
) -> Explosion:
    started, links, previous, are_all = np.ones(made.shape), list[Links](), None, True
    for period, bill in enumerate(bills):
        extra = production.shares[period] * (_of_first_routes(production, production.started, period) - 1)
        started[period] += total_by(plain.item, extra, made.shape[1])
        if bill is not previous or (made[period] != made[period - 1]).any():
            found, is_all = bill.links(made[period])
            within_line_periods(len(found.parent), len(bills), "assembly links")
            previous, are_all = bill, are_all and is_all
        links.append(found)
    if not are_all:
        remarks.warnings.append(
            "The bill's phantoms join too many parts to follow them all, so the handling lacks the trips "
            "that pass the most phantoms. The loads are whole."
        )
    flows = _flows(links, plain.item, production) if any(len(each.parent) for each in links) else plain.flows
    return replace(plain, bills=tuple(bill.by_level for bill in bills), started=started, flows=flows)


def _of_first_routes(production: Production, values: Floats | Bools, period: int) -> Floats:
    return np.asarray(np.append(values, 0.0)[production.first_routes[period]])


def _flows(links: list[Links], item: Ints, production: Production) -> Links:
    """Turn links between items into links between parts. Parts of one name share an item's flow."""
    first_part = offsets(np.bincount(item))
    names = len(first_part) - 1
    different = {id(of_period): of_period for of_period in links}.values()
    pairs = distinct(np.concatenate([each.parent * names + each.component for each in different]))
    parent, pair = members(first_part, pairs // names)
    component, place = members(first_part, pairs[pair] % names)
    parent, pair = parent[place], pair[place]
    within_line_periods(len(pair), len(links), "assembly links")
    pieces = np.zeros((len(links), len(pair)))
    for period, of_period in enumerate(links):
        if period == 0 or of_period is not links[period - 1]:
            where = np.searchsorted(pairs, of_period.parent * names + of_period.component)
            quantity = total_by(where, of_period.quantity, len(pairs))[pair]
        # A part that comes from a subcontractor, or goes to one, makes no trip within the shop.
        takes = _of_first_routes(production, production.started * production.begins_inside, period)
        gives = production.shares[period] * _of_first_routes(production, production.ends_inside, period)
        pieces[period] = takes[parent] * quantity * gives[component]
    return Links(parent, component, pieces)


def _account(
    inputs: Inputs,
    in_bill: pd.Series,
    own: Floats,
    total: Floats,
    made: Bools,
    periods: list[str],
    remarks: Remarks,
) -> None:
    """Say what became of the demand that no routing makes, or refuse it. `in_bill` is by item."""
    items, billed = in_bill.index, in_bill.to_numpy()
    unmade = (total > 0) & ~made
    lapsed = unmade & (pd.Index(inputs.table("routings")["part"].unique()).get_indexer(items) >= 0)
    if lapsed.any() and not inputs.settings.input.skip_unrouted:
        refuse(_lapsed_routings(inputs, items, lapsed & ~billed, periods))
    if (lapsed & billed).any():
        first = _first_periods(items, lapsed & billed, periods)
        remarks.warnings.append(
            f"No routing is in force for {listed(f'{item} in {period}' for item, period in first.items())}. "
            "There they count as bought or as phantoms, and add no load."
        )
    left_out = (own * unmade).sum(axis=0) * ~billed
    if left_out.any():
        shares = pd.Series(left_out / own.sum(), items)[left_out > 0]
        shares = shares.sort_index().sort_values(ascending=False, kind="stable")
        parts = listed((f"{part} ({share:.1%})" for part, share in shares.items()), most=50)
        size = f"{counted(len(shares), 'part')} with no routing, {shares.sum():.1%} of demand"
        remarks.notices.append(f"Planned without {size}: {parts}.")
    if len(passed := items[billed & unmade.any(axis=0)]):
        remarks.notices.append(
            f"The bill has {counted(len(passed), 'item')} with no routing, taken as bought or as phantoms: "
            f"{listed(passed)}."
        )
    changes = {
        "no routing": -left_out.sum(),
        "exploded through the bill": (total - own).sum(),
        "bought, or phantoms": -(total * unmade)[:, billed].sum(),
    }
    remarks.tallies += [Tally("demand", what, None, float(by)) for what, by in changes.items() if by]


def _first_periods(items: pd.Index, marked: Bools, periods: list[str]) -> dict[str, str]:
    """For each item that is marked in some period, the first such."""
    places = np.flatnonzero(marked.any(axis=0)).tolist()
    return {items[place]: periods[marked[:, place].argmax()] for place in places}


def _lapsed_routings(inputs: Inputs, items: pd.Index, lapsed: Bools, periods: list[str]) -> Iterator[Fault]:
    first = _first_periods(items, lapsed, periods)
    rows = inputs.table("routings")
    yield from inputs.faults(
        "routings",
        rows,
        "part",
        lambda row: (
            f"'{row['part']}' has demand in {first[row['part']]}, but no routing is in force then. Check its "
            "status and dates, or set input.skip_unrouted = true to plan without it."
        ),
        where=rows["part"].isin(first),
        once_for="part",
    )
