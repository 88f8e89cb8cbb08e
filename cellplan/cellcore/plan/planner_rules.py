"""The optional rules that only the integrated model keeps: a budget, pins, and a least share of the work."""

from collections.abc import Iterator

import numpy as np

from cellplan.cellcore.base.errors import Fault, did_you_mean
from cellplan.cellcore.base.text import counted, figure, listed
from cellplan.cellcore.plan.measures.period import PeriodView
from cellplan.cellcore.plan.measures.spending import most_spending, spending
from cellplan.cellcore.plan.measures.work_share import SHARE_TOLERANCE, least_shares, work_shares
from cellplan.cellcore.plan.rules import Rule
from cellplan.cellcore.plant.pins import part_cells
from cellplan.cellcore.plant.plant import SHARED_CELL, Plant
from cellplan.cellcore.plant.settings import Settings


def within_budget(view: PeriodView) -> Iterator[str]:
    plant = view.plant
    if view.period == len(plant.periods) - 1:
        spent = spending(plant, view.plan.placement)
        if spent > most_spending(plant):
            budget = figure(plant.settings.costs.budget or 0)
            yield f"moves and purchases have cost {figure(spent)} by now, but costs.budget is {budget}"


def pinned_machines(view: PeriodView) -> Iterator[str]:
    pinned, cells = view.plant.settings.cells.pinned_machines, view.plan.placement.cell_names
    for name, copies in zip(view.plant.machines.names, view.copies, strict=True):
        if name in pinned and not (pinned[name] in cells and copies[cells.index(pinned[name])]):
            yield f"cell {pinned[name]} holds no {name}, against cells.pinned_machines"


def pinned_parts(view: PeriodView) -> Iterator[str]:
    plant, done = view.plant, view.operations
    wanted, found = part_cells(plant)[done.part], view.plan.placement.names[done.cell]
    astray = (wanted != "") & (wanted != found) & ~plant.machines.shared[done.machine]
    for part in np.unique(done.part[astray]):
        steps = np.flatnonzero(astray & (done.part == part))
        machines = listed(dict.fromkeys(plant.machines.names[done.machine[steps]]))
        name, cell = plant.parts.names[part], wanted[steps[0]]
        yield f"{name} uses {machines} outside cell {cell}, against cells.pinned_parts"


def least_work(view: PeriodView) -> Iterator[str]:
    names = view.plan.placement.cell_names
    shares, least = work_shares(view), least_shares(view.plant, names)
    for cell in view.cells:
        if shares[cell] < least[cell] - SHARE_TOLERANCE:
            does = f"cell {names[cell]} does {np.floor(1000 * shares[cell]) / 10:g}% of the work"
            yield f"{does}, but cells.min_work_share is {100 * least[cell]:g}%"


def planner_rules(settings: Settings) -> dict[str, Rule]:
    """Return those that are set, by the name of their setting."""
    cells = settings.cells
    rules = (
        ("costs.budget", settings.costs.budget is not None, within_budget),
        ("cells.pinned_machines", cells.pinned_machines, pinned_machines),
        ("cells.pinned_parts", cells.pinned_parts, pinned_parts),
        ("cells.min_work_share", cells.min_work_share, least_work),
    )
    return {name: rule for name, is_set, rule in rules if is_set}


def planner_rule_faults(plant: Plant) -> Iterator[Fault]:
    """What makes these rules meaningless or impossible, whatever the plan."""
    cells, machines = plant.settings.cells, plant.machines
    for name in cells.pinned_machines:
        if name not in machines.names:
            near = did_you_mean(name, machines.names)
            yield Fault(f"cells.pinned_machines names '{name}', which is not a machine.{near}")
        elif name in machines.names[machines.shared]:
            yield Fault(f"cells.pinned_machines names {name}, which is shared and so stands in no cell.")
    for name in cells.pinned_parts:
        if name not in plant.parts.names:
            near = did_you_mean(name, plant.parts.names)
            yield Fault(f"cells.pinned_parts names '{name}', which is not a part that is made.{near}")
    if SHARED_CELL in cells.pinned_cells:
        yield Fault("nothing can be pinned to the shared cell. Mark a machine shared in the machines table.")
    if cells.min_work_share and not plant.steps.take_time:
        yield Fault("cells.min_work_share needs run_minutes in the routings, to measure the work.")
    fewest = cells.count or -(
        -int(machines.owned[~machines.shared].sum()) // (plant.rules.max_machines or 2**30)
    )
    if cells.min_work_share * fewest > 1 + SHARE_TOLERANCE:
        yield Fault(
            f"the rules need {counted(fewest, 'cell')}, and those cannot each do "
            f"{100 * cells.min_work_share:g}% of the work. Lower cells.min_work_share."
        )


def new_cell_notices(plant: Plant) -> Iterator[str]:
    """A pin to a cell that today's layout lacks may be a slip of the pen."""
    new = sorted(plant.settings.cells.pinned_cells - set(plant.today.cell))
    if new and len(plant.today):
        yield f"Today's layout has no cell {listed(new)}, so the pins open one under that name."
