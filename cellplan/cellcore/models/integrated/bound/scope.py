"""How much the relaxation covers, and in what detail, given the plant's size and the time."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints
from cellplan.cellcore.plan.cell_names import in_cell_order
from cellplan.cellcore.plan.measures.spending import affordable_copies
from cellplan.cellcore.plant.plant import SHARED_CELL, Plant

SECONDS_AN_ENTRY = 6e-8
"""What a round takes for each step, or pair of types, in each place and period."""

MOST_ENTRIES = 15_000_000  # for the sake of memory
FEWEST_ROUNDS, FAIR_ROUNDS, MOST_ROUNDS = 60, 250, 500
MOST_UNNAMED_PLACES = 4
SPARE_COPIES = 2


@dataclass(frozen=True, eq=False)
class Scope:
    """The relaxation tells cells apart only by their places.

    Either each of today's cells is a named place, and one more holds all new cells, or no place has a name.
    """

    named: tuple[str, ...]
    places: int
    most_copies: Floats  # [machine]
    likely_copies: Floats  # these only steer the prices, which a cheap type's most would swing wildly
    largest: int  # cell
    rounds: int
    seconds: float  # an estimate

    @classmethod
    def of(cls, plant: Plant, copies: Ints, spendable: float, seconds: float) -> Self | None:
        """Cover the plans that spend no more than that on purchases. `copies` are those of a good plan.

        Return None if the time is too short, if copies are free and unlimited, or if there are no cells.
        """
        most = _most_copies(plant, spendable)
        if np.isinf(most).any() or not (in_cells := most[~plant.machines.shared].sum()):
            return None
        largest = int(min(plant.rules.max_machines or in_cells, in_cells))
        entries = _entries(plant, largest)

        def places_for(rounds: int) -> int:
            return int(min(seconds / (rounds * SECONDS_AN_ENTRY), MOST_ENTRIES) / entries)

        if not places_for(FEWEST_ROUNDS):
            return None
        named = tuple(in_cell_order(set(plant.today.cell) - {SHARED_CELL}))
        places = len(named) + 1
        if not named or places > places_for(FEWEST_ROUNDS):
            named, places = (), min(max(places_for(FAIR_ROUNDS), 1), MOST_UNNAMED_PLACES)
        rounds = int(np.clip(1.5 * np.sqrt(places * entries), FEWEST_ROUNDS, MOST_ROUNDS))
        likely = np.minimum(most, copies + SPARE_COPIES)
        return cls(named, places, most, likely, largest, rounds, rounds * places * entries * SECONDS_AN_ENTRY)


def usable_steps(plant: Plant) -> int:
    """Count the steps of all routes in all periods. An assembly link counts as two."""
    return int(plant.operations + 2 * np.count_nonzero(plant.assemblies.trips))


def _most_copies(plant: Plant, spendable: float) -> Floats:
    machines, rules = plant.machines, plant.rules
    bought = affordable_copies(spendable, machines.price)
    if rules.count and rules.max_machines:
        room = rules.count * rules.max_machines - machines.owned[~machines.shared].sum()
        bought = np.where(machines.shared, bought, np.minimum(bought, room))
    return np.asarray(machines.owned + bought)


def _entries(plant: Plant, largest: int) -> float:
    """The work of a round in one place. Searching and counting the pairs take longer in larger cells."""
    types = len(plant.machines)
    return usable_steps(plant) + len(plant.periods) * types * (types * (1 + largest / 18) + largest**2 / 8)
