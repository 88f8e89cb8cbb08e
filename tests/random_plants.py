"""Seeded small plants that use every term and rule of the integrated model."""

import random

import pandas as pd

from cellplan.cellcore.plant.inputs import Inputs, typed_table
from cellplan.cellcore.plant.settings import Settings
from cellplan.cellcore.solve import prepare


def plant_of(tables, settings=None):
    """Of frames that are tidy already. The reader would take longer than most tests do."""
    typed = {name: typed_table(name, frame) for name, frame in tables.items()}
    return prepare(Inputs(typed, Settings().overridden(settings)))


def random_plant(seed, types=4, parts=3, periods=3, cells=2):
    """Rows by table, and settings. Its rules may clash."""
    rng = random.Random(seed)

    def now_and_then(chance, value, otherwise=None):
        return value if rng.random() < chance else otherwise

    names = [f"M{number + 1}" for number in range(types)]
    doubled = rng.sample(names, rng.randint(0, 1 + types // 6))
    for_sale = rng.sample(names, rng.randint(0, 1 + types // 6))
    machines = [
        {
            "machine": name,
            "copies": 2 if name in doubled else now_and_then(0.2 * (name in for_sale), 0, 1),
            "hours": rng.choice([8, 15, 40]),
            "availability": rng.choice([0.8, 1]),
            "move_cost": rng.choice([0, 20, 60, 150]),
            "purchase_cost": rng.choice([30, 100, 400]) if name in for_sale else None,
            "breakdown_cost": rng.choice([0, 50]),
            "mtbf_minutes": 1000,
            "fixed": rng.random() < 0.12,
            "shared": rng.random() < 0.1,
        }
        for name in names
    ]
    routings = [
        {
            "part": f"P{part}",
            "route": f"R{route}",
            "step": 10 * (step + 1),
            "machine": rng.choice(names),
            "run_minutes": rng.randint(1, 9),
            "setup_minutes": rng.choice([0, 30]),
            "period": since,
        }
        for part in range(parts)
        for since in [None, *now_and_then(0.2, [str(rng.randint(1, periods))], [])]
        for route in range(now_and_then(0.3, 2, 1))
        for step in range(rng.randint(1, 3 + types // 8))
    ]
    demand = [
        {
            "part": f"P{part}",
            "period": str(period + 1),
            "quantity": now_and_then(0.75 if part or period else 1, rng.randint(5, 120), 0),
        }
        for part in range(parts)
        for period in range(periods)
    ]
    batches = [{"part": f"P{part}", "batch_size": rng.choice([1, 4, 10])} for part in range(parts)]
    tables = {"machines": machines, "routings": routings, "demand": demand, "parts": batches}
    if rng.random() < 0.6:
        tables["layout"] = [
            {
                "machine": row["machine"],
                "copy": copy + 1,
                "cell": "shared" if row["shared"] else str(rng.randint(1, cells)),
            }
            for row in machines
            for copy in range(row["copies"])
            if rng.random() < 0.95
        ]
    settings = {
        "cells.count": now_and_then(0.7, cells),
        "cells.min_machines": rng.choice([1, 1, 2]),
        "cells.max_machines": -(-types // cells) + rng.randint(0, 2),
        "cells.rows": now_and_then(0.25, rng.randint(1, 2)),
        "cells.together": now_and_then(0.2, [rng.sample(names, 2)]),
        "cells.apart": now_and_then(0.2, [rng.sample(names, 2)]),
        "costs.intercell": rng.choice([2, 5]),
        "costs.intracell": rng.choice([0, 0.5]),
        "costs.overload_hour": rng.choice([0, 5, 30]),
        "costs.imbalance": now_and_then(0.3, 100, 0),
        "replan.max_moves": now_and_then(0.15, rng.randint(0, 2)),
    }
    return tables, {key: value for key, value in settings.items() if value is not None}


def tied_plant(copies=1):
    """Forty types in a chain. The first twenty stand in pairs, and every other pair avoids the next such."""
    names = [f"M{number}" for number in range(40)]
    tables = {
        "machines": [{"machine": name, "copies": copies, "hours": 100} for name in names],
        "routings": [
            {"part": f"P{part}", "step": step, "machine": names[part + step], "run_minutes": 1}
            for part in range(39)
            for step in range(2)
        ],
        "demand": [{"part": f"P{part}", "period": "1", "quantity": 10} for part in range(39)],
    }
    return tables, {
        "cells.max_machines": 8,
        "cells.together": [names[first : first + 2] for first in range(0, 20, 2)],
        "cells.apart": [[names[first], names[first + 4]] for first in range(0, 16, 4)],
    }


def as_frames(tables):
    return {name: pd.DataFrame(rows) for name, rows in tables.items() if rows}


def with_erp_detail(tables, seed):
    """Adds to `random_plant` a bill, scrap, outside steps, alternates, lots, cycles and shutdowns."""
    rng = random.Random(seed)

    def seldom(value):
        return value if rng.random() < 0.25 else None

    names, routings = [row["machine"] for row in tables["machines"]], []
    for row in tables["routings"]:
        outside = rng.random() < 0.1 and bool(routings)
        routings.append(row | {"scrap": seldom(0.2), "outside": outside, "alternate": False})
        if not outside and rng.random() < 0.15:
            other = rng.choice([name for name in names if name != row["machine"]])
            routings.append(
                routings[-1] | {"machine": other, "run_minutes": rng.randint(1, 9), "alternate": True}
            )
    parts = [row["part"] for row in tables["parts"]]
    items = [parts[0], "KIT", *parts[1:]]  # KIT is a phantom
    bom = [
        {"parent": parent, "component": component, "quantity": rng.choice([0.5, 1, 2]), "scrap": seldom(0.1)}
        for place, parent in enumerate(items)
        for component in items[place + 1 : place + 4]
        if rng.random() < 0.5
    ]
    periods = sorted({row["period"] for row in tables["demand"]})
    return tables | {
        "routings": routings,
        "bom": bom,
        "machines": [
            row | {"efficiency": seldom(0.5), "pieces_per_cycle": seldom(4)} for row in tables["machines"]
        ],
        "parts": [row | {"production_lot": seldom(25)} for row in tables["parts"]],
        "calendar": [
            {"machine": name, "period": period, "hours": rng.choice([0, 5, 60])}
            for name in names
            for period in periods
            if rng.random() < 0.15
        ],
    }
