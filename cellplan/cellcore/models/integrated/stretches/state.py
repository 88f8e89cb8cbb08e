"""The state of the stretch search: the cell of each step, and the number of copies in each pool.

Copies have no identity, and those that no pool needs stand nowhere. Loads are measured in copies.
"""

from typing import NamedTuple

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, Records, offsets, total_by
from cellplan.cellcore.models.integrated.problem import Problem
from cellplan.cellcore.models.integrated.stretches.steps import Steps
from cellplan.cellcore.models.integrated.workload import records
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.references import by_reference
from cellplan.cellcore.search.rng import Rng
from cellplan.cellcore.search.threads import unshared_zeros

FORBIDDEN = 1e4
"""The cost of moving a fixed machine, or of leaving a cell without one that is pinned, in `copy_worth`."""

_TALLY = np.dtype(
    [
        *((name, float) for name in ("pool_stiffness", "size_stiffness", "detour_factor", "quenched")),
        *((name, np.int64) for name in ("iterations", "unpriced", "starts", "touched")),
    ]
)
_SHIFT = np.dtype(
    [("load", float), ("detour", float), ("source", np.int32), ("target", np.int32), ("touched", np.int64)]
)


@by_reference
class Stretches(NamedTuple):
    # load, machine, first_link; whether it follows another step, and the intercell and intracell cost of the
    # trips from that one; detour (half the cost of crossing on all its trips). A row of zeros comes last.
    step: Records
    link: Records  # step, other (a step), intercell, intracell: a component's trips to its parent, both ways
    visits: Ints  # steps, in order of machine
    # first_visit, end_visit, first_tie, end_tie; the copies owned, used, and the least and most to use;
    # move_cost, purchase_cost; overload_cost (of one copy's hours)
    machine: Records
    tie: Records  # machine, together (or else apart)
    distance: Floats  # [cell, cell]
    copies_follow: bool  # false if only routes change
    min_machines: int
    max_machines: int
    may_be_empty: bool
    crossing_cost: float  # a typical step's
    copy_worth: float  # the cost of all steps' crossings, for each copy that has work

    cell: Ints  # [step]
    pool: Records  # [machine, cell]: load, detour, price, copies, today
    size: Records  # [cell]: copies, price
    starts: Ints  # the first step of each stretch, in no order
    place: Ints  # [step]: its place in `starts`, or NONE
    shift: Records  # [machine]: the load and detour that a proposal shifts; the copies left in both pools
    touched: Ints  # the machines of a proposal
    tally: Records  # [1]
    rng: Rng


def cells_before(problem: Problem, cell: Ints) -> Ints:
    """[copy]: where it stands before the first period that may change."""
    frozen = problem.equipment.frozen_periods
    return np.asarray(cell[frozen - 1] if frozen else problem.equipment.copy["today"])


def new_stretches(steps: Steps, cell: Ints, copy: Ints, rng: Rng) -> Stretches:
    """Start from a solution. Where periods are added up, the latest one gives the cells."""
    problem, done, (step, link) = steps.problem, steps.operations, steps.table()
    equipment, cells = problem.equipment, problem.equipment.cells
    step_cell = np.zeros(len(step), np.int32)
    step_cell[steps.step[done]] = cell[problem.operation_period[done], copy[done]]

    def by_pool(machine: Ints, cell: Ints, values: Floats | int = 1) -> Floats:
        real = (cell != NONE) & (cell < cells)
        pool = (machine * cells + cell) * real
        return total_by(pool.ravel(), (values * real).ravel(), steps.types * cells).reshape(-1, cells)

    last = np.flatnonzero(np.diff(steps.layout, append=len(cell)) * (steps.layout != NONE))
    kind, before = equipment.copy["machine"], cells_before(problem, cell)
    copies = by_pool(steps.type_of(last[:, None], kind), cell[last]).astype(int)
    load, detour = (by_pool(step["machine"], step_cell, step[name]) for name in ("load", "detour"))
    working = np.clip(load.sum(axis=1), detour.any(axis=1), copies.sum(axis=1)).sum()
    copy_worth = float(detour.sum() / max(1, working)) or 1.0
    machine = _machines(steps, step, copies.sum(axis=1), before, copy_worth)
    if problem.cells_can_change:
        detour[equipment.pin["machine"], equipment.pin["cell"]] += FORBIDDEN * copy_worth
    first = np.flatnonzero(~step["follows"] | (step_cell != np.roll(step_cell, 1)))[:-1]
    place, tally = np.full(len(step), NONE, np.int32), unshared_zeros(1, _TALLY)
    place[first], tally["starts"] = np.arange(len(first)), len(first)
    return Stretches(
        step=step,
        link=link,
        visits=np.argsort(step["machine"][:-1], kind="stable").astype(np.int32),
        machine=machine,
        tie=records(machine=kind[equipment.tie["first_copy"]], together=equipment.tie["together"]),
        distance=np.ascontiguousarray(problem.workload.distance[:cells, :cells]),
        copies_follow=bool(problem.cells_can_change),
        min_machines=equipment.min_machines,
        max_machines=equipment.max_machines,
        may_be_empty=equipment.cell_count == NONE,
        crossing_cost=float(step["detour"].sum() / max(1, np.count_nonzero(step["detour"]))) or 1.0,
        copy_worth=copy_worth,
        cell=step_cell,
        pool=records(
            load=load,
            detour=detour,
            price=np.outer(machine["overload_cost"] * (load.sum(axis=1) > machine["used"]), np.ones(cells)),
            copies=copies,
            today=by_pool(kind, before).astype(int),
        ),
        size=records(price=np.zeros(cells), copies=copies.sum(axis=0)),
        starts=np.pad(first, (0, len(step) - len(first))).astype(np.int32),
        place=place,
        shift=unshared_zeros(steps.types, _SHIFT),
        touched=unshared_zeros(steps.types, np.int32),
        tally=tally,
        rng=rng,
    )


def _machines(steps: Steps, step: Records, used: Ints, before: Ints, copy_worth: float) -> Records:
    equipment, copy = steps.problem.equipment, steps.problem.equipment.copy
    first_visit = offsets(np.bincount(step["machine"][:-1], minlength=steps.types))

    def by_type(values: np.ndarray) -> np.ndarray:
        """From the value of any copy. Where only routes change, nothing of this kind counts."""
        table = np.zeros(steps.types, values.dtype)
        np.maximum.at(table, copy["machine"], values * steps.problem.cells_can_change)
        return table

    # A type that has work needs a copy, and so buying the first is no choice.
    owned = np.bincount(copy["machine"][copy["owned"] | (before != NONE)], minlength=steps.types)
    owned = np.maximum(owned, np.diff(first_visit) > 0)
    first_tie, end_tie = by_type(copy["first_tie"]), by_type(copy["end_tie"])
    move_cost = equipment.move_cost[min(equipment.frozen_periods, steps.problem.periods - 1)]
    return records(
        move_cost=by_type(np.where(copy["fixed"], FORBIDDEN * copy_worth, move_cost)),
        purchase_cost=by_type(copy["purchase_cost"]),
        overload_cost=steps.problem.workload.overload_cost * steps.capacity,
        first_visit=first_visit[:-1],
        end_visit=first_visit[1:],
        first_tie=first_tie,
        end_tie=end_tie,
        owned=owned,
        used=used,
        least=np.minimum(owned, used) * (end_tie > first_tie),  # an idle copy has to keep the ties too
        most=np.maximum(by_type(copy["end_copy"] - copy["first_copy"]), used),
    )
