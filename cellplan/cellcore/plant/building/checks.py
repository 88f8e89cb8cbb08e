"""The checks that a plant's tables must pass, whatever the model."""

from collections.abc import Callable, Iterator
from itertools import chain, product

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Bools, Floats
from cellplan.cellcore.base.errors import Fault, did_you_mean
from cellplan.cellcore.base.frames import group_numbers
from cellplan.cellcore.base.text import counted
from cellplan.cellcore.plant.building.hall_checks import check_hall
from cellplan.cellcore.plant.building.horizon import first_period_from, horizon
from cellplan.cellcore.plant.building.machines import copy_numbers, in_shared_cell
from cellplan.cellcore.plant.building.scenarios import scenario_faults
from cellplan.cellcore.plant.building.validity import unplaceable
from cellplan.cellcore.plant.columns import INPUT_COLUMNS, KEY_COLUMNS, LARGEST_NUMBER, NUMBER, ORDER_TABLES
from cellplan.cellcore.plant.inputs import Inputs
from cellplan.cellcore.plant.limits import COPIES_OF_A_TYPE

Range = tuple[Callable[[Floats], Bools], str]
_NOT_NEGATIVE: Range = (lambda values: values >= 0, "0 or more")
_POSITIVE: Range = (lambda values: values > 0, "above 0")
_RANGES: dict[str, Range] = {
    "step": (np.isfinite, "a number"),
    "batch_size": _POSITIVE,
    "mtbf_minutes": _POSITIVE,
    "width": _POSITIVE,
    "depth": _POSITIVE,
    "rotation": (lambda values: values % 90 == 0, "0, 90, 180 or 270"),
    "share": _POSITIVE,
    "efficiency": _POSITIVE,
    "scrap": (lambda values: (values >= 0) & (values < 1), "a share from 0 to below 1, as in 0.02 or 2%"),
    "bom.quantity": (np.isfinite, "a number"),  # a by-product's is negative
    "availability": (lambda values: (values > 0) & (values <= 1), "above 0 and at most 1, as in 0.85"),
    "copies": (lambda values: _is_count(values, 0), f"a whole number from 0 to {COPIES_OF_A_TYPE}"),
    "copy": (lambda values: _is_count(values, 1), f"a whole number from 1 to {COPIES_OF_A_TYPE}"),
}


def check_inputs(inputs: Inputs) -> list[Fault]:
    """Return every fault. Null cells and absent tables pass, so that a reader can add these to its own."""
    checks = (
        _ranges,
        _repeats,
        _demand,
        _routing_periods,
        _validity,
        _shares,
        _layout,
        _machine_groups,
        scenario_faults,
        check_hall,
    )
    return [fault for check in checks for fault in check(inputs)]


def _ranges(inputs: Inputs) -> Iterator[Fault]:
    for name, table in inputs.tables.items():
        for column in (column for column, kind in INPUT_COLUMNS[name].items() if kind == NUMBER):
            values = table[column].to_numpy()
            if np.isnan(values).all():
                continue
            allowed, need = _RANGES.get(f"{name}.{column}") or _RANGES.get(column, _NOT_NEGATIVE)
            huge = np.abs(values) > LARGEST_NUMBER
            outside = ~np.isnan(values) & ~huge & ~allowed(values)
            for wrong, message in ((outside, f"found {{}}; it must be {need}."), (huge, "{} is too large.")):
                yield from inputs.faults(name, table, column, message.format(f"{{{column}:g}}"), wrong)


def _is_count(values: Floats, least: int) -> Bools:
    return np.asarray((values == np.floor(values)) & (values >= least) & (values <= COPIES_OF_A_TYPE))


def _repeats(inputs: Inputs) -> Iterator[Fault]:
    for name, key in KEY_COLUMNS.items():
        if name in inputs.tables and not (names := inputs.tables[name][key]).is_unique:
            repeated = names.duplicated() & names.notna()
            message = f"'{{{key}}}' is listed twice; keep one row."
            yield from inputs.faults(name, inputs.tables[name], key, message, repeated)


def _demand(inputs: Inputs) -> Iterator[Fault]:
    if "demand" not in inputs.tables or "routings" not in inputs.tables:
        return
    demand = inputs.table("demand")
    wanted = (demand["quantity"].to_numpy() > 0) & ~demand["part"].array.isna()
    unrouted = wanted & ~inputs.is_routed_or_billed(demand["part"])
    if not wanted.any() and demand["quantity"].notna().all():
        yield inputs.fault("demand", None, "quantity", "no part has any demand, so there is nothing to plan.")
    elif unrouted.any() and (not inputs.settings.input.skip_unrouted or (unrouted == wanted).all()):
        idle = set(inputs.table("routings")["part"].dropna().unique()) - set(demand["part"][wanted].unique())
        padded = {name.lstrip("0"): name for name in sorted(idle) if name.startswith("0")}

        def explain(row: dict[str, str]) -> str:
            part = row["part"]
            advice = (
                f"{did_you_mean(part, idle)} Add one, or set input.skip_unrouted = true to plan without it."
            )
            if part in padded:
                advice = f" It is '{padded[part]}' without its zeros: format the column as text."
            return f"'{part}' has no routing.{advice}"

        yield from inputs.faults("demand", demand, "part", explain, unrouted, once_for="part")
    if inputs.table("routings")["machine"].isna().all():
        yield inputs.fault("routings", None, "machine", "no routing names a machine.")


