"""Moves, where places have no names: cell mates can part or meet only if one of them moves."""

from collections import Counter

import numpy as np

from cellplan.cellcore.base.arrays import Bools, Floats, Ints, total_by
from cellplan.cellcore.models.integrated.bound.copies import move_costs
from cellplan.cellcore.models.integrated.bound.parts import Parts
from cellplan.cellcore.models.integrated.bound.scope import Scope
from cellplan.cellcore.plant.plant import SHARED_CELL, Plant

PARTNERS_A_MATE = 2


class Mates:
    """Pairs of types with much traffic. A pair pays a fee for each cell more that it shares in a period.

    The fee is negative for parting. A copy that moves gets back the fees of those it meets and leaves.
    """

    def __init__(self, plant: Plant, scope: Scope, parts: Parts) -> None:
        machines, today, types, largest = plant.machines, plant.today, len(plant.machines), scope.largest
        paired = _heavy_pairs(parts, types, 0 if scope.named else PARTNERS_A_MATE * (largest - 1))
        self.one, self.other = np.nonzero(np.triu(paired))
        pair = np.full((types, types), len(self.one))
        pair[self.one, self.other] = pair[self.other, self.one] = np.arange(len(self.one))
        self._pairs_of: Ints = np.sort(pair)[:, : paired.sum(axis=1).max()]  # [machine, rank], padded
        self._scope, self._move_cost = scope, move_costs(plant)

        placed = today.cell != SHARED_CELL
        names, cell = np.unique(today.cell[placed], return_inverse=True)
        holds = np.zeros((types, len(names)), bool)
        holds[today.machine[placed], cell] = True
        self._shared_today = (holds[self.one] & holds[self.other]).sum(axis=1)
        # Today's cells may be larger than the rules allow.
        self._most_met, self._most_left = largest - 1, np.full((len(plant.periods), 1, 1), largest - 1)
        self._most_left[0] = max(Counter(today.cell[placed]).values(), default=1) - 1

        # A copy that is bought or first installed meets its mates with no move, so they pay no fee.
        enters = np.tile(scope.most_copies > machines.owned, (len(plant.periods), 1))
        enters[0] |= np.bincount(today.machine[placed], minlength=types) < machines.owned
        self.highest_fee = np.where(enters[:, self.one] | enters[:, self.other], 0, np.inf)
        self.usual_fee = (
            3 / largest * np.minimum(machines.move_cost[:, self.one], machines.move_cost[:, self.other])
        )

    def weights(self, fee: Floats) -> Floats:
        """[period, pair]: what sharing a cell is worth, by this period's fee and the next."""
        return np.diff(fee, axis=0, append=0)

    def cheapest(self, fee: Floats, shared: Floats) -> tuple[float, Floats]:
        """Return the cost of moves net of fees, and its slope, given the cells that each pair shares."""
        periods, pairs = fee.shape
        fees = np.column_stack([fee, np.zeros(periods)])[:, self._pairs_of]
        rising, rank = np.sort(fees), np.arange(fees.shape[2])
        sign = ((rising > 0) & (rank[::-1] < self._most_met)) * 1.0 - (rising < 0) * (rank < self._most_left)
        gain = (sign * rising).sum(axis=2) - self._move_cost
        period, mover = np.nonzero(gain > 0)
        pair = np.take_along_axis(self._pairs_of[mover], np.argsort(fees[period, mover]), axis=1)
        changes = sign[period, mover] * self._scope.likely_copies[mover, None]
        pair += period[:, None] * (pairs + 1)
        refunded = total_by(pair.ravel(), changes.ravel(), periods * (pairs + 1))
        slope = np.diff(shared, axis=0, prepend=[self._shared_today]) - refunded.reshape(periods, -1)[:, :-1]
        cost = -gain[period, mover] @ self._scope.most_copies[mover] - fee[0] @ self._shared_today
        return float(cost), slope


def _heavy_pairs(parts: Parts, types: int, partners: int) -> Bools:
    """[machine, machine]: either is among the other's heaviest partners."""
    traffic = total_by(parts.source * types + parts.target, parts.crossing_cost, types**2).reshape(types, -1)
    traffic = (traffic + traffic.T) * ~np.eye(types, dtype=bool)
    heavy = np.zeros(traffic.shape, bool)
    np.put_along_axis(heavy, np.argsort(-traffic, kind="stable")[:, :partners], True, axis=1)
    return np.asarray((heavy | heavy.T) & (traffic > 0))
