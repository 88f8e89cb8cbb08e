"""The linear program that covers every machine and part once with the blocks known so far."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp  # type: ignore[import-untyped]

from cellplan.cellcore.base.arrays import Bools, Floats
from cellplan.cellcore.models.efficacy.branch_and_price.matrix import BlockValue, Incidence

# With either of these, the solver would not resume from its last basis.
SIMPLEX = "use_preprocessing:false use_scaling:false"


class MasterSolution(NamedTuple):
    shares: Floats  # [block]
    prices: Floats  # [row]
    is_whole: bool  # blocks alone cover every row that needs it


class Master:
    """It has a row for each machine, then for each part, and one for the number of cells.

    Prices swing wildly while few blocks are known, so each has a floor, as in the box step of Marsten,
    Hogan & Blankenship (1975): a filler that covers the row alone, and is worth that much.
    """

    def __init__(self, matrix: Incidence, value: BlockValue) -> None:
        machines, parts = len(matrix.ones), matrix.parts
        self._value, self._row_of = value, matrix.rows
        self.blocks = np.zeros((0, len(matrix.rows)), bool)
        self._known: set[bytes] = set()
        self.needs = np.append(np.ones(machines + parts), matrix.most_cells)
        # Parts may be left over, and cells too unless their number is given: these have no negative price.
        self._least_price = np.full(len(self.needs), -np.inf)
        if matrix.allow_residual:
            self._least_price[machines:-1] = 0
        if matrix.count is None:
            self._least_price[-1] = 0
        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        self._solver.SetSolverSpecificParametersAsString(SIMPLEX)
        self._solver.Objective().SetMaximization()
        self._rows = [self._solver.Constraint(need, need) for need in self.needs]
        self._fillers = [self._add_column([row], 0) for row in range(len(self.needs))]
        self._floors = np.zeros(len(self.needs))

    def reduced_costs(self, prices: Floats) -> Floats:
        """[block]: its price less its value."""
        return np.asarray(self.blocks @ prices[self._row_of] - self._value.of(self.blocks))

    def add(self, blocks: Bools) -> int:
        """Returns how many were new."""
        new = []
        for index, value in enumerate(self._value.of(blocks).tolist()):
            if (key := blocks[index].tobytes()) not in self._known:
                self._known.add(key)
                self._add_column(self._row_of[blocks[index]].tolist(), value)
                new.append(index)
        self.blocks = np.vstack([self.blocks, blocks[new]])
        return len(new)

    def set_floors(self, floors: Floats) -> None:
        self._floors = np.maximum(floors, self._least_price)
        for filler, floor in zip(self._fillers, self._floors.tolist(), strict=True):
            self._solver.Objective().SetCoefficient(filler, floor)

    def solve(self, seconds: float) -> MasterSolution | None:
        self._solver.SetTimeLimit(max(1, int(1000 * min(seconds, 1e6))))
        if self._solver.Solve() != pywraplp.Solver.OPTIMAL:
            return None
        response = linear_solver_pb2.MPSolutionResponse()
        self._solver.FillSolutionResponseProto(response)
        filled, shares = np.split(np.array(response.variable_value), [len(self.needs)])
        prices = np.maximum(np.array(response.dual_value), self._least_price)
        return MasterSolution(shares, prices, bool(filled[self._floors > self._least_price].sum() < 1e-7))

    def _add_column(self, rows: list[int], value: float) -> pywraplp.Variable:
        variable = self._solver.NumVar(0, np.inf, "")
        self._solver.Objective().SetCoefficient(variable, value)
        for row, times in Counter(rows).items():
            self._rows[row].SetCoefficient(variable, times)
        return variable
