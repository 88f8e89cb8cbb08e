"""The groups of machines that `cells.together` and `cells.apart` name, as every model reads them."""

from collections.abc import Iterator

import numpy as np

from cellplan.cellcore.arrays import Ints
from cellplan.cellcore.errors import Fault
from cellplan.cellcore.plant import Plant
from cellplan.cellcore.wording import listed


def together_groups(plant: Plant) -> list[Ints]:
    """Every machine, with those that must share its cell."""
    return _linked(plant, plant.rules.together)


def ruled_groups(plant: Plant) -> list[Ints]:
    """Every machine, with those whose cells bear on its own by either rule."""
    return _linked(plant, (*plant.rules.together, *plant.rules.apart))


def shared_machine_faults(plant: Plant) -> Iterator[Fault]:
    """Rules that cannot hold, as all shared machines, and no others, stand in the shared cell."""
    names, shared = plant.machines.names, plant.machines.shared
    for group in map(np.array, plant.rules.together):
        if shared[group].any() and not shared[group].all():
            outside, inside = listed(names[group[shared[group]]]), listed(names[group[~shared[group]]])
            yield Fault(
                f"these rules cannot both hold: {outside} is shared, and cells.together joins it to {inside}."
            )
    for group in map(np.array, plant.rules.apart):
        if shared[group].sum() > 1:
            both = listed(names[group[shared[group]]])
            yield Fault(
                f"these rules cannot both hold: {both} stand in the shared cell, and cells.apart parts them."
            )


def merge_overlapping(groups: tuple[tuple[int, ...], ...]) -> list[set[int]]:
    merged: list[set[int]] = []
    for group in map(set, groups):
        joined = group.union(*(other for other in merged if other & group))
        merged = [*(other for other in merged if not other & group), joined]
    return merged


def _linked(plant: Plant, groups: tuple[tuple[int, ...], ...]) -> list[Ints]:
    joined = merge_overlapping(groups)
    alone = set(range(len(plant.machines))).difference(*joined)
    return [np.array(group) for group in sorted([*map(sorted, joined), *([machine] for machine in alone)])]
