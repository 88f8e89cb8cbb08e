"""Plants for the published models' tests, and a way to plan them."""

from dataclasses import replace

from cellplan.cellcore.measures.metrics import plan_metrics
from cellplan.cellcore.measures.period import period_views
from cellplan.cellcore.models import model_named
from cellplan.cellcore.solve import prepare, solve
from cellplan.storage.reading import read_plant
from tests.random_plants import as_frames, plant_of, random_plant
from tests.support import EXAMPLES

AMPLE_TIME = {"search.time_limit": 600}


def example(name, settings=None):
    return prepare(read_plant(EXAMPLES / name, AMPLE_TIME | (settings or {})))


def small(tables, settings):
    """`tables` are lists of rows."""
    return plant_of(as_frames(tables), AMPLE_TIME | settings)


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


def random_for(model, seed, settings=None, **size):
    """A random plant with every rule that the model takes. Its rules may clash."""
    tables, own = random_plant(seed, **size)
    own.pop("replan.max_moves", None)
    if model == "balanced":
        tables["machines"][0]["purchase_cost"] = 40
        for row in tables["machines"]:
            row["hours"] += 16
    return small(tables, own | {"model": model} | (settings or {}))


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
