"""From a plant and a placement to the kernels' arrays, and back to a plan."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cellplan.cellcore.base.arrays import Ints, members, owners
from cellplan.cellcore.models.integrated.candidates import Candidate
from cellplan.cellcore.models.integrated.equipment import (
    build_equipment,
    cell_index,
    possible_cells,
    possible_copies,
)
from cellplan.cellcore.models.integrated.problem import Problem
from cellplan.cellcore.models.integrated.work_rules import with_work_rules
from cellplan.cellcore.models.integrated.workload import Workload, build_workload
from cellplan.cellcore.plan.cell_names import with_shared_last
from cellplan.cellcore.plan.measures.distance import cell_distances
from cellplan.cellcore.plan.plan import NONE, Placement, Plan, make_plan, most_copies
from cellplan.cellcore.plant.plant import Plant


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
        names = with_shared_last([*placement.cell_names, *plant.today.cell])
        return cls._with(plant, copies + extra_copies, names, route)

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


def decode_routing(
    plant: Plant, workload: Workload, cell: Ints, option: Ints, copy: Ints
) -> tuple[Ints, Ints]:
    """Return a plan's `route` and `step_cell`, from each order's option and each operation's copy."""
    route = np.full(plant.demand.shape, NONE)
    route[workload.order["period"], workload.order["part"]] = workload.option["route"][option]
    first_operation = np.append(workload.option["first_operation"], len(workload.operation))
    done = np.flatnonzero(copy != NONE)
    owner = owners(first_operation)[done]
    steps = plant.routes.first_step[workload.option["route"][owner]] + done - first_operation[owner]
    when = workload.order["period"][workload.operation["order"][done]]
    step_cell = np.full((len(plant.periods), len(plant.steps)), NONE, np.int32)
    step_cell[when, steps] = cell[when, copy[done]]
    return route, step_cell


def encode_routing(
    plant: Plant, workload: Workload, cell: Ints, route: Ints, step_cell: Ints
) -> tuple[Ints, Ints]:
    """The inverse of `decode_routing`. An order with a step in a cell that lacks the machine is unrouted."""
    order = owners(np.append(workload.order["first_option"], len(workload.option)))
    chosen = np.flatnonzero(
        route[workload.order["period"], workload.order["part"]][order] == workload.option["route"]
    )
    done, owner = members(np.append(workload.option["first_operation"], len(workload.operation)), chosen)
    steps, _ = members(plant.routes.first_step, workload.option["route"][chosen])
    machine = owners(np.append(workload.machine["first_copy"][0], cell.shape[1]))
    copy_in_cell = np.full((*workload.machine.shape, len(workload.distance)), NONE, np.int32)
    period, present = np.nonzero(cell != NONE)
    copy_in_cell[period, machine[present], cell[period, present]] = present
    when = workload.order["period"][owner]
    copy = np.full(len(workload.operation), NONE)
    copy[done] = copy_in_cell[when, plant.steps.machine[steps], step_cell[when, steps]]
    unrouted = np.isin(np.arange(len(chosen)), owner[copy[done] == NONE])
    copy[done[unrouted[owner]]] = NONE
    return np.where(unrouted, NONE, chosen), copy
