"""The loads and trips of random plants with an ERP's detail, against a slow calculation from their rows."""

import math
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

import cellplan
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.plan import Placement, make_plan
from cellplan.cellcore.plant.building import bill, build_plant, paths
from cellplan.cellcore.plant.simplified import as_one_period
from cellplan.cellcore.tables.crossing import crossings
from cellplan.cellreport import html_report
from cellplan.reading import read_frames
from tests.random_plants import as_frames, random_plant, with_erp_detail
from tests.reading.plants import write
from tests.support import EXAMPLES, frame, needs_shared, second_opinion

COSTS = {"costs.intercell": 10, "costs.intracell": 1}


def built(tables):
    return build_plant(read_frames(tables, COSTS), ())


def up(value):
    return math.ceil(value - 1e-9)


def by_hand(tables, period):
    """Hours by machine and trips by pair of machines, on main machines."""
    machines, parts = ({row[key]: row for row in tables[f"{key}s"]} for key in ("machine", "part"))
    routes = {
        part: [row for row in tables["routings"] if row["part"] == part and not row["alternate"]]
        for part in parts
    }

    def kept(rows):
        return math.prod(1 - (row["scrap"] or 0) for row in rows)

    def issued(item):
        """The pieces of the item that go to each routed parent, and under None those that go to none."""
        pieces = Counter(
            {None: sum(r["quantity"] for r in tables["demand"] if (r["part"], r["period"]) == (item, period))}
        )
        for line in (line for line in tables["bom"] if line["component"] == item):
            parent, above = line["parent"], issued(line["parent"])
            if parent in routes:
                above = {parent: above.total() / kept(routes[parent])}
            pieces.update({to: n * line["quantity"] / kept([line]) for to, n in above.items()})
        return pieces

    hours, trips = Counter(), Counter()
    for part, steps in routes.items():
        lot, batch, pieces = parts[part]["production_lot"], parts[part]["batch_size"], issued(part)
        at = [pieces.total() / kept(steps[place:]) for place in range(len(steps))]
        for step, made in zip(steps, at, strict=True):
            machine = machines[step["machine"]]
            cycles = up(made / machine["pieces_per_cycle"]) if machine["pieces_per_cycle"] else made
            minutes = cycles * step["run_minutes"] / (machine["efficiency"] or 1)
            minutes += step["setup_minutes"] * (up(at[0] / lot) if lot else made > 0)
            hours[step["machine"]] += minutes / 60 * (not step["outside"])
        ways = [*zip(pairwise(steps), at[1:], strict=True)]
        ways += [((steps[-1], routes[parent][0]), n) for parent, n in pieces.items() if parent]
        for (a, b), n in ways:
            if not (a["outside"] or b["outside"] or a["machine"] == b["machine"]):
                trips[a["machine"], b["machine"]] += up(n / batch)
    return +hours, +trips


@pytest.mark.parametrize("seed", range(12))
def test_hours_and_trips(seed):
    tables, _ = random_plant(seed, types=8, parts=6)
    tables["routings"] = [row for row in tables["routings"] if row["route"] == "R0" and not row["period"]]
    tables = with_erp_detail(tables, seed) | {"calendar": [], "layout": []}
    plant = built(as_frames(tables))
    names = plant.machines.names
    plan = make_plan(plant, Placement.of_copies(["1"], np.arange(len(names)), np.zeros((3, len(names)), int)))
    for number, period in enumerate(plant.periods):
        view, (hours, trips) = PeriodView(plant, plan, number), by_hand(tables, period)
        found, machine, ways = Counter(), names[view.operations.machine], view.transfers
        for origin, target, count in zip(ways.origin, ways.target, ways.trips, strict=True):
            found[machine[origin], machine[target]] += count
        assert +found == trips
        assert view.load_hours[:, 0].tolist() == pytest.approx([hours[name] for name in names])
        assert plant.one_period(number).first_route_trips.sum() == plant.first_route_trips[number].sum()
    merged = as_one_period(plant)
    assert merged.first_route_hours[0] == pytest.approx(plant.first_route_hours.sum(axis=0))
    assert merged.first_route_trips[0].tolist() == plant.first_route_trips.sum(axis=0).tolist()


