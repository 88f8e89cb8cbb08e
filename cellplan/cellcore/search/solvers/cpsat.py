"""A CP-SAT model with real costs, which keeps to a budget and gives only valid bounds."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from ortools.sat.python import cp_model

from cellplan.cellcore.base.arrays import Ints
from cellplan.cellcore.search.solvers.proof import Answer, Value, is_tight, slack
from cellplan.cellcore.search.stopping.budget import Budget

Variable = Any
"""A variable of the solver, its negation, or a sum of them."""
Variables = NDArray[np.object_]
Values = Callable[[Variables], Ints]
Reader = Callable[[Values], Value]

# Rounding loses under one unit a term, so thousands of terms stay within the tolerance.
UNITS_IN_THE_START = 1e11
LARGEST_SUM = 2.0**60
MOST_TERMS = 1e5

# Beyond these, the solver spends its time loading the model and cannot be stopped promptly.
MOST_CONSTRAINTS = 250_000
MOST_CONSTRAINTS_A_SECOND = 10_000
ALWAYS_SMALL = 5_000
POLL_SECONDS = 0.05


class OutOfReachError(Exception):
    """The model is too large to build and solve in the time left."""


class Program(cp_model.CpModel):
    """The search for a solution that costs less than `start`. Costs round down, to keep the bound valid."""

    def __init__(self, start: float, budget: Budget, *, offset: float = 0, largest_cost: float = 0) -> None:
        """Every cost is `offset` or more. Those in one constraint add up to `largest_cost` at most."""
        super().__init__()
        self.start = start
        self.budget = budget
        self.scale = 10.0 ** math.ceil(math.log10(UNITS_IN_THE_START / (abs(start) or -offset)))
        while self.scale * max(largest_cost, MOST_TERMS * (start - offset)) > LARGEST_SUM:
            self.scale /= 10
        # A single cost of this many units rules a solution out, so none need be higher.
        self.ceiling = self.units(start - offset) + 1
        self.true = self.new_constant(1)
        self.most_constraints = min(
            MOST_CONSTRAINTS, ALWAYS_SMALL + MOST_CONSTRAINTS_A_SECOND * budget.seconds_left
        )
        self._constant = offset
        self._charged: list[Variable] = []
        self._units: list[int] = []

    def checkpoint(self, constraints_to_come: float = 0) -> None:
        """Raise `OutOfReachError` if the model grows too large or time is up. Call it often."""
        size = len(self.proto.constraints) + constraints_to_come
        if self.most_constraints < size <= MOST_CONSTRAINTS:
            self.budget.cut_short()
        if size > self.most_constraints or self.budget.expired():
            raise OutOfReachError

    def flags(self, *shape: int) -> Variables:
        return self.integers(1, *shape)

    def integers(self, most: int, *shape: int) -> Variables:
        """An array of variables from 0 to `most`."""
        variables = np.empty(shape, object)
        for index in np.ndindex(shape):
            variables[index] = self.new_int_var(0, int(most), "")
        return variables

    def both(self, first: Variable, second: Variable) -> Variable:
        """Return a flag that both flags imply. It equals their product only if it has a cost."""
        if first is self.true:
            return second
        flag = self.new_bool_var("")
        self.add_bool_or(~first, ~second, flag)
        return flag

    def only_if_both(self, first: Variable, second: Variable) -> Variable:
        """Return a flag that implies both flags. It equals their product only if it has a reward."""
        if first is self.true:
            return second
        flag = self.new_bool_var("")
        self.add_implication(flag, first)
        self.add_implication(flag, second)
        return flag

    def units(self, cost: float) -> int:
        """Scale a cost and round it down, but keep a product such as 0.29 * 100 at its whole number."""
        return math.floor(cost * self.scale * (1 + 1e-15))

    def charge(self, cost: float, variable: Variable | None = None) -> None:
        """Add `cost` for each unit of a variable that is never negative, or once if there is no variable."""
        if variable is None or variable is self.true:
            self._constant += cost
        else:
            self.charge_units(min(self.units(cost), self.ceiling), variable)

    def charge_units(self, units: int, variable: Variable) -> None:
        if units:
            self._charged.append(variable)
            self._units.append(units)

    def charged(self) -> Variable:
        """Return the objective in units, without its constant."""
        return weighted(self._charged, self._units)

    def minimise(self, read: Reader[Value]) -> Answer[Value]:
        """Return a lower bound, and the best solution found that costs less than the start."""
        cutoff = self.start - slack(self.start) / 2
        charged = self.charged()
        if self._constant > cutoff:
            return Answer(cutoff)
        self.add(charged <= self.units(cutoff - self._constant))
        self.minimize(charged)
        self.checkpoint()
        solver, bounds = new_solver(self.budget.seed), [-math.inf]
        solver.best_bound_callback = bounds.append
        status = run(solver, self, self.budget)
        if status == cp_model.INFEASIBLE:
            return Answer(cutoff)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return Answer(min(cutoff, self._constant + max(bounds) / self.scale))
        bound = self._constant + solver.best_objective_bound / self.scale
        return Answer(bound, read(partial(values_in, solver)))


def values_in(solver: cp_model.CpSolver, variables: Variables) -> Ints:
    return np.asarray(np.vectorize(solver.value, [np.int64])(variables))


def weighted(variables: Sequence[Variable], weights: Sequence[int]) -> Variable:
    return cp_model.LinearExpr.weighted_sum(variables, weights)


def total(variables: Variables | Sequence[Variable]) -> Variable:
    return cp_model.LinearExpr.sum(list(variables))


def improve(start: float, known_bound: float, attempt: Callable[[], Answer[Value]]) -> Answer[Value]:
    """The outcome of `attempt`, which builds a `Program` and minimises it, or else the known bound."""
    if is_tight(known_bound, start):
        return Answer(known_bound)
    try:
        answer = attempt()
    except OutOfReachError:
        return Answer(known_bound)
    return Answer(max(known_bound, answer.bound), answer.found)


def new_solver(seed: int) -> cp_model.CpSolver:
    """Make a solver with one worker, so that a seed repeats the search."""
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.catch_sigint_signal = False
    parameters.random_seed = seed % 2**31
    parameters.num_workers = 1
    parameters.linearization_level = 2
    parameters.cut_level = 0
    # Presolve in OR-Tools 9.15 overflows on sums above 2^31, and then proves what is false.
    parameters.cp_model_presolve = False
    return solver


def run(solver: cp_model.CpSolver, model: cp_model.CpModel, budget: Budget) -> Any:
    """Solve on another thread, so that this one hears Ctrl-C and can stop the solver."""
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(solver.solve, model)
        try:
            while not wait([solving], POLL_SECONDS).done and not budget.expired():
                pass
        finally:
            # A request that comes before the solver has started is lost, so repeat it.
            while not solving.done():
                solver.stop_search()
                wait([solving], POLL_SECONDS)
    return solving.result()
