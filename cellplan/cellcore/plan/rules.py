"""The hard rules. Each yields a sentence for every way in which a period of a plan breaks it."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from cellplan.cellcore.base.text import counted, listed
from cellplan.cellcore.plan.measures.changes import changes
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.plan import NONE

Rule = Callable[[PeriodView], Iterator[str]]


def broken_rules(views: Sequence[PeriodView], rules: Iterable[Rule]) -> list[str]:
    return [
        f"period {view.plant.periods[view.period]}: {broken}"
        for rule in rules
        for view in views
        for broken in rule(view)
    ]


def cell_sizes(view: PeriodView) -> Iterator[str]:
    rules, names = view.plant.rules, view.plan.placement.cell_names
    if rules.count not in (None, len(view.cells)):
        yield f"the plan has {counted(len(view.cells), 'cell')}, but cells.count is {rules.count}"
    for cell, size in zip(view.cells, view.copies.sum(axis=0)[view.cells], strict=True):
        holds = f"cell {names[cell]} holds {counted(size, 'machine')}"
        if size < rules.min_machines:
            yield f"{holds}, but cells.min_machines is {rules.min_machines}"
        if rules.max_machines is not None and size > rules.max_machines:
            yield f"{holds}, but cells.max_machines is {rules.max_machines}"


def together_and_apart(view: PeriodView) -> Iterator[str]:
    machines, names = view.plant.machines.names, view.plan.placement.cell_names
    for group in map(np.array, view.plant.rules.together):
        for cell, held in enumerate(view.copies[group].T > 0):
            if held.any() and not held.all():
                has, lacks = listed(machines[group[held]]), listed(machines[group[~held]])
                yield f"cell {names[cell]} holds {has} without {lacks}, against cells.together"
    for group in map(np.array, view.plant.rules.apart):
        for cell, held in enumerate(view.copies[group].T > 0):
            if held.sum() > 1:
                yield f"cell {names[cell]} holds {listed(machines[group[held]])}, against cells.apart"


def shared_cell(view: PeriodView) -> Iterator[str]:
    machines, real = view.plant.machines, view.plan.placement.real_cells
    for name in machines.names[machines.shared & view.copies[:, real].any(axis=1)]:
        yield f"{name} is shared, but does not stand in the shared cell"
    for name in machines.names[~machines.shared & view.copies[:, ~real].any(axis=1)]:
        yield f"{name} stands in the shared cell, but is not shared"


def fixed_machines(view: PeriodView) -> Iterator[str]:
    machines, placement = view.plant.machines, view.plan.placement
    moved = placement.machine[changes(view.plant, placement, view.period).moved]
    for name in machines.names[moved[machines.fixed[moved]]]:
        yield f"{name} is fixed, but moves"


def most_moves(view: PeriodView) -> Iterator[str]:
    limit = view.plant.settings.replan.max_moves
    moves = int(changes(view.plant, view.plan.placement, view.period).moved.sum())
    if limit is not None and moves > limit:
        yield f"the plan makes {counted(moves, 'move')}, but replan.max_moves is {limit}"


def owned_and_bought(view: PeriodView) -> Iterator[str]:
    machines, placement = view.plant.machines, view.plan.placement
    copies = view.copies.sum(axis=1)
    for machine in np.flatnonzero(copies < machines.owned):
        name, owned = machines.names[machine], machines.owned[machine]
        yield f"the plan places {copies[machine]} × {name}, but the plant owns {owned}"
    for name in machines.names[(copies > machines.owned) & ~machines.for_sale]:
        yield f"the plan has more of {name} than the plant owns, but it has no purchase_cost"
    # Under a higher number an owned copy would pass for a new one, and so move for nothing.
    kind, number = placement.machine[view.present], placement.number[view.present]
    new = number > machines.owned[kind]
    lacking = np.bincount(kind[~new], minlength=len(machines)) < machines.owned
    for copy in np.flatnonzero(new & lacking[kind]):
        name = machines.names[kind[copy]]
        yield f"the plan places {name} #{number[copy]}, but leaves out a {name} that the plant owns"
    if view.period > 0:
        gone = (placement.cell[view.period - 1] != NONE) & (placement.cell[view.period] == NONE)
        for copy in np.flatnonzero(gone):
            name = machines.names[placement.machine[copy]]
            yield f"{name} #{placement.number[copy]} leaves the plant"


def one_copy_each(view: PeriodView) -> Iterator[str]:
    names, placement, copies = view.plant.machines.names, view.plan.placement, view.copies.sum(axis=1)
    for machine in np.flatnonzero(copies != 1):
        yield f"the plan places {copies[machine]} × {names[machine]}, but the model has one"
    for machine, number in zip(placement.machine[view.present], placement.number[view.present], strict=True):
        if copies[machine] == 1 and number > 1:
            yield f"the plan places {names[machine]} #{number}, but the model has only the first"


def steps_have_machines(view: PeriodView) -> Iterator[str]:
    done, names = view.operations, view.plan.placement.cell_names
    for operation in np.flatnonzero(view.copies[done.machine, done.cell] == 0):
        part = view.plant.parts.names[done.part[operation]]
        machine = view.plant.machines.names[done.machine[operation]]
        yield f"{part} uses {machine} in cell {names[done.cell[operation]]}, which has none"


PLACE_RULES = (shared_cell, fixed_machines, together_and_apart)
"""The rules that every model keeps."""

PLANNING_RULES = (cell_sizes, *PLACE_RULES, most_moves, steps_have_machines)
"""The rules of the models that cost moves and can replan."""
