"""A first arrangement that keeps the hard rules, or which of them cannot all hold.

One period settles it: an arrangement that keeps the rules can stand for the whole horizon.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cellplan.cellcore.arrays import Ints, total_by
from cellplan.cellcore.errors import Fault, InputError, refuse
from cellplan.cellcore.groups import shared_machine_faults
from cellplan.cellcore.models.integrated.stands import Fleet
from cellplan.cellcore.plan import NONE
from cellplan.cellcore.plant import Plant
from cellplan.cellcore.search.linear import IntegerProgram
from cellplan.cellcore.wording import counted, listed


def least_copies(plant: Plant) -> Ints:
    """[machine]: those owned, and one of each type without which some part has no route."""
    machines, routes = plant.machines, plant.routes
    least = machines.owned.copy()
    if least.all():
        return least

    def lacks(wanting: np.ndarray) -> np.ndarray:
        return total_by(plant.step_route, wanting[plant.steps.machine].astype(float), len(routes)) > 0

    impossible, stranded = lacks((least == 0) & ~machines.for_sale), set()
    for period in range(len(plant.periods)):
        usable = plant.usable_routes(period)
        for part in np.setdiff1d(routes.part[usable], routes.part[usable[~lacks(least == 0)[usable]]]):
            possible = usable[(routes.part[usable] == part) & ~impossible[usable]]
            if len(possible):
                wanted = plant.steps.machine[plant.step_route == possible[0]]
                least[wanted] = np.maximum(least[wanted], 1)
            else:
                stranded.add(part)
    if stranded:
        steps = np.isin(routes.part[plant.step_route], list(stranded))
        lacking = np.intersect1d(
            plant.steps.machine[steps], np.flatnonzero((least == 0) & ~machines.for_sale)
        )
        message = (
            f"{listed(plant.parts.names[sorted(stranded)])} cannot be made: the plant has 0 copies of "
            f"{listed(machines.names[lacking])}. Give the machines table a copy or a purchase_cost."
        )
        raise InputError([Fault(message)])
    return least


def first_arrangement(plant: Plant, fleet: Fleet) -> Ints:
    """[copy]: a cell for each copy that is needed, else NONE. Raises `InputError` if the rules clash."""
    refuse(shared_machine_faults(plant))
    copy, least = fleet.copy, least_copies(plant)
    needed = np.arange(len(copy)) - copy["first_copy"] < least[copy["machine"]]
    cell = np.where(needed & copy["shared"], fleet.cells, NONE)
    loose = np.flatnonzero(needed & ~copy["shared"])
    rules = list(_rules(plant, fleet))
    cells = plant.rules.count or math.ceil(len(loose) / fleet.max_machines)
    fits = cells * fleet.min_machines <= len(loose) <= cells * fleet.max_machines
    if fits and all(rule.kind in ("count", "min", "max") for rule in rules):
        cell[loose] = np.arange(len(loose)) % max(1, cells)
        return cell
    arrangement = _Arrangement(plant, fleet, least)
    solved = arrangement.solve(rules)
    if solved is None:
        raise InputError([arrangement.explain(rules)])
    return np.where(copy["shared"], cell, solved)


class _Rule(NamedTuple):
    kind: str
    text: str
    machines: tuple[int, ...] = ()


def _rules(plant: Plant, fleet: Fleet) -> Iterator[_Rule]:
    rules, names, today = plant.rules, plant.machines.names, plant.today
    if rules.count:
        yield _Rule("count", f"cells.count = {rules.count}")
    if rules.min_machines > 1:
        yield _Rule("min", f"cells.min_machines = {rules.min_machines}")
    if rules.max_machines:
        assumed = " (assumed)" * (plant.settings.cells.max_machines is None)
        yield _Rule("max", f"cells.max_machines = {rules.max_machines}{assumed}")
    for kind, groups in (("together", rules.together), ("apart", rules.apart)):
        for group in groups:
            if len(real := tuple(machine for machine in group if not plant.machines.shared[machine])) > 1:
                yield _Rule(kind, f"cells.{kind} has {listed(names[list(real)], most=20)}", real)
    for machine in np.unique(today.machine[(plant.machines.fixed & ~plant.machines.shared)[today.machine]]):
        where = listed(dict.fromkeys(today.cell[today.machine == machine]))
        yield _Rule("fixed", f"{names[machine]} is fixed in cell {where}", (machine,))
    if len(today) > fleet.max_moves:
        yield _Rule("moves", f"replan.max_moves = {fleet.max_moves}, from today's layout")


@dataclass(frozen=True)
class _Arrangement:
    """An integer program over how many copies of each kind stand in each cell.

    A type that a rule names is a kind of its own. All the others are alike, and make up the last kind.
    """

    plant: Plant
    fleet: Fleet
    least: Ints

    def solve(self, rules: list[_Rule]) -> Ints | None:
        fleet, copy = self.fleet, self.fleet.copy
        named = sorted({machine for rule in rules for machine in rule.machines})
        kind = np.full(len(self.least), len(named))
        kind[named] = np.arange(len(named))
        kind_of = np.where(copy["shared"], NONE, kind[copy["machine"]])
        needed = np.arange(len(copy)) - copy["first_copy"] < self.least[copy["machine"]]
        kinds = [np.flatnonzero(kind_of == each) for each in range(len(named) + 1)]
        kinds_of_rule, cells = {rule.kind for rule in rules}, fleet.cells
        if self.plant.rules.count and "count" not in kinds_of_rule:
            cells += len(named) + math.ceil(len(copy) / fleet.max_machines)
        today = np.array([np.bincount(copy["today"][own] + 1, minlength=cells + 1)[1:] for own in kinds])

        program, most = IntegerProgram(), np.array([len(own) for own in kinds])[:, None]
        stand = program.variables(today.shape, most, cost=1)
        holds, used = program.variables(today.shape, 1), program.variables((cells,), 1)
        stay = program.variables(today.shape, today)
        for each, own in enumerate(kinds):
            program.require([(1, stand[each])], needed[own].sum(), len(own))
            for cell in range(cells):
                program.require([(1, stand[each, cell]), (-1, stay[each, cell])], low=0)
                program.require([(1, stand[each, cell]), (-1, holds[each, cell])], low=0)
                program.require([(1, stand[each, cell]), (-len(own), holds[each, cell])], high=0)
        smallest = fleet.min_machines if "min" in kinds_of_rule else 1
        largest = min(len(copy), fleet.max_machines) if "max" in kinds_of_rule else len(copy)
        for cell in range(cells):
            program.require([(1, stand[:, cell]), (-smallest, used[cell])], low=0)
            program.require([(1, stand[:, cell]), (-largest, used[cell])], high=0)
        for rule in rules:
            members = kind[list(rule.machines)]
            if rule.kind == "count":
                program.require([(1, used)], fleet.cell_count, fleet.cell_count)
            elif rule.kind == "moves":
                program.require([(1, stay)], low=today.sum() - fleet.max_moves)
            elif rule.kind == "fixed":
                program.require([(1, stay[members])], low=today[members].sum())
            for cell in range(cells):
                if rule.kind == "together":
                    for one, other in pairwise(members):
                        program.require([(1, holds[one, cell]), (-1, holds[other, cell])], 0, 0)
                elif rule.kind == "apart":
                    program.require([(1, holds[members, cell])], high=1)
        values = program.minimise()
        return None if values is None else self._deal(kinds, needed, values[stand])

    def _deal(self, kinds: list[Ints], needed: np.ndarray, room: Ints) -> Ints:
        """Copies keep today's cell where it has room for their kind; spare ones come last."""
        today, cell = self.fleet.copy["today"], np.full(len(needed), NONE)
        for own, left in zip(kinds, room, strict=True):
            for copy in own[today[own] != NONE]:
                if left[today[copy]]:
                    cell[copy] = today[copy]
                    left[today[copy]] -= 1
            waiting = own[cell[own] == NONE]
            places = np.repeat(np.arange(len(left)), left)
            cell[waiting[np.argsort(~needed[waiting], kind="stable")][: len(places)]] = places
        return cell

    def explain(self, rules: list[_Rule]) -> Fault:
        """Drops each rule that the clash does not need, so that only its causes are named."""
        clashing = rules
        for rule in reversed(rules):
            others = [other for other in clashing if other is not rule]
            if self.solve(others) is None:
                clashing = others
        machines = self.plant.machines
        copies = counted(int(self.least[~machines.shared].sum()), "machine")
        size = f"{copies} to place" + ", not counting shared ones" * bool(machines.shared.any())
        texts = "; ".join(rule.text for rule in clashing)
        clash = "these rules cannot all hold" if len(clashing) > 1 else "this rule cannot hold"
        return Fault(
            f"{clash}, with {size}: {texts}. Loosen or remove {'one' if len(clashing) > 1 else 'it'}."
        )
