"""The fuzzy model's last stage, which alone has the objective: the machines for the families found.

Types that no rule links are separate programs.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from cellplan.cellcore.models.fuzzy.assignment import MachineAssignment
from cellplan.cellcore.models.prover import Prover
from cellplan.cellcore.plan.measures.period import period_views
from cellplan.cellcore.plan.plan import NONE, Plan, make_plan
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.cells.placements import place_copies
from cellplan.cellcore.search.solvers.proof import Answer
from cellplan.cellcore.search.stopping.budget import Budget


class FuzzyProver(Prover):
    def notices(self, plant: Plant) -> Iterable[str]:
        yield (
            "The bound and the proof hold for the families found, each in its cell. "
            "The fuzzy model chooses those by likeness and balance, so other families may cost less."
        )

    def prove(self, plant: Plant, start: Plan, objective: float, frozen: int, budget: Budget) -> Answer[Plan]:
        names, cells = start.placement.cell_names, int(start.placement.real_cells.sum())
        assignment = MachineAssignment(plant, start.family, names[:cells])
        copies, bound = np.array([view.copies for view in period_views(plant, start)]), objective
        installing = plant.machines.move_cost * np.diff(assignment.copies_in_plant, axis=0, prepend=0)
        for machines in assignment.groups:
            cost = assignment.cost(machines, copies[:, machines, :cells])
            least, found = (0.0, None) if budget.expired() else assignment.exactly(machines, budget)
            bound -= cost - min(cost, max(least, installing[:, machines].sum()))
            if found is not None and assignment.cost(machines, found) < cost:
                copies[:, machines, :cells] = found
        placement, index = place_copies(plant, names, copies)
        plan = make_plan(plant, placement, route=start.route, family=np.append(index, NONE)[start.family])
        return Answer(bound, replace(plan, membership=start.membership))


PROVER = FuzzyProver()
