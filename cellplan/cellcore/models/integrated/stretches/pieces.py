"""Drawing the steps that a move sends to another cell."""

import math

from cellplan.cellcore.models.integrated.stretches.state import Stretches
from cellplan.cellcore.plan.plan import NONE
from cellplan.cellcore.search.compiled import inlined_subroutine, subroutine
from cellplan.cellcore.search.rng import randint, uniform

LONGEST_PIECE = 32
MIDDLE_SHARE, WHOLE_SHARE = 0.07, 0.3
"""The other pieces are a stretch's head or tail."""


@inlined_subroutine
def draw_piece(state: Stretches) -> tuple[int, int, int]:
    """Return the first and the end of some steps of a stretch, and a cell to send them to."""
    rng, steps = state.rng, len(state.visits)
    first, draw = int(state.starts[randint(rng, state.tally[0].starts)]), uniform(rng)
    most, goes_back = int(math.exp(uniform(rng) * math.log(LONGEST_PIECE))), randint(rng, 2) == 0
    joins_neighbour = randint(rng, 8) > 0
    if draw < MIDDLE_SHARE:
        first, joins_neighbour = randint(rng, steps), False
        end = _forward(state, first, most)
    elif draw < MIDDLE_SHARE + WHOLE_SHARE:
        end, joins_neighbour = _forward(state, first, steps), randint(rng, 2) == 0
    elif goes_back:
        end = _forward(state, first, most)
    else:
        end = first if first else steps
        first = _backward(state, end - 1, most)
    if not joins_neighbour:
        return first, end, int(state.cell[_draw_visit(state, first)])
    if not state.step[first if goes_back else end].follows:  # the route ends here, and a new cell may open
        return first, end, randint(rng, len(state.size))
    return first, end, int(state.cell[first - 1 if goes_back else end])


@inlined_subroutine
def draw_counterpart(state: Stretches, first: int, end: int, cell: int) -> tuple[int, int]:
    """Return steps in that cell that are like those given, so that an exchange keeps the loads about even."""
    pivot = first + randint(state.rng, end - first)
    for _ in range(12):
        other = _draw_visit(state, pivot)
        if state.cell[other] == cell:
            before = pivot - first + 1 + 4 * randint(state.rng, 2)
            after = end - pivot + 4 * randint(state.rng, 2)
            return _backward(state, other, before), _forward(state, other, after)
    return 0, 0


@subroutine
def note_start(state: Stretches, step: int) -> None:
    """Bring `starts` up to date for a step that may have become the first of a stretch, or ceased to be."""
    tally, place = state.tally[0], state.place[step]
    if not state.step[step].follows or (state.cell[step] != state.cell[step - 1]) == (place != NONE):
        return
    if place == NONE:
        state.starts[tally.starts], state.place[step] = step, tally.starts
        tally.starts += 1
    else:
        tally.starts -= 1
        last = state.starts[tally.starts]
        state.starts[place], state.place[last] = last, place
        state.place[step] = NONE


@inlined_subroutine
def _forward(state: Stretches, first: int, most: int) -> int:
    """Return the end of at most that many steps of a stretch, from that one on."""
    end = first + 1
    while end - first < most and end < len(state.visits) and state.place[end] == NONE:
        end += 1
    return end


@inlined_subroutine
def _backward(state: Stretches, last: int, most: int) -> int:
    first = last
    while last - first + 1 < most and state.place[first] == NONE:
        first -= 1
    return first


@inlined_subroutine
def _draw_visit(state: Stretches, step: int) -> int:
    """Draw a step on the same type of machine."""
    row = state.machine[state.step[step].machine]
    return int(state.visits[row.first_visit + randint(state.rng, row.end_visit - row.first_visit)])
