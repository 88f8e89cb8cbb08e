"""Finding each slot's cell of most worth: from a list of all cells, or by search if that is too long."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cellplan.cellcore.base.arrays import Floats, Ints, offsets
from cellplan.cellcore.models.integrated.bound.kernels import Market, Tree, improve, prove
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.stopping.budget import Budget
from cellplan.cellcore.search.threads import on_all_cores, unshared_zeros

MOST_LISTED = 100_000  # cells, times the periods and places that they are priced in
REMEMBERED = 12  # cells, for each slot
MOST_WORK, WORK_A_SECOND = 40_000_000, 3e8  # of one slot's proof
MOST_UNFINISHED = 8  # slots, after which a proof only takes the bound at each root


@dataclass(frozen=True, eq=False)
class Offers:
    """What a cell is worth: the value of each copy plus the weight of each pair of types.

    A slot is a set of cells in one place: those whose first type is its anchor, or all if that is NONE.
    """

    value: Floats  # [place, period, type, copies held]: of one more copy. Minus infinity past the last.
    weight: Floats  # [place, period, type, type]
    copies: Ints  # [type]: the most in one cell
    place: Ints  # [slot], in order
    anchor: Ints  # [slot]
    smallest: int
    largest: int

    @property
    def can_be_listed(self) -> bool:
        by_size = np.ones(1)
        for copies in self.copies:
            by_size = np.convolve(by_size, np.ones(copies + 1))[: self.largest + 1].clip(max=MOST_LISTED + 1)
        return bool(by_size.sum() * self.value.shape[1] * (1 + (self.anchor == NONE).sum()) <= MOST_LISTED)


class Pricer(Protocol):
    """It reads the `Offers` that it was made with, which change between calls."""

    is_exact: bool
    worth: Floats  # [period, slot]: of the best cell found
    cell: Ints  # [period, slot, member]: a type for each copy, padded with NONE

    def find(self) -> None: ...

    def prove(self, cutoff: Floats, budget: Budget) -> Floats:
        """[period, slot]: no cell is worth more. Worths below the period's cutoff are of no interest."""


class CellList:
    """A small plant's cells are few enough to price all at once, and so it waits for no compiler."""

    is_exact = True

    def __init__(self, offers: Offers) -> None:
        _, periods, types, levels = offers.value.shape
        self._offers, self._pairs = offers, np.triu_indices(types, 1)
        self._levels = np.arange(levels) < offers.copies[:, None]
        held = np.zeros((1, 0), np.int64)
        for copies in offers.copies:
            choices = np.minimum(copies, offers.largest - held.sum(axis=1)) + 1
            before = np.repeat(np.arange(len(held)), choices)
            held = np.column_stack([held[before], np.arange(len(before)) - offsets(choices)[before]])
        held = held[held.sum(axis=1) >= offers.smallest]
        has = held > 0
        levels_held = (held[:, :, None] > np.arange(levels))[:, self._levels]
        terms = np.hstack([levels_held, has[:, self._pairs[0]] & has[:, self._pairs[1]]]).astype(float)
        cells = (held.cumsum(axis=1)[:, :, None] <= np.arange(offers.largest)).sum(axis=1)
        cells[cells == types] = NONE
        rows = [slice(None) if anchor == NONE else cells[:, 0] == anchor for anchor in offers.anchor]
        self._slots = [(slot, terms[each], cells[each]) for slot, each in enumerate(rows) if len(cells[each])]
        self.worth = np.full((periods, len(rows)), -np.inf)
        self.cell = np.full((periods, len(rows), offers.largest), NONE)

    def find(self) -> None:
        offers, (one, other) = self._offers, self._pairs
        prices = np.concatenate([offers.value[:, :, self._levels], offers.weight[:, :, one, other]], axis=2)
        for slot, terms, cells in self._slots:
            # A matrix product would start threads, which stall on a busy computer.
            worths = np.vecdot(terms, prices[offers.place[slot], :, None])
            self.worth[:, slot], self.cell[:, slot] = worths.max(axis=1), cells[worths.argmax(axis=1)]

    def prove(self, cutoff: Floats, budget: Budget) -> Floats:
        return self.worth


class CellSearch:
    """Local search from the good cells of earlier rounds, and branch and bound for a proof."""

    is_exact = False

    def __init__(self, offers: Offers) -> None:
        places, periods, types, _ = offers.value.shape
        known = np.full((periods, len(offers.anchor), REMEMBERED, offers.largest), NONE, np.int32)
        self.worth, self.cell = np.zeros(known.shape[:2]), known[:, :, 0]
        self._rng, self._rounds = np.random.default_rng(0), 0
        first_slot = offsets(np.bincount(offers.place, minlength=places))
        self._where = [
            (period, place, slice(*first_slot[place : place + 2]))
            for period in range(periods)
            for place in range(places)
        ]
        self._markets = [
            Market(
                value=offers.value[place, period],
                weight=offers.weight[place, period],
                anchor=offers.anchor[slots],
                known=known[period, slots],
                worth=self.worth[period, slots],
                smallest=offers.smallest,
                held=unshared_zeros(types, np.int64),
                link=unshared_zeros(types),
                cell=unshared_zeros(offers.largest, np.int64),
            )
            for period, place, slots in self._where
        ]

    def find(self) -> None:
        """Climb from each slot's best cell, and every other time from half of another."""
        self._rounds += 1
        start = (0, 0) if self._rounds % 2 else self._rng.integers([REMEMBERED, 2**60]).tolist()
        for market in self._markets:
            improve(market, *start)

    def prove(self, cutoff: Floats, budget: Budget) -> Floats:
        most = np.zeros(self.worth.shape)
        unfinished: list[int] = []

        def search(number: int) -> None:
            market, (period, _, slots) = self._markets[number], self._where[number]
            tree = Tree.of(market)
            for slot in range(len(market.anchor)):
                hopeless = len(unfinished) >= MOST_UNFINISHED
                work = 0 if hopeless else int(min(MOST_WORK, budget.seconds_left * WORK_A_SECOND / 4))
                most[period, slots.start + slot] = upper = prove(market, tree, slot, cutoff[period], work)
                if upper > max(cutoff[period], market.worth[slot]):
                    unfinished.append(slot)

        on_all_cores(search, range(len(self._markets)))
        return most
