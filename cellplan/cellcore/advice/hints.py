"""What an engineer might change in a plant's tables before planning it."""

import numpy as np

from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.plant import Plant

NEARLY_EVERY_PART = 0.75
FEWEST_PARTS_TO_JUDGE = 10


def advice_on(plant: Plant) -> list[str]:
    """Sentences for the user; none if there is nothing to suggest."""
    shares = _share_of_parts_visiting(plant)
    # A type with several copies can stand in several cells, and so divides nothing.
    busy = (shares >= NEARLY_EVERY_PART) & ~plant.machines.shared & (plant.machines.owned == 1)
    if not busy.any() or busy.sum() > len(plant.machines) / 2:
        return []
    machines = sorted(np.flatnonzero(busy), key=lambda machine: -shares[machine])
    names = listed((f"{plant.machines.names[m]} ({shares[m]:.0%})" for m in machines), most=12)
    return [
        f"Nearly every part visits {names}. No one cell can hold such a machine without drawing in the "
        "others' parts: consider marking it shared, with 'yes' in the machines table's column 'shared'."
    ]


def _share_of_parts_visiting(plant: Plant) -> np.ndarray:
    """[machine]: of the parts with demand, by name, the share that has a route through it."""
    part = plant.routes.part[plant.step_route]
    demanded = (plant.demand.sum(axis=0) > 0)[part]
    names, name = np.unique(plant.parts.names, return_inverse=True)
    visits = np.unique(plant.steps.machine[demanded] * len(names) + name[part[demanded]])
    parts = len(np.unique(visits % len(names)))
    if parts < FEWEST_PARTS_TO_JUDGE:
        return np.zeros(len(plant.machines))
    return np.bincount(visits // len(names), minlength=len(plant.machines)) / parts
