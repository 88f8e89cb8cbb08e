"""The groups of machines that `cells.together` and `cells.apart` name, as every model reads them."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Ints
from cellplan.cellcore.base.errors import Fault
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.plant import Plant

Groups = tuple[tuple[int, ...], ...]


def together_groups(plant: Plant) -> list[Ints]:
    """Partition the machines into the groups that must share a cell."""
    return _linked(plant, plant.rules.together)


def ruled_groups(plant: Plant) -> list[Ints]:
    """Partition the machines into the groups that `together` or `apart` rules connect."""
    return _linked(plant, (*plant.rules.together, *plant.rules.apart))


def together_units(machine: Ints, cell: Ints, together: Groups) -> Ints:
    """[copy]: its unit. Types that stand together make as many units as the scarcest has copies.

    Copies are matched in the order of `cell`, so those that share one tend to share a unit.
    """
    unit = np.arange(len(machine))
    for group in merge_overlapping(together):
        members = [np.flatnonzero(machine == each) for each in sorted(group)]
        scarcest = min(members, key=len)
        for own in members if len(scarcest) else ():
            in_order = own[np.argsort(cell[own], kind="stable")]
            unit[in_order] = scarcest[np.arange(len(own)) % len(scarcest)]
    return np.unique(unit, return_inverse=True)[1]


def conflicting_units(machine: Ints, unit: Ints, apart: Groups) -> Bools:
    """[unit, unit]: those that may not share a cell, from the machine and the unit of each copy."""
    conflicts = np.zeros((unit.max(initial=-1) + 1,) * 2, bool)
    for group in apart:
        for one, other in permutations([unit[machine == each] for each in group], 2):
            conflicts[np.ix_(one, other)] = True
    return conflicts


def shared_machine_faults(plant: Plant) -> Iterator[Fault]:
    """Yield the rules that cannot hold because the shared cell has all shared machines and no others."""
    names, shared, conflict = plant.machines.names, plant.machines.shared, "these rules cannot both hold"
    for group in map(np.array, plant.rules.together):
        if shared[group].any() and not shared[group].all():
            outside, inside = listed(names[group[shared[group]]]), listed(names[group[~shared[group]]])
            yield Fault(f"{conflict}: {outside} is shared, and cells.together joins it to {inside}.")
    for group in map(np.array, plant.rules.apart):
        if shared[group].sum() > 1:
            both = listed(names[group[shared[group]]])
            yield Fault(f"{conflict}: {both} stand in the shared cell, and cells.apart parts them.")


def merge_overlapping(groups: Groups) -> list[set[int]]:
    merged: list[set[int]] = []
    for group in map(set, groups):
        joined = group.union(*(other for other in merged if other & group))
        merged = [*(other for other in merged if not other & group), joined]
    return merged


def _linked(plant: Plant, groups: Groups) -> list[Ints]:
    joined = merge_overlapping(groups)
    alone = set(range(len(plant.machines))).difference(*joined)
    return [np.array(group) for group in sorted([*map(sorted, joined), *([machine] for machine in alone)])]
