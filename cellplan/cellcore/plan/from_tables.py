"""The decisions of a plan, read from its `cells`, `families` and `operations` tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cellplan.cellcore.base.arrays import Ints, members
from cellplan.cellcore.base.errors import MOST_FAULTS_OF_A_KIND, Fault, InputError, did_you_mean, refuse
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plan.cell_names import in_cell_order
from cellplan.cellcore.plan.given import GIVEN_REQUIRED, GivenPlan
from cellplan.cellcore.plan.plan import NONE, Placement
from cellplan.cellcore.plant.plant import Plant


def read_placement(plant: Plant, given: GivenPlan) -> Placement:
    """A period that the table leaves out keeps the cells of the period before."""
    if "cells" not in given.tables:
        raise InputError([given.fault("cells", None, None, "it is missing or empty; a plan needs it.")])
    refuse(fault for name in given.tables for fault in _unknown_names(plant, given, name))
    rows = _with_period_numbers(plant, given.tables["cells"])
    rows["copy"] = rows["copy"].fillna(rows.groupby(["period", "machine"]).cumcount() + 1.0)
    refuse(_misnumbered(given, rows))
    listed_periods = np.unique(rows["when"])
    if listed_periods[0] > (first := plant.periods_with_demand[0]):
        message = (
            f"the plan starts in period {plant.periods[listed_periods[0]]}, but the plant has demand in "
            f"period {plant.periods[first]}. Add that period's cells. For a replan, name its store in place "
            "of the plant."
        )
        raise InputError([given.fault("cells", None, "period", message)])
    named = {name for table in given.tables.values() for name in table["cell"].dropna().unique()}
    names = in_cell_order([*named, *plant.today.cell])
    machine = pd.Index(plant.machines.names).get_indexer(pd.Index(rows["machine"]))
    copies, copy = np.unique(
        np.column_stack([machine, rows["copy"].to_numpy(int)]), axis=0, return_inverse=True
    )
    latest = listed_periods[
        np.maximum(np.searchsorted(listed_periods, range(len(plant.periods)), "right") - 1, 0)
    ]

    def by_period(values: np.ndarray, missing: float) -> np.ndarray:
        grid = np.full((len(plant.periods), len(copies)), missing)
        grid[rows["when"], copy] = values
        return np.take(grid, latest, axis=0)

    rotation = rows["rotation"].fillna(0).to_numpy(float) % 360
    on_floor, in_line = rows[["x", "y"]].notna().any(axis=None), rows["position"].notna().any()
    return Placement(
        cell_names=tuple(names),
        machine=copies[:, 0],
        number=copies[:, 1],
        cell=by_period(pd.Index(names).get_indexer(pd.Index(rows["cell"])), NONE),
        position=by_period(rows["position"].fillna(0).to_numpy(), 0) if in_line else None,
        x=by_period(rows["x"].to_numpy(), np.nan) if on_floor else None,
        y=by_period(rows["y"].to_numpy(), np.nan) if on_floor else None,
        rotation=by_period(rotation, 0.0) if on_floor and rotation.any() else None,
    )


def _unknown_names(plant: Plant, given: GivenPlan, name: str) -> Iterator[Fault]:
    table = given.tables[name]
    known = {"period": plant.periods, "machine": plant.machines.names, "part": plant.parts.names}
    for column in GIVEN_REQUIRED[name] + ("period",) * bool(table["period"].notna().any()):
        yield from given.faults(name, table[table[column].isna()], column, "it is empty.")
    for column, names in known.items():
        if column in table:
            unknown = table[table[column].notna() & ~table[column].isin(names)].drop_duplicates(column)
            for row, value in unknown[column].head(MOST_FAULTS_OF_A_KIND).items():
                message = f"the plant has no {column} '{value}'.{did_you_mean(value, names)}"
                yield given.fault(name, int(str(row)), column, message)


def _misnumbered(given: GivenPlan, rows: pd.DataFrame) -> Iterator[Fault]:
    unnumbered = rows[(rows["copy"] < 1) | (rows["copy"] > 1e6) | (rows["copy"] % 1 != 0)]
    yield from given.faults(
        "cells", unnumbered, "copy", "found {copy:g}; a type's machines are numbered 1, 2, 3."
    )
    twice = rows[rows.duplicated(["period", "machine", "copy"])]
    yield from given.faults("cells", twice, "copy", "{machine} #{copy:g} is placed twice in period {period}.")


def _with_period_numbers(plant: Plant, table: pd.DataFrame) -> pd.DataFrame:
    if table["period"].isna().all():
        table = pd.concat([table.assign(period=period) for period in plant.periods])
    return table.assign(when=pd.Index(plant.periods).get_indexer(pd.Index(table["period"])))


def _usable_routes(plant: Plant) -> pd.DataFrame:
    """Every route that a plan may choose: `when`, `part` and `route` by name, and their numbers."""
    when, routes = np.nonzero(plant.usable)
    parts = plant.routes.part[routes]
    names = {"part": plant.parts.names[parts], "route": plant.routes.names[routes]}
    routes_by_name = pd.DataFrame({"when": when, **names, "part_number": parts, "route_number": routes})
    return routes_by_name.astype(dict.fromkeys(names, "str"))


def _matched(plant: Plant, given: GivenPlan, name: str) -> pd.DataFrame:
    """The table's rows for parts with demand, with the numbers of their part and route."""
    rows = _with_period_numbers(plant, given.tables[name]).rename_axis("row").reset_index()
    usable = _usable_routes(plant)
    rows = rows.merge(usable.drop_duplicates(["when", "part"])[["when", "part"]])
    first = usable.drop_duplicates(["when", "part_number"])
    named = rows.dropna(subset="route").merge(usable, how="left")
    unnamed = rows[rows["route"].isna()].merge(first.drop(columns="route"))
    unknown = named[named["route_number"].isna()].drop_duplicates(["part", "route"]).set_index("row")
    refuse(given.faults(name, unknown, "route", "{part} has no route '{route}' in period {period}."))
    numbers = {"part_number": int, "route_number": int}
    return pd.concat([named, unnamed]).astype(numbers).sort_values("row", kind="stable").set_index("row")


