"""The ways that parts travel between steps: along a route, and from a component to its parent."""

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, offsets
from cellplan.cellcore.plant.plant import Plant


def legs(plant: Plant, period: int, steps: Ints) -> tuple[Ints, Ints, Floats]:
    """Return each leg's origin and target, as places in `steps`, and its trips.

    `steps` holds one whole route for each part with demand, in order of part.
    """
    along, links = plant.step_trips(period, steps), plant.assemblies
    onward, lengths = np.flatnonzero(along), np.bincount(plant.step_part[steps], minlength=len(plant.parts))
    used = (links.trips[period] > 0) & (lengths[links.component] > 0) & (lengths[links.parent] > 0)
    first = offsets(lengths)
    return (
        np.append(onward - 1, first[links.component[used] + 1] - 1),
        np.append(onward, first[links.parent[used]]),
        np.append(along[onward], links.trips[period, used]),
    )
