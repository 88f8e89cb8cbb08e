"""A first arrangement that keeps the hard rules, or which of them cannot all hold.

One period settles it: an arrangement that keeps the rules can stand for the whole horizon.
"""

from bisect import bisect_left

import numpy as np

from cellplan.cellcore.arrays import Bools, Ints
from cellplan.cellcore.errors import Fault, InputError, refuse
from cellplan.cellcore.groups import shared_machine_faults
from cellplan.cellcore.models.integrated.arrangement.exactly import arrange_exactly
from cellplan.cellcore.models.integrated.arrangement.quickly import arrange_quickly
from cellplan.cellcore.models.integrated.arrangement.rules import HardRule, Limits, hard_rules
from cellplan.cellcore.models.integrated.fleet import least_copies
from cellplan.cellcore.models.integrated.stands import Fleet
from cellplan.cellcore.plant import Plant
from cellplan.cellcore.wording import counted


def first_arrangement(plant: Plant, fleet: Fleet) -> Ints:
    """[copy]: a cell for each copy that is needed, else NONE. Raises `InputError` if the rules clash."""
    refuse(shared_machine_faults(plant))
    copy, least = fleet.copy, least_copies(plant)
    needed = np.arange(len(copy)) - copy["first_copy"] < least[copy["machine"]]
    rules = list(hard_rules(plant, fleet))
    cell = _arrange(fleet, needed, rules)
    if cell is None:
        copies = int((needed & ~copy["shared"]).sum())
        raise InputError([_clash(plant, copies, _causes(fleet, needed, rules))])
    return np.where(needed & copy["shared"], fleet.cells, cell)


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
