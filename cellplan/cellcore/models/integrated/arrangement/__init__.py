"""Finding a first assignment that keeps the hard rules, or the rules that cannot all hold.

One period is enough: an assignment that keeps the rules can be held for the whole horizon.
"""

from bisect import bisect_left

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Ints
from cellplan.cellcore.base.errors import Fault, InputError, refuse
from cellplan.cellcore.base.text import counted
from cellplan.cellcore.models.integrated.arrangement.greedy import arrange_quickly
from cellplan.cellcore.models.integrated.arrangement.integer_program import arrange_exactly
from cellplan.cellcore.models.integrated.arrangement.rules import HardRule, Limits, hard_rules
from cellplan.cellcore.models.integrated.equipment import Equipment, least_copies
from cellplan.cellcore.plant.groups import shared_machine_faults
from cellplan.cellcore.plant.plant import Plant


def first_arrangement(plant: Plant, equipment: Equipment) -> Ints:
    """[copy]: a cell for each copy that is needed, else NONE. Raises `InputError` if the rules clash."""
    refuse(shared_machine_faults(plant))
    copy, least = equipment.copy, least_copies(plant)
    needed = np.arange(len(copy)) - copy["first_copy"] < least[copy["machine"]]
    rules = list(hard_rules(plant, equipment))
    cell = _arrange(equipment, needed, rules)
    if cell is None:
        copies = int((needed & ~copy["shared"]).sum())
        raise InputError([_clash(plant, copies, _causes(equipment, needed, rules))])
    return np.where(needed & copy["shared"], equipment.cells, cell)


def _arrange(equipment: Equipment, needed: Bools, rules: list[HardRule]) -> Ints | None:
    limits = Limits.of(equipment, rules)
    cell = arrange_quickly(equipment, needed, limits)
    return arrange_exactly(equipment, needed, limits) if cell is None else cell


def _causes(equipment: Equipment, needed: Bools, rules: list[HardRule]) -> list[HardRule]:
    """Return a minimal set of rules that clash."""
    causes: list[HardRule] = []

    def clash_up_to(last: int) -> bool:
        return _arrange(equipment, needed, [*rules[: last + 1], *causes]) is None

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
