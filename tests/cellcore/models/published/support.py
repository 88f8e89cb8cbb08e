"""Plants for the published models' tests, and a way to plan them."""

from contextlib import suppress
from dataclasses import replace
from functools import cache

from cellplan.cellcore.base.errors import InputError
from cellplan.cellcore.models import model_named
from cellplan.cellcore.plan.measures.metrics import plan_metrics
from cellplan.cellcore.plan.measures.period import period_views
from cellplan.cellcore.solve import prepare, solve
from cellplan.reading import read_plant
from tests.random_plants import as_frames, plant_of, random_plant, with_erp_detail
from tests.support import EXAMPLES, UNHURRIED


def example(name, settings=None):
    return prepare(read_plant(EXAMPLES / name, UNHURRIED | (settings or {})))


def small(tables, settings):
    """`tables` are lists of rows."""
    return plant_of(as_frames(tables), UNHURRIED | settings)


def of_routes(routes, model, settings=None, machines=(), demand=None):
    """of_routes({"P1": "A B", "P2": "B C"}, "efficacy"). A step takes an hour a piece."""
    routings = [
        {"part": part, "step": step + 1, "machine": machine, "run_minutes": 60}
        for part, route in routes.items()
        for step, machine in enumerate(route.split())
    ]
    demand = demand or {"1": dict.fromkeys(routes, 1)}
    rows = [
        {"period": period, "part": part, "quantity": quantity}
        for period, quantities in demand.items()
        for part, quantity in quantities.items()
    ]
    return small(
        {"routings": routings, "demand": rows, "machines": list(machines)},
        {"model": model, **(settings or {})},
    )


@cache
def random_plants(model, how_many, periods, small_enough_to_enumerate=False, from_erp=False):
    """Seeded plants with every rule that the model takes."""
    size = {"types": 4, "parts": 3} if small_enough_to_enumerate else {"types": 6, "parts": 6}
    found = []
    for seed in range(100):
        tables, settings = random_plant(seed, periods=periods, **size)
        settings |= {"model": model, "replan.max_moves": None}
        if small_enough_to_enumerate:
            settings["cells.count"] = 2
        if from_erp:
            tables = with_erp_detail(tables, seed)
        if model == "balanced":
            tables["machines"][0]["purchase_cost"] = 40
            for row in tables["machines"]:
                row["hours"] += 120 if from_erp else 16
            for row in tables.get("calendar", ()):
                row["hours"] *= 20
            settings["balanced.weights"] = [1, seed % 3, 0.5]
        with suppress(InputError):  # its rules clash
            found.append(small(tables, settings))
        if len(found) == how_many:
            return found
    raise AssertionError("too few plants can be planned")


def with_settings(plant, settings):
    return replace(plant, settings=plant.settings.overridden(settings))


class Scored:
    def __init__(self, plant, plan, figures=()):
        model, views = model_named(plant.settings.model), period_views(plant, plan)
        score = model.score(views)
        self.plan, self.objective, self.broken = plan, score.objective, model.broken_rules(plant, plan)
        self.metrics = {
            name: value for when, name, value in (*plan_metrics(views), *score.metrics) if when is None
        }
        self.metrics |= dict(figures)
        self.cells = [
            sorted(sorted(plant.machines.names[view.copies[:, cell] > 0]) for cell in view.cells)
            for view in views
        ]


def planned(plant):
    solution = solve(plant).solution
    result = Scored(plant, solution.plan, solution.figures)
    assert result.broken == []
    return result