def part_choices(
    plant: Plant, given: GivenPlan, placement: Placement
) -> tuple[Ints | None, Ints | None, np.ndarray | None]:
    """Return the routes, families and memberships. Each is None if the tables do not give it."""
    route = family = membership = None
    for name in ("operations", "families"):
        if name not in given.tables:
            continue
        rows = _matched(plant, given, name)
        where = (rows["when"].to_numpy(), rows["part_number"].to_numpy())
        absent = plant.demand > 0
        absent[where] = False
        if name == "operations":  # a route with no step in the shop has no row
            absent[:, plant.routes.part[np.diff(plant.routes.first_step) == 0]] = False
        refuse(
            given.fault(name, None, "part", f"period {period} lacks {listed(plant.parts.names[parts])}.")
            for period, parts in zip(plant.periods, absent, strict=True)
            if parts.any()
        )
        if (routed := rows["route"].notna().to_numpy()).any():
            route = plant.first_routes.copy() if route is None else route
            route[where[0][routed], where[1][routed]] = rows["route_number"][routed]
        if name == "families" and rows["cell"].notna().any():
            twice = rows[rows.duplicated(["when", "part_number"])]
            refuse(given.faults(name, twice, "part", "{part} is listed twice in period {period}."))
            refuse(given.faults(name, rows[rows["cell"].isna()], "cell", "it is empty."))
            family = np.full(plant.demand.shape, NONE)
            family[where] = pd.Index(placement.cell_names).get_indexer(pd.Index(rows["cell"]))
            if rows["membership"].notna().any():
                membership = np.full(plant.demand.shape, np.nan)
                membership[where] = rows["membership"]
    return route, family, membership


def step_cells(plant: Plant, given: GivenPlan, placement: Placement, route: Ints) -> Ints:
    """Return [period, step] cells. Rows match steps in order, as step numbers may repeat or be missing."""
    rows = _matched(plant, given, "operations")
    rows = rows.iloc[np.lexsort((rows["step"].fillna(0), rows["part_number"], rows["when"]))]
    when, parts = np.nonzero(route != NONE)
    steps, place = members(plant.routes.first_step, route[when, parts])
    keys = ["when", "part_number"]
    expected_steps = pd.DataFrame({"when": when[place], "part_number": parts[place], "route_step": steps})
    expected_steps["position"] = expected_steps.groupby(keys).cumcount()
    rows["position"] = rows.groupby(keys).cumcount().to_numpy()
    both = expected_steps.merge(rows, how="outer")
    expected = plant.machines.names[plant.steps.machine[both["route_step"].fillna(0).to_numpy(int)]]
    wrong = both[both["route_step"].isna() | (both["machine"] != expected)].drop_duplicates(keys)
    refuse(
        given.fault(
            "operations",
            None,
            "machine",
            f"the steps of {plant.parts.names[part]} in period {plant.periods[period]} are not those of its "
            f"route '{plant.routes.names[route[period, part]]}'. Mend them, or leave this table out.",
        )
        for period, part in wrong[keys].head(MOST_FAULTS_OF_A_KIND).to_numpy(int)
    )
    step_cell = np.full((len(plant.periods), len(plant.steps)), NONE)
    cells = pd.Index(placement.cell_names).get_indexer(pd.Index(both["cell"]))
    step_cell[both["when"], both["route_step"].to_numpy(int)] = cells
    return step_cell