def test_assembly_trips_are_costed_and_drawn():
    cells = frame("machine cell", ("SAW", "1"), ("LATHE", "1"), ("HOB", "1"), ("BENCH", "2"))
    result = cellplan.evaluate(EXAMPLES / "erp" / "bill-of-materials", {"cells": cells}, settings=COSTS)
    links = result["assemblies"][["part", "parent", "from_machine", "to_machine", "trips", "cost"]]
    assert sorted(links.to_numpy().tolist()) == [
        ["BLANK", "GEAR", "SAW", "LATHE", 60, 60],
        ["GEAR", "BOX", "HOB", "BENCH", 30, 300],
        ["SHAFT", "BOX", "LATHE", "BENCH", 20, 200],
    ]
    handling = 560 + 25 + 30
    assert result.metrics["handling"] == result["flows"]["cost"].sum() == handling
    assert result["operations"]["handling_cost"].sum() == handling
    crossed = crossings(result.tables).groupby(["part", "machine"])["trips"].sum()
    assert crossed.to_dict() == {("GEAR", "BENCH"): 30, ("SHAFT", "BENCH"): 20}
    assert "50 trips go from one cell to another" in html_report(result.tables)


@needs_shared
def test_a_chain_of_components_costs_what_the_checker_finds_for_one_long_route(tmp_path):
    files = {
        "demand.csv": "part,period,quantity\nBOX,1,10",
        "settings.toml": "[costs]\nintercell = 10\nintracell = 1\noverload_hour = 7",
    }
    header = "part,step,machine,run_minutes\n"
    textbook = {
        "routings.csv": header + "BOX,1,SAW,120\nBOX,2,HOB,6\nBOX,3,BENCH,6",
        "machines.csv": "machine,copies,hours\nSAW,1,8\nHOB,1,8\nBENCH,1,8",
    }
    erp = {
        "routings.csv": header + "BLANK,1,SAW,60\nGEAR,1,HOB,6\nBOX,1,BENCH,6",
        "machines.csv": "machine,copies,hours,efficiency\nSAW,1,8,50%\nHOB,1,8,\nBENCH,1,8,",
        "bom.csv": "parent,component,quantity\nBOX,KIT,2\nKIT,GEAR,0.5\nGEAR,BLANK,1",
    }
    plan = {"cells": frame("machine cell", ("SAW", "1"), ("HOB", "1"), ("BENCH", "2"))}
    cellplan.evaluate(write(tmp_path / "textbook", files | textbook), plan, out=tmp_path / "out")
    checked = second_opinion(tmp_path / "textbook", tmp_path / "out")
    assert (
        cellplan.evaluate(write(tmp_path / "erp", files | erp), plan).objective == checked["objective"] == 194
    )


def test_parts_with_shares_split_their_assembly_trips():
    routings = frame(
        "part route share machine", *((p, r, s, p + r) for p in "AB" for r, s in (("1", 3), ("2", 1)))
    )
    bom, demand = (
        frame("parent component quantity", ("A", "B", 2)),
        frame("part period quantity", ("A", "1", 80)),
    )
    links = built({"routings": routings, "bom": bom, "demand": demand}).assemblies
    assert sorted(zip(links.parent, links.component, links.trips[0], strict=True)) == [
        (0, 2, 90),
        (0, 3, 30),
        (1, 2, 30),
        (1, 3, 10),
    ]


def test_a_plan_with_a_part_made_wholly_outside_can_be_evaluated_again():
    routings = frame("part machine outside", ("A", "M1", False), ("A", "M2", False), ("B", None, True))
    plant = {"routings": routings, "demand": frame("part period quantity", ("A", "1", 5), ("B", "1", 5))}
    first = cellplan.evaluate(
        plant, {"cells": frame("machine cell", ("M1", "1"), ("M2", "2"))}, settings=COSTS
    )
    assert cellplan.evaluate(plant, first, settings=COSTS).objective == first.objective == 50


def test_countless_alternates_and_phantom_paths_are_cut_with_a_warning(monkeypatch):
    monkeypatch.setattr(paths, "MOST_PATHS", (16,))
    monkeypatch.setattr(bill, "PHANTOM_PATHS", 0)
    monkeypatch.setattr(bill, "PHANTOM_PATHS_A_LINE", 0)
    steps = (("A", step, f"M{step}{kind}", kind == "b") for step in range(12) for kind in "ab")
    plant = built(
        {
            "routings": frame("part step machine alternate", *steps, ("B", 1, "SAW", False)),
            "bom": frame("parent component quantity", ("A", "KIT", 2), ("KIT", "B", 3)),
            "demand": frame("part period quantity", ("A", "1", 1)),
        }
    )
    changed = [name.count(" at ") for name in plant.routes.names[:-1]]
    assert changed == [0, *[1] * 12, 2, 2, 12]
    assert plant.demand.tolist() == [[1, 6]] and len(plant.warnings) == 2
