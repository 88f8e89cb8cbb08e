"""The hard rules one by one, so that any choice of them can be tried."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal, NamedTuple, Self

import numpy as np

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.models.integrated.equipment import Equipment
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.plant.groups import Groups
from cellplan.cellcore.plant.pins import machine_pins
from cellplan.cellcore.plant.plant import Plant


class HardRule(NamedTuple):
    kind: Literal["count", "min", "max", "together", "apart", "fixed", "moves", "pin"]
    text: str
    machines: tuple[int, ...] = ()
    cell: int = NONE


def hard_rules(plant: Plant, equipment: Equipment) -> Iterator[HardRule]:
    rules, names, today = plant.rules, plant.machines.names, plant.today
    if rules.count:
        yield HardRule("count", f"cells.count = {rules.count}")
    if rules.min_machines > 1:
        yield HardRule("min", f"cells.min_machines = {rules.min_machines}")
    if rules.max_machines:
        assumed = " (assumed)" * (plant.settings.cells.max_machines is None)
        yield HardRule("max", f"cells.max_machines = {rules.max_machines}{assumed}")
    for kind in ("together", "apart"):
        for group in getattr(rules, kind):
            if len(real := tuple(machine for machine in group if not plant.machines.shared[machine])) > 1:
                yield HardRule(kind, f"cells.{kind} has {listed(names[list(real)], most=20)}", real)
    for machine in np.unique(today.machine[(plant.machines.fixed & ~plant.machines.shared)[today.machine]]):
        where = listed(dict.fromkeys(today.cell[today.machine == machine]))
        yield HardRule("fixed", f"{names[machine]} is fixed in cell {where}", (machine,))
    for pin, cell in zip(machine_pins(plant), equipment.pin["cell"].tolist(), strict=True):
        yield HardRule("pin", pin.reason, (pin.machine,), cell)
    if len(today) > equipment.max_moves:
        yield HardRule("moves", f"replan.max_moves = {equipment.max_moves}, from today's layout")


@dataclass(frozen=True)
class Limits:
    """What a choice of rules asks for. A rule that is left out imposes no limit."""

    cells: int  # to choose from
    count: int | None
    fewest: int  # machines in a cell
    most: int
    max_moves: int | None
    together: Groups
    apart: Groups
    fixed: tuple[int, ...]
    pins: tuple[tuple[int, int], ...]  # a machine and its cell
    named: tuple[int, ...]  # the machines of all these rules

    @classmethod
    def of(cls, equipment: Equipment, rules: Sequence[HardRule]) -> Self:
        kinds, copies = {rule.kind for rule in rules}, len(equipment.copy)
        named = tuple(sorted({machine for rule in rules for machine in rule.machines}))
        count_left_out = equipment.cell_count != NONE and "count" not in kinds
        return cls(
            cells=equipment.cells
            + count_left_out * (len(named) + math.ceil(copies / equipment.max_machines)),
            count=equipment.cell_count if "count" in kinds else None,
            fewest=equipment.min_machines if "min" in kinds else 1,
            most=min(copies, equipment.max_machines) if "max" in kinds else copies,
            max_moves=equipment.max_moves if "moves" in kinds else None,
            together=tuple(rule.machines for rule in rules if rule.kind == "together"),
            apart=tuple(rule.machines for rule in rules if rule.kind == "apart"),
            fixed=tuple(rule.machines[0] for rule in rules if rule.kind == "fixed"),
            pins=tuple((rule.machines[0], rule.cell) for rule in rules if rule.kind == "pin"),
            named=named,
        )

    def kept_by(self, machine: Ints, today: Ints, cell: Ints) -> bool:
        """Each array is over the copies that stand in a cell."""
        sizes, moved = np.unique(cell, return_counts=True)[1], (today != NONE) & (today != cell)
        held = {each: set(cell[machine == each].tolist()) for each in self.named}
        return bool(
            np.all((self.fewest <= sizes) & (sizes <= self.most))
            and self.count in (None, len(sizes))
            and (self.max_moves is None or moved.sum() <= self.max_moves)
            and not np.isin(machine[moved], self.fixed).any()
            and all(cell in held[each] for each, cell in self.pins)
            and all(held[each] == held[group[0]] for group in self.together for each in group)
            and not any(held[a] & held[b] for group in self.apart for a, b in combinations(group, 2))
        )
