"""The copies in each cell and period, at the least cost of moves and deficits (equations 7 to 13).

Types that no rule links are separate problems, and each is solved exactly.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from cellplan.cellcore.base.arrays import Ints, round_up
from cellplan.cellcore.base.errors import Fault, InputError
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plan.measures.deficit import Needs
from cellplan.cellcore.plant.groups import conflicting_units, ruled_groups, together_units
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.solvers.linear import minimise
from cellplan.cellcore.search.solvers.proof import Answer
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.threads import on_all_cores

LINKED_SECONDS = 10
"""The solver gets this long, even after the deadline, for linked types that have no greedy solution."""
COPIES, MOVED, DEFICIT, PRESENT = KINDS = range(4)


def copies_in_plant(plant: Plant) -> Ints:
    """[period, machine]: equation 15. Once bought, a copy stays."""
    return np.maximum.accumulate(plant.copies_needed)


def needs_by_period(plant: Plant, family: Ints, cells: int) -> list[Needs]:
    routes = plant.first_routes
    return on_all_cores(lambda t: Needs.of(plant, t, routes[t], family[t], cells), range(len(family)))


class MachineAssignment:
    def __init__(self, plant: Plant, family: Ints, names: Sequence[str]) -> None:
        self.plant, self.copies_in_plant = plant, copies_in_plant(plant)
        needs = needs_by_period(plant, family, len(names))
        self.hours = np.array([each.hours for each in needs])
        self.hour_cost = np.array([each.hour_cost for each in needs])
        unshared = (group[~plant.machines.shared[group]].tolist() for group in ruled_groups(plant))
        self.groups: list[list[int]] = list(filter(None, unshared))
        self.pinned = np.zeros(self.hours.shape, np.int64)
        today = plant.today
        for row in np.lexsort((today.copy, today.machine)):
            machine = today.machine[row]
            if plant.machines.fixed[machine] and today.cell[row] in names:
                room = self.pinned[:, machine].sum(axis=1) < self.copies_in_plant[:, machine]
                self.pinned[room, machine, names.index(today.cell[row])] += 1

    def cost(self, machines: list[int], copies: Ints) -> float:
        """The cost of moves and deficits, for those machines' copies [period, machine, cell]."""
        move_cost, hours = self.plant.machines.move_cost[:, machines], self.plant.machines.hours[:, machines]
        moved = np.abs(np.diff(copies, axis=0, prepend=0)).sum(axis=2)
        deficit = np.maximum(self.hours[:, machines] - hours[..., None] * copies, 0)
        return float((move_cost * moved).sum() + (deficit * self.hour_cost[:, machines]).sum())

    def solve(self, budget: Budget) -> Ints:
        """Return the copies [period, machine, cell]. Shared machines are left out."""
        copies = np.zeros(self.hours.shape, np.int64)
        for machines in self.groups:
            copies[:, machines] = self._solve_group(machines, budget)
        return copies

    def _solve_group(self, machines: list[int], budget: Budget) -> Ints:
        copies = None if budget.expired() else self.exactly(machines, budget).found
        if copies is None:
            alone = len(machines) == 1
            copies = self._never_moving(machines[0])[:, None] if alone else self._in_one_cell_each(machines)
        if copies is None:
            copies = self.exactly(machines, Budget.of(LINKED_SECONDS)).found
        if copies is None:
            names = listed(self.plant.machines.names[machines])
            raise InputError([Fault(f"no cells for {names} keep cells.together and cells.apart. Relax one.")])
        return copies

    def _in_one_cell_each(self, machines: list[int]) -> Ints | None:
        """Each unit takes the cell in which its absence would cost most, of those with no conflict."""
        rules, types = self.plant.rules, np.array(machines)
        unit = together_units(types, types, rules.together)
        conflicts = conflicting_units(types, unit, rules.apart)
        member = np.arange(unit.max() + 1)[:, None] == unit
        deficit_cost = member @ (self.hours[:, types] * self.hour_cost[:, types]).sum(axis=0)
        holds = member @ self.pinned[:, types].any(axis=0)  # [unit, cell]
        for each in np.flatnonzero(~holds.any(axis=1)):
            holds[each, np.where(conflicts[each] @ holds, -1, deficit_cost[each]).argmax()] = True
        if (holds.sum(axis=1) > 1).any() or (conflicts @ holds & holds).any():
            return None
        return np.asarray(self.copies_in_plant[:, types, None] * holds[unit])

    def _never_moving(self, machine: int) -> Ints:
        """Each new copy goes where the most cost is still unmet."""
        hours, hour_cost = self.hours[:, machine], self.hour_cost[:, machine]
        a_copy, copies = self.plant.machines.hours[:, machine, None], self.pinned[:, machine].copy()
        for period, count in enumerate(self.copies_in_plant[:, machine]):
            for _ in range(count - copies[period].sum()):
                saved = hour_cost * np.clip(hours - a_copy * copies, 0, a_copy)
                copies[period:, saved[period:].sum(axis=0).argmax()] += 1
        return copies

    def exactly(self, machines: list[int], budget: Budget) -> Answer[Ints]:
        """Solve the integer program. Its variables are [kind, period, machine, cell]."""
        plant, hours = self.plant, self.hours[:, machines]
        periods, types, cells = hours.shape
        size, every = hours.size, sparse.eye_array(len(KINDS) * hours.size, format="csr")
        copies, moved, deficit, present = (every[kind * size : (kind + 1) * size] for kind in KINDS)

        def spread(values: Any) -> Any:
            return np.repeat(values[:, machines], cells)

        def times(factors: Any, rows: Any) -> Any:
            return sparse.diags_array(factors * 1.0) @ rows

        def summed(weights: Any, rows: Any) -> Any:
            """Over the machines, in each period and cell."""
            in_a_period = sparse.kron([weights * 1.0], sparse.eye_array(cells))
            return sparse.kron(sparse.eye_array(periods), in_a_period) @ rows

        change = copies - sparse.eye_array(size, k=-types * cells) @ copies
        a_copy, needed = spread(plant.machines.hours), hours.ravel()
        owned = self.copies_in_plant[:, machines].ravel()
        full = round_up(needed / np.where(a_copy > 0, a_copy, np.inf))
        last_copy = needed - a_copy * (full - 1)
        fixed = spread(np.tile(plant.machines.fixed, (periods, 1)))
        constraints = [
            LinearConstraint(
                sparse.kron(sparse.eye_array(periods * types), np.ones((1, cells))) @ copies, owned, owned
            ),
            LinearConstraint(copies, self.pinned[:, machines].ravel()),
            LinearConstraint(moved - change, 0),
            LinearConstraint(moved + change, 0),
            LinearConstraint(times(fixed, change), 0),
            LinearConstraint(deficit + times(a_copy, copies), needed),
            # No whole number of copies breaks this, and with it the solver seldom has to branch.
            LinearConstraint(deficit + times(last_copy, copies), last_copy * full),
            LinearConstraint(copies - present, 0),
            LinearConstraint(times(spread(self.copies_in_plant), present) - copies, 0),
            LinearConstraint(present, 0, 1),
        ]
        for group in filter(set(machines).intersection, plant.rules.apart):
            constraints.append(LinearConstraint(summed(np.isin(machines, group), present), 0, 1))
        together = filter(set(machines).intersection, plant.rules.together)
        for first, other in ((group[0], other) for group in together for other in group[1:]):
            differ = np.equal(machines, first) * 1 - np.equal(machines, other)
            constraints.append(LinearConstraint(summed(differ, present), 0, 0))
        costs, whole = np.zeros((len(KINDS), size)), np.zeros((len(KINDS), size), bool)
        costs[MOVED], costs[DEFICIT] = spread(plant.machines.move_cost), self.hour_cost[:, machines].ravel()
        whole[COPIES], whole[PRESENT] = True, types > 1
        bound, values = minimise(costs.ravel(), constraints, whole=whole.ravel(), budget=budget)
        found = None if values is None else np.rint(values[:size]).astype(np.int64).reshape(hours.shape)
        return Answer(bound, found)
