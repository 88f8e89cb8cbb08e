"""A first arrangement that keeps the hard rules, or which of them cannot all hold.

One period settles it: an arrangement that keeps the rules can stand for the whole horizon.
"""

import math
from bisect import bisect_left

import numpy as np

from cellplan.cellcore.arrays import Bools, Ints, total_by
from cellplan.cellcore.errors import Fault, InputError, refuse
from cellplan.cellcore.groups import shared_machine_faults
from cellplan.cellcore.models.integrated.arrangement.exactly import arrange_exactly
from cellplan.cellcore.models.integrated.arrangement.quickly import arrange_quickly
from cellplan.cellcore.models.integrated.arrangement.rules import HardRule, Limits, hard_rules
from cellplan.cellcore.models.integrated.stands import Fleet
from cellplan.cellcore.plan import NONE
from cellplan.cellcore.plant import Plant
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
    rules = list(hard_rules(plant, fleet))
    cells = plant.rules.count or math.ceil(len(loose) / fleet.max_machines)
    fits = cells * fleet.min_machines <= len(loose) <= cells * fleet.max_machines
    if fits and all(rule.kind in ("count", "min", "max") for rule in rules):
        cell[loose] = np.arange(len(loose)) % max(1, cells)
        return cell
    solved = _arrange(fleet, needed, rules)
    if solved is None:
        raise InputError([_clash(plant, len(loose), _causes(fleet, needed, rules))])
    return np.where(copy["shared"], cell, solved)


def _arrange(fleet: Fleet, needed: Bools, rules: list[HardRule]) -> Ints | None:
    limits = Limits.of(fleet, rules)
    cell = arrange_quickly(fleet, needed, limits)
    return arrange_exactly(fleet, needed, limits) if cell is None else cell


def _causes(fleet: Fleet, needed: Bools, rules: list[HardRule]) -> list[HardRule]:
    """Rules that clash, none of which the clash can do without."""
    causes: list[HardRule] = []

    def clash_up_to(last: int) -> bool:
        return _arrange(fleet, needed, [*rules[: last + 1], *causes]) is None

    # The shortest run of rules that clashes ends in a cause, and the other causes come before it.
    last = len(rules)
    while last and not clash_up_to(-1):
        last = bisect_left(range(last - 1), True, key=clash_up_to)
        causes.insert(0, rules[last])
    return causes


def _clash(plant: Plant, copies: int, causes: list[HardRule]) -> Fault:
    size = f"{counted(copies, 'machine')} to place"
    size += ", not counting shared ones" * bool(plant.machines.shared.any())
    texts = "; ".join(rule.text for rule in causes)
    clash = "these rules cannot all hold" if len(causes) > 1 else "this rule cannot hold"
    return Fault(f"{clash}, with {size}: {texts}. Loosen or remove {'one' if len(causes) > 1 else 'it'}.")
