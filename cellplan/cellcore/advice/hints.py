"""What an engineer might change in a plant's tables before planning it."""

import numpy as np
import pandas as pd

from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.plant import Plant

NEARLY_EVERY_PART = 0.75
FEWEST_PARTS_TO_JUDGE = 10


def advice_on(plant: Plant) -> list[str]:
    """Return suggestions for the user, as sentences."""
    part = plant.routes.part[plant.step_route]
    steps = pd.DataFrame({"part": plant.parts.names[part], "machine": plant.steps.machine})
    visits = steps[plant.demand.sum(axis=0)[part] > 0].drop_duplicates()
    if (parts := visits["part"].nunique()) < FEWEST_PARTS_TO_JUDGE:
        return []
    shares = np.bincount(visits["machine"], minlength=len(plant.machines)) / parts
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
