"""The cases in which a plan is tried: a future's demand, or an assumed cost at half or double."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Floats
from cellplan.cellcore.plant.futures import in_future
from cellplan.cellcore.plant.plant import Plant

ASSUMED_ERROR = 0.25
"""The forecast error that is tried where a plant says nothing of its own."""
FACTORS = {"halved": 0.5, "doubled": 2.0}


class Repricing(NamedTuple):
    cost: str  # a setting in the costs section
    way: str  # one of FACTORS

    def __str__(self) -> str:
        return f"costs.{self.cost} {self.way}"


@dataclass(frozen=True, eq=False)
class Case:
    """With neither, it is the central forecast."""

    demand: Floats | None = None  # [period, item]
    repricing: Repricing | None = None

    def during(self, periods: slice) -> "Case":
        return self if self.demand is None else replace(self, demand=self.demand[periods])

    def overload_hour_cost(self, plant: Plant) -> float:
        return replace(self, demand=None).of(plant).overload_hour_cost

    def of(self, plant: Plant) -> Plant:
        plant = plant if self.demand is None else in_future(plant, self.demand)
        return plant if self.repricing is None else repriced(plant, self.repricing)


def repricings(plant: Plant) -> list[Repricing]:
    return [Repricing(cost, way) for cost, value in plant.assumed_costs if value for way in FACTORS]


def repriced(plant: Plant, repricing: Repricing) -> Plant:
    """Only the assumed value changes, and not the costs that a table gives."""
    assumed, factor = dict(plant.assumed_costs)[repricing.cost], FACTORS[repricing.way]

    def changed(costs: Floats) -> Floats:
        return np.where(costs == assumed, factor * costs, costs)

    parts, machines = plant.parts, plant.machines
    match repricing.cost:
        case "intercell":
            return replace(plant, parts=replace(parts, intercell_cost=changed(parts.intercell_cost)))
        case "intracell":
            return replace(plant, parts=replace(parts, intracell_cost=changed(parts.intracell_cost)))
        case "move":
            return replace(plant, machines=replace(machines, move_cost=changed(machines.move_cost)))
    return replace(plant, overload_hour_cost=factor * assumed)


def end_to_end(plants: Sequence[Plant]) -> Plant:
    """One plant whose periods are those of all these, so that a small plant's cases are routed at once."""
    first = plants[0]
    if len(plants) == 1:
        return first

    def joined(table: str, *columns: str) -> object:
        arrays = {
            name: np.concatenate([getattr(getattr(plant, table), name) for plant in plants])
            for name in columns
        }
        return replace(getattr(first, table), **arrays)

    tables: dict[str, Any] = {
        "machines": joined("machines", "hours", "move_cost"),
        "parts": joined("parts", "intercell_cost", "intracell_cost"),
        "routes": joined("routes", "holds"),
        "assemblies": joined("assemblies", "trips"),
    }
    demand = np.concatenate([plant.demand for plant in plants])
    return replace(first, periods=first.periods * len(plants), demand=demand, outlook=None, **tables)
