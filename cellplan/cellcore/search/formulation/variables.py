"""The decisions: how many copies each cell has, which routes are taken, and where each step is done."""

from functools import cached_property

import numpy as np

from cellplan.cellcore.base.arrays import Ints, members
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.formulation.scope import Scope
from cellplan.cellcore.search.solvers.cpsat import Program, Variable, Variables, total

CONSTRAINTS_A_POOL = 4


class CellVariables:
    """One period's cells. Copies of a type are alike, so they are counted and not told apart."""

    def __init__(self, program: Program, plant: Plant, scope: Scope) -> None:
        machines, cells = len(plant.machines), len(scope.cell_names)
        program.checkpoint(CONSTRAINTS_A_POOL * machines * cells)
        self.program, self.plant, self.scope = program, plant, scope
        self.has = program.flags(machines, cells)
        self.copies = self.has.copy()  # [machine, cell]
        self.stock = np.empty(machines, object)  # [machine]: in the whole plant
        self.open = program.flags(cells)
        self.meetings: dict[tuple[int, int], Variable] = {}
        for machine in range(machines):
            self._count_copies(machine)

    @cached_property
    def sizes(self) -> list[Variable]:
        return [total(copies) for copies in self.copies.T]

    def meet(self, first: int, second: int) -> Variable:
        """Return a flag that implies that two types share a cell. For single machines, the converse holds."""
        pair = (min(first, second), max(first, second))
        if pair not in self.meetings:
            self.meetings[pair] = flag = self.program.new_bool_var("")
            single = self.scope.single
            for one, other in (pair, pair[::-1]):
                if single[one]:
                    follows(self.program, flag, self.has[one], self.has[other])
            if single[first] and single[second]:
                detects(self.program, flag, self.has[first], self.has[second])
        return self.meetings[pair]

    def _count_copies(self, machine: int) -> None:
        program, scope = self.program, self.scope
        fewest, most = int(scope.fewest_copies[machine]), int(scope.most_copies[machine])
        self.stock[machine] = program.new_int_var(fewest, most, "")
        if self.plant.machines.shared[machine]:
            program.add(total(self.has[machine]) == 0)
            return
        if (most_here := min(most, scope.most_in_a_cell)) > 1:
            self.copies[machine] = program.integers(most_here, len(self.open))
            for copies, has in zip(self.copies[machine], self.has[machine], strict=True):
                program.add(copies >= has)
                program.add(copies <= most_here * has)
        program.add(total(self.copies[machine]) == self.stock[machine])


class RoutingVariables:
    """One period's routes, and the cell of each of their steps."""

    def __init__(self, cells: CellVariables, period: int) -> None:
        program, plant = cells.program, cells.plant
        self.cells, self.period = cells, period
        self.routes = plant.usable_routes(period)
        self.steps, route_of_step = members(plant.routes.first_step, self.routes)
        self.machine = plant.steps.machine[self.steps]
        self.has_choice = ~(cells.scope.single | plant.machines.shared)[self.machine]
        program.checkpoint(len(self.steps) + CONSTRAINTS_A_POOL * self.has_choice.sum() * len(cells.open))
        self.taken = self._choose_routes()  # [route]
        self.done = self.taken[route_of_step]  # [step]
        self.where = cells.has[self.machine]  # [step, cell]; without a choice, even if the step is not done
        for step in np.flatnonzero(~cells.scope.single[self.machine]):
            self._send(int(step))

    def _choose_routes(self) -> Variables:
        program, parts = self.cells.program, self.cells.plant.routes.part[self.routes]
        taken = np.full(len(self.routes), None)
        for alternatives in np.split(np.arange(len(parts)), np.flatnonzero(np.diff(parts)) + 1):
            if len(alternatives) == 1:
                taken[alternatives[0]] = program.true
            elif len(alternatives):
                taken[alternatives] = program.flags(len(alternatives))
                program.add_exactly_one(taken[alternatives].tolist())
        return taken

    def _send(self, step: int) -> None:
        cells, program, machine = self.cells, self.cells.program, self.machine[step]
        program.checkpoint()
        if not self.has_choice[step]:
            program.add(cells.stock[machine] >= self.done[step])
            return
        self.where[step] = program.flags(len(cells.open))
        program.add_exactly_one(~self.done[step], *self.where[step])
        for here, has in zip(self.where[step], cells.has[machine], strict=True):
            program.add_implication(here, has)


def horizon_variables(program: Program, plant: Plant, scope: Scope) -> list[RoutingVariables]:
    return [RoutingVariables(CellVariables(program, plant, scope), at) for at in range(len(plant.periods))]


class Families:
    """The cell of each part, if it has one."""

    def __init__(self, cells: CellVariables, parts: Ints) -> None:
        cells.program.checkpoint(len(parts) * len(cells.open))
        self.cells = cells
        self.cell = dict(zip(parts.tolist(), cells.program.flags(len(parts), len(cells.open)), strict=True))
        self._inside: dict[tuple[int, int], Variable] = {}
        for flags in self.cell.values():
            cells.program.add_at_most_one(flags.tolist())

    def inside(self, part: int, machine: int) -> Variable:
        """Whether a single machine is in the part's cell."""
        if (part, machine) not in self._inside:
            program, family, has = self.cells.program, self.cell[part], self.cells.has[machine]
            program.checkpoint()
            self._inside[part, machine] = flag = program.new_bool_var("")
            program.add(flag <= total(has))
            follows(program, flag, has, family)
            follows(program, flag, family, has)
            detects(program, flag, has, family)
        return self._inside[part, machine]


def follows(program: Program, flag: Variable, leader: Variables, follower: Variables) -> None:
    """With `flag`, the follower is in any cell that the leader is in."""
    for here, there in zip(leader, follower, strict=True):
        program.add_bool_or(~flag, ~here, there)


def detects(program: Program, flag: Variable, first: Variables, second: Variables) -> None:
    """`flag` is set if both are in one cell."""
    for here, there in zip(first, second, strict=True):
        program.add_bool_or(~here, ~there, flag)
