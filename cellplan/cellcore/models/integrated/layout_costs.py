"""What a plant costs to run with its machines in given places, by routing of a stated thoroughness.

A layout with every type in one cell has no choice of routes, so hasty routing would flatter it. The work
done is therefore counted for each operation that has a choice.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats, Ints, total_by
from cellplan.cellcore.models.integrated.candidates import Candidate, start_annealer
from cellplan.cellcore.models.integrated.encoding import Encoding
from cellplan.cellcore.models.integrated.entry import run_epoch
from cellplan.cellcore.models.integrated.problem import Problem
from cellplan.cellcore.models.integrated.runs import polished
from cellplan.cellcore.models.integrated.splicing import by_period
from cellplan.cellcore.plan.measures.distance import copy_distances, dock_distances
from cellplan.cellcore.plan.plan import NONE, Placement, has_positions, period_footprints
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.annealing import Cooling, anneal
from cellplan.cellcore.search.rng import new_rng
from cellplan.cellcore.search.stopping.budget import Budget

LONGEST_RUN = 400
"""Iterations for each choice. More are better spent on further runs."""
EDIT_SHARE = 0.2


class Running(NamedTuple):
    cost: Floats  # [period], without moves and purchases; infinite if a part has no path
    overload_hours: Floats  # [period, machine]


class LayoutCosts:
    """Costs a placement, and others that have no more copies and cells.

    The plant may be several futures end to end, in which case a placement is repeated for each.
    """

    def __init__(self, plant: Plant, placement: Placement, budget: Budget) -> None:
        self._plant, self._placement, self._budget = plant, placement, budget
        self._encoding = Encoding.around(plant, placement, None, extra_copies=0)
        self._repeats = len(plant.periods) // len(placement.cell)

    def routed(self, placement: Placement, length: int) -> Candidate | None:
        """Route from nothing, with that many iterations for each choice. None if a part has no path."""
        cell = self._cells(placement)
        problem = self._problem(placement, cell)
        if (annealer := start_annealer(problem, cell, new_rng())) is None:
            return None
        first, runs = Candidate.of(annealer), -(-length // LONGEST_RUN)
        if not (runs and len(problem.workload.flexible)):
            return first
        found = [polished(problem, first, length / runs, new_rng(run), self._budget) for run in range(runs)]
        best = np.argmin([each.running_cost for each in found], axis=0).tolist()
        return by_period(problem, found, best) if runs > 1 else found[0]

    def edited(self, origin: Candidate, placement: Placement, length: int) -> Floats:
        """[period]: the running cost of a placement close to the first, from that one's routes."""
        cell, encoded = self._cells(placement), self._encoding.problem
        period, copy = np.nonzero(cell != origin.cell)
        machine = encoded.equipment.copy["machine"]
        touched = np.zeros(encoded.workload.machine.shape, bool)
        touched[period, machine[copy]] = True
        if has_positions(self._plant, placement):
            now, before = (
                np.array([period_footprints(self._plant, each, period) for period in range(len(each.cell))])
                for each in (placement, self._placement)
            )
            shifted = (now != before).any(axis=2)
            period, copy = np.nonzero(np.tile(shifted & (placement.cell != NONE), (self._repeats, 1)))
            touched[period, placement.machine[copy]] = True
        problem = self._problem(placement, cell, touched)
        kept = np.where(cell[encoded.operation_period, origin.copy] == NONE, NONE, origin.copy)
        if (annealer := start_annealer(problem, cell, new_rng(), origin.option, kept)) is None:
            return self.running_cost(None)
        if iterations := int(EDIT_SHARE * length * len(problem.workload.flexible)):
            anneal(run_epoch, annealer, Cooling.descent(iterations), self._budget)
        return self.running_cost(Candidate.of(annealer))

    def running(self, routed: Candidate | None) -> Running:
        problem = self._encoding.problem
        shape, cells = problem.workload.machine.shape, len(self._encoding.cell_names)
        if routed is None:
            return Running(self.running_cost(routed), np.zeros(shape))
        done = np.flatnonzero(routed.copy != NONE)
        operation, period = problem.workload.operation[done], problem.operation_period[done]
        pool = (period * shape[1] + operation["machine"]) * cells + routed.cell[period, routed.copy[done]]
        load = total_by(pool, operation["hours"], shape[0] * shape[1] * cells).reshape(*shape, cells)
        copies = self._copies(routed.cell)
        excess = load - np.maximum(copies, 1) * self._plant.machines.capacity_hours[:, :, None]
        return Running(self.running_cost(routed), excess.sum(axis=2, where=excess > 1e-9))

    def running_cost(self, routed: Candidate | None) -> Floats:
        if routed is None:
            return np.full(len(self._plant.periods), np.inf)
        return routed.running_cost - routed.penalty

    def _cells(self, placement: Placement) -> Ints:
        return np.tile(self._encoding.cells(placement), (self._repeats, 1))

    def _copies(self, cell: Ints) -> Ints:
        """[period, machine, cell]."""
        problem, (period, copy) = self._encoding.problem, np.nonzero(cell != NONE)
        copies = np.zeros((*problem.workload.machine.shape, len(self._encoding.cell_names)), np.int32)
        np.add.at(copies, (period, problem.equipment.copy["machine"][copy], cell[period, copy]), 1)
        return copies

    def _problem(self, placement: Placement, cell: Ints, touched: Bools | None = None) -> Problem:
        """Only real choices are tried, and of those only the ones of parts that visit a touched type."""
        problem = self._encoding.problem
        workload, period = problem.workload, problem.operation_period
        machine, order = workload.operation["machine"], workload.operation["order"]
        options = workload.order["end_option"] - workload.order["first_option"]
        open_ = (np.count_nonzero(self._copies(cell), axis=2) > 1)[period, machine] | (options > 1)[order]
        if touched is not None:
            open_ &= (np.bincount(order[touched[period, machine]], minlength=len(options)) > 0)[order]
        workload = workload._replace(flexible=workload.flexible[open_[workload.flexible]])
        return replace(problem.frozen_for(problem.periods), workload=workload, span=self._span(placement))

    def _span(self, placement: Placement) -> Floats | None:
        if not has_positions(self._plant, placement):
            return None
        machine = self._encoding.problem.equipment.copy["machine"]
        copy = placement.index_among(machine)
        span = np.zeros((len(placement.cell), len(machine), len(machine) + 2))
        for period, distances in enumerate(span):
            distances[np.ix_(copy, copy)] = copy_distances(self._plant, placement, period)
            if self._plant.settings.floor.docks:
                distances[copy, -2:] = dock_distances(self._plant, placement, period)
        return np.tile(span, (self._repeats, 1, 1))
