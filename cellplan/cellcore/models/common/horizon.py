"""Models that plan all periods at once."""

import numpy as np

from cellplan.cellcore.models.model import Model
from cellplan.cellcore.plan import Placement, Plan, make_plan
from cellplan.cellcore.plant import Plant
from cellplan.cellcore.search.budget import Budget


class HorizonModel(Model):
    """`solve` does the work, and has no use for a period's own formation."""

    formation_share = 0.0

    def form(self, plant: Plant, budget: Budget) -> Plan:
        """The shop as it is with no cells: all in one."""
        machines = np.arange(len(plant.machines))
        return make_plan(plant, Placement.of_copies(("1",), machines, np.zeros_like(machines)[None]))
