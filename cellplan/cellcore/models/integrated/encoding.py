"""From a plant and a placement to the kernels' arrays, and back to a plan."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.models.integrated.candidates import Candidate
from cellplan.cellcore.models.integrated.equipment import (
    build_equipment,
    cell_index,
    possible_cells,
    possible_copies,
)
from cellplan.cellcore.models.integrated.problem import Problem
from cellplan.cellcore.models.integrated.work_rules import with_work_rules
from cellplan.cellcore.models.integrated.workload import build_workload, decode_routing
from cellplan.cellcore.plan.measures.distance import cell_distances
from cellplan.cellcore.plan.plan import NONE, Placement, Plan, make_plan, most_copies
from cellplan.cellcore.plant.plant import SHARED_CELL, Plant


@dataclass(frozen=True, eq=False)
class Encoding:
    plant: Plant
    cell_names: tuple[str, ...]  # the shared cell is the last
    problem: Problem

    @classmethod
    def of(cls, plant: Plant, baseline: Placement | None = None) -> Self:
        """Encode the plant with every copy and cell that a search may use."""
        copies = most_copies(possible_copies(plant), [baseline])
        names = possible_cells(plant, copies, baseline.cell_names if baseline else ())
        return cls._with(plant, copies, names)

    @classmethod
    def around(cls, plant: Plant, placement: Placement, route: Ints | None, extra_copies: int) -> Self:
        """Encode the plant with a placement's copies and cells, and that many more copies of each type."""
        copies = most_copies(plant.machines.owned, [placement])
        real = [
            name for name in dict.fromkeys([*placement.cell_names, *plant.today.cell]) if name != SHARED_CELL
        ]
        return cls._with(plant, copies + extra_copies, (*real, SHARED_CELL), route)

    @classmethod
    def _with(cls, plant: Plant, copies: Ints, names: tuple[str, ...], route: Ints | None = None) -> Self:
        workload = build_workload(plant, copies, cell_distances(names, plant.rules.rows), route)
        workload = with_work_rules(workload, plant, names)
        return cls(plant, names, Problem(workload, build_equipment(plant, copies, names)))

    def throughout(self, cell: Ints) -> Ints:
        return np.tile(cell, (len(self.plant.periods), 1))

    def cells(self, placement: Placement) -> Ints:
        """Return the placement's cells as [period, copy]. A copy or cell that either side lacks is NONE."""
        machine = self.problem.equipment.copy["machine"]
        first = np.searchsorted(machine, placement.machine)
        known = placement.number <= np.searchsorted(machine, placement.machine, "right") - first
        index = cell_index(placement.cell_names, self.cell_names)
        cell = np.full((len(placement.cell), len(machine)), NONE, np.int32)
        cell[:, (first + placement.number - 1)[known]] = index[placement.cell[:, known]]
        return cell

    def plan(self, candidate: Candidate) -> Plan:
        """Copies that are never bought are left out, and the others are numbered in order of purchase."""
        copy, cell = self.problem.equipment.copy, candidate.cell.astype(np.int64)
        present = (cell != NONE).sum(axis=0)
        kept = np.lexsort((-present, ~copy["owned"], copy["machine"]))
        kept = kept[present[kept] > 0]
        placement = Placement.of_copies(
            self.cell_names, copy["machine"][kept].astype(np.int64), cell[:, kept]
        )
        return self.routed(placement, candidate)

    def routed(self, placement: Placement, candidate: Candidate, family: Ints | None = None) -> Plan:
        """Return the plan with that placement, and the candidate's routes through it."""
        plant, cell = self.plant, cell_index(self.cell_names, placement.cell_names)[candidate.cell]
        route, step_cell = decode_routing(
            plant, self.problem.workload, cell, candidate.option, candidate.copy
        )
        return make_plan(plant, placement, route=route, family=family, step_cell=step_cell)
