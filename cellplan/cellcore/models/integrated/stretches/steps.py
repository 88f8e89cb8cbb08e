"""The steps that the stretch search puts in cells, from the operations of a solution's routes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, Records, offsets, owners, total_by
from cellplan.cellcore.models.integrated.problem import Problem
from cellplan.cellcore.models.integrated.workload import records
from cellplan.cellcore.plan.plan import NONE

MARGIN = 1.0
"""A type's load is taken to be this many standard deviations above its mean over the periods."""


@dataclass(frozen=True, eq=False)
class Steps:
    """If cells can change, the periods that are not frozen are added up, and share one layout.

    If they cannot, each period is a layout of its own. Either way, each layout has its own machine types.
    """

    problem: Problem
    layout: Ints  # [period], or NONE
    operations: Ints  # those of the chosen routes in these periods, unless on a shared machine
    step: Ints  # [operation], or NONE

    @classmethod
    def of(cls, problem: Problem, copy: Ints) -> Self:
        workload, equipment, layout = problem.workload, problem.equipment, np.arange(problem.periods)
        if problem.cells_can_change:
            layout = np.where(layout < equipment.frozen_periods, NONE, 0)
        of_operation = layout[problem.operation_period]
        done = np.flatnonzero((copy != NONE) & ~equipment.copy["shared"][copy] & (of_operation != NONE))
        first_operation = np.append(workload.option["first_operation"], len(copy))
        option = owners(first_operation)[done]
        key = of_operation[done], workload.option["route"][option], done - first_operation[option]
        keys = np.ravel_multi_index(key, [each.max(initial=0) + 1 for each in key])
        step = np.full(len(copy), NONE)
        step[done] = np.unique(keys, return_inverse=True)[1]
        return cls(problem, layout, done, step)

    def __len__(self) -> int:
        return int(self.step.max(initial=NONE)) + 1

    @property
    def types(self) -> int:
        return int((self.layout[-1] + 1) * self.problem.workload.machine.shape[1])

    def type_of(self, period: Ints, machine: Ints) -> Ints:
        return np.asarray(self.layout[period] * self.problem.workload.machine.shape[1] + machine)

    @cached_property
    def capacity(self) -> Floats:
        """[type]: a copy's hours, or 0 if they have no limit."""
        return self._by_type(np.nan_to_num(self.problem.workload.machine["capacity"], posinf=0))

    def table(self) -> tuple[Records, Records]:
        """Return `step` and `link` of `Stretches`."""
        done, all_operations = self.operations, self.problem.workload.operation
        operation, step, rows = all_operations[done], self.step[done], len(self) + 1
        follows = operation["follows"] & (self.step[done - 1] != NONE)
        changes_type = operation["machine"] != all_operations["machine"][done - 1]
        intercell = total_by(step, operation["intercell"] * follows, rows)
        intracell = total_by(step, operation["intracell"] * (follows & changes_type), rows)
        crossing, link, machine = np.abs(intercell - intracell), self._links(), np.zeros(rows, int)
        linked = total_by(link["step"], np.abs(link["intercell"] - link["intracell"]), rows)
        machine[step] = self.type_of(self.problem.operation_period[done], operation["machine"])
        return records(
            load=total_by(step, operation["hours"], rows) * self._copies_an_hour()[machine],
            intercell=intercell,
            intracell=intracell,
            detour=(crossing + np.roll(crossing, -1) + linked) / 2,
            machine=machine,
            first_link=offsets(np.bincount(link["step"], minlength=len(self))),
            follows=total_by(step, follows, rows) > 0,
        ), link

    def _by_type(self, values: Floats) -> Floats:
        """Add up an array of [period, machine]."""
        period, machine = np.nonzero(np.broadcast_to(self.layout[:, None] != NONE, values.shape))
        return total_by(self.type_of(period, machine), values[period, machine], self.types)

    def _copies_an_hour(self) -> Floats:
        """[type], with the margin."""
        workload, done = self.problem.workload, self.operations
        hours, own = np.zeros(workload.machine.shape), workload.machine["capacity"]
        visit = self.problem.operation_period[done], workload.operation["machine"][done]
        np.add.at(hours, visit, workload.operation["hours"][done])
        total, squares = self._by_type(hours), self._by_type(hours**2 / np.where(own > 0, own, np.inf))
        spread = np.sqrt(np.maximum(squares * self.capacity / np.maximum(total, 1e-9) ** 2 - 1, 0))
        return np.asarray((1 + MARGIN * spread) / np.where(self.capacity > 0, self.capacity, np.inf))

    def _links(self) -> Records:
        link, operation = self.problem.workload.link, self.problem.workload.operation
        origin = owners(np.append(operation["first_link"], len(link)))
        kept = (self.step[origin] != NONE) & (self.step[link["other"]] != NONE)
        link, origin = link[kept], origin[kept]
        pairs, pair = np.unique(self.step[origin] * len(self) + self.step[link["other"]], return_inverse=True)
        changes_type = operation["machine"][origin] != operation["machine"][link["other"]]
        return records(
            intercell=total_by(pair, link["intercell"], len(pairs)),
            intracell=total_by(pair, link["intracell"] * changes_type, len(pairs)),
            step=pairs // len(self),
            other=pairs % len(self),
        )
