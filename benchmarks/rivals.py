"""CP-SAT, given 60 s and all cores, on the plant of 200 machines, 5,000 parts and 12 periods.

It gets two models. The full one is that of the exact method. The reduced one is what a modeller would turn
to at this size: one layout for all periods, and only the heaviest pairs of machines. Our router then sends
the parts through its cells. Building a model and routing are not counted against the 60 s.
"""

import math
import multiprocessing
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np
import psutil
from ortools.sat.python import cp_model

import cellplan
from benchmarks.support import make_plant, prepared, print_table, scratch
from cellplan.cellcore.base.arrays import Floats, members
from cellplan.cellcore.models.integrated.model import MODEL
from cellplan.cellcore.plan.plan import Plan
from cellplan.cellcore.plant.plant import Plant
from cellplan.cellcore.search.formulation import constraints, objective
from cellplan.cellcore.search.formulation.changes import link_periods
from cellplan.cellcore.search.formulation.plans import read_placement, read_plan
from cellplan.cellcore.search.formulation.scope import Scope, names_for
from cellplan.cellcore.search.formulation.variables import CellVariables, RoutingVariables
from cellplan.cellcore.search.solvers.cpsat import OutOfReachError, Program, Reader, values_in
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.threads import cores

SIZE = (25, 5000, 12)
SECONDS = 60
SECONDS_TO_BUILD = 120
SECONDS_TO_ROUTE = 10
MOST_SECONDS = 300
MOST_BYTES = 4e9
PAIRS_A_COPY = 4

Formulation = Callable[[Program, Plant], Reader[Plan]]


def main(seeds: int) -> None:
    """One plant, whatever the number of seeds."""
    with scratch() as folder:
        plant = make_plant(folder / "plant", *SIZE)
        planted = cellplan.evaluate(plant, plant / "planted-plan").objective
        print(f"The planted plan costs {planted:,.0f}.\n")
        models = {"reduced": reduced_model, "full": full_model}
        print_table(
            ("CP-SAT's model", "Cost", "Seconds in all", "Peak MB"),
            ((name, *_guarded(plant, model, planted)) for name, model in models.items()),
        )


def full_model(program: Program, plant: Plant) -> Reader[Plan]:
    routings = [RoutingVariables(_cells(program, plant), period) for period in range(len(plant.periods))]
    periods = [routing.cells for routing in routings]
    for routing in routings:
        objective.charge_handling(routing)
        objective.charge_overload(routing)
    link_periods(periods, None)
    return lambda values: read_plan(values, routings, read_placement(values, periods))


def reduced_model(program: Program, plant: Plant) -> Reader[Plan]:
    cells, savings = _cells(program, plant), _savings_by_pair(plant)
    for pair in np.argsort(-savings, axis=None)[: PAIRS_A_COPY * plant.machines.owned.sum()].tolist():
        first, second = divmod(pair, len(savings))
        here = program.flags(len(cells.open))
        for flag, one, other in zip(here, cells.has[first], cells.has[second], strict=True):
            program.add_implication(flag, one)
            program.add_implication(flag, other)
        apart = program.new_bool_var("")
        program.add_exactly_one(apart, *here)
        program.charge(savings[first, second], apart)

    def read(values: Callable[..., np.ndarray]) -> Plan:
        placement = read_placement(values, [cells] * len(plant.periods))
        return MODEL.complete(plant, placement, None, None, Budget.of(SECONDS_TO_ROUTE))

    return read


def _cells(program: Program, plant: Plant) -> CellVariables:
    owned = plant.machines.owned
    cells = CellVariables(
        program, plant, Scope(names_for(plant, plant.rules.count), owned, owned, int(owned.max()))
    )
    constraints.keep_cell_rules(cells)
    return cells


def _savings_by_pair(plant: Plant) -> Floats:
    """[machine, later machine]: what sharing a cell saves over the horizon, on first routes."""
    period, part = np.nonzero(plant.demand)
    steps, job = members(plant.routes.first_step, plant.first_routes[period, part])
    machine, origin = plant.steps.machine[steps], np.flatnonzero(job[:-1] == job[1:])
    saving = plant.trips * (plant.parts.intercell_cost - plant.parts.intracell_cost)
    savings = np.zeros((len(plant.machines),) * 2)
    np.add.at(savings, (machine[origin], machine[origin + 1]), saving[period, part][job[origin]])
    return np.triu(savings + savings.T, 1)


def _solve(folder: Path, formulate: Formulation, planted: float, answer: Connection) -> None:
    plant = prepared(folder)
    program = Program(planted, Budget.of(SECONDS_TO_BUILD))
    # Whole units of cost are fine enough for a search, and keep the sums small enough for presolve.
    program.scale, program.most_constraints = 1, math.inf
    try:
        read = formulate(program, plant)
    except OutOfReachError:
        answer.send(f"no plan: not built in {SECONDS_TO_BUILD} s")
        return
    program.minimize(program.charged())
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = SECONDS
    solver.parameters.num_workers = cores()
    if solver.solve(program) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        answer.send("no plan: none found")
        return
    plan = read(partial(values_in, solver))
    answer.send("; ".join([f"{MODEL.objective(plant, plan):,.0f}", *MODEL.broken_rules(plant, plan)[:1]]))


def _guarded(folder: Path, formulate: Formulation, planted: float) -> tuple[str, str, str]:
    """In a process of its own, which is ended if it takes too much memory or time."""
    context = multiprocessing.get_context("spawn")
    answers, answer = context.Pipe(duplex=False)
    child = context.Process(target=_solve, args=(folder, formulate, planted, answer), daemon=True)
    child.start()
    began, peak, outcome = time.perf_counter(), 0, ""
    while not outcome:
        with suppress(psutil.Error):
            peak = max(peak, psutil.Process(child.pid).memory_info().rss)
        alive = child.is_alive()
        if answers.poll(0.05):
            outcome = answers.recv()
        elif not alive:
            raise RuntimeError(f"{formulate.__name__} failed")
        elif peak > MOST_BYTES:
            outcome = f"no plan: over {MOST_BYTES / 1e9:.0f} GB"
        elif time.perf_counter() - began > MOST_SECONDS:
            outcome = f"no plan: still running after {MOST_SECONDS} s"
    child.kill()
    child.join()
    return outcome, f"{time.perf_counter() - began:.0f}", f"{peak / 1e6:,.0f}"
