"""The machines and parts that the settings pin to cells."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Names
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.plant.plant import Plant


class Pin(NamedTuple):
    """A cell that has to hold a machine of that type in every period."""

    machine: int
    cell: str
    reason: str


def part_cells(plant: Plant) -> Names:
    """[part]: the name of the cell that it is pinned to, or an empty text."""
    pinned = plant.settings.cells.pinned_parts
    return np.array([pinned.get(name, "") for name in plant.parts.names], dtype=object)


def machine_pins(plant: Plant) -> list[Pin]:
    """Return the pinned machines, and those that pinned parts need in every period on any route."""
    names, pinned = plant.machines.names, plant.settings.cells.pinned_machines
    pins = {
        (machine, pinned[name]): f"cells.pinned_machines puts {name} in cell {pinned[name]}"
        for machine, name in enumerate(names)
        if name in pinned
    }
    for machine, cell, parts in _needed_by_parts(plant):
        reason = f"cells.pinned_parts needs {names[machine]} in cell {cell} for {listed(parts, most=3)}"
        pins.setdefault((machine, cell), reason)
    return [Pin(*place, reason) for place, reason in sorted(pins.items())]


def _needed_by_parts(plant: Plant) -> Iterator[tuple[int, str, list[str]]]:
    if not plant.settings.cells.pinned_parts:
        return
    cells = part_cells(plant)
    for cell in sorted(set(cells) - {""}):
        parts = np.flatnonzero(cells == cell)
        needs = np.array([_unavoidable(plant, part) for part in parts.tolist()])  # [part, period, machine]
        for machine in np.flatnonzero(needs.any(axis=0).all(axis=0) & ~plant.machines.shared).tolist():
            yield (
                machine,
                cell,
                list(dict.fromkeys(plant.parts.names[parts[needs[:, :, machine].any(axis=1)]])),
            )


def _unavoidable(plant: Plant, part: int) -> np.ndarray:
    """[period, machine]: the part has demand, and each of its routes visits the machine."""
    routes, first = np.flatnonzero(plant.routes.part == part), plant.routes.first_step
    visits = np.zeros((len(routes), len(plant.machines)), int)
    for row, route in enumerate(routes):
        visits[row, plant.steps.machine[first[route] : first[route + 1]]] = 1
    usable = plant.usable[:, routes]
    return np.asarray(usable @ visits >= np.maximum(usable.sum(axis=1, keepdims=True), 1))
