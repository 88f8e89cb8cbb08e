"""Finding a first assignment that keeps the hard rules, or the rules that cannot all hold.

One period is enough: an assignment that keeps the rules can be held for the whole horizon.
"""

from bisect import bisect_left
from collections.abc import Hashable, Iterator

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Ints
from cellplan.cellcore.base.errors import MOST_FAULTS_OF_A_KIND, Fault, InputError, OutOfTimeError, refuse
from cellplan.cellcore.base.text import counted
from cellplan.cellcore.models.integrated.arrangement.clustering import clustered
from cellplan.cellcore.models.integrated.arrangement.greedy import arrange_quickly
from cellplan.cellcore.models.integrated.arrangement.integer_program import arrange_exactly
from cellplan.cellcore.models.integrated.arrangement.rules import HardRule, Limits, hard_rules
from cellplan.cellcore.models.integrated.equipment import (
    Equipment,
    build_equipment,
    least_copies,
    possible_cells,
    possible_copies,
)
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.plant.groups import shared_machine_faults
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.plant.simplified import without_floor
from cellplan.cellcore.search.floor.checks import check_floor
from cellplan.cellcore.search.stopping.budget import Budget

CHECKING_SHARE = 0.05
"""The share of the time limit for the check before a search. What it leaves open, the search settles."""
LEAST_SECONDS = 0.2
"""The time that an arrangement gets even when none is left, as there is no plan without one."""
FEWEST_TO_CLUSTER = 100
MOST_REMEMBERED = 16

_remembered: dict[Hashable, Ints] = {}
"""The check, each period and the horizon all ask for the same arrangement."""


def first_arrangement(plant: Plant, equipment: Equipment, budget: Budget | None = None) -> Ints:
    """[copy]: a cell for each copy that is needed, else NONE. Raises `InputError` if the rules clash.

    Without a budget, it has the time of a check.
    """
    refuse(shared_machine_faults(plant))
    copy, least = equipment.copy, least_copies(plant)
    needed = np.arange(len(copy)) - copy["first_copy"] < least[copy["machine"]]
    rules, copies = list(hard_rules(plant, equipment)), int((needed & ~copy["shared"]).sum())
    seconds = budget.seconds_left if budget else CHECKING_SHARE * plant.settings.search.time_limit
    limit = Budget.of(seconds).at_least(LEAST_SECONDS)
    cell = _arrange(equipment, needed, rules, limit)
    if cell is None and limit.was_cut_short:
        raise OutOfTimeError([_undecided(rules, copies)])
    if cell is None:
        raise InputError([_clash(plant, copies, _causes(equipment, needed, rules, limit))])
    if budget and limit.was_cut_short:
        budget.cut_short()
    return np.where(needed & copy["shared"], equipment.cells, cell)


def needed_copies(plant: Plant, budget: Budget | None = None) -> Ints:
    """[machine]: the copies that are owned, and those that the routes or the cell rules require."""
    copies, plant = possible_copies(plant), without_floor(plant) if plant.settings.floor.given else plant
    equipment = build_equipment(plant, copies, possible_cells(plant, copies))
    placed = first_arrangement(plant, equipment, budget) != NONE
    return np.bincount(equipment.copy["machine"][placed], minlength=len(copies))


def arrangement_faults(plant: Plant) -> Iterator[Fault]:
    """Yield the cell rules that clash, and whatever keeps the needed copies off the floor."""
    needed = plant.machines.owned
    try:
        needed = needed_copies(plant)
    except OutOfTimeError:
        pass  # the search has more time
    except InputError as error:
        yield from error.faults
    if plant.settings.floor.given:
        yield from check_floor(plant, needed)


def clustered_arrangement(plant: Plant, equipment: Equipment, first: Ints, budget: Budget) -> Ints | None:
    """Regroup the copies of a first arrangement by their trips. None if the plant is small, or that fails."""
    loose = (first != NONE) & ~equipment.copy["shared"]
    if loose.sum() < FEWEST_TO_CLUSTER:
        return None
    near, limits = first.copy(), Limits.of(equipment, list(hard_rules(plant, equipment)))
    used = np.unique(first[loose])
    near[loose] = used[clustered(plant, equipment.copy["machine"][loose], len(used))]
    near = np.where(equipment.copy["fixed"], first, near)
    cell = arrange_quickly(equipment, loose, limits, budget.at_least(LEAST_SECONDS), near)
    return None if cell is None else np.where(loose, cell, first)


def _arrange(equipment: Equipment, needed: Bools, rules: list[HardRule], budget: Budget) -> Ints | None:
    limits = Limits.of(equipment, rules)
    columns = (needed, equipment.copy["machine"], equipment.copy["today"], equipment.copy["shared"])
    key = (limits, *(column.tobytes() for column in columns))
    cell = _remembered.get(key)
    for arrange in (arrange_quickly, arrange_exactly):
        cell = arrange(equipment, needed, limits, budget) if cell is None else cell
    if cell is not None and not budget.was_cut_short:
        if len(_remembered) >= MOST_REMEMBERED:
            _remembered.clear()
        _remembered[key] = cell
    return cell


def _causes(equipment: Equipment, needed: Bools, rules: list[HardRule], budget: Budget) -> list[HardRule]:
    """Return a set of rules that clash. It is minimal unless time runs out."""
    causes: list[HardRule] = []

    def clash_up_to(last: int) -> bool:
        if budget.was_cut_short:
            return False
        chosen = [*rules[: last + 1], *causes]
        return _arrange(equipment, needed, chosen, budget) is None and not budget.was_cut_short

    # The shortest run of rules that clashes ends in a cause, and the other causes come before it.
    last = len(rules)
    while last and not clash_up_to(-1):
        last = bisect_left(range(last - 1), True, key=clash_up_to)
        causes.insert(0, rules[last])
    return causes


def _undecided(rules: list[HardRule], copies: int) -> Fault:
    return Fault(
        f"time ran out before a way was found to put {counted(copies, 'machine')} in cells that keep these "
        f"rules: {_texts(rules)}. Raise search.time_limit, or loosen a rule."
    )


def _texts(rules: list[HardRule]) -> str:
    texts, more = [rule.text for rule in rules[:MOST_FAULTS_OF_A_KIND]], len(rules) - MOST_FAULTS_OF_A_KIND
    return "; ".join(texts) + f"; and {more:,} more" * (more > 0)


def _clash(plant: Plant, copies: int, causes: list[HardRule]) -> Fault:
    size = f"{counted(copies, 'machine')} to place"
    size += ", not counting shared ones" * bool(plant.machines.shared.any())
    texts = _texts(causes)
    clash = "these rules cannot all hold" if len(causes) > 1 else "this rule cannot hold"
    return Fault(f"{clash}, with {size}: {texts}. Loosen or remove {'one' if len(causes) > 1 else 'it'}.")