def _routing_periods(inputs: Inputs) -> Iterator[Fault]:
    routings = inputs.table("routings")
    if routings["period"].isna().all() or inputs.tables.keys().isdisjoint(ORDER_TABLES):
        return
    periods = list(horizon(inputs, []).index)
    (date, dates), (part, parts) = (pd.factorize(routings[column]) for column in ("period", "part"))
    starts = np.array([*(first_period_from(each, periods) for each in dates), 0], float)[date]
    yield from inputs.faults(
        "routings",
        routings,
        "period",
        lambda row: f"'{row['period']}' is not in the periods table.{did_you_mean(row['period'], periods)}",
        where=np.isnan(starts),
        once_for="period",
    )
    since = np.append(np.full(len(parts), np.inf), 0)  # the last is for the parts with no routing
    np.minimum.at(since, part, np.nan_to_num(starts))
    demand = inputs.table("demand")
    when = pd.Index(periods).get_indexer(pd.Index(demand["period"]))
    whose = parts.get_indexer(pd.Index(demand["part"]))
    early = (demand["quantity"].to_numpy() > 0) & (when >= 0) & (when < since[whose])
    message = (
        "'{part}' has demand in {period}, before its first routing holds. Leave that routing's period empty."
    )
    yield from inputs.faults("demand", demand, "period", message, early, once_for="part")


def _validity(inputs: Inputs) -> Iterator[Fault]:
    if inputs.tables.keys().isdisjoint(ORDER_TABLES):
        return
    for name, column in product(("routings", "bom"), ("valid_from", "valid_to")):
        if name in inputs.tables and (dates := inputs.tables[name][column]).count():
            unknown = list(unplaceable(dates, list(horizon(inputs, []).index)))
            message = f"'{{{column}}}' is neither a date nor a period of the plan. Write it as 2027-01-31."
            yield from inputs.faults(
                name, inputs.tables[name], column, message, dates.isin(unknown), once_for=column
            )


def _shares(inputs: Inputs) -> Iterator[Fault]:
    if inputs.table("routings")["share"].isna().all():
        return
    routings = inputs.table("routings").dropna(subset="part")
    of_route = routings.groupby(["part", "period", "route"], dropna=False)["share"].transform("count")
    of_part = routings.groupby(["part", "period"], dropna=False)["share"].transform("count")
    lacking = routings[(of_route == 0) & (of_part > 0)].drop_duplicates(["part", "route"])
    message = "other routes of '{part}' have a share. Give one to all of them, or to none."
    yield from inputs.faults("routings", lacking, "share", message)


def _layout(inputs: Inputs) -> Iterator[Fault]:
    if "layout" not in inputs.tables:
        return
    layout = inputs.table("layout").dropna(subset=["machine", "cell"])
    layout = layout[layout["copy"].isna() | _is_count(layout["copy"].to_numpy(), 1)]
    listed = inputs.table("machines")[["machine", "copies", "shared"]].set_index("machine")
    listed = listed[~listed.index.duplicated()].reindex(layout["machine"])
    layout = layout.assign(copy=copy_numbers(layout), owned=listed["copies"].to_numpy())
    twice = layout[pd.Index(group_numbers(layout, ["machine", "copy"])).duplicated()]
    yield from inputs.faults("layout", twice, "copy", "'{machine}' #{copy} is placed twice.")
    yield from inputs.faults(
        "layout",
        layout[layout["copy"] > layout["owned"]],
        "copy",
        lambda row: (
            f"this is '{row['machine']}' #{row['copy']}, "
            f"but the machines table has {counted(int(row['owned']), 'machine')} of that type."
        ),
    )
    in_shared = in_shared_cell(layout)
    elsewhere = layout["machine"].isin(layout["machine"][~in_shared]) & listed["shared"].isna().to_numpy()
    denied = np.asarray(~listed["shared"].fillna(True), dtype=bool)
    message = (
        "'{machine}' stands in the shared cell, but is not a shared machine. "
        "Mark it shared in the machines table, or give it a cell."
    )
    yield from inputs.faults("layout", layout[in_shared & (denied | elsewhere)], "cell", message)


def _machine_groups(inputs: Inputs) -> Iterator[Fault]:
    if "routings" not in inputs.tables or not (inputs.settings.cells.together or inputs.settings.cells.apart):
        return
    known = set(inputs.machine_names())
    for rule in ("together", "apart"):
        for name in chain.from_iterable(getattr(inputs.settings.cells, rule)):
            if name not in known:
                message = f"cells.{rule} names '{name}', which is not a machine.{did_you_mean(name, known)}"
                yield Fault(message, inputs.sources.get("settings"))
