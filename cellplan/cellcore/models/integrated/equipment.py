"""The copies and cells that the search may use, and the rules on them, as arrays for the kernels."""

import math
from collections.abc import Iterable, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, Records, offsets, owners, round_up, total_by
from cellplan.cellcore.base.errors import Fault, InputError
from cellplan.cellcore.base.text import listed
from cellplan.cellcore.models.integrated.workload import records
from cellplan.cellcore.plan.cell_names import name_cells
from cellplan.cellcore.plan.measures.spending import least_price, most_spending
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.plant.groups import merge_overlapping
from cellplan.cellcore.plant.pins import machine_pins
from cellplan.cellcore.plant.plant import SHARED_CELL, Plant
from cellplan.cellcore.search.references import by_reference

MOST_COPIES_FOR_HANDLING = 4
"""How many copies of a type the search may buy to save trips, beyond those that its load could fill."""

MOST_COPIES_FOR_LOAD = 100
NO_LIMIT = 2**30


@by_reference
class Equipment(NamedTuple):
    """Every copy that is owned or might be bought, and the rules on their cells."""

    # purchase_cost (0 if owned), today (a cell or NONE), owned; and of its type: machine, fixed, shared,
    # first_copy, end_copy, first_tie, end_tie, first_pin, end_pin; price (as the budget counts it)
    copy: Records
    tie: Records  # first_copy and end_copy of another type; together (or else apart)
    pin: Records  # machine, cell: the cell has to hold the type
    move_cost: Floats  # [period, copy]
    movable: Ints  # the copies that a proposal may move
    duplicates: Ints  # the movable copies whose type has others
    spare: Ints  # the copies that are not owned
    cells: int  # not counting the shared cell, which comes after them
    cell_count: int  # how many must be in use, or NONE
    min_machines: int
    max_machines: int
    max_moves: int
    most_spending: float  # infinite without a budget
    least_price: float  # of a move or a purchase that is not free
    frozen_periods: int
    stage: Ints  # as `Plant.stages`


def least_copies(plant: Plant) -> Ints:
    """[machine]: those owned, and one of each type without which some part has no route."""
    machines, routes = plant.machines, plant.routes
    least = machines.owned.copy()
    if least.all():
        return least

    def lacks(wanting: np.ndarray) -> np.ndarray:
        return total_by(plant.step_route, wanting[plant.steps.machine].astype(float), len(routes)) > 0

    impossible, stranded = lacks((least == 0) & ~machines.for_sale), set()
    for period in range(len(plant.periods)):
        usable = plant.usable_routes(period)
        for part in np.setdiff1d(routes.part[usable], routes.part[usable[~lacks(least == 0)[usable]]]):
            possible = usable[(routes.part[usable] == part) & ~impossible[usable]]
            if len(possible):
                wanted = plant.steps.machine[plant.step_route == possible[0]]
                least[wanted] = np.maximum(least[wanted], 1)
            else:
                stranded.add(part)
    if stranded:
        steps = np.isin(routes.part[plant.step_route], list(stranded))
        lacking = np.intersect1d(
            plant.steps.machine[steps], np.flatnonzero((least == 0) & ~machines.for_sale)
        )
        message = (
            f"{listed(plant.parts.names[sorted(stranded)])} cannot be made: the plant owns no "
            f"{listed(machines.names[lacking])}. Raise its copies, or give it a purchase_cost."
        )
        raise InputError([Fault(message)])
    return least


def possible_copies(plant: Plant) -> Ints:
    """[machine]: those owned, and as many more as might be worth buying."""
    machines, rules = plant.machines, plant.rules
    filled = np.zeros(len(machines))
    if machines.for_sale.any():
        for period in range(len(plant.periods)):
            steps = np.flatnonzero(np.isin(plant.step_route, plant.usable_routes(period)))
            load = np.bincount(plant.steps.machine[steps], plant.load_hours(period, steps), len(machines))
            filled = np.maximum(filled, round_up(load / machines.utilisation_hours[period]))
    for_load = np.clip(filled - machines.owned, 0, MOST_COPIES_FOR_LOAD).astype(np.int64)
    for_handling = min(rules.count or NO_LIMIT, MOST_COPIES_FOR_HANDLING)
    for_sizes = max(0, (rules.count or 1) * rules.min_machines - int(machines.owned[~machines.shared].sum()))
    spare = for_load + np.where(machines.shared, machines.owned == 0, max(for_handling, for_sizes))
    return np.asarray(machines.owned + spare * machines.for_sale)


