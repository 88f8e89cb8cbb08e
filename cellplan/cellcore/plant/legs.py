"""The ways that parts travel between steps: along a route, and from a component to its parent."""

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, offsets
from cellplan.cellcore.plant.plant import Plant, batches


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


def dock_trips(plant: Plant, period: int | Ints, steps: Ints) -> Floats:
    """Return [step, 2]: its trips from a dock, and to one.

    An assembly begins with its components' trips, and what goes into one does not leave by a dock.
    """
    part, links, first_step = plant.step_part[steps], plant.assemblies, plant.routes.first_step
    demand, batch_size = plant.demand[period, part], plant.parts.batch_size[part]
    from_components, to_parents = np.zeros((2, *plant.demand.shape))
    np.add.at(from_components.T, links.parent, links.trips.T)
    np.add.at(to_parents.T, links.component, links.trips.T)
    is_first, is_last = (first_step[plant.step_route[steps] + end] == steps + end for end in (0, 1))
    fetched = (plant.steps.carried[steps] == 0) & ~(is_first & (from_components[period, part] > 0))
    arriving = batches(demand * plant.steps.started[steps], batch_size) * fetched
    leaving = batches(demand * plant.steps.shipped[steps], batch_size) - is_last * to_parents[period, part]
    return np.column_stack([arriving, np.maximum(leaving, 0)])
