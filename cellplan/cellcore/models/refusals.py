"""The rules and refusals that the published models share."""

from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np

from cellplan.cellcore.base.errors import Fault
from cellplan.cellcore.base.text import counted, listed
from cellplan.cellcore.plan.planner_rules import planner_rules
from cellplan.cellcore.plant.groups import shared_machine_faults, together_groups
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.cells.packing import Packing


def common_faults(plant: Plant) -> Iterator[Fault]:
    """Settings that no published model can honour, and groups of machines that contradict each other."""
    settings, names, shared = plant.settings, plant.machines.names, plant.machines.shared
    unsupported = {
        "floor.width": settings.floor.given,
        "replan.frozen_periods": settings.replan.frozen_periods > 0,
        "replan.max_moves": settings.replan.max_moves is not None,
    }
    yield from cannot_honour(plant, [key for key, given in unsupported.items() if given])
    yield from shared_machine_faults(plant)
    for apart, group in product(plant.rules.apart, together_groups(plant)):
        if len(both := np.intersect1d(group, apart)) > 1 and not shared[both].all():
            yield Fault(f"cells.apart separates {listed(names[both])}, but cells.together joins them.")


def cannot_honour(plant: Plant, keys: Iterable[str] = ()) -> Iterator[Fault]:
    """Refuse those settings, and the rules that only the integrated model keeps."""
    model = plant.settings.model
    for key in (*keys, *planner_rules(plant.settings)):
        yield Fault(f"the {model} model cannot honour {key}. Unset it, or use the integrated model.")


def lacks(plant: Plant, table: str, column: str, what: str) -> Fault:
    return Fault(
        f"the {plant.settings.model} model needs {what}. Add it.", f"the {table} table", None, column
    )


def lacks_load(plant: Plant) -> Iterator[Fault]:
    if not plant.steps.take_time:
        yield lacks(plant, "routings", "run_minutes", "the time that each step takes")
    unlimited = np.isinf(plant.machines.hours).any(axis=0) & ~plant.machines.shared
    if unlimited.any():
        whose = listed(plant.machines.names[unlimited])
        yield lacks(plant, "machines", "hours", f"the hours of {whose}, here or in the periods table")


def one_copy_notices(plant: Plant) -> Iterator[str]:
    if len(several := plant.machines.names[plant.machines.owned > 1]):
        yield f"The {plant.settings.model} model plans one machine of each type, also of {listed(several)}."


def free_move_notices(plant: Plant) -> Iterator[str]:
    if len(plant.today) or len(plant.periods) > 1:
        yield f"The {plant.settings.model} model does not weigh the cost of moves; the integrated model does."


def assembly_notices(plant: Plant) -> Iterator[str]:
    if plant.assemblies.trips.any():
        yield (
            f"The {plant.settings.model} model's objective leaves out the trips from components to their "
            "parents; the integrated model weighs them."
        )


def first_route_notices(plant: Plant) -> Iterator[str]:
    if any(len(plant.usable_routes(t)) > np.count_nonzero(row) for t, row in enumerate(plant.demand)):
        yield f"The {plant.settings.model} model plans each part on its first route."


def block_faults(plant: Plant, parts: int, where: str) -> list[Fault]:
    """`parts` is the fewest that must give every cell one, and `where` says when."""
    packing = Packing(plant)
    faults = list(common_faults(plant)) or list(packing.faults())
    if not faults and not plant.settings.cells.allow_residual and parts < (fewest := packing.counts()[0]):
        faults.append(
            Fault(
                f"the rules need {counted(fewest, 'cell')}, but {where} has demand for only "
                f"{counted(parts, 'part')}. Allow fewer cells, or set cells.allow_residual = true."
            )
        )
    return faults
