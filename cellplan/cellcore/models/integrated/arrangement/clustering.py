"""Cells grown greedily around the heaviest flows. On a large plant, annealing takes long to get as far."""

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, total_by
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.plant.plant import Plant


def clustered(plant: Plant, machine: Ints, cells: int) -> Ints:
    """[copy]: one of that many cells of even size, whatever the rules. `machine` is by copy, rising."""
    trips, left = _trips_between_types(plant), np.bincount(machine, minlength=len(plant.machines))
    end, heaviest, cell = left.cumsum(), trips.max(axis=1), np.full(len(machine), NONE)
    for number in range(cells):
        # A type's last copy is the surest seed: all its remaining trips belong in one cell.
        pull = heaviest * (1 + (left == 1))
        members: list[int] = []
        for _ in range(left.sum() // (cells - number)):
            chosen = int(np.where(left > 0, pull, -np.inf).argmax())
            cell[end[chosen] - left[chosen]] = number
            left[chosen] -= 1
            pull = pull + trips[chosen] if members else trips[chosen].copy()
            members.append(chosen)
            pull[members] = -1
        trips[np.ix_(members, members)] = 0
        heaviest[members] = trips[members].max(axis=1, initial=0)
    return cell


def _trips_between_types(plant: Plant) -> Floats:
    """[machine, machine]: both ways together, on first routes."""
    made, types = plant.first_routes != NONE, len(plant.machines)
    by_route = total_by(plant.first_routes[made], plant.trips[made], len(plant.routes))
    origin = plant.transfers(np.arange(len(plant.steps)))
    pair = plant.steps.machine[origin] * types + plant.steps.machine[origin + 1]
    trips = total_by(pair, by_route[plant.step_route[origin]], types**2).reshape(types, types)
    return np.asarray(trips + trips.T)