def possible_cells(plant: Plant, copies: Ints, also: Iterable[str] = ()) -> tuple[str, ...]:
    """The names of the cells that may be used, and last the shared one."""
    rules, real = plant.rules, ~plant.machines.shared
    cells = rules.count
    if cells is None:
        owned = int(plant.machines.owned[real].sum())
        fewest = math.ceil(owned / (rules.max_machines or NO_LIMIT))
        separated = max((int(plant.machines.owned[list(group)].sum()) for group in rules.apart), default=0)
        roomy = max(8, math.ceil(1.5 * fewest) + 2, separated)
        cells = max(1, min(roomy, int(copies[real].sum()) // rules.min_machines))
    return (*name_cells(plant, cells, also), SHARED_CELL)


def build_equipment(plant: Plant, copies: Ints, cell_names: tuple[str, ...]) -> Equipment:
    machines, rules = plant.machines, plant.rules
    first_copy = offsets(copies)
    machine = owners(first_copy)
    owned = np.arange(len(machine)) - first_copy[machine] < machines.owned[machine]
    today = np.full(len(machine), NONE)
    placed = first_copy[plant.today.machine] + plant.today.copy - 1
    today[placed] = cell_index(plant.today.cell, cell_names)[:-1]
    # Together is transitive: if A is tied to B and B to C, a move of A has to take C along.
    groups = [(group, True) for group in merge_overlapping(rules.together)]
    groups += [(set(group), False) for group in rules.apart]
    ties = sorted({(*pair, together) for group, together in groups for pair in permutations(group, 2)})
    one, other, together = np.array(ties, np.int64).reshape(-1, 3).T
    first_tie = offsets(np.bincount(one, minlength=len(machines)))
    max_moves = plant.settings.replan.max_moves
    pins = [
        (pin.machine, cell_names.index(pin.cell)) for pin in machine_pins(plant) if pin.cell in cell_names
    ]
    pinned, pinned_cell = np.array(pins, np.int64).reshape(-1, 2).T
    first_pin = offsets(np.bincount(pinned, minlength=len(machines)))
    price = np.where(owned, 0.0, np.nan_to_num(machines.purchase_cost[machine]))
    copy = records(
        purchase_cost=price,
        price=price,
        machine=machine,
        today=today,
        first_copy=first_copy[machine],
        end_copy=first_copy[machine + 1],
        first_tie=first_tie[machine],
        end_tie=first_tie[machine + 1],
        first_pin=first_pin[machine],
        end_pin=first_pin[machine + 1],
        owned=owned,
        fixed=machines.fixed[machine],
        shared=machines.shared[machine],
    )
    return Equipment(
        copy=copy,
        tie=records(
            first_copy=first_copy[other], end_copy=first_copy[other + 1], together=together.astype(bool)
        ),
        pin=records(machine=pinned, cell=pinned_cell),
        move_cost=np.ascontiguousarray(machines.move_cost[:, machine]),
        movable=_movable(copy),
        duplicates=np.flatnonzero(owned & ~copy["shared"] & ~copy["fixed"] & (copies[machine] > 1)).astype(
            np.int32
        ),
        spare=np.flatnonzero(~owned).astype(np.int32),
        cells=len(cell_names) - 1,
        cell_count=rules.count or NONE,
        min_machines=rules.min_machines,
        max_machines=rules.max_machines or NO_LIMIT,
        max_moves=NO_LIMIT if max_moves is None else max_moves,
        most_spending=most_spending(plant),
        least_price=least_price(plant),
        frozen_periods=0,
        stage=plant.stages,
    )


def without_moves(equipment: Equipment) -> Equipment:
    """Return the equipment with every copy fixed: it stays where it is, or where it is first put."""
    copy = equipment.copy.copy()
    copy["fixed"] = True
    return equipment._replace(copy=copy, movable=_movable(copy), duplicates=equipment.duplicates[:0])


def _movable(copy: np.ndarray) -> Ints:
    return np.flatnonzero(~copy["shared"] & ~(copy["fixed"] & (copy["today"] != NONE))).astype(np.int32)


def cell_index(names: Iterable[str], among: Sequence[str]) -> Ints:
    """Return the place of each name, or NONE. One more NONE at the end keeps a cell of NONE as it is."""
    place = {name: index for index, name in enumerate(among)}
    return np.array([*(place.get(name, NONE) for name in names), NONE])
