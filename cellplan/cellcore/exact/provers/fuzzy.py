"""The fuzzy model's last stage, which alone has the objective: the machines for the families found.

Types that no rule links are separate programs.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from cellplan.cellcore.arrays import Floats, Ints, round_up
from cellplan.cellcore.exact.program import Program, Variable, Variables, improve, total
from cellplan.cellcore.exact.proof import Answer, Prover
from cellplan.cellcore.groups import ruled_groups
from cellplan.cellcore.measures.deficit import needs
from cellplan.cellcore.measures.period import period_views
from cellplan.cellcore.models.common.placements import place_copies
from cellplan.cellcore.plan import NONE, Plan, make_plan
from cellplan.cellcore.plant import Plant
from cellplan.cellcore.search.budget import Budget


class FuzzyProver(Prover):
    def notices(self, plant: Plant) -> Iterable[str]:
        yield (
            "The bound and the proof hold for the families found, each in its cell. "
            "The fuzzy model chooses those by likeness and balance, so other families may cost less."
        )

    def prove(self, plant: Plant, start: Plan, objective: float, frozen: int, budget: Budget) -> Answer[Plan]:
        stage = _Stage(plant, start)
        copies, bound = stage.copies.copy(), objective
        for group in ruled_groups(plant):
            if machines := [machine for machine in group.tolist() if not plant.machines.shared[machine]]:
                cost = float(stage.costs[machines].sum())
                attempt = partial(stage.beat, machines, cost, budget)
                answer = improve(cost, float(stage.least_costs[machines].sum()), attempt)
                bound -= cost - answer.bound
                if answer.found is not None:
                    copies[:, np.array(machines)[:, None], stage.cells] = answer.found
        if np.array_equal(copies, stage.copies):
            return Answer(bound)
        placement, index = place_copies(plant, start.placement.cell_names, copies)
        plan = make_plan(plant, placement, route=start.route, family=np.append(index, NONE)[start.family])
        return Answer(bound, replace(plan, membership=start.membership))


class _Stage:
    """Arrays are [period, machine, cell], but costs are by machine."""

    def __init__(self, plant: Plant, start: Plan) -> None:
        views = period_views(plant, start)
        self.plant, self.names = plant, start.placement.cell_names
        self.cells = np.flatnonzero(start.placement.real_cells)
        self.copies = np.array([view.copies for view in views])
        self.stock = self.copies.sum(axis=2)
        needed, a_copy = [needs(view) for view in views], plant.machines.hours
        self.hours = np.array([each.hours for each in needed])
        self.hour_cost = np.array([each.hour_cost for each in needed])
        deficits = [
            each.deficit_hours(*rest) for each, *rest in zip(needed, self.copies, a_copy, strict=True)
        ]
        moved = np.abs(np.diff(self.copies, axis=0, prepend=0)).sum(axis=2)
        self.costs: Floats = (plant.machines.move_cost * moved + (deficits * self.hour_cost).sum(axis=2)).sum(
            axis=0
        )
        self.least_costs: Floats = (plant.machines.move_cost * np.diff(self.stock, axis=0, prepend=0)).sum(
            axis=0
        )

    def beat(self, machines: Sequence[int], cost: float, budget: Budget) -> Answer[Ints]:
        in_all = (self.hours * self.hour_cost)[:, machines].max() * (1 + self.stock[-1, machines].max())
        program = Program(cost, budget, largest_cost=2 * float(in_all))
        program.checkpoint(8 * len(self.stock) * len(machines) * len(self.cells))
        copies = np.stack([self._copies_of(program, machine) for machine in machines], axis=1)
        if len(machines) > 1:
            self._keep_groups(program, machines, copies)
        return program.minimise(lambda values: values(copies))

    def _copies_of(self, program: Program, machine: int) -> Variables:
        """[period, cell]."""
        machines, today = self.plant.machines, self.plant.today
        before: Variables = np.zeros(len(self.cells), object)
        copies = np.array([program.integers(stock, len(self.cells)) for stock in self.stock[:, machine]])
        for period, (now, stock) in enumerate(zip(copies, self.stock[:, machine].tolist(), strict=True)):
            program.checkpoint()
            program.add(total(now) == stock)
            placed_today = today.cell[(today.machine == machine) & (today.copy <= stock)]
            for here, earlier, cell in zip(now, before, self.cells.tolist(), strict=True):
                moved = program.new_int_var(0, stock, "")
                program.add(moved >= here - earlier)
                program.add(moved >= earlier - here)
                program.charge(machines.move_cost[period, machine], moved)
                self._charge_deficit(program, (period, machine, cell), here)
                if machines.fixed[machine]:
                    program.add(here >= earlier)
                    program.add(here >= int(np.sum(placed_today == self.names[cell])))
            before = now
        return copies

    def _charge_deficit(self, program: Program, pool: tuple[int, int, int], copies: Variable) -> None:
        hours, rate, a_copy = self.hours[pool], self.hour_cost[pool], self.plant.machines.hours[pool[:2]]
        if not hours * rate:
            return
        a_copy = min(a_copy, hours)
        short = int(round_up(np.array(hours / a_copy))) - 1  # the most copies that leave a deficit
        last = program.units(rate * (hours - a_copy * short))
        deficit = program.new_int_var(0, program.ceiling, "")
        program.add(deficit >= program.units(rate * hours) + program.units(-rate * a_copy) * copies)
        # No whole number of copies breaks this, and it makes the linear relaxation tight.
        program.add(deficit >= last * (short + 1 - copies))
        program.charge_units(1, deficit)

    def _keep_groups(self, program: Program, machines: Sequence[int], copies: Variables) -> None:
        has = program.flags(*copies.shape)
        for flag, count in zip(has.ravel(), copies.ravel(), strict=True):
            program.add(count >= flag)
            program.add(count == 0).only_enforce_if(~flag)
        for in_cell in has.transpose(0, 2, 1).reshape(-1, len(machines)):
            flags = dict(zip(machines, in_cell, strict=True))
            for group in self.plant.rules.apart:
                program.add_at_most_one([flags[machine] for machine in group if machine in flags])
            for group in self.plant.rules.together:
                for first, second in pairwise(machine for machine in group if machine in flags):
                    program.add(flags[first] == flags[second])


PROVER = FuzzyProver()
